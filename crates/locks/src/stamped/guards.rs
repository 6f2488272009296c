//! A stamp, and the two guards that carry one.

use std::{fmt, mem};

use super::StampedLock;
use super::policy::{REPORT, WRITER, version};

/// A moment in the life of a [`StampedLock`], which stays [valid](StampedLock::validate) until a
/// write hold begins or ends. It holds nothing, and means nothing to any other lock.
///
/// ```
/// let lock = locks::StampedLock::new();
/// let stamp = lock.try_optimistic_read().unwrap();
/// assert!(lock.validate(stamp));
/// drop(lock.write());
/// assert!(!lock.validate(stamp));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use = "what was read means nothing until the stamp is validated"]
pub struct Stamp(pub(super) u64);

macro_rules! guard {
    ($(#[$doc:meta])* $name:ident, $writer:expr, $release:ident, $report:expr) => {
        $(#[$doc])*
        #[must_use = "the hold ends when the guard is dropped"]
        #[clippy::has_significant_drop]
        pub struct $name<'a> {
            pub(super) lock: &'a StampedLock,
            version: u64,
        }

        impl<'a> $name<'a> {
            /// A guard for a hold that the caller took at `state`.
            #[inline]
            pub(super) fn new(lock: &'a StampedLock, state: u64) -> Self {
                let version = version(state) & !WRITER | $writer;
                Self { lock, version }
            }

            /// The stamp of this hold.
            #[inline]
            pub fn stamp(&self) -> Stamp {
                Stamp(self.version)
            }

            /// Gives up the hold, as dropping the guard does. Returns false, and changes nothing,
            /// if an unlock without a guard has ended it already.
            #[inline]
            #[must_use = "drop the guard if the answer does not matter"]
            pub fn try_unlock(self) -> bool {
                let (lock, version) = (self.lock, self.version);
                mem::forget(self);
                lock.sync.$release(version + $report)
            }
        }

        impl Drop for $name<'_> {
            #[inline]
            fn drop(&mut self) {
                self.lock.sync.$release(self.version);
            }
        }

        impl fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.stamp()).finish()
            }
        }
    };
}

guard! {
    /// One read hold of a [`StampedLock`]. Any thread may drop or convert it.
    StampedReadGuard, 0, release_shared, REPORT
}

guard! {
    /// The write hold of a [`StampedLock`]. Any thread may drop or convert it.
    ///
    /// Taking the hold orders the taker's later writes for optimistic readers. Another thread that
    /// is sent the guard should write with `Release`.
    StampedWriteGuard, WRITER, release, 0
}
