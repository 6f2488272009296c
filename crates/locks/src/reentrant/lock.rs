//! [`ReentrantLock`] and its guard.

use std::cell::{BorrowError, BorrowMutError, Ref, RefMut};
use std::fmt;
use std::time::{Duration, Instant};

use aqs::{ConditionQueue, Fairness, Waiters};
use park::{Interrupted, Thread, Wait, WaitError};

use super::core::{Core, Hold};
use super::policy::Reentrant;
use crate::lock::{Lock, Sealed, Suspend, debug_lock, forward_to_inherent};

/// A mutex that the thread holding it, its *owner*, can lock again. Unlike a
/// [`ReentrantMutex`](crate::ReentrantMutex), it gives mutable access and works with a `Condvar`.
///
/// One thread can have several guards, so a guard does not dereference. It lends the data as a
/// [`RefCell`](std::cell::RefCell) does, checking at run time that a mutable borrow is the only one.
///
/// ```
/// use locks::ReentrantLock;
///
/// fn count_down(log: &ReentrantLock<Vec<u32>>, n: u32) {
///     let guard = log.lock();
///     guard.borrow_mut().push(n);
///     if n > 1 {
///         count_down(log, n - 1); // Nobody else gets in between.
///     }
/// }
///
/// let log = ReentrantLock::new(Vec::new());
/// count_down(&log, 3);
/// assert_eq!(log.into_inner(), [3, 2, 1]);
/// ```
///
/// # Panics
///
/// Every way of locking panics if the thread already has 2³¹ − 1 holds. The lock stays usable.
pub struct ReentrantLock<T: ?Sized> {
    core: Core<Reentrant, T>,
}

// SAFETY: only the owner reaches the data, and only through a `Hold` (see `Core`).
unsafe impl<T: ?Sized + Send> Sync for ReentrantLock<T> {}

impl<T> ReentrantLock<T> {
    /// A lock that a running thread may take ahead of queued ones, for a bounded time.
    pub const fn new(value: T) -> Self {
        let core = Core::new(Reentrant::new(Fairness::Unfair), value);
        Self { core }
    }

    /// A lock that serves threads in order of arrival.
    pub const fn fair(value: T) -> Self {
        let core = Core::new(Reentrant::new(Fairness::Fair), value);
        Self { core }
    }

    /// Unwraps the data.
    pub fn into_inner(self) -> T {
        self.core.data.into_inner()
    }
}

impl<T: ?Sized> ReentrantLock<T> {
    /// Waits for the lock. The owner gets in again at once.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> ReentrantLockGuard<'_, T> {
        self.core.sync.acquire(1);
        self.guard()
    }

    /// Takes the lock if that needs no wait, going ahead of queued threads even on a fair lock.
    #[inline]
    pub fn try_lock(&self) -> Option<ReentrantLockGuard<'_, T>> {
        self.core.sync.try_acquire(1).then(|| self.guard())
    }

    /// Waits for the lock for at most `timeout`. On a fair lock it passes no queued thread.
    #[inline]
    #[track_caller]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<ReentrantLockGuard<'_, T>> {
        Lock::try_lock_for(self, timeout)
    }

    /// Waits for the lock until `deadline` at the latest. On a fair lock it passes no queued
    /// thread.
    #[inline]
    #[track_caller]
    pub fn try_lock_until(&self, deadline: Instant) -> Option<ReentrantLockGuard<'_, T>> {
        Lock::try_lock_until(self, deadline)
    }

    /// Waits for the lock unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, even for the owner.
    #[inline]
    #[track_caller]
    pub fn lock_interruptibly(&self) -> Result<ReentrantLockGuard<'_, T>, Interrupted> {
        Lock::lock_interruptibly(self)
    }

    /// Waits for the lock for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, even for the owner, or at the timeout.
    #[inline]
    #[track_caller]
    pub fn lock_interruptibly_for(
        &self,
        timeout: Duration,
    ) -> Result<ReentrantLockGuard<'_, T>, WaitError> {
        Lock::lock_interruptibly_for(self, timeout)
    }

    /// Waits for the lock until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, even for the owner, or at the deadline.
    #[inline]
    #[track_caller]
    pub fn lock_interruptibly_until(
        &self,
        deadline: Instant,
    ) -> Result<ReentrantLockGuard<'_, T>, WaitError> {
        Lock::lock_interruptibly_until(self, deadline)
    }

    /// How many holds the calling thread has.
    #[doc(alias = "getHoldCount")]
    pub fn hold_count(&self) -> usize {
        self.core.state_if_owned() as usize
    }

    /// Whether any thread holds the lock.
    pub fn is_locked(&self) -> bool {
        self.core.sync.state() != 0
    }

    /// Whether the calling thread holds the lock.
    #[inline]
    pub fn is_held_by_current_thread(&self) -> bool {
        self.core.is_owned()
    }

    /// Whether the lock was made by [`fair`](Self::fair).
    pub fn is_fair(&self) -> bool {
        self.core.is_fair()
    }

    /// The thread that holds the lock, for monitoring. It may be `None` while the lock changes
    /// hands, or if the owner leaked a guard and ended.
    #[doc(alias = "getOwner")]
    pub fn owner(&self) -> Option<Thread> {
        self.core.owner()
    }

    /// The threads queued for the lock.
    #[doc(alias = "getQueueLength")]
    #[doc(alias = "hasQueuedThreads")]
    pub fn waiters(&self) -> Waiters<'_> {
        self.core.sync.waiters()
    }

    /// The data, which needs no locking while the lock is borrowed mutably.
    pub fn get_mut(&mut self) -> &mut T {
        self.core.data.get_mut()
    }

    /// The caller has just acquired the hold that the guard will release.
    #[inline]
    fn guard(&self) -> ReentrantLockGuard<'_, T> {
        ReentrantLockGuard(Hold::new(&self.core))
    }
}

impl<T: ?Sized> Sealed for ReentrantLock<T> {}

impl<T: ?Sized> Lock for ReentrantLock<T> {
    type Guard<'a>
        = ReentrantLockGuard<'a, T>
    where
        T: 'a;

    forward_to_inherent!();

    #[inline]
    fn lock_with(&self, wait: Wait) -> Result<Self::Guard<'_>, WaitError> {
        self.core.sync.acquire_with(1, wait).map(|()| self.guard())
    }

    fn waiters(&self) -> Waiters<'_> {
        self.waiters()
    }
}

impl<T: Default> Default for ReentrantLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for ReentrantLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "ReentrantLock", self.try_lock())
    }
}

/// One hold of a [`ReentrantLock`]. It can be neither sent to nor shared with another thread.
#[must_use = "the hold ends when the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ReentrantLockGuard<'a, T: ?Sized>(Hold<'a, Reentrant, T>);

impl<T: ?Sized> ReentrantLockGuard<'_, T> {
    /// Borrows the data.
    ///
    /// # Panics
    ///
    /// Panics if it is mutably borrowed, through any of this thread's guards.
    #[allow(
        clippy::should_implement_trait,
        reason = "named after `RefCell::borrow`"
    )]
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.0.core.data.borrow()
    }

    /// Borrows the data mutably.
    ///
    /// # Panics
    ///
    /// Panics if it is borrowed, through any of this thread's guards.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn borrow_mut(&self) -> RefMut<'_, T> {
        self.0.core.data.borrow_mut()
    }

    /// Borrows the data.
    ///
    /// # Errors
    ///
    /// Fails if it is mutably borrowed.
    #[inline]
    pub fn try_borrow(&self) -> Result<Ref<'_, T>, BorrowError> {
        self.0.core.data.try_borrow()
    }

    /// Borrows the data mutably.
    ///
    /// # Errors
    ///
    /// Fails if it is borrowed.
    #[inline]
    pub fn try_borrow_mut(&self) -> Result<RefMut<'_, T>, BorrowMutError> {
        self.0.core.data.try_borrow_mut()
    }
}

impl<T: ?Sized> Suspend for ReentrantLockGuard<'_, T> {
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        self.0.suspend(queue, wait)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantLockGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
