//! The interface of parking_lot 0.13, on the locks of aqs.
//!
//! Name this package under `[patch.crates-io]`, and every crate in the build that asks for
//! parking_lot 0.13 gets it instead. `docs/from-parking-lot.md` lists what differs.

mod condvar;
#[cfg(feature = "deadlock_detection")]
#[path = "../../shared/deadlock.rs"]
pub mod deadlock;
#[path = "../../shared/reentrant.rs"]
mod reentrant;

pub use condvar::{Condvar, RawCondvar};
pub use lock_api::{self, WaitTimeoutResult};
#[cfg(feature = "arc_lock")]
pub use lock_api::{
    ArcMutexGuard, ArcReentrantMutexGuard, ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard,
    ArcRwLockWriteGuard,
};
pub use locks::{
    FairMutex, FairMutexGuard, MappedFairMutexGuard, MappedMutexGuard,
    MappedRecursiveRwLockReadGuard, MappedRecursiveRwLockWriteGuard, MappedRwLockReadGuard,
    MappedRwLockWriteGuard, Mutex, MutexGuard, Once, OnceState, RawFairMutex, RawMutex, RawRwLock,
    RawRwLockRecursive, RawThreadId, RecursiveRwLock, RecursiveRwLockReadGuard,
    RecursiveRwLockUpgradableReadGuard, RecursiveRwLockWriteGuard, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard,
};
pub use reentrant::{MappedReentrantMutexGuard, ReentrantMutex, ReentrantMutexGuard};

#[cfg(doctest)]
#[path = "../../shared/compile_fail.rs"]
mod compile_fail;
