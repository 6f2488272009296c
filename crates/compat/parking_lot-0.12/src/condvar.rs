//! Our condition variable, for the guards of `lock_api` 0.4.

use std::fmt;
use std::time::{Duration, Instant};

use condvar::{ConditionQueue, DataGuard, Wait, WaitError, WaitGuard, WaitTimeoutResult};
use locks::internal::wait_unlocked;

use crate::mutex::MutexGuard;

/// A place to wait, without a [`Mutex`](crate::Mutex), until another thread has changed its data.
///
/// Each method is that of [`condvar::Condvar`], except that a timed `wait_while` that runs out of
/// time says so without asking its condition again.
#[derive(Default)]
pub struct Condvar(condvar::Condvar);

impl Condvar {
    /// A condition variable with nobody waiting.
    #[inline]
    pub const fn new() -> Self {
        Self(condvar::Condvar::new())
    }

    /// Notifies the oldest waiter, and says whether there was one.
    #[inline]
    pub fn notify_one(&self) -> bool {
        self.0.notify_one()
    }

    /// Notifies every waiter, and says how many there were.
    #[inline]
    pub fn notify_all(&self) -> usize {
        self.0.notify_all()
    }

    /// Waits for a notification.
    #[inline]
    #[track_caller]
    pub fn wait<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        self.0.wait(&mut Lent(guard));
    }

    /// Waits for a notification, for at most `timeout`.
    #[inline]
    #[track_caller]
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.0.wait_for(&mut Lent(guard), timeout)
    }

    /// Waits for a notification, until `deadline` at the latest.
    #[inline]
    #[track_caller]
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.0.wait_until(&mut Lent(guard), deadline)
    }

    /// Waits while `condition` holds.
    #[inline]
    #[track_caller]
    pub fn wait_while<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
    ) {
        self.0.wait_while(&mut Lent(guard), condition);
    }

    /// Waits while `condition` holds, for at most `timeout`.
    #[inline]
    #[track_caller]
    pub fn wait_while_for<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        match Instant::now().checked_add(timeout) {
            Some(deadline) => self.wait_while_until(guard, condition, deadline),
            None => self.0.wait_while_for(&mut Lent(guard), condition, timeout),
        }
    }

    /// Waits while `condition` holds, until `deadline` at the latest.
    #[inline]
    #[track_caller]
    pub fn wait_while_until<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: F,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        while condition(guard) {
            let waited = self.wait_until(guard, deadline);
            if waited.timed_out() {
                return waited;
            }
        }
        // Only a wait can make a result, and this one is over before it begins.
        (self.0).wait_while_until(&mut Lent(guard), |_| false, deadline)
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A guard, for the length of one wait.
struct Lent<'a, 'lock, T: ?Sized>(&'a mut MutexGuard<'lock, T>);

impl<T: ?Sized> WaitGuard for Lent<'_, '_, T> {
    #[inline]
    fn wait_in(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        // SAFETY: the guard shows that this thread holds the mutex, and `&mut` that the data is
        // not borrowed.
        unsafe { wait_unlocked(MutexGuard::mutex(self.0).raw().0.lend().0, queue, wait) }
    }
}

impl<T: ?Sized> DataGuard for Lent<'_, '_, T> {
    type Data = T;

    #[inline]
    fn with_data<R>(&mut self, f: impl FnOnce(&mut T) -> R) -> R {
        f(self.0)
    }
}
