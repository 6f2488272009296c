//! Putting, taking and closing, for threads and tasks.

use std::task::{Poll, Waker, ready};
use std::time::Duration;

use locks::MutexGuard;
use park::internal::line::{Standing, Waiter};
use park::{Blocker, Wait, WaitError};

use super::partners::Partner;
use super::state::{Handoff, Slot, Stage, State};
use crate::queues::Side::{Back, Front};
use crate::queues::reentry::{enter, try_enter};
use crate::queues::{Look, Miss, PutError, TakeError};

type Locked<'a, T> = MutexGuard<'a, State<T>>;

/// A task's insert that is waiting for a taker.
pub(crate) struct Offer<'a, T>(Standing<'a, Slot<T>>);

impl<T> Offer<'_, T> {
    /// Once the offer is over, gives the value if nobody took it.
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<Option<T>> {
        Poll::Ready(ready!(self.0.poll(waker)).value.take())
    }

    /// Ends the offer, and gives the value if nobody took it.
    pub(crate) fn withdraw(mut self) -> Option<T> {
        self.0.leave().value.take()
    }
}

fn handing_back<T>(miss: Miss, slot: &mut Slot<T>) -> PutError<T> {
    miss.of_put(slot.value.take().expect("a failed insert keeps its value"))
}

/// Starts `wait`, unless it is over.
#[inline]
fn begin(wait: Wait, name: Blocker) -> Result<Wait, Miss> {
    let wait = wait.started().on(name);
    wait.check().map_err(Miss::GaveUp)?;
    Ok(wait)
}

impl<T> Handoff<T> {
    /// Takes the lock on the terms of `wait`, which this starts if the lock is busy.
    #[inline]
    fn lock_within(&self, wait: &mut Wait) -> Result<Locked<'_, T>, Miss> {
        #[cold]
        fn contend<'a, T>(queue: &'a Handoff<T>, wait: &mut Wait) -> Result<Locked<'a, T>, Miss> {
            *wait = wait.started();
            match wait.remaining() {
                Some(Duration::ZERO) => Look::without_time(wait).enter(&queue.state),
                _ => Look::new(wait).enter(&queue.state),
            }
        }

        try_enter(&self.state).map_or_else(|| contend(self, wait), Ok)
    }

    pub(crate) fn is_closed(&self) -> bool {
        enter(&self.state).closed
    }

    /// A waiter that is let go with its slot untouched finds that the queue has closed.
    pub(crate) fn close(&self) {
        let mut state = enter(&self.state);
        state.closed = true;
        (state.arms.iter()).for_each(|arm| arm.choice.post().deliver());
        drop(state);
        for side in [Back, Front] {
            while let Some(waiter) = self.line(side).serve(self.order, |_| true) {
                waiter.deliver();
            }
        }
        self.event.notify_all();
    }

    #[inline]
    pub(crate) fn put(&self, value: T, wait: Wait, name: Blocker) -> Result<(), PutError<T>> {
        let mut slot = Slot::waiting(Some(value));
        let outcome = self.put_from(&mut slot, wait, name);
        outcome.map_err(|miss| handing_back(miss, &mut slot))
    }

    #[inline]
    fn put_from(
        &self,
        slot: &mut Waiter<Slot<T>>,
        mut wait: Wait,
        name: Blocker,
    ) -> Result<(), Miss> {
        wait.check_interrupt()?;
        let state = self.lock_within(&mut wait)?;
        let would_wait = || wait.remaining() != Some(Duration::ZERO);
        let Some(state) = self.put_at_once(state, &mut slot.value, would_wait)? else {
            return Ok(());
        };
        let wait = begin(wait, name)?;
        slot.number = state.latest_number();
        let joined = || {
            drop(state);
            self.event.notify_relaxed(1); // H4
        };
        (self.line(Back).wait(slot, &wait, joined, |_| true)).map_err(Miss::GaveUp)?;
        match slot.value {
            None => Ok(()),
            Some(_) => Err(Miss::Closed),
        }
    }

    /// Inserts `value` if that needs no wait. Otherwise returns the lock.
    #[inline]
    fn put_at_once<'a>(
        &self,
        mut state: Locked<'a, T>,
        value: &mut Option<T>,
        would_wait: impl FnOnce() -> bool,
    ) -> Result<Option<Locked<'a, T>>, Miss> {
        if state.closed {
            return Err(Miss::Closed);
        }
        if let Some(taker) = self.give(&mut state, value, would_wait) {
            drop(state);
            taker.deliver();
        } else if state.buffer.len() < self.capacity {
            append(&mut state, value);
        } else {
            return Ok(Some(state));
        }
        Ok(None)
    }

    /// Inserts `value` for a task, or else puts it on offer.
    pub(crate) fn offer(&self, value: T) -> Result<Option<Offer<'_, T>>, PutError<T>> {
        let mut slot = Slot::new(Some(value));
        match self.put_at_once(enter(&self.state), &mut slot.value, || true) {
            Ok(Some(state)) => {
                slot.number = state.latest_number();
                let offer = Offer(self.line(Back).join(slot));
                drop(state);
                self.event.notify_relaxed(1); // H4
                Ok(Some(offer))
            }
            Ok(None) => Ok(None),
            Err(miss) => Err(handing_back(miss, &mut slot)),
        }
    }

    #[inline]
    pub(crate) fn take(&self, wait: Wait, name: Blocker) -> Result<T, TakeError> {
        let mut slot = Slot::waiting(None);
        (self.take_into(&mut slot, wait, name)).map_err(Miss::of_take)?;
        slot.value.take().ok_or(TakeError::Empty)
    }

    #[inline]
    fn take_into(
        &self,
        slot: &mut Waiter<Slot<T>>,
        mut wait: Wait,
        name: Blocker,
    ) -> Result<(), Miss> {
        wait.check_interrupt()?;
        while slot.value.is_none() {
            let state = self.lock_within(&mut wait)?;
            if let Some(state) = self.take_at_once(state, slot, wait.on(name))? {
                wait = begin(wait, name)?;
                slot.number = state.latest_number();
                (self.stand(slot, &wait, || drop(state))).map_err(Miss::GaveUp)?;
            }
        }
        Ok(())
    }

    /// A thread's take that waits for nothing but the lock and a promise.
    pub(crate) fn look_take(&self, look: Look<'_>, name: Blocker) -> Result<T, Miss> {
        let (mut slot, wait) = (Slot::waiting(None), Wait::forever().on(name));
        while (self.take_at_once(look.enter(&self.state)?, &mut slot, wait)?).is_none() {
            if let Some(value) = slot.value.take() {
                return Ok(value);
            }
        }
        Err(Miss::Blocked)
    }

    /// Fills `slot` if there is an element or a partner, unless that partner breaks a promise.
    /// Otherwise returns the lock.
    #[inline]
    fn take_at_once<'a>(
        &self,
        mut state: Locked<'a, T>,
        slot: &mut Waiter<Slot<T>>,
        wait: Wait,
    ) -> Result<Option<Locked<'a, T>>, Miss> {
        if !state.buffer.is_empty() {
            self.pop(state, &mut slot.value);
            return Ok(None);
        }
        if state.closed {
            return Err(Miss::Closed);
        }
        let in_line = || self.swap_with(Back, &mut slot.value);
        match self.meet(&mut state, Back, || true, in_line) {
            None => return Ok(Some(state)),
            Some(Partner::InLine(putter)) => {
                drop(state);
                putter.deliver();
            }
            Some(Partner::Arm(arm)) => {
                // The arm's number is no other waiter's, so it can name the promise.
                (slot.number, slot.has_promise) = (arm.number, true);
                let was_asked = matches!(arm.stage, Stage::Asked);
                let select = arm.advance(Stage::Promised(slot.number));
                let _never_ends = self.stand(slot, &wait.unconditionally(), || {
                    match was_asked {
                        true => self.stir_tasks(state),
                        false => drop(state),
                    }
                    select.deliver();
                });
            }
        }
        Ok(None)
    }

    /// Waits in the line of takers (H2).
    #[inline]
    fn stand(
        &self,
        slot: &mut Waiter<Slot<T>>,
        wait: &Wait,
        joined: impl FnOnce(),
    ) -> Result<(), WaitError> {
        let outcome = (self.line(Front)).wait(slot, wait, joined, |slot| !slot.has_promise);
        slot.has_promise = false;
        outcome
    }

    /// Moves the buffer's first element to `value`, and unlocks.
    #[inline]
    pub(super) fn pop(&self, mut state: Locked<'_, T>, value: &mut Option<T>) {
        *value = state.buffer.pop_front();
        let putter = self.refill(&mut state);
        match self.capacity {
            0 => self.stir_tasks(state),
            _ => drop(state),
        }
        putter.unwrap_or_default().deliver();
    }

    /// A task's take, which is also the look of one that listens to the event.
    pub(crate) fn poll_take(&self, look: Look<'_>) -> Result<T, Miss> {
        // A task that cannot look has used up a notification, and may be dropped before its next look.
        let locked = (look.enter(&self.state)).inspect_err(|_| self.event.notify(1));
        let (mut state, mut value) = (locked?, None);
        if !state.buffer.is_empty() {
            self.pop(state, &mut value);
        } else if state.closed {
            return Err(Miss::Closed);
        } else {
            let partner = (self.ask(&mut state)).or_else(|| self.swap_with(Back, &mut value));
            drop(state);
            partner.unwrap_or_default().deliver();
        }
        value.ok_or(Miss::Blocked)
    }
}

/// A function of its own, so that a debug build's copies of the element are gone before a wait.
#[inline]
fn append<T>(state: &mut State<T>, value: &mut Option<T>) {
    if let Some(value) = value.take() {
        state.buffer.push_back(value);
    }
}
