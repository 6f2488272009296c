//! The raw read-write locks: `lock_api`'s traits and ours, over the policy.

use std::time::{Duration, Instant};

use aqs::{ConditionQueue, Synchronizer, Waiters};
use lock_api::GuardNoSend as Held;
use park::{Wait, WaitError};

use super::policy::{NONE, READ, ReadWrite, UPGRADABLE_READ, WRITE};
use super::upgrade::{UpgradableGuard, UpgradableLock, UpgradeError};
use crate::lock::{Sealed, Suspend};
use crate::read_write_lock::{ReadWriteLock, forward_to_inherent};

/// Defines the `_for` and `_until` forms of a raw method, given its body in terms of a `Wait`.
macro_rules! timed {
    ($for:ident, $until:ident, |$this:ident, $wait:ident| $acquired:expr) => {
        #[inline]
        #[track_caller]
        fn $for(&self, timeout: Duration) -> Option<Held> {
            let ($this, $wait) = (self, Wait::timeout(timeout));
            $acquired.then(Held::new)
        }

        #[inline]
        #[track_caller]
        fn $until(&self, deadline: Instant) -> Option<Held> {
            let ($this, $wait) = (self, Wait::deadline(deadline));
            $acquired.then(Held::new)
        }
    };
}

/// Defines the fair unlock and the bump of one kind of hold, given its plain lock and unlock.
macro_rules! fair {
    ($unlock_fair:ident, $bump:ident, $lock:path, $unlock:path) => {
        #[inline]
        unsafe fn $unlock_fair(&self, held: Held) {
            self.sync.reserve_for_first_waiter();
            // SAFETY: the caller's promise.
            unsafe { $unlock(self, held) };
        }

        #[inline]
        #[track_caller]
        unsafe fn $bump(&self, held: &mut Held) {
            if ReadWrite::is_wanted(&self.sync) {
                // SAFETY: the caller's promise. The hold is back before this returns or unwinds.
                unsafe { self.$unlock_fair(Held::new()) };
                let unwinding = AbortOnUnwind;
                *held = $lock(self);
                std::mem::forget(unwinding);
            }
        }
    };
}

/// A guard that has given up its hold and is refused another, at the limit, must not live on.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        std::process::abort();
    }
}

/// Implements [`UpgradableGuard`] for one of `lock_api`'s guards.
macro_rules! upgradable_guard {
    ([$($generics:tt)*] $guard:ty => $write:ty) => {
        impl<$($generics)*> Sealed for $guard {}

        impl<$($generics)*> UpgradableGuard for $guard {
            type WriteGuard = $write;

            fn upgrade_with(guard: Self, wait: Wait) -> Result<$write, UpgradeError<Self>> {
                // SAFETY: the raw lock is not unlocked.
                match ReadWrite::drain(&unsafe { Self::rwlock(&guard).raw() }.sync, wait) {
                    Ok(()) => Ok(Self::upgrade(guard)),
                    Err(cause) => Err(UpgradeError::new(guard, cause)),
                }
            }
        }
    };
}

/// Implements [`Suspend`] for one of `lock_api`'s write guards.
macro_rules! suspend {
    ($guard:ty) => {
        impl<T: ?Sized> Suspend for $guard {
            #[inline]
            fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
                // SAFETY: `&mut self` shows that the data is not borrowed. The exclusive hooks never
                // panic, so the wait holds the lock whenever it returns or unwinds.
                queue.wait_with(&unsafe { Self::rwlock(self).raw() }.sync, wait)
            }
        }
    };
}

macro_rules! raw_rwlock {
    ($(#[$doc:meta])* $raw:ident, $fair:literal) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $raw {
            sync: Synchronizer<ReadWrite<$fair>>,
        }

        impl $raw {
            /// Upgrades the caller's hold on the terms of `wait`, or hands it back.
            #[inline]
            fn upgrade_with(&self, held: Held, wait: Wait) -> Result<Held, Held> {
                while !ReadWrite::try_upgrade(&self.sync) {
                    if ReadWrite::drain(&self.sync, wait).is_err() {
                        return Err(held);
                    }
                }
                Ok(held)
            }
        }

        // SAFETY: the policy admits a writer only to a state with no hold, and no reader beside it.
        // A hold is in the state word, or in a slot while `BIASED` stands for it there (B1, S3).
        unsafe impl lock_api::RawRwLock for $raw {
            const INIT: Self = Self {
                sync: ReadWrite::unlocked(),
            };

            type SharedGuard = Held;
            type ExclusiveGuard = Held;

            #[inline]
            #[track_caller]
            fn lock_shared(&self) -> Held {
                if !ReadWrite::read_at_once(&self.sync) {
                    ReadWrite::read_counted(&self.sync);
                }
                Held::new()
            }

            #[inline]
            fn try_lock_shared(&self) -> Option<Held> {
                (ReadWrite::read_at_once(&self.sync) || self.sync.try_acquire_shared(READ))
                    .then(Held::new)
            }

            #[inline]
            unsafe fn unlock_shared(&self, _: Held) {
                ReadWrite::end_read(&self.sync);
            }

            #[inline]
            #[track_caller]
            fn lock_exclusive(&self) -> Held {
                self.sync.acquire(NONE);
                Held::new()
            }

            #[inline]
            fn try_lock_exclusive(&self) -> Option<Held> {
                self.sync.try_acquire(NONE).then(Held::new)
            }

            #[inline]
            unsafe fn unlock_exclusive(&self, _: Held) {
                self.sync.release(NONE);
            }

            #[inline]
            fn is_locked(&self) -> bool {
                ReadWrite::is_locked(&self.sync)
            }

            #[inline]
            fn is_locked_exclusive(&self) -> bool {
                ReadWrite::is_write_locked(&self.sync)
            }
        }

        // SAFETY: these are the plain unlocks, with a hint about who is next.
        unsafe impl lock_api::RawRwLockFair for $raw {
            fair! {
                unlock_shared_fair, bump_shared,
                lock_api::RawRwLock::lock_shared, lock_api::RawRwLock::unlock_shared
            }
            fair! {
                unlock_exclusive_fair, bump_exclusive,
                lock_api::RawRwLock::lock_exclusive, lock_api::RawRwLock::unlock_exclusive
            }
        }

        // SAFETY: these acquire through the same policy as the untimed forms.
        unsafe impl lock_api::RawRwLockTimed for $raw {
            type Duration = Duration;
            type Instant = Instant;

            timed!(try_lock_shared_for, try_lock_shared_until, |raw, wait| {
                ReadWrite::read_at_once(&raw.sync) || ReadWrite::try_read_with(&raw.sync, READ, wait)
            });
            timed!(try_lock_exclusive_for, try_lock_exclusive_until, |raw, wait| {
                ReadWrite::write_with(&raw.sync, wait).is_ok()
            });
        }

        // SAFETY: one write to the state swaps the holds, so no writer gets in between.
        unsafe impl lock_api::RawRwLockDowngrade for $raw {
            #[inline]
            unsafe fn downgrade(&self, held: Held) -> Held {
                ReadWrite::downgrade(&self.sync, WRITE, READ);
                held
            }
        }

        // SAFETY: the policy admits one upgradable reader, which upgrades only as the sole reader.
        unsafe impl lock_api::RawRwLockUpgrade for $raw {
            type UpgradableGuard = Held;

            #[inline]
            #[track_caller]
            fn lock_upgradable(&self) -> Held {
                self.sync.acquire_shared(UPGRADABLE_READ);
                Held::new()
            }

            #[inline]
            fn try_lock_upgradable(&self) -> Option<Held> {
                self.sync.try_acquire_shared(UPGRADABLE_READ).then(Held::new)
            }

            #[inline]
            unsafe fn unlock_upgradable(&self, _: Held) {
                self.sync.release_shared(UPGRADABLE_READ);
            }

            #[inline]
            #[track_caller]
            unsafe fn upgrade(&self, held: Held) -> Held {
                self.upgrade_with(held, Wait::forever())
                    .unwrap_or_else(|_| unreachable!("a plain wait never fails"))
            }

            #[inline]
            unsafe fn try_upgrade(&self, held: Held) -> Result<Held, Held> {
                match ReadWrite::try_upgrade(&self.sync) {
                    true => Ok(held),
                    false => Err(held),
                }
            }
        }

        // SAFETY: as for `RawRwLockFair`.
        unsafe impl lock_api::RawRwLockUpgradeFair for $raw {
            fair! {
                unlock_upgradable_fair, bump_upgradable,
                lock_api::RawRwLockUpgrade::lock_upgradable,
                lock_api::RawRwLockUpgrade::unlock_upgradable
            }
        }

        // SAFETY: as for `RawRwLockDowngrade`.
        unsafe impl lock_api::RawRwLockUpgradeDowngrade for $raw {
            #[inline]
            unsafe fn downgrade_upgradable(&self, held: Held) -> Held {
                ReadWrite::downgrade(&self.sync, UPGRADABLE_READ, READ);
                held
            }

            #[inline]
            unsafe fn downgrade_to_upgradable(&self, held: Held) -> Held {
                ReadWrite::downgrade(&self.sync, WRITE, UPGRADABLE_READ);
                held
            }
        }

        // SAFETY: as for `RawRwLockTimed`.
        unsafe impl lock_api::RawRwLockUpgradeTimed for $raw {
            timed!(try_lock_upgradable_for, try_lock_upgradable_until, |raw, wait| {
                ReadWrite::try_read_with(&raw.sync, UPGRADABLE_READ, wait)
            });

            #[inline]
            #[track_caller]
            unsafe fn try_upgrade_for(&self, held: Held, timeout: Duration) -> Result<Held, Held> {
                self.upgrade_with(held, Wait::timeout(timeout))
            }

            #[inline]
            #[track_caller]
            unsafe fn try_upgrade_until(&self, held: Held, deadline: Instant) -> Result<Held, Held> {
                self.upgrade_with(held, Wait::deadline(deadline))
            }
        }

        impl<T: ?Sized> Sealed for lock_api::RwLock<$raw, T> {}

        impl<T: ?Sized> ReadWriteLock for lock_api::RwLock<$raw, T> {
            type ReadGuard<'a> = lock_api::RwLockReadGuard<'a, $raw, T> where T: 'a;
            type WriteGuard<'a> = lock_api::RwLockWriteGuard<'a, $raw, T> where T: 'a;

            forward_to_inherent!();

            #[inline]
            fn read_with(&self, wait: Wait) -> Result<Self::ReadGuard<'_>, WaitError> {
                wait.check_interrupt()?;
                // SAFETY: the guard is made for the hold that has just been acquired.
                unsafe {
                    let sync = &self.raw().sync;
                    if !ReadWrite::read_at_once(sync) {
                        sync.acquire_shared_with(READ, wait)?;
                    }
                    Ok(self.make_read_guard_unchecked(Held::new()))
                }
            }

            #[inline]
            fn write_with(&self, wait: Wait) -> Result<Self::WriteGuard<'_>, WaitError> {
                // SAFETY: as above.
                unsafe {
                    ReadWrite::write_with(&self.raw().sync, wait)?;
                    Ok(self.make_write_guard_unchecked(Held::new()))
                }
            }

            #[inline]
            fn waiters(&self) -> Waiters<'_> {
                // SAFETY: the raw lock is not unlocked.
                unsafe { self.raw() }.sync.waiters()
            }
        }

        impl<T: ?Sized> UpgradableLock for lock_api::RwLock<$raw, T> {
            type UpgradableGuard<'a> = lock_api::RwLockUpgradableReadGuard<'a, $raw, T> where T: 'a;

            #[inline]
            fn upgradable_read_with(&self, wait: Wait) -> Result<Self::UpgradableGuard<'_>, WaitError> {
                // SAFETY: the guard is made for the hold that has just been acquired.
                unsafe {
                    self.raw().sync.acquire_shared_with(UPGRADABLE_READ, wait)?;
                    Ok(self.make_upgradable_guard_unchecked(Held::new()))
                }
            }
        }

        upgradable_guard! {
            ['a, T: ?Sized] lock_api::RwLockUpgradableReadGuard<'a, $raw, T>
                => lock_api::RwLockWriteGuard<'a, $raw, T>
        }
        #[cfg(feature = "arc_lock")]
        upgradable_guard! {
            [T: ?Sized] lock_api::ArcRwLockUpgradableReadGuard<$raw, T>
                => lock_api::ArcRwLockWriteGuard<$raw, T>
        }

        suspend!(lock_api::RwLockWriteGuard<'_, $raw, T>);
        #[cfg(feature = "arc_lock")]
        suspend!(lock_api::ArcRwLockWriteGuard<$raw, T>);
    };
}

/// How many read holds of `lock` are in slots, which shows a test that it has reached the bias.
pub fn biased_reads<T: ?Sized>(lock: &lock_api::RwLock<RawRwLock, T>) -> u32 {
    // SAFETY: the raw lock is not unlocked.
    ReadWrite::reads_in_slots(&unsafe { lock.raw() }.sync)
}

raw_rwlock! {
    /// The lock inside a [`RwLock`](super::RwLock), for use through the traits of [`lock_api`].
    ///
    /// As `GuardNoSend` implies, a read hold must be given up by the thread that took it.
    RawRwLock, false
}

raw_rwlock! {
    /// The lock inside a [`FairRwLock`](super::FairRwLock), for use through the traits of
    /// [`lock_api`].
    RawFairRwLock, true
}
