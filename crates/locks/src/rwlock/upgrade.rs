//! The interruptible forms of upgradable reading.

#![forbid(unsafe_code)]

use std::error::Error;
use std::time::{Duration, Instant};
use std::{fmt, io};

use park::{Interrupted, Wait, WaitError};

use crate::lock::Sealed;
use crate::read_write_lock::ReadWriteLock;

/// The interruptible ways to take the *upgradable* read hold, the one that can later become the
/// write hold, of a [`RwLock`](crate::RwLock), a [`FairRwLock`](crate::FairRwLock) or a
/// [`RecursiveRwLock`](crate::RecursiveRwLock).
///
/// ```
/// use locks::{RwLock, UpgradableLock};
///
/// let lock = RwLock::new(1);
/// assert_eq!(*lock.upgradable_read_interruptibly()?, 1);
/// # Ok::<(), locks::Interrupted>(())
/// ```
pub trait UpgradableLock: ReadWriteLock {
    /// The upgradable read hold, given up when dropped.
    type UpgradableGuard<'a>: UpgradableGuard<WriteGuard = Self::WriteGuard<'a>>
    where
        Self: 'a;

    /// Waits for the upgradable read hold for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    fn upgradable_read_with(&self, wait: Wait) -> Result<Self::UpgradableGuard<'_>, WaitError>;

    /// Waits for the upgradable read hold unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    fn upgradable_read_interruptibly(&self) -> Result<Self::UpgradableGuard<'_>, Interrupted> {
        self.upgradable_read_with(Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for the upgradable read hold for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    fn upgradable_read_interruptibly_for(
        &self,
        timeout: Duration,
    ) -> Result<Self::UpgradableGuard<'_>, WaitError> {
        self.upgradable_read_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits for the upgradable read hold until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    fn upgradable_read_interruptibly_until(
        &self,
        deadline: Instant,
    ) -> Result<Self::UpgradableGuard<'_>, WaitError> {
        self.upgradable_read_with(Wait::deadline(deadline).interruptibly())
    }
}

/// The interruptible ways to turn an upgradable read hold into the write hold.
///
/// Like the guard's other functions, these are not methods, which could hide those of the data. An
/// upgrade that fails hands the guard back and lets new readers in again.
///
/// ```
/// use locks::{RwLock, RwLockUpgradableReadGuard as Upgradable, UpgradableGuard};
/// use std::time::Duration;
///
/// let lock = RwLock::new(1);
/// let (seen, other) = (lock.upgradable_read(), lock.read());
/// let refused = Upgradable::upgrade_interruptibly_for(seen, Duration::ZERO).unwrap_err();
/// drop(other);
/// *Upgradable::upgrade_interruptibly(refused.into_guard()).unwrap() += 1;
/// assert_eq!(*lock.read(), 2);
/// ```
pub trait UpgradableGuard: Sealed + Sized {
    /// What the guard becomes.
    type WriteGuard;

    /// Waits for the other readers to leave, for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    fn upgrade_with(guard: Self, wait: Wait) -> Result<Self::WriteGuard, UpgradeError<Self>>;

    /// Waits for the other readers to leave, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[track_caller]
    fn upgrade_interruptibly(guard: Self) -> Result<Self::WriteGuard, UpgradeError<Self>> {
        Self::upgrade_with(guard, Wait::forever().interruptibly())
    }

    /// Waits for the other readers to leave for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[track_caller]
    fn upgrade_interruptibly_for(
        guard: Self,
        timeout: Duration,
    ) -> Result<Self::WriteGuard, UpgradeError<Self>> {
        Self::upgrade_with(guard, Wait::timeout(timeout).interruptibly())
    }

    /// Waits for the other readers to leave until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[track_caller]
    fn upgrade_interruptibly_until(
        guard: Self,
        deadline: Instant,
    ) -> Result<Self::WriteGuard, UpgradeError<Self>> {
        Self::upgrade_with(guard, Wait::deadline(deadline).interruptibly())
    }
}

/// An upgrade that gave up, with the guard that it was given. See [`UpgradableGuard`].
///
/// A guard borrows its lock, so `?` cannot put this error in a `Box<dyn Error>`. Drop the guard
/// first with [`without_value`](Self::without_value).
pub struct UpgradeError<G> {
    guard: G,
    cause: WaitError,
}

impl<G> UpgradeError<G> {
    pub(super) fn new(guard: G, cause: WaitError) -> Self {
        Self { guard, cause }
    }

    /// Why the upgrade gave up.
    pub fn reason(&self) -> WaitError {
        self.cause
    }

    /// The upgradable hold, which was kept throughout.
    pub fn into_guard(self) -> G {
        self.guard
    }

    /// Drops the guard and keeps the cause, so that `?` can put the error in a
    /// `Box<dyn Error + Send + Sync>`.
    pub fn without_value(self) -> UpgradeError<()> {
        UpgradeError::new((), self.cause)
    }
}

impl<G> fmt::Debug for UpgradeError<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UpgradeError")
            .field("reason", &self.cause)
            .finish_non_exhaustive()
    }
}

impl<G> fmt::Display for UpgradeError<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the upgrade gave up: {}", self.cause)
    }
}

impl<G> Error for UpgradeError<G> {}

/// Gives up the hold and keeps the reason.
impl<G> From<UpgradeError<G>> for WaitError {
    fn from(error: UpgradeError<G>) -> Self {
        error.cause
    }
}

/// Gives up the hold. The `io::Error` is that of the [reason](UpgradeError::reason).
impl<G> From<UpgradeError<G>> for io::Error {
    fn from(error: UpgradeError<G>) -> Self {
        error.cause.into()
    }
}
