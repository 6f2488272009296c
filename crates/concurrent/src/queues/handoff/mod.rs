//! A first-in, first-out queue under one lock, in which a waiting thread's call is completed for it
//! by the thread that makes that possible. Nothing is ever left for a waiter to compete for, so
//! nobody can go ahead of it. With no capacity, every element passes directly.
//!
//! Takers wait only while the buffer is empty and putters only while it is full, and either kind
//! serves the other before it waits. So one line holds them, and all its waiters are of one kind.
//!
//! Nothing is done for a task that wants an element, since it may never be polled again. It *watches*
//! from outside the line, and is notified when a putter joins. Only a queue with no capacity has tasks.
//!
//! An element stays in one `Option` that the calls lend each other, so that a large one is not copied
//! down the stack.

mod line;

use std::collections::VecDeque;
use std::mem;
use std::ops::ControlFlow;
use std::task::{Poll, Waker};

use aqs::Event;
use locks::{Mutex, MutexGuard};
use park::{Blocker, Wait, WaitError};

pub(crate) use self::line::Order;
use self::line::{BoxedStay, Served};
use super::capacity::allocate;
use super::gather::gather;
use super::reentry::enter;
use super::{PutError, TakeError};

type Line<T> = line::Line<T, State<T>>;

pub(crate) struct Handoff<T> {
    line: Mutex<Line<T>>,
    capacity: usize,
    order: Order,
    watchers: Event,
}

/// A task's insert that is waiting for a taker.
pub(crate) struct Offer<'a, T>(BoxedStay<'a, T, State<T>>);

impl<T> Offer<'_, T> {
    /// Once the offer is over, gives the value if nobody took it.
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<Option<T>> {
        self.0.poll(waker)
    }

    /// Ends the offer, and gives the value if nobody took it.
    pub(crate) fn withdraw(mut self) -> Option<T> {
        self.0.withdraw()
    }
}

struct State<T> {
    /// The kind of the waiters, if there are any.
    waiting: Kind,
    closed: bool,
    buffer: VecDeque<T>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Putters,
    Takers,
}

impl<T> Line<T> {
    #[inline]
    fn has(&self, kind: Kind) -> bool {
        !self.is_empty() && self.state.waiting == kind
    }

    /// Completes the first waiting insert, if there is one, and moves its element to the empty `slot`.
    #[inline]
    fn relieve_putter(&mut self, slot: &mut Option<T>) -> Option<Served> {
        if !self.has(Kind::Putters) || self.state.closed {
            return None;
        }
        self.serve(|offered| mem::swap(offered, slot))
    }

    /// Moves the element in `slot`, if there is one, to the buffer.
    #[inline]
    fn append(&mut self, slot: &mut Option<T>) {
        if let Some(value) = slot.take() {
            self.state.buffer.push_back(value);
        }
    }

    /// Gives one free place in the buffer to the first waiting insert.
    fn refill(&mut self) -> Option<Served> {
        let mut slot = None;
        let served = self.relieve_putter(&mut slot)?;
        self.append(&mut slot);
        Some(served)
    }

    /// Moves the next element, if there is one, to the empty `slot`.
    #[inline]
    fn pop(&mut self, slot: &mut Option<T>) -> Option<Served> {
        *slot = self.state.buffer.pop_front();
        match slot {
            Some(_) => self.refill(),
            None => self.relieve_putter(slot),
        }
    }

    /// Moves the first `count` elements of the buffer to `out`.
    fn move_out(&mut self, out: &mut Vec<T>, count: usize) {
        out.reserve(count);
        out.extend(self.state.buffer.drain(..count));
        let _ = (0..count).all(|_| self.refill().is_some());
    }
}

fn handing_back<T>(error: PutError<()>, slot: &mut Option<T>) -> PutError<T> {
    error.map(|()| slot.take().expect("a failed insert keeps its value"))
}

impl<T> Handoff<T> {
    pub(crate) const fn direct(order: Order) -> Self {
        Self::over(VecDeque::new(), 0, order)
    }

    #[track_caller]
    pub(super) fn buffered(capacity: usize) -> Self {
        Self::over(allocate(capacity).into(), capacity, Order::OldestFirst)
    }

    const fn over(buffer: VecDeque<T>, capacity: usize, order: Order) -> Self {
        let state = State {
            waiting: Kind::Takers,
            closed: false,
            buffer,
        };
        let line = Mutex::new(Line::new(state));
        Self {
            line,
            capacity,
            order,
            watchers: Event::new(),
        }
    }

    pub(super) const fn capacity(&self) -> usize {
        self.capacity
    }

    pub(super) const fn order(&self) -> Order {
        self.order
    }

    pub(super) fn len(&self) -> usize {
        enter(&self.line).state.buffer.len()
    }

    pub(crate) fn is_closed(&self) -> bool {
        enter(&self.line).state.closed
    }

    /// A waiter that is served with its slot untouched knows that the queue has closed.
    pub(crate) fn close(&self) {
        enter(&self.line).state.closed = true;
        while let Some(_wakes_after_unlocking) = self.dismiss_first() {}
        self.watchers.notify(usize::MAX);
    }

    fn dismiss_first(&self) -> Option<Served> {
        enter(&self.line).serve(|_| {})
    }

    #[inline]
    pub(crate) fn put(&self, value: T, wait: Wait, name: Blocker) -> Result<(), PutError<T>> {
        let mut slot = Some(value);
        let outcome = self.put_from(&mut slot, wait, name);
        outcome.map_err(|error| handing_back(error, &mut slot))
    }

    #[inline]
    fn put_from(
        &self,
        slot: &mut Option<T>,
        wait: Wait,
        name: Blocker,
    ) -> Result<(), PutError<()>> {
        let gave_up = |cause| PutError::from_wait(cause, ());
        wait.check_interrupt()
            .map_err(|_| PutError::Interrupted(()))?;
        let Some(mut line) = self.put_at_once(slot)? else {
            return Ok(());
        };
        let wait = wait.started().on(name);
        wait.check().map_err(gave_up)?;
        line.state.waiting = Kind::Putters;
        Line::wait(line, self.order, slot, wait, || self.watchers.notify(1)).map_err(gave_up)?;
        match slot {
            None => Ok(()),
            Some(_) => Err(PutError::Closed(())),
        }
    }

    /// Inserts what is in `slot` if that needs no wait. Otherwise returns the line, still locked.
    #[inline]
    fn put_at_once(
        &self,
        slot: &mut Option<T>,
    ) -> Result<Option<MutexGuard<'_, Line<T>>>, PutError<()>> {
        let mut line = enter(&self.line);
        if line.state.closed {
            return Err(PutError::Closed(()));
        }
        if line.has(Kind::Takers) {
            let _wakes_after_unlocking = line.serve(|empty| mem::swap(empty, slot));
            drop(line);
        } else if line.state.buffer.len() < self.capacity {
            line.append(slot);
        } else {
            return Ok(Some(line));
        }
        Ok(None)
    }

    /// Inserts `value` for a task, or else puts it on offer.
    pub(crate) fn offer(&self, value: T) -> Result<Option<Offer<'_, T>>, PutError<T>> {
        let mut slot = Some(value);
        match self.put_at_once(&mut slot) {
            Ok(Some(mut line)) => {
                line.state.waiting = Kind::Putters;
                let offer = Offer(BoxedStay::new(line, self.order, &mut slot));
                self.watchers.notify(1);
                Ok(Some(offer))
            }
            Ok(None) => Ok(None),
            Err(error) => Err(handing_back(error, &mut slot)),
        }
    }

    /// The event that announces a waiting putter, and a close.
    pub(crate) fn event(&self) -> &Event {
        &self.watchers
    }

    #[inline]
    pub(crate) fn take(&self, wait: Wait, name: Blocker) -> Result<T, TakeError> {
        let mut slot = None;
        self.take_into(&mut slot, wait, name)?;
        slot.ok_or(TakeError::Closed)
    }

    /// Leaves `slot` empty if the queue is closed and empty.
    #[inline]
    fn take_into(&self, slot: &mut Option<T>, wait: Wait, name: Blocker) -> Result<(), WaitError> {
        wait.check_interrupt()?;
        let mut line = enter(&self.line);
        let _wakes_after_unlocking = line.pop(slot);
        if slot.is_some() || line.state.closed {
            drop(line);
            return Ok(());
        }
        let wait = wait.started().on(name);
        wait.check()?;
        line.state.waiting = Kind::Takers;
        Line::wait(line, self.order, slot, wait, || ())
    }

    pub(crate) fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let before = out.len();
        let mut line = enter(&self.line);
        if self.capacity == 0 {
            let mut slot = None;
            out.extend(
                (0..limit).map_while(|_| line.relieve_putter(&mut slot).and_then(|_| slot.take())),
            );
        } else {
            let count = limit.min(line.state.buffer.len());
            line.move_out(out, count);
        }
        out.len() - before
    }

    pub(super) fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        let mut extracted = Vec::new();
        let mut line = enter(&self.line);
        let count = gather(line.state.buffer.iter_mut(), select);
        line.move_out(&mut extracted, count);
        extracted
    }

    /// Removes the oldest element equal to `value`, without allocating.
    pub(super) fn remove(&self, value: &T) -> Option<T>
    where
        T: PartialEq,
    {
        let mut line = enter(&self.line);
        let index = line
            .state
            .buffer
            .iter()
            .position(|element| element == value)?;
        let removed = line.state.buffer.remove(index);
        line.refill();
        removed
    }

    pub(super) fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = enter(&self.line).state.buffer.iter().try_for_each(visit);
    }
}
