//! A first-in, first-out queue under one lock, in which a waiting thread's call is completed for it
//! by the thread that makes that possible. Nothing is ever left for a waiter to compete for, so
//! nobody can go ahead of it. With no capacity, every element passes directly.
//!
//! Takers wait only while the buffer is empty and putters only while it is full, and either kind
//! serves the other before it waits. So one line holds them, and all its waiters are of one kind.

mod line;

use std::collections::VecDeque;
use std::ops::ControlFlow;

use locks::Mutex;
use park::{Blocker, Wait};

pub(super) use self::line::Order;
use self::line::Served;
use super::capacity::allocate;
use super::gather::gather;
use super::reentry::enter;
use super::{PutError, TakeError};

type Line<T> = line::Line<T, State<T>>;

pub(super) struct Handoff<T> {
    line: Mutex<Line<T>>,
    capacity: usize,
    order: Order,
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

    /// Completes the first waiting insert, and returns its element.
    #[inline]
    fn relieve_putter(&mut self) -> Option<(T, Served)> {
        if !self.has(Kind::Putters) {
            return None;
        }
        let mut value = None;
        let served = self.serve(|slot| value = slot.take())?;
        Some((value?, served))
    }

    /// Gives one free place in the buffer to the first waiting insert.
    fn refill(&mut self) -> Option<Served> {
        let (value, served) = self.relieve_putter()?;
        self.state.buffer.push_back(value);
        Some(served)
    }

    #[inline]
    fn pop(&mut self) -> Option<(T, Option<Served>)> {
        match self.state.buffer.pop_front() {
            Some(value) => Some((value, self.refill())),
            None => self
                .relieve_putter()
                .map(|(value, served)| (value, Some(served))),
        }
    }

    /// Moves the first `count` elements of the buffer to `out`.
    fn move_out(&mut self, out: &mut Vec<T>, count: usize) {
        out.reserve(count);
        out.extend(self.state.buffer.drain(..count));
        let _ = (0..count).all(|_| self.refill().is_some());
    }
}

impl<T> Handoff<T> {
    pub(super) const fn direct(order: Order) -> Self {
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

    pub(super) fn is_closed(&self) -> bool {
        enter(&self.line).state.closed
    }

    /// A waiter that is served with its slot untouched knows that the queue has closed.
    pub(super) fn close(&self) {
        let mut line = enter(&self.line);
        line.state.closed = true;
        while line.serve(|_| {}).is_some() {}
    }

    #[inline]
    pub(super) fn put(&self, value: T, wait: Wait, name: Blocker) -> Result<(), PutError<T>> {
        if wait.check_interrupt().is_err() {
            return Err(PutError::Interrupted(value));
        }
        let mut line = enter(&self.line);
        if line.state.closed {
            return Err(PutError::Closed(value));
        }
        if line.has(Kind::Takers) {
            let _wakes_after_unlocking = line.serve(|slot| *slot = Some(value));
            drop(line);
            return Ok(());
        }
        if line.state.buffer.len() < self.capacity {
            line.state.buffer.push_back(value);
            return Ok(());
        }
        let wait = wait.started().on(name);
        if let Err(error) = wait.check() {
            return Err(PutError::from_wait(error, value));
        }
        line.state.waiting = Kind::Putters;
        match Line::wait(line, self.order, Some(value), wait) {
            (None, _) => Ok(()),
            (Some(value), Ok(())) => Err(PutError::Closed(value)),
            (Some(value), Err(error)) => Err(PutError::from_wait(error, value)),
        }
    }

    #[inline]
    pub(super) fn take(&self, wait: Wait, name: Blocker) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        let mut line = enter(&self.line);
        if let Some((value, _wakes_after_unlocking)) = line.pop() {
            drop(line);
            return Ok(value);
        }
        if line.state.closed {
            return Err(TakeError::Closed);
        }
        let wait = wait.started().on(name);
        wait.check()?;
        line.state.waiting = Kind::Takers;
        let (value, outcome) = Line::wait(line, self.order, None, wait);
        outcome?;
        value.ok_or(TakeError::Closed)
    }

    pub(super) fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let before = out.len();
        let mut line = enter(&self.line);
        if self.capacity == 0 {
            out.extend((0..limit).map_while(|_| Some(line.relieve_putter()?.0)));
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
