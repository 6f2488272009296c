//! The queue under a channel, whichever kind it is.
//!
//! A call first tries the fast path of a buffer, which is inlined into the caller. All the rest is
//! out of line, and takes a [`Call`].

use std::fmt;
use std::hint::cold_path;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use aqs::Event;
use park::{Blocker, Wait};

use super::clock::Clock;
use super::ends::Close;
use crate::queues::{
    Call, Engine, Handoff, Look, Miss, Order, Ordered, Ranked, Ranking, Ready, Side, Split, Visit,
    putting, taking,
};
use crate::{PutError, TakeError};

/// A ring is allocated whole, so a channel that could hold more bytes than this grows as it fills.
const LARGEST_RING: usize = 16 << 20;

const NO_PLACES: &str = "a rendezvous channel has no places to reserve";

#[allow(clippy::large_enum_variant, reason = "the large one is the usual one")]
#[repr(u8)] // A plain tag takes the fewest instructions to test.
pub(super) enum Flavor<T> {
    Buffered(Split<T>),
    Rendezvous(Handoff<T>),
    Priority(Ordered<T>, Ranking<T>),
    /// It has no senders.
    Timer(Clock<T>),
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
        T: Ord,
    {
        Self::Priority(Ordered::new(), Ranking::NATURAL)
    }

    #[inline]
    pub(super) fn blocker(&self) -> Blocker {
        Blocker::new("channel", self)
    }

    /// The fast path.
    #[inline(always)]
    pub(super) fn at_once(&self, side: Side) -> Option<Ready<'_, T>> {
        match self {
            Self::Buffered(queue) => queue.at_once(side),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn put(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        if wait.check_interrupt().is_err() {
            return Err(PutError::Interrupted(value));
        }
        let Some(back) = self.at_once(Side::Back) else {
            cold_path();
            return self.put_slowly(value, wait.on(self.blocker()));
        };
        back.put(value);
        Ok(())
    }

    #[inline(never)]
    fn put_slowly(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        match self {
            Self::Rendezvous(queue) => queue.put(value, wait, self.blocker()),
            _ => putting(value, |call| self.block(call, wait)),
        }
    }

    #[inline]
    pub(super) fn try_put(&self, value: T) -> Result<(), PutError<T>> {
        let Some(back) = self.at_once(Side::Back) else {
            cold_path();
            return putting(value, |call| self.look(call, Look::TRY));
        };
        back.put(value);
        Ok(())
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
        reason = "it keeps the fast path's result in registers"
    )]
    pub(super) fn take(&self, wait: Wait) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        let Some(front) = self.at_once(Side::Front) else {
            cold_path();
            return Ok(self.take_slowly(wait.on(self.blocker()))?);
        };
        Ok(front.take())
    }

    #[inline(never)]
    fn take_slowly(&self, wait: Wait) -> Result<T, TakeError> {
        match self {
            Self::Rendezvous(queue) => queue.take(wait, self.blocker()),
            _ => taking(|call| self.block(call, wait)),
        }
    }

    #[inline]
    pub(super) fn try_take(&self) -> Result<T, TakeError> {
        let Some(front) = self.at_once(Side::Front) else {
            cold_path();
            return taking(|call| self.look(call, Look::TRY));
        };
        Ok(front.take())
    }

    /// Makes the call if that needs no wait.
    #[inline(never)]
    pub(super) fn look(&self, call: &mut Call<'_, T>, look: Look<'_>) -> Result<(), Miss> {
        match self {
            Self::Buffered(queue) => queue.look(call, look),
            Self::Priority(queue, ranking) => Ranked(queue, ranking).look(call, look),
            Self::Timer(clock) => clock.look(call, look),
            Self::Rendezvous(queue) => {
                match self.meet(queue, call, Wait::timeout(Duration::ZERO)) {
                    Err(Miss::GaveUp(_)) => Err(Miss::Blocked),
                    outcome => outcome,
                }
            }
        }
    }

    /// Makes the call on the terms of `wait`. The caller has checked for an interrupt.
    #[inline(never)]
    pub(super) fn block(&self, call: &mut Call<'_, T>, wait: Wait) -> Result<(), Miss> {
        let wait = wait.on(self.blocker());
        match self {
            Self::Buffered(queue) => queue.block(call, wait),
            Self::Priority(queue, ranking) => Ranked(queue, ranking).block(call, wait),
            Self::Rendezvous(queue) => self.meet(queue, call, wait),
            Self::Timer(clock) => clock.block(call, wait),
        }
    }

    /// Makes the call on a rendezvous.
    fn meet(&self, queue: &Handoff<T>, call: &mut Call<'_, T>, wait: Wait) -> Result<(), Miss> {
        let put = |value, hand_back: &mut dyn FnMut(T)| {
            (queue.put(value, wait, self.blocker())).map_err(|error| error.map(hand_back).into())
        };
        match call {
            Call::Put(slot) => slot.take().map_or(Ok(()), |value| {
                put(value, &mut |refused| **slot = Some(refused))
            }),
            Call::PutMany(values) => values.pop_front().map_or(Ok(()), |value| {
                put(value, &mut |refused| values.push_front(refused))
            }),
            Call::Take(slot) => {
                **slot = Some(queue.take(wait, self.blocker())?);
                Ok(())
            }
            Call::TakeMany(out, limit) => {
                out.push(queue.take(wait, self.blocker())?);
                queue.drain_to(out, *limit - 1);
                Ok(())
            }
            Call::Reserve(_) | Call::Probe(_) => unreachable!("{NO_PLACES}"),
        }
    }

    /// Polls the call of a task, which keeps its `visit` from one poll to the next. A rendezvous
    /// serves only takes in this way.
    #[inline(never)]
    pub(super) fn poll<'a>(
        &'a self,
        visit: &mut Option<Visit<'a>>,
        call: &mut Call<'_, T>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Miss>> {
        let name = self.blocker();
        if let Self::Buffered(queue) = self {
            return queue.poll(visit, call, cx, name);
        }
        let waiting = visit.get_or_insert_with(|| match self {
            Self::Priority(queue, _) => Visit::new(queue.turn(), name),
            _ => Visit::without_turn(self.event(Side::Front).listener().on(name)),
        });
        let outcome = ready!(waiting.poll(cx, name, |look| self.look_as_task(call, look)));
        *visit = None;
        Poll::Ready(outcome)
    }

    /// Unlike a thread, a task must not wait for the value of a select's send arm.
    fn look_as_task(&self, call: &mut Call<'_, T>, look: Look<'_>) -> Result<(), Miss> {
        match (self, call) {
            (Self::Rendezvous(queue), Call::Take(slot)) => **slot = Some(queue.poll_take(look)?),
            (Self::Rendezvous(queue), Call::TakeMany(out, limit)) => {
                out.push(queue.poll_take(look)?);
                queue.drain_to(out, *limit - 1);
            }
            (_, call) => return self.look(call, look),
        }
        Ok(())
    }

    /// False if a call at `side` would have to wait.
    #[inline]
    pub(super) fn seems_ready(&self, side: Side) -> bool {
        match self {
            Self::Buffered(queue) => queue.seems_ready(side),
            Self::Priority(queue, _) => queue.seems_ready(side),
            Self::Rendezvous(_) => true,
            Self::Timer(clock) => clock.seems_ready(),
        }
    }

    /// The event that announces each value at the front or each place at the back, and a close.
    pub(super) fn event(&self, side: Side) -> &Event {
        match self {
            Self::Buffered(queue) => queue.lobby(side).event(),
            Self::Priority(queue, _) => queue.takers().event(),
            Self::Rendezvous(queue) => queue.event(),
            Self::Timer(clock) => clock.event(),
        }
    }

    /// Says whether `count` places could ever be free at once.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub(super) fn can_reserve(&self, count: usize) -> bool {
        assert!(!matches!(self, Self::Rendezvous(_)), "{NO_PLACES}");
        self.capacity().is_none_or(|capacity| count <= capacity)
    }

    /// Puts `value` in a place that was reserved. This fails only if the receivers have gone.
    pub(super) fn fill(&self, value: T) -> Result<(), PutError<T>> {
        let outcome = match self {
            Self::Buffered(queue) => queue.fill(value),
            Self::Priority(queue, ranking) => Ranked(queue, ranking).fill(value),
            Self::Rendezvous(_) | Self::Timer(_) => unreachable!("{NO_PLACES}"),
        };
        outcome.map_err(PutError::Closed)
    }

    /// Gives back `count` places that were reserved.
    pub(super) fn free(&self, count: usize) {
        match self {
            Self::Buffered(queue) => queue.free(count),
            Self::Priority(queue, _) => queue.free(count),
            Self::Rendezvous(_) | Self::Timer(_) => unreachable!("{NO_PLACES}"),
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Buffered(queue) => queue.len(),
            Self::Rendezvous(_) => 0,
            Self::Timer(clock) => clock.len(),
            Self::Priority(queue, _) => queue.len(),
        }
    }

    pub(super) fn capacity(&self) -> Option<usize> {
        match self {
            Self::Buffered(queue) => Some(queue.capacity()).filter(|&bound| bound != usize::MAX),
            Self::Rendezvous(_) => Some(0),
            Self::Priority(..) => None,
            Self::Timer(clock) => Some(clock.capacity()),
        }
    }

    /// How many places are free and not reserved, or `None` if there is no bound.
    pub(super) fn room(&self) -> Option<usize> {
        self.capacity().map(|capacity| match self {
            Self::Buffered(queue) => queue.room(),
            _ => capacity - self.len(),
        })
    }

    pub(super) fn is_closed(&self) -> bool {
        match self {
            Self::Buffered(queue) => queue.is_closed(),
            Self::Rendezvous(queue) => queue.is_closed(),
            Self::Priority(queue, _) => queue.is_closed(),
            Self::Timer(clock) => clock.is_closed(),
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

impl<T> Close for Flavor<T> {
    fn close(&self) {
        match self {
            Self::Buffered(queue) => queue.close(),
            Self::Rendezvous(queue) => queue.close(),
            Self::Priority(queue, _) => queue.close(),
            Self::Timer(clock) => clock.close(),
        }
    }

    fn abandon(&self) {
        match self {
            Self::Buffered(queue) => queue.abandon(),
            Self::Rendezvous(queue) => queue.clear(),
            Self::Timer(_) => {}
            Self::Priority(queue, _) => queue.abandon(),
        }
    }
}
