//! Finding a partner among the waiters, under the lock.

use std::mem;

use locks::MutexGuard;
use park::internal::Wakeup;

use super::state::{Arm, Handoff, Manner, Promise, Slot, Stage, State};
use crate::queues::Side::{self, Back, Front};

pub(super) enum Partner<'s, T, R> {
    /// What the caller made of a waiter in the line.
    InLine(R),
    /// An arm, which is now chosen.
    Arm(&'s mut Arm<T>),
}

impl<T> Arm<T> {
    /// Whether this is an arm at `side`, of another thread's select that has no partner.
    pub(super) fn waits_at(&self, side: Side) -> bool {
        let choice = &self.choice;
        self.side == side && choice.chosen().is_none() && !choice.is_own() && !choice.is_gone()
    }

    /// Moves on to `stage`, and tells the select.
    pub(super) fn advance(&mut self, stage: Stage<T>) -> Wakeup {
        self.stage = stage;
        self.choice.post()
    }
}

impl<T> Handoff<T> {
    /// The partner at `side` whose turn it is. `in_line` tries the line, and `would_wait` says whether
    /// the caller is more than a try. If there is no partner, each select that might have been one has
    /// been told to look again (C2).
    #[inline]
    pub(super) fn meet<'s, R>(
        &self,
        state: &'s mut State<T>,
        side: Side,
        would_wait: impl FnOnce() -> bool,
        in_line: impl FnOnce() -> Option<R>,
    ) -> Option<Partner<'s, T, R>> {
        match state.arms.is_empty() {
            true => in_line().map(Partner::InLine),
            false => self.meet_among_arms(&mut state.arms, side, would_wait(), in_line),
        }
    }

    #[inline(never)]
    fn meet_among_arms<'s, R>(
        &self,
        arms: &'s mut [Arm<T>],
        side: Side,
        would_wait: bool,
        in_line: impl FnOnce() -> Option<R>,
    ) -> Option<Partner<'s, T, R>> {
        let choose = |is_next: &dyn Fn(&Arm<T>) -> bool| {
            (arms.iter())
                .position(|arm| is_next(arm) && arm.waits_at(side) && arm.choice.choose(arm.index))
        };
        let mut chosen = None;
        if let Some(rival) = self.first_in_line(side) {
            chosen = choose(&|arm| arm.manner == Manner::Meets && arm.number.is_before(rival));
            if chosen.is_none()
                && let Some(met) = in_line()
            {
                return Some(Partner::InLine(met));
            }
        }
        let chosen =
            chosen.or_else(|| choose(&|arm| would_wait || arm.manner != Manner::Defers))?;
        Some(Partner::Arm(&mut arms[chosen]))
    }

    /// The number of the first waiter in a line that has no partner.
    pub(super) fn first_in_line(&self, side: Side) -> Option<Promise> {
        let unpromised = |slot: &mut Slot<T>| (!slot.has_promise).then_some(slot.number);
        self.line(side).find(self.order, unpromised)
    }

    /// Swaps `value` with that of the first waiter in a line that has no partner, and lets it go.
    #[inline]
    pub(super) fn swap_with(&self, side: Side, value: &mut Option<T>) -> Option<Wakeup> {
        self.line(side).serve(self.order, |slot| {
            if !slot.has_promise {
                mem::swap(&mut slot.value, value);
            }
            !slot.has_promise
        })
    }

    /// Gives `value` to a waiting taker, if there is one.
    #[inline]
    pub(super) fn give(
        &self,
        state: &mut State<T>,
        value: &mut Option<T>,
        would_wait: impl FnOnce() -> bool,
    ) -> Option<Wakeup> {
        match self.meet(state, Front, would_wait, || self.swap_with(Front, value))? {
            Partner::InLine(taker) => Some(taker),
            Partner::Arm(arm) => value.take().map(|value| arm.advance(Stage::Filled(value))),
        }
    }

    /// Asks a send arm on behalf of a task, if it is an arm's turn (H3).
    #[inline]
    pub(super) fn ask(&self, state: &mut State<T>) -> Option<Wakeup> {
        let arm = (state.arms.iter_mut())
            .find(|arm| arm.manner == Manner::Meets && arm.waits_at(Back))?;
        let is_next = (self.first_in_line(Back)).is_none_or(|rival| arm.number.is_before(rival));
        is_next.then(|| arm.advance(Stage::Asked))
    }

    /// Unlocks, and sees to H4 once an arm that was asked has been answered. The tasks that waited for
    /// that answer may have used up the notifications of the other send arms, and of putters in the line.
    #[inline(never)]
    pub(super) fn stir_tasks(&self, state: MutexGuard<'_, State<T>>) {
        let tasks = match self.line(Back).is_empty() {
            true => state.buffer.len() + state.arms.iter().filter(|arm| arm.side == Back).count(),
            false => usize::MAX,
        };
        drop(state);
        self.event.notify(tasks);
    }

    /// Gives one free place in the buffer, if there is one, to the first waiting putter.
    #[inline]
    pub(super) fn refill(&self, state: &mut State<T>) -> Option<Wakeup> {
        if state.closed || state.buffer.len() >= self.capacity {
            return None;
        }
        self.line(Back).serve(self.order, |slot| {
            state.buffer.extend(slot.value.take());
            true
        })
    }
}
