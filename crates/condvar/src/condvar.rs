//! [`Condvar`] and its forms of waiting.

use std::fmt;
use std::time::{Duration, Instant};

use aqs::{ConditionQueue, Waiters};
use park::{Interrupted, Wait, WaitError};

use crate::{DataGuard, WaitGuard};

/// A place to wait, without the lock, until another thread has changed what the lock guards.
///
/// A wait unlocks the guard's lock, sleeps until it is *notified*, and locks again before it returns,
/// even if it timed out or was [interrupted](park). If the thread has locked a reentrant lock several
/// times, the wait gives up all those *holds* and takes them all back.
///
/// Unlike std's, a wait never returns without cause. But another thread may change the data between
/// the notification and the return, so check it in a loop, as [`wait_while`](Self::wait_while) does.
///
/// Waiters are notified in order of arrival. They then queue for the lock without waking, so
/// [`notify_all`](Self::notify_all) wakes one thread at a time. A wait that takes a notification
/// always succeeds, so a timeout or an interrupt never loses one.
///
/// Several `Condvar`s may share one lock:
///
/// ```
/// use condvar::Condvar;
/// use condvar::locks::ReentrantLock;
///
/// let slot = ReentrantLock::new(None);
/// let (filled, emptied) = (Condvar::new(), Condvar::new());
///
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         for n in 0..3 {
///             let mut guard = slot.lock();
///             emptied.wait_while(&mut guard, |slot| slot.is_some());
///             *guard.borrow_mut() = Some(n);
///             filled.notify_one();
///         }
///     });
///     for n in 0..3 {
///         let mut guard = slot.lock();
///         filled.wait_while(&mut guard, |slot| slot.is_none());
///         assert_eq!(guard.borrow_mut().take(), Some(n));
///         emptied.notify_one();
///     }
/// });
/// ```
///
/// # Panics
///
/// Every form of waiting panics, before it releases anything and without harm to other waiters, if
///
/// - other threads are waiting here with a different lock (once none is, any lock will do),
/// - the lock's data is borrowed through another of the thread's guards, or
/// - the thread also has a read hold of the same lock.
#[doc(alias = "Condition")]
#[derive(Default)]
pub struct Condvar {
    queue: ConditionQueue,
}

impl Condvar {
    /// A condition variable with nobody waiting.
    #[must_use]
    pub const fn new() -> Self {
        let queue = ConditionQueue::new();
        Self { queue }
    }

    /// Notifies the oldest waiter, and says whether there was one. The lock need not be held.
    #[doc(alias = "signal")]
    #[inline]
    pub fn notify_one(&self) -> bool {
        self.queue.notify_one()
    }

    /// Notifies every waiter, and says how many there were. The lock need not be held.
    #[doc(alias = "signalAll")]
    #[inline]
    pub fn notify_all(&self) -> usize {
        self.queue.notify_all()
    }

    /// The threads that wait for a notification.
    #[doc(alias = "hasWaiters")]
    #[doc(alias = "getWaitQueueLength")]
    #[inline]
    #[must_use]
    pub fn waiters(&self) -> Waiters<'_> {
        self.queue.waiters()
    }

    /// Waits for a notification.
    #[doc(alias = "awaitUninterruptibly")]
    #[inline]
    #[track_caller]
    pub fn wait(&self, guard: &mut impl WaitGuard) {
        let _never_fails = self.wait_with(guard, Wait::forever());
    }

    /// Waits for a notification, for at most `timeout`.
    #[inline]
    #[track_caller]
    pub fn wait_for(&self, guard: &mut impl WaitGuard, timeout: Duration) -> WaitTimeoutResult {
        WaitTimeoutResult(self.wait_with(guard, Wait::timeout(timeout)).is_err())
    }

    /// Waits for a notification, until `deadline` at the latest.
    #[inline]
    #[track_caller]
    pub fn wait_until(&self, guard: &mut impl WaitGuard, deadline: Instant) -> WaitTimeoutResult {
        WaitTimeoutResult(self.wait_with(guard, Wait::deadline(deadline)).is_err())
    }

    /// Waits for a notification, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[doc(alias = "await")]
    #[inline]
    #[track_caller]
    pub fn wait_interruptibly(&self, guard: &mut impl WaitGuard) -> Result<(), Interrupted> {
        self.wait_with(guard, Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for a notification, for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[doc(alias = "awaitNanos")]
    #[inline]
    #[track_caller]
    pub fn wait_interruptibly_for(
        &self,
        guard: &mut impl WaitGuard,
        timeout: Duration,
    ) -> Result<(), WaitError> {
        self.wait_with(guard, Wait::timeout(timeout).interruptibly())
    }

    /// Waits for a notification, until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[doc(alias = "awaitUntil")]
    #[inline]
    #[track_caller]
    pub fn wait_interruptibly_until(
        &self,
        guard: &mut impl WaitGuard,
        deadline: Instant,
    ) -> Result<(), WaitError> {
        self.wait_with(guard, Wait::deadline(deadline).interruptibly())
    }

    /// Waits for a notification for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[inline]
    #[track_caller]
    pub fn wait_with(&self, guard: &mut impl WaitGuard, wait: Wait) -> Result<(), WaitError> {
        guard.wait_in(&self.queue, wait)
    }

    /// Waits while `condition` holds.
    #[inline]
    #[track_caller]
    pub fn wait_while<G: DataGuard>(
        &self,
        guard: &mut G,
        condition: impl FnMut(&mut G::Data) -> bool,
    ) {
        let _never_fails = self.wait_while_with(guard, condition, Wait::forever());
    }

    /// Waits while `condition` holds, for at most `timeout`.
    #[inline]
    #[track_caller]
    pub fn wait_while_for<G: DataGuard>(
        &self,
        guard: &mut G,
        condition: impl FnMut(&mut G::Data) -> bool,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        WaitTimeoutResult(
            self.wait_while_with(guard, condition, Wait::timeout(timeout))
                .is_err(),
        )
    }

    /// Waits while `condition` holds, until `deadline` at the latest.
    #[inline]
    #[track_caller]
    pub fn wait_while_until<G: DataGuard>(
        &self,
        guard: &mut G,
        condition: impl FnMut(&mut G::Data) -> bool,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        WaitTimeoutResult(
            self.wait_while_with(guard, condition, Wait::deadline(deadline))
                .is_err(),
        )
    }

    /// Waits while `condition` holds, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt during a wait.
    #[inline]
    #[track_caller]
    pub fn wait_while_interruptibly<G: DataGuard>(
        &self,
        guard: &mut G,
        condition: impl FnMut(&mut G::Data) -> bool,
    ) -> Result<(), Interrupted> {
        self.wait_while_with(guard, condition, Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits while `condition` holds, for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt during a wait, or at the timeout with `condition` still true.
    #[inline]
    #[track_caller]
    pub fn wait_while_interruptibly_for<G: DataGuard>(
        &self,
        guard: &mut G,
        condition: impl FnMut(&mut G::Data) -> bool,
        timeout: Duration,
    ) -> Result<(), WaitError> {
        self.wait_while_with(guard, condition, Wait::timeout(timeout).interruptibly())
    }

    /// Waits while `condition` holds, until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt during a wait, or at the deadline with `condition` still true.
    #[inline]
    #[track_caller]
    pub fn wait_while_interruptibly_until<G: DataGuard>(
        &self,
        guard: &mut G,
        condition: impl FnMut(&mut G::Data) -> bool,
        deadline: Instant,
    ) -> Result<(), WaitError> {
        self.wait_while_with(guard, condition, Wait::deadline(deadline).interruptibly())
    }

    /// Waits while `condition` holds, for as long as `wait` allows. If it is false to begin with,
    /// this neither waits nor looks at the interrupt flag.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt during a wait, or at the deadline with `condition` still true.
    #[track_caller]
    pub fn wait_while_with<G: DataGuard>(
        &self,
        guard: &mut G,
        mut condition: impl FnMut(&mut G::Data) -> bool,
        mut wait: Wait,
    ) -> Result<(), WaitError> {
        let mut timed_out = false;
        while guard.with_data(&mut condition) {
            if timed_out {
                return Err(WaitError::TimedOut);
            }
            wait = wait.started();
            match self.wait_with(guard, wait) {
                Ok(()) => {}
                Err(WaitError::TimedOut) => timed_out = true,
                interrupted @ Err(WaitError::Interrupted) => return interrupted,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Condvar { .. }")
    }
}

/// Whether a timed wait on a [`Condvar`] ran out of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// True if the time ran out before a notification or, for the `wait_while` forms, with the
    /// condition still true.
    #[inline]
    #[must_use]
    pub const fn timed_out(self) -> bool {
        self.0
    }
}
