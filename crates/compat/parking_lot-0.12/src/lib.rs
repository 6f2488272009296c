//! The interface of parking_lot 0.12, on the locks of aqs.
//!
//! Name this package under `[patch.crates-io]`, and every crate in the build that asks for
//! parking_lot 0.12 gets it instead. `docs/from-parking-lot.md` lists what differs.

// That version's types are those of `lock_api` 0.4, and our raw locks implement 0.5. So here
// `lock_api` is the older one, `locks::lock_api` is the newer, and each raw lock has a wrapper.

#[path = "../../shared/adapted.rs"]
mod adapted;
mod condvar;
#[cfg(feature = "deadlock_detection")]
#[path = "../../shared/deadlock.rs"]
pub mod deadlock;
#[path = "../../../locks/src/forward.rs"]
mod forward;
mod mutex;
#[path = "../../shared/reentrant.rs"]
mod reentrant;
mod rwlock;

pub use ::condvar::WaitTimeoutResult;
pub use lock_api;
#[cfg(feature = "arc_lock")]
pub use lock_api::{
    ArcMutexGuard, ArcReentrantMutexGuard, ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard,
    ArcRwLockWriteGuard,
};
pub use locks::{Once, OnceState};

pub use self::condvar::Condvar;
pub use self::mutex::{
    FairMutex, FairMutexGuard, MappedFairMutexGuard, MappedMutexGuard, Mutex, MutexGuard,
    RawFairMutex, RawMutex, RawThreadId,
};
pub use self::reentrant::{MappedReentrantMutexGuard, ReentrantMutex, ReentrantMutexGuard};
pub use self::rwlock::{
    MappedRwLockReadGuard, MappedRwLockWriteGuard, RawRwLock, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard,
};

#[cfg(feature = "send_guard")]
type GuardMarker = lock_api::GuardSend;
#[cfg(not(feature = "send_guard"))]
type GuardMarker = lock_api::GuardNoSend;

/// The same as `Mutex::new`.
pub const fn const_mutex<T>(value: T) -> Mutex<T> {
    Mutex::new(value)
}

/// The same as `FairMutex::new`.
pub const fn const_fair_mutex<T>(value: T) -> FairMutex<T> {
    FairMutex::new(value)
}

/// The same as `ReentrantMutex::new`.
pub const fn const_reentrant_mutex<T>(value: T) -> ReentrantMutex<T> {
    ReentrantMutex::new(value)
}

/// The same as `RwLock::new`.
pub const fn const_rwlock<T>(value: T) -> RwLock<T> {
    RwLock::new(value)
}

#[cfg(all(doctest, not(feature = "send_guard")))]
#[path = "../../shared/compile_fail.rs"]
mod compile_fail;
