//! What a select does on a rendezvous: leaving an arm there, and making and keeping promises.

use std::mem;
use std::sync::Arc;

use super::choice::Choice;
use super::partners::Partner;
use super::state::{Arm, Handoff, Manner, Promise, Slot, Stage, State};
use crate::queues::Side::{self, Back, Front};
use crate::queues::reentry::enter;
use crate::queues::{Look, Miss, PutError};

/// One arm of one select.
#[derive(Clone, Copy)]
pub(crate) struct Seat<'a> {
    pub(crate) choice: &'a Arc<Choice>,
    pub(crate) index: usize,
}

impl<T> State<T> {
    fn position(&self, seat: Seat<'_>) -> Option<usize> {
        let is_it = |arm: &Arm<T>| arm.index == seat.index && Arc::ptr_eq(&arm.choice, seat.choice);
        self.arms.iter().position(is_it)
    }

    /// The stage of an arm that a partner has chosen.
    fn stage(&mut self, seat: Seat<'_>) -> &mut Stage<T> {
        let position = self.position(seat).expect("a chosen arm is in the list");
        &mut self.arms[position].stage
    }

    fn arm_promised(&mut self, promise: Promise) -> Option<&mut Arm<T>> {
        let has_it = |arm: &Arm<T>| matches!(arm.stage, Stage::Promised(own) if own == promise);
        (self.arms.iter_mut()).find(|arm| arm.side == Front && has_it(arm))
    }

    /// An arm of the calling thread's select that a task has asked.
    fn own_asked_arm(&mut self) -> Option<&mut Arm<T>> {
        (self.arms.iter_mut()).find(|arm| matches!(arm.stage, Stage::Asked) && arm.choice.is_own())
    }

    fn tell_observers(&self, side: Side) {
        let observers = (self.arms.iter()).filter(|arm| arm.manner == Manner::Observes);
        (observers.filter(|arm| arm.waits_at(side))).for_each(|arm| arm.choice.post().deliver());
    }
}

/// The calls that do not depend on the type of the elements.
pub(crate) trait Rendezvous {
    /// Leaves an arm at `side`, and then answers as [`has_partner`](Self::has_partner) does. A send arm
    /// notifies as many `tasks`.
    fn enter(&self, seat: Seat<'_>, side: Side, manner: Manner, tasks: usize)
    -> Result<bool, Miss>;

    /// Takes away an arm of a select that is over.
    fn leave(&self, seat: Seat<'_>);

    /// Announces an arm at `side` again. While its select was chosen, tasks and observers passed it over.
    fn renew(&self, side: Side);

    /// Whether a call at `side` might need no wait. If not, an arm that is there will be told of a
    /// change.
    fn has_partner(&self, side: Side, look: Look<'_>) -> Result<bool, Miss>;

    /// Makes a promise to a waiting taker.
    fn promise(&self, look: Look<'_>) -> Result<Promise, Miss>;

    /// The promise that a send arm owes to the taker that chose it.
    fn promise_of(&self, seat: Seat<'_>) -> Promise;
}

impl<T> Rendezvous for Handoff<T> {
    fn enter(
        &self,
        Seat { choice, index }: Seat<'_>,
        side: Side,
        manner: Manner,
        tasks: usize,
    ) -> Result<bool, Miss> {
        let mut state = Look::POLL.enter(&self.state)?;
        // One that is filled has an element, whose `drop` must not run under the lock.
        (state.arms).retain(|arm| !arm.choice.is_gone() || matches!(arm.stage, Stage::Filled(_)));
        let arm = Arm {
            choice: Arc::clone(choice),
            index,
            side,
            manner,
            number: state.next_number(),
            stage: Stage::Waiting,
        };
        state.arms.push(arm);
        let has_partner = self.may_meet(&mut state, side);
        if manner == Manner::Meets {
            state.tell_observers(side.other());
            drop(state);
            if side == Back {
                self.event.notify_relaxed(tasks); // H4
            }
        }
        Ok(has_partner)
    }

    fn leave(&self, seat: Seat<'_>) {
        let Ok(mut state) = Look::POLL.enter(&self.state) else {
            // The lock's holder is not running, and a timed select must not wait for it.
            seat.choice.end();
            return self.event.notify_all(); // H4
        };
        if let Some(position) = state.position(seat)
            && matches!(state.arms.remove(position).stage, Stage::Asked)
        {
            self.stir_tasks(state);
        }
    }

    fn renew(&self, side: Side) {
        enter(&self.state).tell_observers(side.other());
        if side == Back {
            self.event.notify_all(); // H4
        }
    }

    fn has_partner(&self, side: Side, look: Look<'_>) -> Result<bool, Miss> {
        Ok(self.may_meet(&mut *look.enter(&self.state)?, side))
    }

    fn promise(&self, look: Look<'_>) -> Result<Promise, Miss> {
        let mut state = look.enter(&self.state)?;
        if state.closed {
            return Err(Miss::Closed);
        }
        let number = state.next_number();
        let bind = |slot: &mut Slot<T>| {
            (!mem::replace(&mut slot.has_promise, true)).then(|| slot.number = number)
        };
        match self.meet(
            &mut state,
            Front,
            || true,
            || self.line(Front).find(self.order, bind),
        ) {
            Some(Partner::InLine(())) => Ok(number),
            Some(Partner::Arm(arm)) => {
                arm.stage = Stage::Promised(number);
                Ok(number)
            }
            None => {
                state.own_asked_arm().ok_or(Miss::Blocked)?.stage = Stage::Waiting;
                // The task may have gone, or have something to take by now. If not, it asks again.
                let is_wanted = state.buffer.is_empty() && !self.event.waiters().is_empty();
                is_wanted.then_some(number).ok_or(Miss::Blocked)
            }
        }
    }

    fn promise_of(&self, seat: Seat<'_>) -> Promise {
        match enter(&self.state).stage(seat) {
            Stage::Promised(promise) => *promise,
            _ => unreachable!("a taker that chooses a send arm leaves a promise there"),
        }
    }
}

impl<T> Handoff<T> {
    fn may_meet(&self, state: &mut State<T>, side: Side) -> bool {
        let is_partner =
            |arm: &Arm<T>| arm.manner != Manner::Observes && arm.waits_at(side.other());
        state.closed
            || self.first_in_line(side.other()).is_some()
            || state.arms.iter().any(is_partner)
            || match side {
                Back => state.own_asked_arm().is_some(),
                Front => !state.buffer.is_empty(),
            }
    }

    /// The element of a receive arm that a partner has chosen. This is `Blocked` while it is only
    /// promised, and `Closed` if it will not come, in which case the arm waits again.
    pub(crate) fn collect(&self, seat: Seat<'_>) -> Result<T, Miss> {
        let mut state = enter(&self.state);
        let is_open = !state.closed;
        let stage = state.stage(seat);
        if is_open && matches!(stage, Stage::Promised(_)) {
            return Err(Miss::Blocked);
        }
        match mem::replace(stage, Stage::Waiting) {
            Stage::Filled(value) => Ok(value),
            _ => {
                seat.choice.resume();
                Err(Miss::Closed)
            }
        }
    }

    /// Keeps `promise`, unless the queue has closed.
    pub(crate) fn keep_promise(&self, promise: Promise, value: T) -> Result<(), PutError<T>> {
        let state = enter(&self.state);
        if state.closed {
            return Err(PutError::Closed(value));
        }
        self.settle(state, promise, Some(value));
        Ok(())
    }

    pub(crate) fn break_promise(&self, promise: Promise) {
        self.settle(enter(&self.state), promise, None);
    }

    /// Lets the taker of `promise` go on, with or without a `value`.
    fn settle(
        &self,
        mut state: locks::MutexGuard<'_, State<T>>,
        promise: Promise,
        mut value: Option<T>,
    ) {
        let mut taker = match state.arm_promised(promise) {
            Some(arm) => Some(arm.advance(value.take().map_or(Stage::Waiting, Stage::Filled))),
            None => self.line(Front).serve(self.order, |slot| {
                let is_it = slot.has_promise && slot.number == promise;
                if is_it {
                    slot.value = value.take();
                }
                is_it
            }),
        };
        let was_to_tasks = taker.is_none();
        if value.is_some() {
            taker = self.give(&mut state, &mut value, || true); // H3
            state.buffer.extend(value);
        }
        match was_to_tasks {
            true => self.stir_tasks(state),
            false => drop(state),
        }
        taker.unwrap_or_default().deliver();
    }
}
