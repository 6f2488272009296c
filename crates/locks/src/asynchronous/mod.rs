//! The locks that threads and async tasks share. They do not know which thread holds them.

mod guards;
mod hold;
mod mapped;
mod mutex;
mod owned;
mod rwlock;

pub use guards::{AsyncMutexGuard, AsyncRwLockReadGuard, AsyncRwLockWriteGuard};
pub use mapped::{MappedAsyncReadGuard, MappedAsyncWriteGuard};
pub use mutex::AsyncMutex;
pub use owned::{OwnedAsyncMutexGuard, OwnedAsyncRwLockReadGuard, OwnedAsyncRwLockWriteGuard};
pub use rwlock::AsyncRwLock;
