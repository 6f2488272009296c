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
//! traits that carry the interruptible forms, such as [`Lock`] and [`ReadWriteLock`].
//!
//! The feature `profile` adds a module that finds the slow lock, and `diagnostics` one that finds
//! deadlocks.
//!
//! # Which lock
//!
//! | You need | Use |
//! |---|---|
//! | One thread at a time | [`Mutex`] |
//! | Many readers or one writer | [`RwLock`] |
//! | To be served in order of arrival | [`FairMutex`], [`FairRwLock`] |
//! | To lock again on the thread that holds the lock | [`ReentrantMutex`], [`ReentrantLock`], [`ReentrantRwLock`] |
//! | Only to read again while reading | [`RecursiveRwLock`] |
//! | To keep a guard across an `await` | [`AsyncMutex`], [`AsyncRwLock`] |
//! | To read without locking, and retry if a writer interfered | [`StampedLock`] |
//! | To run a set-up once | [`Once`] |
//!
//! # Terms
//!
//! - A *hold* is one taking of a lock. Each guard stands for one, and gives it up when dropped.
//! - A *reentrant* lock lets the thread that holds it, its *owner*, take further holds. The lock is
//!   free once they have all been given up.
//! - An *interrupt* is a request that a thread stop waiting. [`park::Thread::interrupt`] makes it by
//!   setting the thread's *interrupt flag*. Only calls with `interruptibly` in their names heed it,
//!   and those that are given an [interruptible `Wait`](Wait::interruptibly). The same calls fail
//!   under a cancelled [token](park::CancelToken).
//! - Threads that must wait stand in a *queue*, in order of arrival. A thread that takes a free lock
//!   ahead of them is *barging*. That is fast, because the lock is not left idle while a sleeping
//!   thread wakes, so most locks allow it for a short while. A *fair* lock does not.
//! - A `try_` call with no timeout barges even on a fair lock. A timed one obeys the lock's usual
//!   rule, so a timeout of zero makes one try that respects the queue.
//! - To *bump* a guard is to unlock, let the first queued thread have its turn, and lock again. A
//!   guard's `unlock_fair` does the first two of those steps.
//! - A *raw* lock is the part of a lock that has no data and no guard. Few programs need one.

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
#[cfg(feature = "profile")]
pub use aqs::profile;
pub use asynchronous::{
    AsyncMutex, AsyncMutexGuard, AsyncRwLock, AsyncRwLockReadGuard, AsyncRwLockWriteGuard,
    MappedAsyncReadGuard, MappedAsyncWriteGuard, OwnedAsyncMutexGuard, OwnedAsyncRwLockReadGuard,
    OwnedAsyncRwLockWriteGuard,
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
    pub use crate::mutex::{disown, is_held_by_caller, wait_unlocked};
    pub use crate::once::{Attempt, RawOnce};
    pub use crate::rwlock::{as_recursive, biased_reads};
}

#[cfg(doctest)]
mod compile_fail;
#[cfg(doctest)]
mod compile_fail_shared;
