//! A *look*: one attempt at a call on a queue, which waits for nothing but an inner lock.

#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::time::Duration;

use locks::{Mutex, MutexGuard};
use park::{Interrupted, Wait, WaitError};

use super::reentry::{enter_with, try_enter};
use super::{PutError, TakeError};

/// How long a task, or a call at its deadline, waits for an inner lock. A holder that is running
/// needs far less.
const GRACE: Duration = Duration::from_millis(1);
/// The same for the only look of a timed call that has no time. It outlasts a holder's preemption.
const ONLY_CHANCE: Duration = Duration::from_millis(100);

/// Elements go in at the back and come out at the front.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Back,
    Front,
}

impl Side {
    #[inline]
    pub(super) fn other(self) -> Self {
        match self {
            Self::Back => Self::Front,
            Self::Front => Self::Back,
        }
    }
}

/// What a caller wants of a queue. The elements stay with the caller, so that a large one is not
/// copied down the stack, and a failure has nothing to hand back.
pub(crate) enum Call<'a, T> {
    /// Inserts the element.
    Put(&'a mut Option<T>),
    /// Inserts as many as fit, and at least one, from the front of the list.
    PutMany(&'a mut VecDeque<T>),
    /// Sets this many places aside, all at once.
    Reserve(usize),
    /// Takes an element.
    Take(&'a mut Option<T>),
    /// Takes as many as there are, and at least one, up to the limit.
    TakeMany(&'a mut Vec<T>, usize),
    /// Does nothing, but fails as an insert or a take at that side would.
    Probe(Side),
}

impl<T> Call<'_, T> {
    #[inline]
    pub(crate) fn side(&self) -> Side {
        match self {
            Self::Put(_) | Self::PutMany(_) | Self::Reserve(_) => Side::Back,
            Self::Take(_) | Self::TakeMany(..) => Side::Front,
            Self::Probe(side) => *side,
        }
    }

    /// How many elements or places it cannot do without.
    #[inline]
    pub(super) fn least(&self) -> usize {
        match self {
            Self::Reserve(places) => *places,
            _ => 1,
        }
    }

    /// How many elements or places it can use.
    #[inline]
    pub(super) fn most(&self) -> usize {
        match self {
            Self::Put(_) | Self::Take(_) | Self::Probe(_) => 1,
            Self::PutMany(values) => values.len(),
            Self::Reserve(most) | Self::TakeMany(_, most) => *most,
        }
    }
}

/// Why a look did nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Miss {
    /// The call has to wait.
    Blocked,
    Closed,
    /// The caller's wait is over.
    GaveUp(WaitError),
}

impl From<Interrupted> for Miss {
    #[inline]
    fn from(_: Interrupted) -> Self {
        Self::GaveUp(WaitError::Interrupted)
    }
}

impl From<TakeError> for Miss {
    fn from(error: TakeError) -> Self {
        match error {
            TakeError::Empty => Self::Blocked,
            TakeError::Closed => Self::Closed,
            TakeError::TimedOut => Self::GaveUp(WaitError::TimedOut),
            TakeError::Interrupted => Self::GaveUp(WaitError::Interrupted),
        }
    }
}

impl From<PutError<()>> for Miss {
    fn from(error: PutError<()>) -> Self {
        match error {
            PutError::Full(()) => Self::Blocked,
            PutError::Closed(()) => Self::Closed,
            PutError::TimedOut(()) => Self::GaveUp(WaitError::TimedOut),
            PutError::Interrupted(()) => Self::GaveUp(WaitError::Interrupted),
        }
    }
}

impl Miss {
    /// What this means to a call whose time is up.
    pub(super) fn out_of_time(self) -> Self {
        match self {
            Self::Blocked => Self::GaveUp(WaitError::TimedOut),
            other => other,
        }
    }

    #[inline]
    pub(crate) fn of_put<T>(self, value: T) -> PutError<T> {
        match self {
            Self::Blocked => PutError::Full(value),
            Self::Closed => PutError::Closed(value),
            Self::GaveUp(cause) => PutError::from_wait(cause, value),
        }
    }

    #[inline]
    pub(crate) fn of_take(self) -> TakeError {
        match self {
            Self::Blocked => TakeError::Empty,
            Self::Closed => TakeError::Closed,
            Self::GaveUp(cause) => cause.into(),
        }
    }
}

/// The terms of a look.
#[derive(Clone, Copy)]
pub(crate) struct Look<'a> {
    patience: Patience<'a>,
    pub(super) is_registered: bool,
    pub(super) is_barging: bool,
}

/// How long a look waits for an inner lock.
#[derive(Clone, Copy)]
enum Patience<'a> {
    Within(&'a Wait),
    For(&'static Duration),
}

impl<'a> Look<'a> {
    /// The look of a `try_` call, which must not take a busy lock for a full or an empty queue.
    pub(crate) const TRY: Self = Self::over(Patience::For(&Duration::MAX)).barging();
    /// The look of a task.
    pub(crate) const POLL: Self = Self::over(Patience::For(&GRACE));
    /// A first look, before the caller's wait has started.
    pub(crate) const AT_ONCE: Self = Self::over(Patience::For(&Duration::ZERO));

    /// The only look of a call whose `wait` has no time. One that ignores interrupts is a try.
    pub(crate) fn without_time(wait: &Wait) -> Self {
        match wait.is_interruptible() {
            true => Self::over(Patience::For(&ONLY_CHANCE)),
            false => Self::TRY,
        }
    }

    /// The look of a call whose `wait` has started.
    #[inline]
    pub(crate) const fn new(wait: &'a Wait) -> Self {
        Self::over(Patience::Within(wait))
    }

    #[inline]
    const fn over(patience: Patience<'a>) -> Self {
        Self {
            patience,
            is_registered: false,
            is_barging: false,
        }
    }

    /// The look of a caller that has registered with its side's event. Whatever this look misses,
    /// the event will announce.
    #[inline]
    pub(crate) const fn registered(mut self) -> Self {
        self.is_registered = true;
        self
    }

    /// Takes even what is kept for a waiter that has been passed over.
    #[inline]
    pub(crate) const fn barging(mut self) -> Self {
        self.is_barging = true;
        self
    }

    /// Takes an inner lock.
    #[inline]
    pub(crate) fn enter<T>(self, lock: &Mutex<T>) -> Result<MutexGuard<'_, T>, Miss> {
        try_enter(lock).map_or_else(
            || enter_with(lock, self.patience.wait()).map_err(Miss::GaveUp),
            Ok,
        )
    }
}

impl Patience<'_> {
    #[cold]
    fn wait(self) -> Wait {
        match self {
            Self::Within(wait) if wait.remaining().is_none_or(|left| left > GRACE) => *wait,
            Self::Within(_) => Wait::timeout(GRACE),
            Self::For(&timeout) => Wait::timeout(timeout),
        }
    }
}
