//! The calls on the buffer as a whole. Only threads wait on a queue that has one, so these may wake
//! putters under the lock.

use std::ops::ControlFlow;

use super::state::{Handoff, State};
use crate::queues::Side;
use crate::queues::gather::gather;
use crate::queues::reentry::enter;

impl<T> Handoff<T> {
    pub(crate) fn len(&self) -> usize {
        enter(&self.state).buffer.len()
    }

    /// Drops what a rendezvous has kept for a task (H3).
    pub(crate) fn clear(&self) {
        while let Some(_dropped_after_unlocking) = self.pop_kept() {}
    }

    fn pop_kept(&self) -> Option<T> {
        enter(&self.state).buffer.pop_front()
    }

    /// Moves the first `count` elements of the buffer to `out`.
    fn move_out(&self, state: &mut State<T>, out: &mut Vec<T>, count: usize) {
        out.reserve(count);
        out.extend(state.buffer.drain(..count));
        while let Some(putter) = self.refill(state) {
            putter.deliver();
        }
    }

    /// Takes from a rendezvous an element that exists already.
    fn take_ready(&self) -> Option<T> {
        let (state, mut value) = (enter(&self.state), None);
        if !state.buffer.is_empty() {
            self.pop(state, &mut value);
        } else if !state.closed {
            let putter = self.swap_with(Side::Back, &mut value)?;
            drop(state);
            putter.deliver();
        }
        value
    }

    pub(crate) fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let before = out.len();
        let mut state = enter(&self.state);
        if self.capacity == 0 {
            // Putters that come back at once must not keep this call going.
            let mut waiting = state.buffer.len();
            self.line(Side::Back).find(self.order, |_| {
                waiting += 1;
                (waiting >= limit).then_some(())
            });
            drop(state);
            out.extend((0..limit.min(waiting)).map_while(|_| self.take_ready()));
        } else {
            let count = limit.min(state.buffer.len());
            self.move_out(&mut state, out, count);
        }
        out.len() - before
    }

    pub(crate) fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        let mut extracted = Vec::new();
        let mut state = enter(&self.state);
        let count = gather(state.buffer.iter_mut(), select);
        self.move_out(&mut state, &mut extracted, count);
        extracted
    }

    /// Removes the oldest element equal to `value`, without allocating.
    pub(crate) fn remove(&self, value: &T) -> Option<T>
    where
        T: PartialEq,
    {
        let mut state = enter(&self.state);
        let index = state.buffer.iter().position(|element| element == value)?;
        let removed = state.buffer.remove(index);
        self.refill(&mut state).unwrap_or_default().deliver();
        removed
    }

    pub(crate) fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = enter(&self.state).buffer.iter().try_for_each(visit);
    }
}
