//! The locks that threads and async tasks share. They do not know which thread holds them.

mod guards;
mod hold;
mod mutex;
mod rwlock;

pub use guards::{AsyncMutexGuard, AsyncRwLockReadGuard, AsyncRwLockWriteGuard};
pub use mutex::AsyncMutex;
pub use rwlock::AsyncRwLock;
