//! The queue's data.

use std::collections::VecDeque;
use std::sync::Arc;

use aqs::Event;
use locks::Mutex;
use park::internal::line::{Line, Order, Waiter};

use super::choice::Choice;
use crate::queues::Side;
use crate::queues::capacity::allocate;

/// The order keeps what every call writes together.
#[repr(C)]
pub(crate) struct Handoff<T> {
    /// For each side, the threads and tasks that wait there.
    lines: [Line<Slot<T>>; 2],
    pub(super) state: Mutex<State<T>>,
    pub(super) capacity: usize,
    pub(super) order: Order,
    pub(super) event: Event,
}

#[repr(C)]
pub(super) struct State<T> {
    pub(super) closed: bool,
    arrivals: u32,
    pub(super) buffer: VecDeque<T>,
    /// Oldest first.
    pub(super) arms: Vec<Arm<T>>,
}

/// A waiter's number (H1), which also names a promise to it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Promise(u32);

impl Promise {
    /// Numbers wrap around, so this may be wrong about a waiter that billions have passed.
    pub(super) fn is_before(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0).cast_signed() < 0
    }
}

/// What a waiter in a line shares with its partner.
pub(super) struct Slot<T> {
    pub(super) value: Option<T>,
    pub(super) number: Promise,
    pub(super) has_promise: bool,
}

impl<T> Slot<T> {
    #[inline]
    pub(super) fn new(value: Option<T>) -> Self {
        Self {
            value,
            number: Promise::default(),
            has_promise: false,
        }
    }

    #[inline]
    pub(super) fn waiting(value: Option<T>) -> Waiter<Self> {
        Waiter::new(Self::new(value))
    }
}

/// One arm of a waiting select.
pub(super) struct Arm<T> {
    pub(super) choice: Arc<Choice>,
    /// Which of its select's arms this is.
    pub(super) index: usize,
    pub(super) side: Side,
    pub(super) manner: Manner,
    pub(super) number: Promise,
    pub(super) stage: Stage<T>,
}

/// Whom the arms of a select meet.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Manner {
    /// Anyone, in order of arrival.
    Meets,
    /// Only a call that would wait, and only if no thread in the line can.
    Defers,
    /// Nobody. The select is only told when a partner comes.
    Observes,
}

pub(super) enum Stage<T> {
    Waiting,
    /// A send arm, which a task has asked (H3).
    Asked,
    /// A chosen send arm that owes this promise, or a chosen receive arm that has it.
    Promised(Promise),
    /// A chosen receive arm.
    Filled(T),
}

impl<T> State<T> {
    /// The number of a waiter in a line, which only has to tell it from the arms before and after it.
    /// So a queue with no arms never writes the count.
    #[inline]
    pub(super) fn latest_number(&self) -> Promise {
        Promise(self.arrivals)
    }

    /// A number of its own, for an arm or a promise.
    pub(super) fn next_number(&mut self) -> Promise {
        self.arrivals = self.arrivals.wrapping_add(2);
        Promise(self.arrivals.wrapping_sub(1))
    }
}

impl<T> Handoff<T> {
    pub(crate) const fn direct(order: Order) -> Self {
        Self::over(VecDeque::new(), 0, order)
    }

    #[track_caller]
    pub(crate) fn buffered(capacity: usize) -> Self {
        Self::over(allocate(capacity).into(), capacity, Order::OldestFirst)
    }

    const fn over(buffer: VecDeque<T>, capacity: usize, order: Order) -> Self {
        let state = State {
            closed: false,
            arrivals: 0,
            buffer,
            arms: Vec::new(),
        };
        Self {
            lines: [Line::new(), Line::new()],
            state: Mutex::new(state),
            capacity,
            order,
            event: Event::new(),
        }
    }

    pub(crate) const fn capacity(&self) -> usize {
        self.capacity
    }

    pub(crate) const fn order(&self) -> Order {
        self.order
    }

    /// Where tasks wait to take (H4).
    pub(crate) fn event(&self) -> &Event {
        &self.event
    }

    #[inline]
    pub(super) fn line(&self, side: Side) -> &Line<Slot<T>> {
        &self.lines[side as usize]
    }
}
