//! `lock_api`'s condition variable, over a [`ConditionQueue`].

use std::time::{Duration, Instant};

use aqs::{ConditionQueue, Wait, WaitError};
use locks::internal::wait_unlocked;

use crate::RawMutex;

type Held = <RawMutex as lock_api::RawMutex>::Guard;

/// A place to wait, without a [`Mutex`](crate::Mutex), until another thread has changed its data.
pub type Condvar = lock_api::Condvar<RawCondvar>;

/// The queue inside a [`Condvar`], for use through the traits of [`lock_api`].
///
/// A wait ends only by a notification or its timeout, so the notifying calls count exactly. A wait
/// panics, still holding its mutex, if other threads are waiting with a different one.
#[derive(Debug)]
pub struct RawCondvar(ConditionQueue);

impl RawCondvar {
    /// # Safety
    ///
    /// The caller must have the hold of `mutex`, and leave its data alone during the call.
    #[inline]
    #[track_caller]
    unsafe fn wait_with(&self, mutex: &RawMutex, wait: Wait) -> Result<(), WaitError> {
        #[cfg(feature = "send_guard")]
        // SAFETY: the wait holds the mutex whenever it returns or unwinds.
        let loan = unsafe { mutex.lend() };
        #[cfg(feature = "send_guard")]
        let mutex = loan.0;
        // SAFETY: the caller's promise.
        unsafe { wait_unlocked(mutex, &self.0, wait) }
    }
}

// SAFETY: a waiter joins the queue before it unlocks, and holds the mutex again whenever it returns
// or unwinds. The guard has no state to renew.
unsafe impl lock_api::RawCondvar for RawCondvar {
    const INIT: Self = Self(ConditionQueue::new());
    type RawMutex = RawMutex;

    #[inline]
    #[track_caller]
    unsafe fn wait(&self, mutex: &RawMutex, _: &mut Held) {
        // SAFETY: the caller holds `mutex`, and leaves its data alone during the call.
        let _never_fails = unsafe { self.wait_with(mutex, Wait::forever()) };
    }

    #[inline]
    fn notify_one(&self) -> bool {
        self.0.notify_one()
    }

    #[inline]
    fn notify_all(&self) -> usize {
        self.0.notify_all()
    }
}

// SAFETY: this is the same wait, with a deadline.
unsafe impl lock_api::RawCondvarTimed for RawCondvar {
    #[inline]
    fn checked_duration_to_instant(timeout: &Duration) -> Option<Instant> {
        Instant::now().checked_add(*timeout)
    }

    #[inline]
    #[track_caller]
    unsafe fn wait_until(&self, mutex: &RawMutex, _: &mut Held, deadline: &Instant) -> bool {
        // SAFETY: as for `wait`.
        unsafe { self.wait_with(mutex, Wait::deadline(*deadline)) }.is_err()
    }
}
