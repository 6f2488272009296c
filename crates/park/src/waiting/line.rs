//! A line of waiters, each with a slot that a partner reads or writes before it lets the waiter go.
//!
//! - L1. While a waiter is queued, its slot belongs to the holder of the queue's lock.

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::task::{Poll, Waker};

use super::node::{Kind, Want};
use super::queue::Queue;
use super::ticket::{Label, TaskNode};
use crate::error::WaitError;
use crate::idle::Idle;
use crate::spin::Spin;
use crate::wait::Wait;
use crate::wake::{Sleeper, Wakeup};

/// Which waiter a partner tries first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// The one that has waited longest.
    OldestFirst,
    /// The one that came last.
    NewestFirst,
}

/// Threads and tasks that wait for a partner, each with a slot of type `T`.
#[derive(Debug)]
pub struct Line<T> {
    queue: Queue,
    /// Slots go in and come out, and no thread shares one with another.
    slots: PhantomData<fn(T) -> T>,
    auto_traits: PhantomData<std::sync::Mutex<T>>,
}

fn with_slot<T>(slot: NonNull<T>) -> Want {
    Want {
        note: slot.as_ptr().cast_const().cast(),
        ..Kind::Partner.into()
    }
}

impl<T> Default for Line<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Line<T> {
    /// A line with nobody in it.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            queue: Queue::new(),
            slots: PhantomData,
            auto_traits: PhantomData,
        }
    }

    /// Whether nobody waits. This is one load, with no ordering.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.queue.peek().is_empty()
    }

    /// Offers the waiters' slots to `accept`, under the line's lock, and lets go the first for which
    /// that gives something. That waiter sleeps on until the wake-up is delivered.
    #[inline]
    pub fn serve<R>(
        &self,
        order: Order,
        mut accept: impl FnMut(&mut T) -> Option<R>,
    ) -> Option<(R, Wakeup)> {
        self.queue.repairing(|| {
            let mut locked = self.queue.lock();
            let mut node = match order {
                Order::OldestFirst => locked.summary.first,
                Order::NewestFirst => locked.last(),
            };
            // SAFETY: each node is linked, and its note is a slot that is ours for now (L1).
            unsafe {
                while !node.is_null() {
                    if let Some(got) = accept(&mut *(*node).want.note.cast_mut().cast()) {
                        return Some((got, locked.dismiss(node)));
                    }
                    node = match order {
                        Order::OldestFirst => locked.next(node),
                        Order::NewestFirst => locked.prev(node),
                    };
                }
            }
            None
        })
    }

    /// Stands in line with `slot` until a partner lets the thread go. `joined` runs once it is there.
    ///
    /// # Errors
    ///
    /// Fails if `wait`, which must have been started, ends first. An interrupt that loses the race
    /// with a partner stays in the flag.
    #[inline]
    pub fn wait(&self, slot: &mut T, wait: &Wait, joined: impl FnOnce()) -> Result<(), WaitError> {
        let want = with_slot(NonNull::from(slot));
        let _idle = Idle::begin(wait.blocker());
        self.queue.with_ticket(want, wait, |ticket| {
            ticket.push_if(0, |_| true);
            joined();
            if !Spin::watch().until(|| !ticket.is_queued()) {
                ticket.sleep(&mut Sleeper::new(), wait);
                ticket.leave();
            }
            match ticket.is_idle() {
                true => Err(wait.check().err().unwrap_or(WaitError::TimedOut)),
                false => Ok(()),
            }
        })
    }

    /// Puts a task in line with `slot`. Thread dumps show it as `label`.
    pub fn join(&self, slot: T, label: &Label) -> Standing<'_, T> {
        let slot = NonNull::from(Box::leak(Box::new(slot)));
        let mut node = TaskNode::new(&self.queue, with_slot(slot), label);
        node.ticket().push_if(0, |_| true);
        Standing { node, slot }
    }
}

/// A task's time in a [`Line`]. Dropping it leaves the line, and drops the slot.
#[derive(Debug)]
pub struct Standing<'a, T> {
    node: TaskNode<'a>,
    slot: NonNull<T>,
}

// SAFETY: it owns its slot, but for L1.
unsafe impl<T: Send> Send for Standing<'_, T> {}
// SAFETY: a shared reference to it gives access to nothing.
unsafe impl<T> Sync for Standing<'_, T> {}

impl<T> Standing<'_, T> {
    /// Gives the slot once the task is out of the line: it was let go, or a fork emptied the line.
    pub fn poll(&mut self, waker: &Waker) -> Poll<&mut T> {
        match self.node.is_queued() && self.node.sleep(waker) {
            true => Poll::Pending,
            false => Poll::Ready(self.leave()),
        }
    }

    /// Leaves the line if the task is still in it, and gives the slot.
    pub fn leave(&mut self) -> &mut T {
        self.node.ticket().leave();
        // SAFETY: the node is out of the line, so the slot is this task's again (L1).
        unsafe { self.slot.as_mut() }
    }
}

impl<T> Drop for Standing<'_, T> {
    fn drop(&mut self) {
        self.leave();
        // SAFETY: the slot came from a box, and nobody else can reach it.
        drop(unsafe { Box::from_raw(self.slot.as_ptr()) });
    }
}
