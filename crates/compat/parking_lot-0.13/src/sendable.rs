//! The locks under `send_guard`. A hold of any of our raw locks may end on any thread.

#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "each block passes on its caller's promise to have the hold, and a guard has no state"
)]

use std::time::{Duration, Instant};

use lock_api::GuardNoSend as Held;

use crate::adapted::{Adapted, Guard};
use crate::forward::forward;

/// See [`locks::Mutex`].
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;
/// A hold of a [`Mutex`].
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;
/// A hold of a [`Mutex`] that gives access to a part of its data.
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;
/// The lock inside a [`Mutex`], for use through the traits of [`lock_api`].
pub type RawMutex = Adapted<locks::RawMutex>;

/// See [`locks::FairMutex`].
pub type FairMutex<T> = lock_api::Mutex<RawFairMutex, T>;
/// A hold of a [`FairMutex`].
pub type FairMutexGuard<'a, T> = lock_api::MutexGuard<'a, RawFairMutex, T>;
/// A hold of a [`FairMutex`] that gives access to a part of its data.
pub type MappedFairMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFairMutex, T>;
/// The lock inside a [`FairMutex`], for use through the traits of [`lock_api`].
pub type RawFairMutex = Adapted<locks::RawFairMutex>;

/// See [`locks::RwLock`].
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
pub type RawRwLock = Adapted<locks::RawRwLock>;

/// See [`locks::RecursiveRwLock`].
pub type RecursiveRwLock<T> = lock_api::RwLock<RawRwLockRecursive, T>;
/// A read hold of a [`RecursiveRwLock`].
pub type RecursiveRwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLockRecursive, T>;
/// The write hold of a [`RecursiveRwLock`].
pub type RecursiveRwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLockRecursive, T>;
/// The read hold of a [`RecursiveRwLock`] that can become the write hold.
pub type RecursiveRwLockUpgradableReadGuard<'a, T> =
    lock_api::RwLockUpgradableReadGuard<'a, RawRwLockRecursive, T>;
/// A read hold of a [`RecursiveRwLock`] that gives access to a part of its data.
pub type MappedRecursiveRwLockReadGuard<'a, T> =
    lock_api::MappedRwLockReadGuard<'a, RawRwLockRecursive, T>;
/// A write hold of a [`RecursiveRwLock`] that gives access to a part of its data.
pub type MappedRecursiveRwLockWriteGuard<'a, T> =
    lock_api::MappedRwLockWriteGuard<'a, RawRwLockRecursive, T>;
/// The lock inside a [`RecursiveRwLock`], for use through the traits of [`lock_api`].
pub type RawRwLockRecursive = Adapted<locks::RawRwLockRecursive>;

mod sealed {
    use super::{Duration, Held, Instant};

    /// One of our raw read-write locks.
    pub trait OurRwLock:
        lock_api::RawRwLock<SharedGuard = Held, ExclusiveGuard = Held>
        + lock_api::RawRwLockUpgradeDowngrade<UpgradableGuard = Held>
        + lock_api::RawRwLockUpgradeFair
        + lock_api::RawRwLockUpgradeTimed<Duration = Duration, Instant = Instant>
    {
    }

    impl OurRwLock for locks::RawRwLock {}
    impl OurRwLock for locks::RawRwLockRecursive {}
}
use sealed::OurRwLock;

#[inline]
fn sent(_: Held) -> Guard {
    Guard::new()
}

#[inline]
fn upgraded(outcome: Result<Held, Held>) -> Result<Guard, Guard> {
    outcome.map(sent).map_err(sent)
}

// SAFETY: here and below, each method is the inner lock's, under the same contract.
unsafe impl<R: OurRwLock> lock_api::RawRwLock for Adapted<R> {
    const INIT: Self = Self(R::INIT);
    type SharedGuard = Guard;
    type ExclusiveGuard = Guard;
    forward! { raw:
        fn lock_shared() -> Guard = sent(raw.0.lock_shared());
        fn lock_exclusive() -> Guard = sent(raw.0.lock_exclusive());
        fn try_lock_shared() -> Option<Guard> = raw.0.try_lock_shared().map(sent);
        fn try_lock_exclusive() -> Option<Guard> = raw.0.try_lock_exclusive().map(sent);
        unsafe fn unlock_shared(_: Guard) = unsafe { raw.0.unlock_shared(Held::new()) };
        unsafe fn unlock_exclusive(_: Guard) = unsafe { raw.0.unlock_exclusive(Held::new()) };
        fn is_locked() -> bool = raw.0.is_locked();
        fn is_locked_exclusive() -> bool = raw.0.is_locked_exclusive();
    }
}

unsafe impl<R: OurRwLock> lock_api::RawRwLockFair for Adapted<R> {
    forward! { raw:
        unsafe fn unlock_shared_fair(_: Guard) = unsafe { raw.0.unlock_shared_fair(Held::new()) };
        unsafe fn unlock_exclusive_fair(_: Guard) =
            unsafe { raw.0.unlock_exclusive_fair(Held::new()) };
        unsafe fn bump_shared(_: &mut Guard) = unsafe { raw.0.bump_shared(&mut Held::new()) };
        unsafe fn bump_exclusive(_: &mut Guard) = unsafe { raw.0.bump_exclusive(&mut Held::new()) };
    }
}

unsafe impl<R: OurRwLock> lock_api::RawRwLockTimed for Adapted<R> {
    type Duration = Duration;
    type Instant = Instant;
    forward! { raw:
        fn try_lock_shared_for(timeout: Duration) -> Option<Guard> =
            raw.0.try_lock_shared_for(timeout).map(sent);
        fn try_lock_shared_until(deadline: Instant) -> Option<Guard> =
            raw.0.try_lock_shared_until(deadline).map(sent);
        fn try_lock_exclusive_for(timeout: Duration) -> Option<Guard> =
            raw.0.try_lock_exclusive_for(timeout).map(sent);
        fn try_lock_exclusive_until(deadline: Instant) -> Option<Guard> =
            raw.0.try_lock_exclusive_until(deadline).map(sent);
    }
}

unsafe impl<R: OurRwLock> lock_api::RawRwLockDowngrade for Adapted<R> {
    forward! { raw:
        unsafe fn downgrade(_: Guard) -> Guard = sent(unsafe { raw.0.downgrade(Held::new()) });
    }
}

unsafe impl<R: OurRwLock> lock_api::RawRwLockUpgrade for Adapted<R> {
    type UpgradableGuard = Guard;
    forward! { raw:
        fn lock_upgradable() -> Guard = sent(raw.0.lock_upgradable());
        fn try_lock_upgradable() -> Option<Guard> = raw.0.try_lock_upgradable().map(sent);
        unsafe fn unlock_upgradable(_: Guard) = unsafe { raw.0.unlock_upgradable(Held::new()) };
        unsafe fn upgrade(_: Guard) -> Guard = sent(unsafe { raw.0.upgrade(Held::new()) });
        unsafe fn try_upgrade(_: Guard) -> Result<Guard, Guard> =
            upgraded(unsafe { raw.0.try_upgrade(Held::new()) });
    }
}

unsafe impl<R: OurRwLock> lock_api::RawRwLockUpgradeFair for Adapted<R> {
    forward! { raw:
        unsafe fn unlock_upgradable_fair(_: Guard) =
            unsafe { raw.0.unlock_upgradable_fair(Held::new()) };
        unsafe fn bump_upgradable(_: &mut Guard) =
            unsafe { raw.0.bump_upgradable(&mut Held::new()) };
    }
}

unsafe impl<R: OurRwLock> lock_api::RawRwLockUpgradeDowngrade for Adapted<R> {
    forward! { raw:
        unsafe fn downgrade_upgradable(_: Guard) -> Guard =
            sent(unsafe { raw.0.downgrade_upgradable(Held::new()) });
        unsafe fn downgrade_to_upgradable(_: Guard) -> Guard =
            sent(unsafe { raw.0.downgrade_to_upgradable(Held::new()) });
    }
}

unsafe impl<R: OurRwLock> lock_api::RawRwLockUpgradeTimed for Adapted<R> {
    forward! { raw:
        fn try_lock_upgradable_for(timeout: Duration) -> Option<Guard> =
            raw.0.try_lock_upgradable_for(timeout).map(sent);
        fn try_lock_upgradable_until(deadline: Instant) -> Option<Guard> =
            raw.0.try_lock_upgradable_until(deadline).map(sent);
        unsafe fn try_upgrade_for(_: Guard, timeout: Duration) -> Result<Guard, Guard> =
            upgraded(unsafe { raw.0.try_upgrade_for(Held::new(), timeout) });
        unsafe fn try_upgrade_until(_: Guard, deadline: Instant) -> Result<Guard, Guard> =
            upgraded(unsafe { raw.0.try_upgrade_until(Held::new(), deadline) });
    }
}
