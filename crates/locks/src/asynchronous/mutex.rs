//! [`AsyncMutex`].

#![forbid(unsafe_code)]

use std::fmt;

use aqs::Waiters;
use park::{Wait, WaitError};

use super::guards::AsyncMutexGuard;
use super::hold::Guarded;
use crate::lock::{Lock, Sealed, debug_lock, forward_to_inherent};

/// A mutex that threads and async tasks share. Its guard may be kept across an `await`.
///
/// Threads and tasks wait in one queue. A newcomer may take a free lock ahead of them, but only for a
/// short while. [`Lock`] has the timed and interruptible forms for threads.
///
/// Prefer [`Mutex`](crate::Mutex), even in async code, unless the lock is held across an `await` or
/// for long: it is faster, works with a `Condvar` and is covered by deadlock detection.
///
/// ```
/// use locks::{AsyncMutex, park};
///
/// static LOG: AsyncMutex<Vec<&str>> = AsyncMutex::new(Vec::new());
///
/// let thread = std::thread::spawn(|| LOG.lock().push("thread"));
/// park::block_on(async { LOG.lock_async().await.push("task") })?;
/// thread.join().unwrap();
/// assert_eq!(LOG.lock().len(), 2);
/// # Ok::<(), locks::Interrupted>(())
/// ```
#[repr(transparent)]
pub struct AsyncMutex<T: ?Sized>(pub(super) Guarded<T, false>);

impl<T> AsyncMutex<T> {
    /// A free lock around `value`.
    pub const fn new(value: T) -> Self {
        Self(Guarded::new(value))
    }

    /// Gives up the lock for its data.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> AsyncMutex<T> {
    /// Blocks the calling thread until it has the lock. A task should use
    /// [`lock_async`](Self::lock_async), since the holder may need that task's thread.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> AsyncMutexGuard<'_, T> {
        AsyncMutexGuard(self.0.write())
    }

    /// Takes the lock if it is free, ahead of any waiters.
    #[inline]
    pub fn try_lock(&self) -> Option<AsyncMutexGuard<'_, T>> {
        self.0.try_write().map(AsyncMutexGuard)
    }

    /// Waits for the lock without blocking the thread. Dropping the future ends the wait.
    ///
    /// Once it has been woken, the future holds up the waiters behind it until it is polled or dropped.
    #[inline]
    #[track_caller]
    pub fn lock_async(&self) -> impl Future<Output = AsyncMutexGuard<'_, T>> {
        self.0.write_async(AsyncMutexGuard)
    }

    /// The data, which needs no locking while the lock is borrowed uniquely.
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }
}

impl<T: ?Sized> Sealed for AsyncMutex<T> {}

impl<T: ?Sized> Lock for AsyncMutex<T> {
    type Guard<'a>
        = AsyncMutexGuard<'a, T>
    where
        T: 'a;

    forward_to_inherent!();

    #[inline]
    fn lock_with(&self, wait: Wait) -> Result<Self::Guard<'_>, WaitError> {
        self.0.write_with(wait).map(AsyncMutexGuard)
    }

    fn waiters(&self) -> Waiters<'_> {
        self.0.waiters()
    }
}

impl<T: Default> Default for AsyncMutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for AsyncMutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for AsyncMutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "AsyncMutex", self.try_lock())
    }
}
