//! What all the exclusive locks have in common.

#![forbid(unsafe_code)]

use std::fmt;
use std::time::{Duration, Instant};

use aqs::{ConditionQueue, Waiters};
use park::{Interrupted, Wait, WaitError};

/// Keeps this crate's traits free to grow.
pub trait Sealed {}

/// Every way to take a lock of this crate that admits one thread at a time.
///
/// A timed call tries at least once, even with a timeout of zero, and on a fair lock it never goes
/// ahead of queued threads. An [interruptible](crate#terms) call fails if the thread's interrupt
/// flag is set, even when the lock is free, and clears the flag. The other calls wait through an
/// interrupt and leave the flag set.
///
/// ```
/// use locks::{Lock, Mutex, ReentrantLock};
/// use std::time::Duration;
///
/// fn is_available(lock: &impl Lock) -> bool {
///     lock.lock_interruptibly_for(Duration::from_millis(5)).is_ok()
/// }
///
/// assert!(is_available(&Mutex::new(1)));
/// assert!(is_available(&ReentrantLock::fair("two")));
/// ```
pub trait Lock: Sealed {
    /// One hold of the lock, given up when dropped.
    type Guard<'a>
    where
        Self: 'a;

    /// Waits for the lock.
    #[track_caller]
    fn lock(&self) -> Self::Guard<'_>;

    /// Takes the lock if that needs no wait, going ahead of any queued threads.
    #[doc(alias = "tryLock")]
    fn try_lock(&self) -> Option<Self::Guard<'_>>;

    /// Waits for the lock for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    fn lock_with(&self, wait: Wait) -> Result<Self::Guard<'_>, WaitError>;

    /// The threads queued for the lock.
    #[doc(alias = "getQueueLength")]
    #[doc(alias = "hasQueuedThreads")]
    fn waiters(&self) -> Waiters<'_>;

    /// Waits for the lock for at most `timeout`.
    #[inline]
    #[track_caller]
    fn try_lock_for(&self, timeout: Duration) -> Option<Self::Guard<'_>> {
        self.lock_with(Wait::timeout(timeout)).ok()
    }

    /// Waits for the lock until `deadline` at the latest.
    #[inline]
    #[track_caller]
    fn try_lock_until(&self, deadline: Instant) -> Option<Self::Guard<'_>> {
        self.lock_with(Wait::deadline(deadline)).ok()
    }

    /// Waits for the lock unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[doc(alias = "lockInterruptibly")]
    #[inline]
    #[track_caller]
    fn lock_interruptibly(&self) -> Result<Self::Guard<'_>, Interrupted> {
        self.lock_with(Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for the lock for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    fn lock_interruptibly_for(&self, timeout: Duration) -> Result<Self::Guard<'_>, WaitError> {
        self.lock_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits for the lock until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    fn lock_interruptibly_until(&self, deadline: Instant) -> Result<Self::Guard<'_>, WaitError> {
        self.lock_with(Wait::deadline(deadline).interruptibly())
    }
}

/// Implements the methods of [`Lock`] that every lock also has as its own.
macro_rules! forward_to_inherent {
    () => {
        $crate::forward::forward! { this:
            fn lock() -> Self::Guard<'_> = this.lock();
            fn try_lock() -> Option<Self::Guard<'_>> = this.try_lock();
        }
    };
}
pub(crate) use forward_to_inherent;

/// A guard that can give up its lock for the length of a wait.
///
/// Handing out the synchronizer instead would let safe code release a lock under a live guard.
pub trait Suspend {
    /// Waits in `queue`, and holds the lock again on return or unwind.
    #[track_caller]
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError>;
}

/// Shows a lock by its `guard`, if one could be had without waiting.
pub(crate) fn debug_lock(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    guard: Option<impl fmt::Debug>,
) -> fmt::Result {
    let data: &dyn fmt::Debug = match &guard {
        Some(guard) => guard,
        None => &format_args!("<locked>"),
    };
    f.debug_struct(name).field("data", data).finish()
}
