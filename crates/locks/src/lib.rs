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

mod asynchronous;
mod forward;
mod lock;
mod mutex;
mod once;
mod read_write_lock;
mod readers;
mod reentrant;
mod reentrant_rw;
mod rwlock;
mod stamped;

pub use aqs::Waiters;
#[cfg(feature = "diagnostics")]
pub use aqs::diagnostics;
pub use asynchronous::{
    AsyncMutex, AsyncMutexGuard, AsyncRwLock, AsyncRwLockReadGuard, AsyncRwLockWriteGuard,
};
pub use lock::Lock;
pub use lock_api;
#[cfg(feature = "arc_lock")]
pub use lock_api::{ArcMutexGuard, ArcReentrantMutexGuard};
#[cfg(feature = "arc_lock")]
pub use lock_api::{ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard};
pub use mutex::{
    FairMutex, FairMutexGuard, MappedFairMutexGuard, MappedMutexGuard, Mutex, MutexGuard,
    RawFairMutex, RawMutex,
};
pub use once::{Once, OnceState};
pub use park::{self, Interrupted, Wait, WaitError};
pub use read_write_lock::ReadWriteLock;
pub use reentrant::{
    MappedReentrantMutexGuard, RawReentrantMutex, RawThreadId, ReentrantLock, ReentrantLockGuard,
    ReentrantMutex, ReentrantMutexGuard,
};
pub use reentrant_rw::{ReentrantRwLock, ReentrantRwLockReadGuard, ReentrantRwLockWriteGuard};
pub use rwlock::{
    FairRwLock, FairRwLockReadGuard, FairRwLockUpgradableReadGuard, FairRwLockWriteGuard,
    MappedFairRwLockReadGuard, MappedFairRwLockWriteGuard, MappedRecursiveRwLockReadGuard,
    MappedRecursiveRwLockWriteGuard, MappedRwLockReadGuard, MappedRwLockWriteGuard, RawFairRwLock,
    RawRwLock, RawRwLockRecursive, RecursiveRwLock, RecursiveRwLockReadGuard,
    RecursiveRwLockUpgradableReadGuard, RecursiveRwLockWriteGuard, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard, UpgradableGuard, UpgradableLock, UpgradeError,
};
pub use stamped::{Stamp, Stamped, StampedLock, StampedReadGuard, StampedWriteGuard};

/// What the higher crates, the stand-ins for parking_lot and the tests need.
/// It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::lock::Suspend;
    pub use crate::mutex::{is_held_by_caller, wait_unlocked};
    pub use crate::rwlock::{as_recursive, biased_reads};
}

#[cfg(doctest)]
mod compile_fail;
#[cfg(doctest)]
mod compile_fail_shared;
