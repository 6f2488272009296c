//! The raw read-write locks: `lock_api`'s traits, over the [`Core`].

use std::ptr;
use std::time::{Duration, Instant};

use aqs::{Policy, Synchronizer};
use lock_api::GuardNoSend as Held;
use park::{Wait, WaitError};

use super::core::Core;
use super::policy::{READ, RECURSIVE_READ, UPGRADABLE_READ, WRITE};
use crate::forward::forward;

/// The lock inside a [`RwLock`](super::RwLock), for use through the traits of [`lock_api`].
///
/// Its guards are not `Send`, but an `unsafe` unlock may give up a hold that another thread took.
#[derive(Debug)]
#[repr(transparent)]
pub struct RawRwLock(Core<false>);

/// The lock inside a [`FairRwLock`](super::FairRwLock), for use through the traits of
/// [`lock_api`].
#[derive(Debug)]
pub struct RawFairRwLock(Core<true>);

/// The lock inside a [`RecursiveRwLock`](super::RecursiveRwLock), for use through the traits of
/// [`lock_api`].
#[derive(Debug)]
#[repr(transparent)]
pub struct RawRwLockRecursive(Core<false>);

/// The same lock, with reads that are recursive. A hold taken through one can be given up through
/// the other.
#[inline]
pub fn as_recursive(raw: &RawRwLock) -> &RawRwLockRecursive {
    // SAFETY: both are transparent wrappers of one type.
    unsafe { &*ptr::from_ref(raw).cast() }
}

/// How many read holds of `lock` are in slots, which shows a test that it has reached the bias.
#[expect(private_bounds, reason = "only this crate's locks have slots")]
pub fn biased_reads<R: OurRawRwLock, T: ?Sized>(lock: &lock_api::RwLock<R, T>) -> u32 {
    // SAFETY: the raw lock is not unlocked.
    unsafe { lock.raw() }.reads_in_slots()
}

/// What this crate's traits need of a raw lock, beyond `lock_api`'s.
pub(super) trait OurRawRwLock:
    lock_api::RawRwLockUpgrade + lock_api::RawRwLockTimed<Duration = Duration, Instant = Instant>
{
    fn read_with(&self, wait: Wait) -> Result<Self::SharedGuard, WaitError>;
    fn write_with(&self, wait: Wait) -> Result<Self::ExclusiveGuard, WaitError>;
    fn upgradable_read_with(&self, wait: Wait) -> Result<Self::UpgradableGuard, WaitError>;
    /// See [`Core::drain`].
    fn drain(&self, wait: Wait) -> Result<(), WaitError>;
    fn reads_in_slots(&self) -> u32;
    fn sync(&self) -> &Synchronizer<impl Policy + Sync>;
}

/// Maps the traits to the core in each `$raw`, whose readers ask for `$read`.
macro_rules! implement_lock_api {
    ($($raw:ident: $read:ident),*) => {$(
        impl OurRawRwLock for $raw {
            forward! { raw:
                fn read_with(wait: Wait) -> Result<Held, WaitError> =
                    raw.0.lock_with::<$read>(wait);
                fn write_with(wait: Wait) -> Result<Held, WaitError> =
                    raw.0.lock_with::<WRITE>(wait);
                fn upgradable_read_with(wait: Wait) -> Result<Held, WaitError> =
                    raw.0.lock_with::<UPGRADABLE_READ>(wait);
                fn drain(wait: Wait) -> Result<(), WaitError> = raw.0.drain(wait);
                fn reads_in_slots() -> u32 = raw.0.reads_in_slots();
                fn sync() -> &Synchronizer<impl Policy + Sync> = &raw.0.sync;
            }
        }

        // SAFETY: the policy admits a writer only to a state with no hold, and no reader beside it.
        // A hold is in the state word, or in a slot while `BIASED` stands for it there (B1, S3).
        unsafe impl lock_api::RawRwLock for $raw {
            const INIT: Self = Self(Core::new());
            type SharedGuard = Held;
            type ExclusiveGuard = Held;
            forward! { raw:
                fn lock_shared() -> Held = raw.0.lock::<$read>();
                fn lock_exclusive() -> Held = raw.0.lock::<WRITE>();
                fn try_lock_shared() -> Option<Held> = raw.0.try_lock::<$read>();
                fn try_lock_exclusive() -> Option<Held> = raw.0.try_lock::<WRITE>();
                unsafe fn unlock_shared(_: Held) = raw.0.unlock::<$read>();
                unsafe fn unlock_exclusive(_: Held) = raw.0.unlock::<WRITE>();
                fn is_locked() -> bool = raw.0.is_locked();
                fn is_locked_exclusive() -> bool = raw.0.is_write_locked();
            }
        }

        // SAFETY: these are the plain unlocks and locks, with a hint about who is next.
        unsafe impl lock_api::RawRwLockFair for $raw {
            forward! { raw:
                unsafe fn unlock_shared_fair(_: Held) = raw.0.unlock_fair::<$read>();
                unsafe fn unlock_exclusive_fair(_: Held) = raw.0.unlock_fair::<WRITE>();
                unsafe fn bump_shared(_: &mut Held) = raw.0.bump::<$read>();
                unsafe fn bump_exclusive(_: &mut Held) = raw.0.bump::<WRITE>();
            }
        }

        // SAFETY: these acquire through the same policy as the untimed forms.
        unsafe impl lock_api::RawRwLockTimed for $raw {
            type Duration = Duration;
            type Instant = Instant;
            forward! { raw:
                fn try_lock_shared_for(timeout: Duration) -> Option<Held> =
                    raw.0.try_lock_with::<$read>(Wait::timeout(timeout));
                fn try_lock_shared_until(deadline: Instant) -> Option<Held> =
                    raw.0.try_lock_with::<$read>(Wait::deadline(deadline));
                fn try_lock_exclusive_for(timeout: Duration) -> Option<Held> =
                    raw.0.try_lock_with::<WRITE>(Wait::timeout(timeout));
                fn try_lock_exclusive_until(deadline: Instant) -> Option<Held> =
                    raw.0.try_lock_with::<WRITE>(Wait::deadline(deadline));
            }
        }

        // SAFETY: one write to the state swaps the holds, so no writer gets in between.
        unsafe impl lock_api::RawRwLockDowngrade for $raw {
            forward! { raw:
                unsafe fn downgrade(_: Held) -> Held = raw.0.downgrade_to_read::<$read>();
            }
        }

        // SAFETY: the policy admits one upgradable reader, which upgrades only as the sole reader.
        unsafe impl lock_api::RawRwLockUpgrade for $raw {
            type UpgradableGuard = Held;
            forward! { raw:
                fn lock_upgradable() -> Held = raw.0.lock::<UPGRADABLE_READ>();
                fn try_lock_upgradable() -> Option<Held> = raw.0.try_lock::<UPGRADABLE_READ>();
                unsafe fn unlock_upgradable(_: Held) = raw.0.unlock::<UPGRADABLE_READ>();
                unsafe fn upgrade(held: Held) -> Held = raw.0.upgrade(held);
                unsafe fn try_upgrade(held: Held) -> Result<Held, Held> = raw.0.try_upgrade(held);
            }
        }

        // SAFETY: as for `RawRwLockFair`.
        unsafe impl lock_api::RawRwLockUpgradeFair for $raw {
            forward! { raw:
                unsafe fn unlock_upgradable_fair(_: Held) = raw.0.unlock_fair::<UPGRADABLE_READ>();
                unsafe fn bump_upgradable(_: &mut Held) = raw.0.bump::<UPGRADABLE_READ>();
            }
        }

        // SAFETY: as for `RawRwLockDowngrade`.
        unsafe impl lock_api::RawRwLockUpgradeDowngrade for $raw {
            forward! { raw:
                unsafe fn downgrade_upgradable(_: Held) -> Held =
                    raw.0.downgrade(UPGRADABLE_READ, READ);
                unsafe fn downgrade_to_upgradable(_: Held) -> Held =
                    raw.0.downgrade(WRITE, UPGRADABLE_READ);
            }
        }

        // SAFETY: as for `RawRwLockTimed` and `RawRwLockUpgrade`.
        unsafe impl lock_api::RawRwLockUpgradeTimed for $raw {
            forward! { raw:
                fn try_lock_upgradable_for(timeout: Duration) -> Option<Held> =
                    raw.0.try_lock_with::<UPGRADABLE_READ>(Wait::timeout(timeout));
                fn try_lock_upgradable_until(deadline: Instant) -> Option<Held> =
                    raw.0.try_lock_with::<UPGRADABLE_READ>(Wait::deadline(deadline));
                unsafe fn try_upgrade_for(held: Held, timeout: Duration) -> Result<Held, Held> =
                    raw.0.upgrade_with(held, Wait::timeout(timeout));
                unsafe fn try_upgrade_until(held: Held, deadline: Instant) -> Result<Held, Held> =
                    raw.0.upgrade_with(held, Wait::deadline(deadline));
            }
        }
    )*};
}

implement_lock_api!(RawRwLock: READ, RawFairRwLock: READ, RawRwLockRecursive: RECURSIVE_READ);
