//! What all the read-write locks have in common.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use aqs::Waiters;
use park::{Interrupted, Wait, WaitError};

use crate::lock::Sealed;

/// Every way to take a read-write lock of this crate.
///
/// A timed call tries at least once, even with a timeout of zero, and gives way to queued threads
/// whenever `read` or `write` would. An [interruptible](crate#terms) call fails if the thread's
/// interrupt flag is set, even when the lock is free, and clears the flag. The other calls wait
/// through an interrupt and leave the flag set.
///
/// ```
/// use locks::{ReadWriteLock, ReentrantRwLock, RwLock, StampedLock};
/// use std::time::Duration;
///
/// fn readers_share(lock: &impl ReadWriteLock) -> bool {
///     let _first = lock.read();
///     lock.read_interruptibly_for(Duration::from_millis(5)).is_ok()
/// }
///
/// assert!(readers_share(&RwLock::new(1)));
/// assert!(readers_share(&ReentrantRwLock::fair("two")));
/// assert!(readers_share(&StampedLock::new()));
/// ```
///
/// # Panics
///
/// A lock takes at most 65,535 read holds, and a reentrant one as many write holds. The `try_` forms
/// refuse one more with `None`, and the others panic. The lock stays usable.
/// [`AsyncRwLock`](crate::AsyncRwLock) has no such limit.
pub trait ReadWriteLock: Sealed {
    /// One read hold, given up when dropped.
    type ReadGuard<'a>
    where
        Self: 'a;

    /// One write hold, given up when dropped.
    type WriteGuard<'a>
    where
        Self: 'a;

    /// Waits for a read hold.
    #[track_caller]
    fn read(&self) -> Self::ReadGuard<'_>;

    /// Takes a read hold if that needs no wait, going ahead of any queued threads.
    fn try_read(&self) -> Option<Self::ReadGuard<'_>>;

    /// Waits for a read hold for at most `timeout`.
    #[track_caller]
    fn try_read_for(&self, timeout: Duration) -> Option<Self::ReadGuard<'_>>;

    /// Waits for a read hold until `deadline` at the latest.
    #[track_caller]
    fn try_read_until(&self, deadline: Instant) -> Option<Self::ReadGuard<'_>>;

    /// Waits for a read hold for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[track_caller]
    fn read_with(&self, wait: Wait) -> Result<Self::ReadGuard<'_>, WaitError>;

    /// Waits for a read hold unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    fn read_interruptibly(&self) -> Result<Self::ReadGuard<'_>, Interrupted> {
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
    fn read_interruptibly_for(&self, timeout: Duration) -> Result<Self::ReadGuard<'_>, WaitError> {
        self.read_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits for a read hold until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    fn read_interruptibly_until(
        &self,
        deadline: Instant,
    ) -> Result<Self::ReadGuard<'_>, WaitError> {
        self.read_with(Wait::deadline(deadline).interruptibly())
    }

    /// Waits for a write hold.
    #[track_caller]
    fn write(&self) -> Self::WriteGuard<'_>;

    /// Takes a write hold if that needs no wait, going ahead of any queued threads.
    fn try_write(&self) -> Option<Self::WriteGuard<'_>>;

    /// Waits for a write hold for at most `timeout`.
    #[track_caller]
    fn try_write_for(&self, timeout: Duration) -> Option<Self::WriteGuard<'_>>;

    /// Waits for a write hold until `deadline` at the latest.
    #[track_caller]
    fn try_write_until(&self, deadline: Instant) -> Option<Self::WriteGuard<'_>>;

    /// Waits for a write hold for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[track_caller]
    fn write_with(&self, wait: Wait) -> Result<Self::WriteGuard<'_>, WaitError>;

    /// Waits for a write hold unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    fn write_interruptibly(&self) -> Result<Self::WriteGuard<'_>, Interrupted> {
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
    fn write_interruptibly_for(
        &self,
        timeout: Duration,
    ) -> Result<Self::WriteGuard<'_>, WaitError> {
        self.write_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits for a write hold until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    fn write_interruptibly_until(
        &self,
        deadline: Instant,
    ) -> Result<Self::WriteGuard<'_>, WaitError> {
        self.write_with(Wait::deadline(deadline).interruptibly())
    }

    /// The threads queued for the lock. Readers count as shared waiters, writers as exclusive.
    #[doc(alias = "getQueueLength")]
    #[doc(alias = "getQueuedReaderThreads")]
    #[doc(alias = "getQueuedWriterThreads")]
    fn waiters(&self) -> Waiters<'_>;
}
