//! This crate's traits, for `lock_api`'s read-write lock and guards over any of our raw locks.

use std::time::{Duration, Instant};

use aqs::{ConditionQueue, Waiters};
#[cfg(feature = "arc_lock")]
use lock_api::{ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard};
use lock_api::{RwLock, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard};
use park::{Wait, WaitError};

use super::raw::OurRawRwLock;
use super::upgrade::{UpgradableGuard, UpgradableLock, UpgradeError};
use crate::lock::{Sealed, Suspend};
use crate::read_write_lock::ReadWriteLock;

impl<R: OurRawRwLock, T: ?Sized> Sealed for RwLock<R, T> {}

impl<R: OurRawRwLock, T: ?Sized> ReadWriteLock for RwLock<R, T> {
    type ReadGuard<'a>
        = RwLockReadGuard<'a, R, T>
    where
        Self: 'a;
    type WriteGuard<'a>
        = RwLockWriteGuard<'a, R, T>
    where
        Self: 'a;

    #[inline]
    fn read(&self) -> Self::ReadGuard<'_> {
        self.read()
    }

    #[inline]
    fn try_read(&self) -> Option<Self::ReadGuard<'_>> {
        self.try_read()
    }

    #[inline]
    fn try_read_for(&self, timeout: Duration) -> Option<Self::ReadGuard<'_>> {
        self.try_read_for(timeout)
    }

    #[inline]
    fn try_read_until(&self, deadline: Instant) -> Option<Self::ReadGuard<'_>> {
        self.try_read_until(deadline)
    }

    #[inline]
    fn write(&self) -> Self::WriteGuard<'_> {
        self.write()
    }

    #[inline]
    fn try_write(&self) -> Option<Self::WriteGuard<'_>> {
        self.try_write()
    }

    #[inline]
    fn try_write_for(&self, timeout: Duration) -> Option<Self::WriteGuard<'_>> {
        self.try_write_for(timeout)
    }

    #[inline]
    fn try_write_until(&self, deadline: Instant) -> Option<Self::WriteGuard<'_>> {
        self.try_write_until(deadline)
    }

    #[inline]
    fn read_with(&self, wait: Wait) -> Result<Self::ReadGuard<'_>, WaitError> {
        // SAFETY: the guard is made for the hold that has just been acquired.
        unsafe { Ok(self.make_read_guard_unchecked(self.raw().read_with(wait)?)) }
    }

    #[inline]
    fn write_with(&self, wait: Wait) -> Result<Self::WriteGuard<'_>, WaitError> {
        // SAFETY: as above.
        unsafe { Ok(self.make_write_guard_unchecked(self.raw().write_with(wait)?)) }
    }

    #[inline]
    fn waiters(&self) -> Waiters<'_> {
        // SAFETY: the raw lock is not unlocked.
        unsafe { self.raw() }.sync().waiters()
    }
}

impl<R: OurRawRwLock, T: ?Sized> UpgradableLock for RwLock<R, T> {
    type UpgradableGuard<'a>
        = RwLockUpgradableReadGuard<'a, R, T>
    where
        Self: 'a;

    #[inline]
    fn upgradable_read_with(&self, wait: Wait) -> Result<Self::UpgradableGuard<'_>, WaitError> {
        // SAFETY: the guard is made for the hold that has just been acquired.
        unsafe { Ok(self.make_upgradable_guard_unchecked(self.raw().upgradable_read_with(wait)?)) }
    }
}

impl<R: OurRawRwLock, T: ?Sized> Sealed for RwLockUpgradableReadGuard<'_, R, T> {}

impl<'a, R: OurRawRwLock, T: ?Sized> UpgradableGuard for RwLockUpgradableReadGuard<'a, R, T> {
    type WriteGuard = RwLockWriteGuard<'a, R, T>;

    fn upgrade_with(guard: Self, wait: Wait) -> Result<Self::WriteGuard, UpgradeError<Self>> {
        // SAFETY: the raw lock is not unlocked.
        match unsafe { Self::rwlock(&guard).raw() }.drain(wait) {
            Ok(()) => Ok(Self::upgrade(guard)),
            Err(cause) => Err(UpgradeError::new(guard, cause)),
        }
    }
}

#[cfg(feature = "arc_lock")]
impl<R: OurRawRwLock, T: ?Sized> Sealed for ArcRwLockUpgradableReadGuard<R, T> {}

#[cfg(feature = "arc_lock")]
impl<R: OurRawRwLock, T: ?Sized> UpgradableGuard for ArcRwLockUpgradableReadGuard<R, T> {
    type WriteGuard = ArcRwLockWriteGuard<R, T>;

    fn upgrade_with(guard: Self, wait: Wait) -> Result<Self::WriteGuard, UpgradeError<Self>> {
        // SAFETY: the raw lock is not unlocked.
        match unsafe { Self::rwlock(&guard).raw() }.drain(wait) {
            Ok(()) => Ok(Self::upgrade(guard)),
            Err(cause) => Err(UpgradeError::new(guard, cause)),
        }
    }
}

impl<R: OurRawRwLock, T: ?Sized> Suspend for RwLockWriteGuard<'_, R, T> {
    #[inline]
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        // SAFETY: `&mut self` shows that the data is not borrowed. The exclusive hooks never panic,
        // so the wait holds the lock whenever it returns or unwinds.
        queue.wait_with(unsafe { Self::rwlock(self).raw() }.sync(), wait)
    }
}

#[cfg(feature = "arc_lock")]
impl<R: OurRawRwLock, T: ?Sized> Suspend for ArcRwLockWriteGuard<R, T> {
    #[inline]
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        // SAFETY: as for the borrowing guard.
        queue.wait_with(unsafe { Self::rwlock(self).raw() }.sync(), wait)
    }
}
