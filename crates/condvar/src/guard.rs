//! The guards that a [`Condvar`](crate::Condvar) can wait with.

use aqs::{ConditionQueue, Policy, Synchronizer};
use locks::internal::Suspend;
use locks::lock_api::{MutexGuard, RawMutex, RawRwLock, RwLockWriteGuard};
use locks::{ReentrantLockGuard, ReentrantRwLockWriteGuard};
use park::{Wait, WaitError};

/// The guard of a lock that a [`Condvar`](crate::Condvar) can unlock for a wait, and lock again.
///
/// Implement it for the guard of your own synchronizer:
///
/// ```
/// use condvar::aqs::{Policy, Synchronizer};
/// use condvar::{ConditionQueue, Wait, WaitError, WaitGuard};
///
/// struct Guard<'a, P: Policy>(&'a Synchronizer<P>);
///
/// impl<P: Policy + Sync> WaitGuard for Guard<'_, P> {
///     fn wait_in(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
///         queue.wait_with(self.0, wait)
///     }
/// }
/// ```
///
/// A synchronizer with no guard can be passed as it is: `condvar.wait(&mut &synchronizer)`.
pub trait WaitGuard {
    /// Passes the guard's synchronizer to [`ConditionQueue::wait_with`].
    ///
    /// # Errors
    ///
    /// Returns that call's error.
    #[track_caller]
    fn wait_in(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError>;
}

/// A [`WaitGuard`] with data, which the `wait_while` forms show to their condition.
pub trait DataGuard: WaitGuard {
    /// What the lock guards.
    type Data: ?Sized;

    /// Lends the data to `f`.
    #[track_caller]
    fn with_data<R>(&mut self, f: impl FnOnce(&mut Self::Data) -> R) -> R;
}

impl<P: Policy + Sync> WaitGuard for &Synchronizer<P> {
    fn wait_in(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        queue.wait_with(self, wait)
    }
}

/// Implements both traits for a guard from `locks`, given how it lends its data.
macro_rules! lock_guard {
    ([$($generics:tt)*] $guard:ty, |$this:ident| $data:expr) => {
        impl<$($generics)*> WaitGuard for $guard
        where
            Self: Suspend,
        {
            #[inline]
            fn wait_in(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
                self.suspend(queue, wait)
            }
        }

        impl<$($generics)*> DataGuard for $guard
        where
            Self: Suspend,
        {
            type Data = T;

            #[inline]
            fn with_data<U>(&mut self, f: impl FnOnce(&mut T) -> U) -> U {
                let $this = self;
                f(&mut $data)
            }
        }
    };
}

lock_guard!([R: RawMutex, T: ?Sized] MutexGuard<'_, R, T>, |guard| **guard);
#[cfg(feature = "arc_lock")]
lock_guard!([R: RawMutex, T: ?Sized] locks::ArcMutexGuard<R, T>, |guard| **guard);
lock_guard!([T: ?Sized] ReentrantLockGuard<'_, T>, |guard| guard.borrow_mut());
lock_guard!([R: RawRwLock, T: ?Sized] RwLockWriteGuard<'_, R, T>, |guard| **guard);
#[cfg(feature = "arc_lock")]
lock_guard!([R: RawRwLock, T: ?Sized] locks::ArcRwLockWriteGuard<R, T>, |guard| **guard);
lock_guard!([T: ?Sized] ReentrantRwLockWriteGuard<'_, T>, |guard| guard.borrow_mut());
