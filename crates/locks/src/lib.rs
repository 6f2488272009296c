//! Fast, interruptible mutexes, reentrant locks and read-write locks.
//!
//! ```
//! use locks::*;
//!
//! static HITS: Mutex<u64> = Mutex::new(0);
//!
//! *HITS.lock() += 1;
//!
//! // A thread that waits interruptibly can be told to stop.
//! let held = HITS.lock();
//! let waiter = park::spawn(|| HITS.lock_interruptibly().map(|hits| *hits));
//! waiter.thread().interrupt();
//! assert_eq!(waiter.join().unwrap(), Err(Interrupted));
//! assert_eq!(*held, 1);
//! ```
//!
//! No lock is poisoned by a panic, and every constructor is `const`. `use locks::*` brings in the
//! traits that carry the interruptible forms.

mod lock;
mod mutex;
mod reentrant;

pub use aqs::Waiters;
#[cfg(feature = "diagnostics")]
pub use aqs::diagnostics;
pub use lock::Lock;
pub use lock_api;
#[cfg(feature = "arc_lock")]
pub use lock_api::{ArcMutexGuard, ArcReentrantMutexGuard};
pub use mutex::{
    FairMutex, FairMutexGuard, MappedFairMutexGuard, MappedMutexGuard, Mutex, MutexGuard,
    RawFairMutex, RawMutex,
};
pub use park::{self, Interrupted, Wait, WaitError};
pub use reentrant::{
    MappedReentrantMutexGuard, RawReentrantMutex, RawThreadId, ReentrantLock, ReentrantLockGuard,
    ReentrantMutex, ReentrantMutexGuard,
};

/// What `aqs-condvar` needs. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::lock::Suspend;
    pub use crate::mutex::is_held_by_caller;
}

#[cfg(doctest)]
mod compile_fail;
