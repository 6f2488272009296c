//! The queue under a channel, whichever kind it is.

use std::fmt;
use std::time::Duration;

use park::{Blocker, Wait};

use super::priority::Priority;
use crate::queues::{Handoff, Order, Side, Sleep, Split};
use crate::{PutError, TakeError};

/// A ring is allocated whole, so a channel that could hold more bytes than this grows as it fills.
const LARGEST_RING: usize = 16 << 20;

#[allow(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub(super) enum Flavor<T> {
    Buffered(Split<T>),
    Rendezvous(Handoff<T>),
    Priority(Priority<T>),
}

impl<T> Flavor<T> {
    /// A capacity of `usize::MAX` is no bound.
    pub(super) fn bounded(capacity: usize) -> Self {
        match capacity.saturating_mul(size_of::<T>().max(1)) {
            0 => Self::Rendezvous(Handoff::direct(Order::OldestFirst)),
            1..=LARGEST_RING => Self::Buffered(Split::ring(capacity)),
            _ => Self::Buffered(Split::chain(capacity)),
        }
    }

    pub(super) fn priority() -> Self
    where
        T: Ord + Send,
    {
        Self::Priority(Priority::new())
    }

    #[inline]
    pub(super) fn blocker(&self) -> Blocker {
        Blocker::new("channel", self)
    }

    #[inline(always)]
    pub(super) fn put(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        match self {
            Self::Buffered(queue) => queue.put(value, wait, self.blocker()),
            Self::Rendezvous(queue) => queue.put(value, wait, self.blocker()),
            Self::Priority(queue) => queue.put(value, wait),
        }
    }

    #[inline]
    pub(super) fn try_put(&self, value: T) -> Result<(), PutError<T>> {
        match self.put(value, Wait::timeout(Duration::ZERO)) {
            Err(PutError::TimedOut(value)) => Err(PutError::Full(value)),
            outcome => outcome,
        }
    }

    pub(super) fn force_put(&self, value: T) -> Result<Option<T>, PutError<T>> {
        match (self.try_put(value), self) {
            (Err(PutError::Full(value)), Self::Buffered(queue)) => queue.put_evicting(value),
            (outcome, _) => outcome.map(|()| None),
        }
    }

    #[inline(always)]
    #[allow(
        clippy::needless_question_mark,
        reason = "it keeps a buffer's result in registers"
    )]
    pub(super) fn take(&self, wait: Wait) -> Result<T, TakeError> {
        match self {
            Self::Buffered(queue) => queue.take(wait, self.blocker()),
            Self::Rendezvous(queue) => Ok(queue.take(wait, self.blocker())?),
            Self::Priority(queue) => Ok(queue.take(wait.on(self.blocker()))?),
        }
    }

    /// What a take gives without waiting, or `None` if it would have to wait.
    #[inline]
    pub(super) fn try_take(&self) -> Option<Result<T, TakeError>> {
        match self {
            Self::Buffered(queue) => queue.poll_take(),
            _ => self.try_take_under_one_lock(),
        }
    }

    #[inline(never)]
    fn try_take_under_one_lock(&self) -> Option<Result<T, TakeError>> {
        let outcome = self.take(Wait::timeout(Duration::ZERO));
        (!matches!(outcome, Err(TakeError::TimedOut))).then_some(outcome)
    }

    /// Counts a taker as a sleeper, unless a take is worth trying again.
    pub(super) fn enlist_taker(&self) -> Option<Sleep<'_>> {
        match self {
            Self::Buffered(queue) => queue.enlist(Side::Front),
            Self::Rendezvous(queue) => queue.enlist(),
            Self::Priority(queue) => queue.enlist(),
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Buffered(queue) => queue.len(),
            Self::Rendezvous(_) => 0,
            Self::Priority(queue) => queue.queue().len(),
        }
    }

    pub(super) fn capacity(&self) -> Option<usize> {
        match self {
            Self::Buffered(queue) => Some(queue.capacity()).filter(|&bound| bound != usize::MAX),
            Self::Rendezvous(_) => Some(0),
            Self::Priority(_) => None,
        }
    }

    pub(super) fn close(&self) {
        match self {
            Self::Buffered(queue) => queue.close(),
            Self::Rendezvous(queue) => queue.close(),
            Self::Priority(queue) => queue.close(),
        }
    }

    pub(super) fn is_closed(&self) -> bool {
        match self {
            Self::Buffered(queue) => queue.is_closed(),
            Self::Rendezvous(queue) => queue.is_closed(),
            Self::Priority(queue) => queue.queue().is_closed(),
        }
    }

    pub(super) fn clear(&self) {
        match self {
            Self::Buffered(queue) => queue.clear(),
            Self::Rendezvous(_) => {}
            Self::Priority(queue) => queue.queue().clear(),
        }
    }

    /// The `Debug` form of the end called `name`.
    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .field("closed", &self.is_closed())
            .finish()
    }
}
