//! The types under test.

pub mod broadcast;
mod locks;
pub mod mpsc;
mod semaphore;
pub mod watch;

// The tests use these two only as helpers.
pub use ::runtime::sync::{oneshot, Barrier};

pub use self::locks::{Mutex, RwLock, RwLockWriteGuard};
pub use self::semaphore::{OwnedSemaphorePermit, Semaphore};
