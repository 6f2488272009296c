//! [`AsyncRwLock`].

#![forbid(unsafe_code)]

use std::fmt;
use std::time::{Duration, Instant};

use aqs::Waiters;
use park::{Wait, WaitError};

use super::guards::{AsyncRwLockReadGuard, AsyncRwLockWriteGuard};
use super::hold::Guarded;
use crate::lock::{Sealed, debug_lock};
use crate::read_write_lock::ReadWriteLock;

/// A read-write lock that threads and async tasks share. Its guards may be kept across an `await`.
///
/// Threads and tasks wait in one queue. A new reader waits while a writer is first in that queue, so a
/// reader that asks for a second hold can deadlock. A future that has been woken holds up the waiters
/// behind it until it is polled or dropped, except that a reader's holds up no other reader. There is no
/// limit to the number of read holds.
/// [`ReadWriteLock`] has the timed and interruptible forms for threads.
///
/// ```
/// use locks::{AsyncRwLock, park};
///
/// let limit = AsyncRwLock::new(10);
/// *limit.write() *= 2;
/// park::block_on(async {
///     let reading = limit.read_async().await;
///     assert!(limit.try_write().is_none());
///     assert_eq!(*reading, 20);
/// })?;
/// # Ok::<(), locks::Interrupted>(())
/// ```
#[repr(transparent)]
pub struct AsyncRwLock<T: ?Sized>(pub(super) Guarded<T, true>);

impl<T> AsyncRwLock<T> {
    /// A free lock around `value`.
    pub const fn new(value: T) -> Self {
        Self(Guarded::new(value))
    }

    /// Gives up the lock for its data.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> AsyncRwLock<T> {
    /// Blocks the calling thread until it has a read hold. A task should use
    /// [`read_async`](Self::read_async), since a holder may need that task's thread.
    #[inline]
    #[track_caller]
    pub fn read(&self) -> AsyncRwLockReadGuard<'_, T> {
        AsyncRwLockReadGuard(self.0.read())
    }

    /// Takes a read hold if that needs no wait, ahead of any waiters.
    #[inline]
    pub fn try_read(&self) -> Option<AsyncRwLockReadGuard<'_, T>> {
        self.0.try_read().map(AsyncRwLockReadGuard)
    }

    /// Waits for a read hold without blocking the thread. Dropping the future ends the wait.
    #[inline]
    #[track_caller]
    pub fn read_async(&self) -> impl Future<Output = AsyncRwLockReadGuard<'_, T>> {
        self.0.read_async(AsyncRwLockReadGuard)
    }

    /// Blocks the calling thread until it has a write hold. A task should use
    /// [`write_async`](Self::write_async), since a holder may need that task's thread.
    #[inline]
    #[track_caller]
    pub fn write(&self) -> AsyncRwLockWriteGuard<'_, T> {
        AsyncRwLockWriteGuard(self.0.write())
    }

    /// Takes a write hold if that needs no wait, ahead of any waiters.
    #[inline]
    pub fn try_write(&self) -> Option<AsyncRwLockWriteGuard<'_, T>> {
        self.0.try_write().map(AsyncRwLockWriteGuard)
    }

    /// Waits for a write hold without blocking the thread. Dropping the future ends the wait.
    #[inline]
    #[track_caller]
    pub fn write_async(&self) -> impl Future<Output = AsyncRwLockWriteGuard<'_, T>> {
        self.0.write_async(AsyncRwLockWriteGuard)
    }

    /// The data, which needs no locking while the lock is borrowed uniquely.
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }
}

impl<T: ?Sized> Sealed for AsyncRwLock<T> {}

impl<T: ?Sized> ReadWriteLock for AsyncRwLock<T> {
    type ReadGuard<'a>
        = AsyncRwLockReadGuard<'a, T>
    where
        T: 'a;

    type WriteGuard<'a>
        = AsyncRwLockWriteGuard<'a, T>
    where
        T: 'a;

    #[inline]
    fn read(&self) -> Self::ReadGuard<'_> {
        self.read()
    }

    #[inline]
    fn try_read(&self) -> Option<Self::ReadGuard<'_>> {
        self.try_read()
    }

    fn try_read_for(&self, timeout: Duration) -> Option<Self::ReadGuard<'_>> {
        self.read_with(Wait::timeout(timeout)).ok()
    }

    fn try_read_until(&self, deadline: Instant) -> Option<Self::ReadGuard<'_>> {
        self.read_with(Wait::deadline(deadline)).ok()
    }

    #[inline]
    fn read_with(&self, wait: Wait) -> Result<Self::ReadGuard<'_>, WaitError> {
        self.0.read_with(wait).map(AsyncRwLockReadGuard)
    }

    #[inline]
    fn write(&self) -> Self::WriteGuard<'_> {
        self.write()
    }

    #[inline]
    fn try_write(&self) -> Option<Self::WriteGuard<'_>> {
        self.try_write()
    }

    fn try_write_for(&self, timeout: Duration) -> Option<Self::WriteGuard<'_>> {
        self.write_with(Wait::timeout(timeout)).ok()
    }

    fn try_write_until(&self, deadline: Instant) -> Option<Self::WriteGuard<'_>> {
        self.write_with(Wait::deadline(deadline)).ok()
    }

    #[inline]
    fn write_with(&self, wait: Wait) -> Result<Self::WriteGuard<'_>, WaitError> {
        self.0.write_with(wait).map(AsyncRwLockWriteGuard)
    }

    fn waiters(&self) -> Waiters<'_> {
        self.0.waiters()
    }
}

impl<T: Default> Default for AsyncRwLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for AsyncRwLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for AsyncRwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "AsyncRwLock", self.try_read())
    }
}
