//! [`ReentrantLock`] and its guard.

use std::cell::{BorrowError, BorrowMutError, Ref, RefCell, RefMut};
use std::fmt;
use std::time::{Duration, Instant};

use aqs::{ConditionQueue, Fairness, Synchronizer, Waiters};
use park::{Interrupted, Thread, Wait, WaitError};

use super::policy::Reentrant;
use crate::lock::{Lock, Sealed, Suspend};

/// A lock that its owner can take again, with mutable access and condition waits.
///
/// One thread can have several guards, so a guard does not dereference. It lends the data as a
/// [`RefCell`] does, checking at run time that a mutable borrow is the only one.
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
    sync: Synchronizer<Reentrant>,
    /// Used only by the owner.
    data: RefCell<T>,
}

// SAFETY: the cell is reached only through guards, which stay on the owning thread. Its borrows
// cannot outlive the guard they came from, and a condition wait refuses to begin during one.
unsafe impl<T: ?Sized + Send> Sync for ReentrantLock<T> {}

impl<T> ReentrantLock<T> {
    /// A lock that a running thread may take ahead of queued ones, for a bounded time.
    pub const fn new(value: T) -> Self {
        Self::with_fairness(value, Fairness::Unfair)
    }

    /// A lock that serves threads in order of arrival.
    pub const fn fair(value: T) -> Self {
        Self::with_fairness(value, Fairness::Fair)
    }

    const fn with_fairness(value: T, fairness: Fairness) -> Self {
        Self {
            sync: Synchronizer::new(Reentrant::new(fairness), 0),
            data: RefCell::new(value),
        }
    }

    /// Unwraps the data.
    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<T: ?Sized> ReentrantLock<T> {
    /// Waits for the lock. The owner gets in again at once.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> ReentrantLockGuard<'_, T> {
        self.sync.acquire(1);
        self.guard()
    }

    /// Takes the lock if that needs no wait, going ahead of queued threads even on a fair lock.
    #[inline]
    pub fn try_lock(&self) -> Option<ReentrantLockGuard<'_, T>> {
        self.sync.try_acquire(1).then(|| self.guard())
    }

    /// Waits for the lock for at most `timeout`, keeping its turn on a fair lock.
    #[inline]
    #[track_caller]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<ReentrantLockGuard<'_, T>> {
        Lock::try_lock_for(self, timeout)
    }

    /// Waits for the lock until `deadline` at the latest, keeping its turn on a fair lock.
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
        if self.is_held_by_current_thread() {
            self.sync.state() as usize
        } else {
            0
        }
    }

    /// Whether any thread holds the lock.
    pub fn is_locked(&self) -> bool {
        self.sync.state() != 0
    }

    /// Whether the calling thread holds the lock.
    #[inline]
    pub fn is_held_by_current_thread(&self) -> bool {
        self.sync.policy().owner.is_current()
    }

    /// Whether the lock was made by [`fair`](Self::fair).
    pub fn is_fair(&self) -> bool {
        self.sync.policy().fairness == Fairness::Fair
    }

    /// The thread that holds the lock, for monitoring. It may be `None` while the lock changes
    /// hands, or if the owner leaked a guard and ended.
    #[doc(alias = "getOwner")]
    pub fn owner(&self) -> Option<Thread> {
        self.sync.policy().owner.thread()
    }

    /// The threads queued for the lock.
    #[doc(alias = "getQueueLength")]
    #[doc(alias = "hasQueuedThreads")]
    pub fn waiters(&self) -> Waiters<'_> {
        self.sync.waiters()
    }

    /// The data, which needs no locking while the lock is borrowed mutably.
    pub fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    /// The caller has just acquired the hold that the guard will release.
    #[inline]
    fn guard(&self) -> ReentrantLockGuard<'_, T> {
        ReentrantLockGuard {
            lock: self,
            on_one_thread: std::marker::PhantomData,
        }
    }
}

impl<T: ?Sized> Sealed for ReentrantLock<T> {}

impl<T: ?Sized> Lock for ReentrantLock<T> {
    type Guard<'a>
        = ReentrantLockGuard<'a, T>
    where
        T: 'a;

    #[inline]
    fn lock(&self) -> Self::Guard<'_> {
        self.lock()
    }

    #[inline]
    fn try_lock(&self) -> Option<Self::Guard<'_>> {
        self.try_lock()
    }

    #[inline]
    fn lock_with(&self, wait: Wait) -> Result<Self::Guard<'_>, WaitError> {
        self.sync.acquire_with(1, wait).map(|()| self.guard())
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
        let mut out = f.debug_struct("ReentrantLock");
        match self.try_lock() {
            Some(guard) => out.field("data", &guard),
            None => out.field("data", &format_args!("<locked>")),
        }
        .finish()
    }
}

/// One hold of a [`ReentrantLock`]. It can be neither sent to nor shared with another thread.
#[must_use = "the hold ends when the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ReentrantLockGuard<'a, T: ?Sized> {
    lock: &'a ReentrantLock<T>,
    on_one_thread: std::marker::PhantomData<*const ()>,
}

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
        self.lock.data.borrow()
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
        self.lock.data.borrow_mut()
    }

    /// Borrows the data.
    ///
    /// # Errors
    ///
    /// Fails if it is mutably borrowed.
    #[inline]
    pub fn try_borrow(&self) -> Result<Ref<'_, T>, BorrowError> {
        self.lock.data.try_borrow()
    }

    /// Borrows the data mutably.
    ///
    /// # Errors
    ///
    /// Fails if it is borrowed.
    #[inline]
    pub fn try_borrow_mut(&self) -> Result<RefMut<'_, T>, BorrowMutError> {
        self.lock.data.try_borrow_mut()
    }
}

impl<T: ?Sized> Suspend for ReentrantLockGuard<'_, T> {
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        assert!(
            self.try_borrow_mut().is_ok(),
            "waited on a condition while the lock's data is borrowed"
        );
        queue.wait_with(&self.lock.sync, wait)
    }
}

impl<T: ?Sized> Drop for ReentrantLockGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.lock.sync.release(1);
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantLockGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.try_borrow() {
            Ok(data) => data.fmt(f),
            Err(_) => f.write_str("<borrowed>"),
        }
    }
}
