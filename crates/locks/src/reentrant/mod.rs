//! The exclusive locks that their owner can take again.

pub(crate) mod core;
mod lock;
mod mutex;
pub(crate) mod owner;
mod policy;

pub use lock::{ReentrantLock, ReentrantLockGuard};
pub use mutex::{
    MappedReentrantMutexGuard, RawReentrantMutex, RawThreadId, ReentrantMutex, ReentrantMutexGuard,
};
