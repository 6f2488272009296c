//! Conversions between the three modes of a [`StampedLock`].

use std::{mem, ptr};

use aqs::Shared;

use super::policy::{self, KEEP_READ, READS, REPORT, Versioned, WRITER, after_write, version};
use super::{Stamp, StampedLock, StampedReadGuard, StampedWriteGuard};
use crate::readers::{self, Admission};

/// What the conversions of a [`StampedLock`] take: a [`Stamp`], a [`StampedReadGuard`] or a
/// [`StampedWriteGuard`]. A stamp never stands for a hold, even if it came from a guard.
pub trait Stamped: sealed::Claim {}

mod sealed {
    use super::{Stamp, StampedLock};

    #[derive(Clone, Copy, Debug)]
    pub enum Mode {
        Optimistic,
        Read,
        Write,
    }

    pub trait Claim {
        #[doc(hidden)]
        const MODE: Mode;

        /// The stamp, unless it is known to have no use on `lock`.
        #[doc(hidden)]
        fn stamp_on(&self, lock: &StampedLock) -> Option<Stamp>;
    }
}
use sealed::{Claim, Mode};

impl Stamped for Stamp {}

impl Claim for Stamp {
    const MODE: Mode = Mode::Optimistic;

    fn stamp_on(&self, _: &StampedLock) -> Option<Stamp> {
        (self.0 & WRITER == 0).then_some(*self)
    }
}

macro_rules! guard_claims {
    ($($guard:ident: $mode:ident),*) => {$(
        impl Stamped for $guard<'_> {}

        impl Claim for $guard<'_> {
            const MODE: Mode = Mode::$mode;

            fn stamp_on(&self, lock: &StampedLock) -> Option<Stamp> {
                ptr::eq(self.lock, lock).then(|| self.stamp())
            }
        }
    )*};
}

guard_claims!(StampedReadGuard: Read, StampedWriteGuard: Write);

/// # Conversions
///
/// Each of these trades a stamp, a read guard or a write guard for another of the three, with no gap
/// in which a writer could get in. None of them waits, and each goes ahead of any queued threads.
/// Converting a guard to its own kind adds no hold.
impl StampedLock {
    /// Converts a valid stamp if the lock is free, or a read hold if it is the only one.
    ///
    /// ```
    /// let lock = locks::StampedLock::new();
    /// let (first, second) = (lock.read(), lock.read());
    /// let first = lock.try_convert_to_write(first).unwrap_err();
    /// drop(second);
    /// assert!(lock.try_convert_to_write(first).is_ok());
    /// ```
    ///
    /// # Errors
    ///
    /// Hands `from` back unchanged otherwise, or if it is outdated or a guard of another lock.
    #[doc(alias = "tryConvertToWriteLock")]
    #[inline]
    pub fn try_convert_to_write<S: Stamped>(&self, from: S) -> Result<StampedWriteGuard<'_>, S> {
        let version = self.convert(from, Mode::Write)?;
        Ok(StampedWriteGuard::new(self, version))
    }

    /// Converts a valid stamp, or the write hold with no gap in which another writer could get in.
    ///
    /// # Errors
    ///
    /// Hands `from` back unchanged if it is outdated or a guard of another lock, or if the lock has
    /// 65,535 read holds.
    #[doc(alias = "tryConvertToReadLock")]
    #[inline]
    pub fn try_convert_to_read<S: Stamped>(&self, from: S) -> Result<StampedReadGuard<'_>, S> {
        let version = self.convert(from, Mode::Read)?;
        Ok(StampedReadGuard::new(self, version))
    }

    /// Gives up a hold in exchange for a stamp that is valid until the next write hold.
    ///
    /// # Errors
    ///
    /// Hands `from` back unchanged if it is outdated or a guard of another lock.
    #[doc(alias = "tryConvertToOptimisticRead")]
    #[inline]
    pub fn try_convert_to_optimistic<S: Stamped>(&self, from: S) -> Result<Stamp, S> {
        self.convert(from, Mode::Optimistic).map(Stamp)
    }

    /// Every change of hold. Returns the version in the new mode.
    #[inline]
    fn convert<S: Stamped>(&self, from: S, to: Mode) -> Result<u64, S> {
        let Some(stamp @ Stamp(old)) = from.stamp_on(self) else {
            return Err(from);
        };
        let sync = &self.sync;
        let write_from = |state| sync.with_state(|cx| policy::begin_write(cx, state));
        let (converted, new) = match (S::MODE, to) {
            (Mode::Optimistic, Mode::Optimistic) | (Mode::Write, Mode::Write) => {
                (self.validate(stamp), old)
            }
            (Mode::Optimistic, Mode::Read) => (self.read_at(old), old),
            (Mode::Optimistic, Mode::Write) => (write_from(old), old | WRITER),
            (Mode::Read, Mode::Optimistic) => (sync.release_shared(old + REPORT), old),
            (Mode::Read, Mode::Read) => {
                let state = sync.state();
                (version(state) == old && state & READS != 0, old)
            }
            (Mode::Read, Mode::Write) => (write_from(old + 1), old | WRITER),
            (Mode::Write, Mode::Optimistic) => (sync.release(old), after_write(old)),
            (Mode::Write, Mode::Read) => (sync.release(old + KEEP_READ), after_write(old)),
        };
        if !converted {
            return Err(from);
        }
        mem::forget(from);
        Ok(new)
    }

    /// Takes a read hold if the version is still `expected`.
    fn read_at(&self, expected: u64) -> bool {
        let admit = |state| match version(state) == expected {
            true => policy::admit(state),
            false => Admission::Blocked,
        };
        let enter =
            |cx: &aqs::Context<'_, _>| readers::enter::<Versioned>(cx, expected, true, admit);
        self.sync.with_state(enter) != Shared::Failed
    }
}
