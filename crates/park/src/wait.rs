//! The terms of a wait.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use crate::blocker::Blocker;
use crate::error::{Interrupted, WaitError};
use crate::parker::Signal;
use crate::record::Record;
use crate::slot;
use crate::spin::Spin;
#[cfg(feature = "diagnostics")]
use crate::trace::{Request, WaitRecord};

/// The terms of a wait: how long it may last, and whether an interrupt ends it.
///
/// One function that takes a `Wait` can serve the plain, timed and interruptible forms of a call.
///
/// ```
/// use park::{Wait, WaitError};
/// use std::time::Duration;
///
/// let wait = Wait::timeout(Duration::ZERO).interruptibly().started();
/// assert_eq!(wait.check(), Err(WaitError::TimedOut));
/// assert_eq!(Wait::forever().check(), Ok(()));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Wait {
    limit: Limit,
    interruptible: bool,
    blocker: Option<Blocker>,
    #[cfg(feature = "diagnostics")]
    caller: &'static std::panic::Location<'static>,
    #[cfg(feature = "diagnostics")]
    request: Option<Request>,
}

#[derive(Clone, Copy, Debug)]
enum Limit {
    Never,
    /// Not started yet, so that a call that need not wait never reads the clock.
    For(Duration),
    Until(Instant),
}

impl Wait {
    #[inline]
    #[track_caller]
    const fn new(limit: Limit) -> Self {
        Self {
            limit,
            interruptible: false,
            blocker: None,
            #[cfg(feature = "diagnostics")]
            caller: std::panic::Location::caller(),
            #[cfg(feature = "diagnostics")]
            request: None,
        }
    }

    /// A wait with no deadline.
    #[inline]
    #[track_caller]
    pub const fn forever() -> Self {
        Self::new(Limit::Never)
    }

    /// A wait that ends `timeout` after it [starts](Self::started). A timeout too large for a
    /// deadline means no deadline.
    #[inline]
    #[track_caller]
    pub const fn timeout(timeout: Duration) -> Self {
        Self::new(Limit::For(timeout))
    }

    /// A wait that ends at `deadline`.
    #[inline]
    #[track_caller]
    pub const fn deadline(deadline: Instant) -> Self {
        Self::new(Limit::Until(deadline))
    }

    /// Lets an interrupt end the wait, or the cancellation of a [token](crate::CancelToken) that the
    /// thread is running under.
    #[inline]
    pub const fn interruptibly(mut self) -> Self {
        self.interruptible = true;
        self
    }

    /// Labels the wait for thread dumps. The first label stays, so a type that is built on a lock
    /// can show its own name instead of the lock's.
    #[inline]
    pub fn on(mut self, blocker: Blocker) -> Self {
        self.blocker.get_or_insert(blocker);
        self
    }

    /// The wait's label.
    #[inline]
    #[must_use]
    #[doc(hidden)]
    pub const fn blocker(&self) -> Option<Blocker> {
        self.blocker
    }

    /// Says which resource the wait is for.
    #[cfg(feature = "diagnostics")]
    #[doc(hidden)]
    pub const fn requesting(mut self, request: Request) -> Self {
        self.request = Some(request);
        self
    }

    /// Turns a timeout into a deadline counted from now. Call it before a loop that waits more
    /// than once, or each turn gets the whole timeout.
    #[inline]
    pub fn started(mut self) -> Self {
        if let Limit::For(timeout) = self.limit
            && !timeout.is_zero()
        {
            let deadline = Instant::now().checked_add(timeout);
            self.limit = deadline.map_or(Limit::Never, Limit::Until);
        }
        self
    }

    /// Starts the wait, and ends it at `deadline` if that comes before its own.
    #[doc(hidden)]
    pub fn no_later_than(self, deadline: Instant) -> Self {
        let mut wait = self.started();
        wait.limit = match wait.limit {
            Limit::Never => Limit::Until(deadline),
            Limit::Until(own) => Limit::Until(own.min(deadline)),
            zero @ Limit::For(_) => zero,
        };
        wait
    }

    /// The same wait with no deadline and deaf to interrupts, for a step that must complete.
    #[inline]
    #[doc(hidden)]
    pub const fn unconditionally(mut self) -> Self {
        self.limit = Limit::Never;
        self.interruptible = false;
        self
    }

    /// Whether the wait has a timeout or a deadline.
    #[inline]
    #[must_use]
    #[doc(hidden)]
    pub const fn is_timed(&self) -> bool {
        !matches!(self.limit, Limit::Never)
    }

    /// Whether an interrupt ends the wait.
    #[inline]
    #[must_use]
    #[doc(hidden)]
    pub const fn is_interruptible(&self) -> bool {
        self.interruptible
    }

    /// Checks for an interrupt, as an interruptible call does on entry.
    ///
    /// # Errors
    ///
    /// Fails, and clears the flag, if the wait is interruptible and either the flag is set or the
    /// thread is running under a cancelled [token](crate::CancelToken).
    #[inline]
    pub fn check_interrupt(&self) -> Result<(), Interrupted> {
        if self.interruptible && slot::with(|me| me.take_interrupt()) {
            return Err(Interrupted);
        }
        Ok(())
    }

    /// Checks whether the wait may go on. A timeout runs only once it has [started](Self::started).
    ///
    /// # Errors
    ///
    /// Fails as [`check_interrupt`](Self::check_interrupt) does, or else if the deadline has passed.
    #[inline]
    pub fn check(&self) -> Result<(), WaitError> {
        self.check_interrupt()?;
        if self.has_expired() {
            return Err(WaitError::TimedOut);
        }
        Ok(())
    }

    /// Whether [`check`](Self::check) would fail. This leaves the interrupt flag alone.
    #[must_use]
    #[doc(hidden)]
    pub fn is_over(&self) -> bool {
        self.is_interrupted() || self.has_expired()
    }

    /// Stays awake for a moment in case `ready` is about to hold, and says whether it does.
    #[doc(hidden)]
    #[inline]
    pub fn watch(&self, mut ready: impl FnMut() -> bool) -> bool {
        // Under loom, the caller's own look is enough.
        cfg!(not(aqs_loom)) && (ready() || (!self.is_over() && Spin::watch().until(ready)))
    }

    /// Whether [`check_interrupt`](Self::check_interrupt) would fail. This leaves the flag alone.
    #[doc(hidden)]
    #[must_use]
    pub fn is_interrupted(&self) -> bool {
        self.interruptible && slot::with(|me| me.is_told_to_stop())
    }

    /// Whether the deadline has passed.
    #[inline]
    #[doc(hidden)]
    #[must_use]
    pub fn has_expired(&self) -> bool {
        self.remaining() == Some(Duration::ZERO)
    }

    /// The time left, or `None` for no limit. Until the wait [starts](Self::started), this is the
    /// whole timeout.
    #[inline]
    #[must_use]
    pub fn remaining(&self) -> Option<Duration> {
        match self.limit {
            Limit::Never => None,
            Limit::For(timeout) => Some(timeout),
            Limit::Until(deadline) => Some(time_until(deadline)),
        }
    }

    /// The signals that end the wait.
    pub(crate) fn ending_signals(&self) -> Signal {
        let only_if = |wanted, signal| if wanted { signal } else { Signal::NONE };
        only_if(self.interruptible, Signal::INTERRUPT) | only_if(self.is_timed(), Signal::EXPIRED)
    }

    #[cfg(feature = "diagnostics")]
    pub(crate) fn describe(&self, serial: u64) -> WaitRecord {
        WaitRecord {
            serial,
            since: Instant::now(),
            blocker: self.blocker,
            caller: self.caller,
            timed: self.is_timed(),
            interruptible: self.interruptible,
            request: self.request,
        }
    }

    /// Publishes in `record` that its thread has begun this wait.
    pub(crate) fn publish(&self, record: &Record) {
        #[cfg(feature = "diagnostics")]
        record
            .trace
            .with(|trace| trace.begin_wait(|serial| self.describe(serial)));
        record.blocker.with(|blocker| *blocker = self.blocker);
    }
}

/// Under loom a deadline passes only when the model says so.
#[inline]
fn time_until(deadline: Instant) -> Duration {
    if cfg!(not(aqs_loom)) {
        deadline.saturating_duration_since(Instant::now())
    } else if slot::with(|me| me.parker.has(Signal::EXPIRED)) {
        Duration::ZERO
    } else {
        Duration::MAX
    }
}
