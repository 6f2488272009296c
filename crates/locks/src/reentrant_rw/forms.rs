//! The timed and interruptible forms as the lock's own methods, so that they need no import.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use park::{Interrupted, Wait, WaitError};

use super::{ReentrantRwLock, ReentrantRwLockReadGuard, ReentrantRwLockWriteGuard};
use crate::read_write_lock::ReadWriteLock;

impl<T: ?Sized> ReentrantRwLock<T> {
    /// Waits for a read hold for at most `timeout`.
    #[inline]
    #[track_caller]
    pub fn try_read_for(&self, timeout: Duration) -> Option<ReentrantRwLockReadGuard<'_, T>> {
        self.try_read_with(Wait::timeout(timeout))
    }

    /// Waits for a read hold until `deadline` at the latest.
    #[inline]
    #[track_caller]
    pub fn try_read_until(&self, deadline: Instant) -> Option<ReentrantRwLockReadGuard<'_, T>> {
        self.try_read_with(Wait::deadline(deadline))
    }

    /// Waits for a read hold unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    pub fn read_interruptibly(&self) -> Result<ReentrantRwLockReadGuard<'_, T>, Interrupted> {
        self.read_with(Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for a read hold for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    pub fn read_interruptibly_for(
        &self,
        timeout: Duration,
    ) -> Result<ReentrantRwLockReadGuard<'_, T>, WaitError> {
        self.read_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits for a read hold until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    pub fn read_interruptibly_until(
        &self,
        deadline: Instant,
    ) -> Result<ReentrantRwLockReadGuard<'_, T>, WaitError> {
        self.read_with(Wait::deadline(deadline).interruptibly())
    }

    /// Waits for a write hold for at most `timeout`.
    #[inline]
    #[track_caller]
    pub fn try_write_for(&self, timeout: Duration) -> Option<ReentrantRwLockWriteGuard<'_, T>> {
        self.try_write_with(Wait::timeout(timeout))
    }

    /// Waits for a write hold until `deadline` at the latest.
    #[inline]
    #[track_caller]
    pub fn try_write_until(&self, deadline: Instant) -> Option<ReentrantRwLockWriteGuard<'_, T>> {
        self.try_write_with(Wait::deadline(deadline))
    }

    /// Waits for a write hold unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    pub fn write_interruptibly(&self) -> Result<ReentrantRwLockWriteGuard<'_, T>, Interrupted> {
        self.write_with(Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for a write hold for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    pub fn write_interruptibly_for(
        &self,
        timeout: Duration,
    ) -> Result<ReentrantRwLockWriteGuard<'_, T>, WaitError> {
        self.write_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits for a write hold until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    pub fn write_interruptibly_until(
        &self,
        deadline: Instant,
    ) -> Result<ReentrantRwLockWriteGuard<'_, T>, WaitError> {
        self.write_with(Wait::deadline(deadline).interruptibly())
    }
}
