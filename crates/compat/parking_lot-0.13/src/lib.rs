//! The interface of parking_lot 0.13, on the locks of aqs.
//!
//! Name this package under `[patch.crates-io]`, and every crate in the build that asks for
//! parking_lot 0.13 gets it instead. `docs/from-parking-lot.md` lists what differs.

// The locks are those of `locks` itself. Their guards are never `Send`, so under `send_guard` each
// has a wrapper.

#[cfg(feature = "send_guard")]
#[path = "../../shared/adapted.rs"]
mod adapted;
mod condvar;
#[cfg(feature = "deadlock_detection")]
#[path = "../../shared/deadlock.rs"]
pub mod deadlock;
#[cfg(feature = "send_guard")]
#[path = "../../../locks/src/forward.rs"]
mod forward;
#[path = "../../shared/reentrant.rs"]
mod reentrant;
#[cfg(feature = "send_guard")]
mod sendable;

pub use condvar::{Condvar, RawCondvar};
pub use lock_api::{self, WaitTimeoutResult};
#[cfg(feature = "arc_lock")]
pub use lock_api::{
    ArcMutexGuard, ArcReentrantMutexGuard, ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard,
    ArcRwLockWriteGuard,
};
#[cfg(not(feature = "send_guard"))]
pub use locks::{
    FairMutex, FairMutexGuard, MappedFairMutexGuard, MappedMutexGuard,
    MappedRecursiveRwLockReadGuard, MappedRecursiveRwLockWriteGuard, MappedRwLockReadGuard,
    MappedRwLockWriteGuard, Mutex, MutexGuard, RawFairMutex, RawMutex, RawRwLock,
    RawRwLockRecursive, RecursiveRwLock, RecursiveRwLockReadGuard,
    RecursiveRwLockUpgradableReadGuard, RecursiveRwLockWriteGuard, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard,
};
pub use locks::{Once, OnceState, RawThreadId};
pub use reentrant::{MappedReentrantMutexGuard, ReentrantMutex, ReentrantMutexGuard};
#[cfg(feature = "send_guard")]
pub use sendable::*;

#[cfg(all(doctest, not(feature = "send_guard")))]
#[path = "../../shared/compile_fail.rs"]
mod compile_fail;
