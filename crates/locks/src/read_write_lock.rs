//! What all the read-write locks have in common.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use aqs::Waiters;
use park::{Interrupted, Wait, WaitError};

use crate::lock::Sealed;

/// Declares the forms of one side of [`ReadWriteLock`].
macro_rules! declare_side {
    ($side:literal, $guard:ident, $plain:ident, $with:ident, $try:ident, $try_for:ident,
     $try_until:ident, $int:ident, $int_for:ident, $int_until:ident) => {
        #[doc = concat!("Waits for ", $side, " hold.")]
        #[track_caller]
        fn $plain(&self) -> Self::$guard<'_>;

        #[doc = concat!("Takes ", $side, " hold if that needs no wait, going ahead of any queued threads.")]
        fn $try(&self) -> Option<Self::$guard<'_>>;

        #[doc = concat!("Waits for ", $side, " hold for at most `timeout`.")]
        #[track_caller]
        fn $try_for(&self, timeout: Duration) -> Option<Self::$guard<'_>>;

        #[doc = concat!("Waits for ", $side, " hold until `deadline` at the latest.")]
        #[track_caller]
        fn $try_until(&self, deadline: Instant) -> Option<Self::$guard<'_>>;

        #[doc = concat!("Waits for ", $side, " hold for as long as `wait` allows.")]
        ///
        /// # Errors
        ///
        /// Fails if `wait` ends first.
        #[track_caller]
        fn $with(&self, wait: Wait) -> Result<Self::$guard<'_>, WaitError>;

        interruptible_forms!(, $side, Self::$guard<'_>, Self::$with, $int, $int_for, $int_until);
    };
}

/// Defines the three interruptible forms of a call, given the form that takes a `Wait`.
macro_rules! interruptible_forms {
    ($vis:vis, $side:literal, $guard:ty, $with:path, $int:ident, $int_for:ident, $int_until:ident) => {
        #[doc = concat!("Waits for ", $side, " hold unless interrupted.")]
        ///
        /// # Errors
        ///
        /// Fails on an interrupt.
        #[inline]
        #[track_caller]
        $vis fn $int(&self) -> Result<$guard, Interrupted> {
            $with(self, Wait::forever().interruptibly()).map_err(|_| Interrupted)
        }

        #[doc = concat!("Waits for ", $side, " hold for at most `timeout`, unless interrupted.")]
        ///
        /// # Errors
        ///
        /// Fails on an interrupt or at the timeout.
        #[inline]
        #[track_caller]
        $vis fn $int_for(&self, timeout: Duration) -> Result<$guard, WaitError> {
            $with(self, Wait::timeout(timeout).interruptibly())
        }

        #[doc = concat!("Waits for ", $side, " hold until `deadline` at the latest, unless interrupted.")]
        ///
        /// # Errors
        ///
        /// Fails on an interrupt or at the deadline.
        #[inline]
        #[track_caller]
        $vis fn $int_until(&self, deadline: Instant) -> Result<$guard, WaitError> {
            $with(self, Wait::deadline(deadline).interruptibly())
        }
    };
}
pub(crate) use interruptible_forms;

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

    declare_side! {
        "a read", ReadGuard, read, read_with, try_read, try_read_for, try_read_until,
        read_interruptibly, read_interruptibly_for, read_interruptibly_until
    }

    declare_side! {
        "a write", WriteGuard, write, write_with, try_write, try_write_for, try_write_until,
        write_interruptibly, write_interruptibly_for, write_interruptibly_until
    }

    /// The threads queued for the lock. Readers count as shared waiters, writers as exclusive.
    #[doc(alias = "getQueueLength")]
    #[doc(alias = "getQueuedReaderThreads")]
    #[doc(alias = "getQueuedWriterThreads")]
    fn waiters(&self) -> Waiters<'_>;
}

/// Implements the methods of [`ReadWriteLock`] that every lock also has as its own.
macro_rules! forward_to_inherent {
    () => {
        forward_to_inherent!(ReadGuard, read, try_read, try_read_for, try_read_until);
        forward_to_inherent!(WriteGuard, write, try_write, try_write_for, try_write_until);
    };
    ($guard:ident, $plain:ident, $try:ident, $try_for:ident, $try_until:ident) => {
        #[inline]
        fn $plain(&self) -> Self::$guard<'_> {
            self.$plain()
        }

        #[inline]
        fn $try(&self) -> Option<Self::$guard<'_>> {
            self.$try()
        }

        #[inline]
        fn $try_for(&self, timeout: Duration) -> Option<Self::$guard<'_>> {
            self.$try_for(timeout)
        }

        #[inline]
        fn $try_until(&self, deadline: Instant) -> Option<Self::$guard<'_>> {
            self.$try_until(deadline)
        }
    };
}
pub(crate) use forward_to_inherent;

/// Gives a lock the timed and interruptible forms as its own methods, so that they need no import.
/// The lock supplies `try_read_with` and `try_write_with`.
macro_rules! inherent_forms {
    ($read:ty, $write:ty) => {
        inherent_forms!("a read", $read, try_read_with, try_read_for, try_read_until);
        $crate::read_write_lock::interruptible_forms! {
            pub, "a read", $read, ReadWriteLock::read_with,
            read_interruptibly, read_interruptibly_for, read_interruptibly_until
        }
        inherent_forms!(
            "a write",
            $write,
            try_write_with,
            try_write_for,
            try_write_until
        );
        $crate::read_write_lock::interruptible_forms! {
            pub, "a write", $write, ReadWriteLock::write_with,
            write_interruptibly, write_interruptibly_for, write_interruptibly_until
        }
    };
    ($side:literal, $guard:ty, $try_with:ident, $try_for:ident, $try_until:ident) => {
        #[doc = concat!("Waits for ", $side, " hold for at most `timeout`.")]
        #[inline]
        #[track_caller]
        pub fn $try_for(&self, timeout: Duration) -> Option<$guard> {
            self.$try_with(Wait::timeout(timeout))
        }

        #[doc = concat!("Waits for ", $side, " hold until `deadline` at the latest.")]
        #[inline]
        #[track_caller]
        pub fn $try_until(&self, deadline: Instant) -> Option<$guard> {
            self.$try_with(Wait::deadline(deadline))
        }
    };
}
pub(crate) use inherent_forms;
