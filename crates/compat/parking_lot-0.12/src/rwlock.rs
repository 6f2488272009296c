//! The read-write lock.

#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "each block passes on its caller's promise to have the hold, and a guard has no state"
)]

use std::time::{Duration, Instant};

use locks::internal::as_recursive;
use locks::lock_api::{
    GuardNoSend as Held, RawRwLock as _, RawRwLockDowngrade as _, RawRwLockFair as _,
    RawRwLockTimed as _, RawRwLockUpgrade as _, RawRwLockUpgradeDowngrade as _,
    RawRwLockUpgradeFair as _, RawRwLockUpgradeTimed as _,
};

use crate::forward::forward;

/// A lock for many readers or one writer. See [`locks::RwLock`]. Its `read_recursive` reads as a
/// [`locks::RecursiveRwLock`] does.
///
/// # Aborts
///
/// A `read` or `upgradable_read` of a lock that has 65,535 read holds aborts the process.
pub type RwLock<T> = lock_api::RwLock<RawRwLock, T>;
/// A read hold of a [`RwLock`].
pub type RwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLock, T>;
/// The write hold of a [`RwLock`].
pub type RwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLock, T>;
/// The read hold of a [`RwLock`] that can become the write hold.
pub type RwLockUpgradableReadGuard<'a, T> = lock_api::RwLockUpgradableReadGuard<'a, RawRwLock, T>;
/// A read hold of a [`RwLock`] that gives access to a part of its data.
pub type MappedRwLockReadGuard<'a, T> = lock_api::MappedRwLockReadGuard<'a, RawRwLock, T>;
/// A write hold of a [`RwLock`] that gives access to a part of its data.
pub type MappedRwLockWriteGuard<'a, T> = lock_api::MappedRwLockWriteGuard<'a, RawRwLock, T>;

/// The lock inside a [`RwLock`], for use through the traits of [`lock_api`].
#[derive(Debug)]
pub struct RawRwLock(locks::RawRwLock);

/// A guard's `unlocked` locks again with `lock_shared` or `lock_upgradable`. If that unwound, as a
/// read does at the limit, `lock_api` 0.4 would leave the guard alive with no hold.
struct AbortOnUnwind;

impl AbortOnUnwind {
    /// The receiver is evaluated first, so it is alive while the argument takes the hold. A closure
    /// would hide the caller's location from diagnostics.
    #[inline]
    fn unless(self, _: Held) {
        std::mem::forget(self);
    }
}

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        std::process::abort();
    }
}

// SAFETY: here and below, each method is that of the newer trait, under the same contract.
unsafe impl lock_api::RawRwLock for RawRwLock {
    const INIT: Self = Self(locks::RawRwLock::INIT);
    type GuardMarker = crate::GuardMarker;
    forward! { raw:
        fn lock_shared() = AbortOnUnwind.unless(raw.0.lock_shared());
        fn lock_exclusive() = _ = raw.0.lock_exclusive();
        fn try_lock_shared() -> bool = raw.0.try_lock_shared().is_some();
        fn try_lock_exclusive() -> bool = raw.0.try_lock_exclusive().is_some();
        unsafe fn unlock_shared() = unsafe { raw.0.unlock_shared(Held::new()) };
        unsafe fn unlock_exclusive() = unsafe { raw.0.unlock_exclusive(Held::new()) };
        fn is_locked() -> bool = raw.0.is_locked();
        fn is_locked_exclusive() -> bool = raw.0.is_locked_exclusive();
    }
}

unsafe impl lock_api::RawRwLockFair for RawRwLock {
    forward! { raw:
        unsafe fn unlock_shared_fair() = unsafe { raw.0.unlock_shared_fair(Held::new()) };
        unsafe fn unlock_exclusive_fair() = unsafe { raw.0.unlock_exclusive_fair(Held::new()) };
        unsafe fn bump_shared() = unsafe { raw.0.bump_shared(&mut Held::new()) };
        unsafe fn bump_exclusive() = unsafe { raw.0.bump_exclusive(&mut Held::new()) };
    }
}

unsafe impl lock_api::RawRwLockTimed for RawRwLock {
    type Duration = Duration;
    type Instant = Instant;
    forward! { raw:
        fn try_lock_shared_for(timeout: Duration) -> bool =
            raw.0.try_lock_shared_for(timeout).is_some();
        fn try_lock_shared_until(deadline: Instant) -> bool =
            raw.0.try_lock_shared_until(deadline).is_some();
        fn try_lock_exclusive_for(timeout: Duration) -> bool =
            raw.0.try_lock_exclusive_for(timeout).is_some();
        fn try_lock_exclusive_until(deadline: Instant) -> bool =
            raw.0.try_lock_exclusive_until(deadline).is_some();
    }
}

// SAFETY: a hold taken through `as_recursive` is an ordinary read hold of the same lock.
unsafe impl lock_api::RawRwLockRecursive for RawRwLock {
    forward! { raw:
        fn lock_shared_recursive() = _ = as_recursive(&raw.0).lock_shared();
        fn try_lock_shared_recursive() -> bool = as_recursive(&raw.0).try_lock_shared().is_some();
    }
}

unsafe impl lock_api::RawRwLockRecursiveTimed for RawRwLock {
    forward! { raw:
        fn try_lock_shared_recursive_for(timeout: Duration) -> bool =
            as_recursive(&raw.0).try_lock_shared_for(timeout).is_some();
        fn try_lock_shared_recursive_until(deadline: Instant) -> bool =
            as_recursive(&raw.0).try_lock_shared_until(deadline).is_some();
    }
}

unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    forward! { raw:
        unsafe fn downgrade() = _ = unsafe { raw.0.downgrade(Held::new()) };
    }
}

unsafe impl lock_api::RawRwLockUpgrade for RawRwLock {
    forward! { raw:
        fn lock_upgradable() = AbortOnUnwind.unless(raw.0.lock_upgradable());
        fn try_lock_upgradable() -> bool = raw.0.try_lock_upgradable().is_some();
        unsafe fn unlock_upgradable() = unsafe { raw.0.unlock_upgradable(Held::new()) };
        unsafe fn upgrade() = _ = unsafe { raw.0.upgrade(Held::new()) };
        unsafe fn try_upgrade() -> bool = unsafe { raw.0.try_upgrade(Held::new()) }.is_ok();
    }
}

unsafe impl lock_api::RawRwLockUpgradeFair for RawRwLock {
    forward! { raw:
        unsafe fn unlock_upgradable_fair() = unsafe { raw.0.unlock_upgradable_fair(Held::new()) };
        unsafe fn bump_upgradable() = unsafe { raw.0.bump_upgradable(&mut Held::new()) };
    }
}

unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
    forward! { raw:
        unsafe fn downgrade_upgradable() = _ = unsafe { raw.0.downgrade_upgradable(Held::new()) };
        unsafe fn downgrade_to_upgradable() =
            _ = unsafe { raw.0.downgrade_to_upgradable(Held::new()) };
    }
}

unsafe impl lock_api::RawRwLockUpgradeTimed for RawRwLock {
    forward! { raw:
        fn try_lock_upgradable_for(timeout: Duration) -> bool =
            raw.0.try_lock_upgradable_for(timeout).is_some();
        fn try_lock_upgradable_until(deadline: Instant) -> bool =
            raw.0.try_lock_upgradable_until(deadline).is_some();
        unsafe fn try_upgrade_for(timeout: Duration) -> bool =
            unsafe { raw.0.try_upgrade_for(Held::new(), timeout) }.is_ok();
        unsafe fn try_upgrade_until(deadline: Instant) -> bool =
            unsafe { raw.0.try_upgrade_until(Held::new(), deadline) }.is_ok();
    }
}
