//! A waiter's place in a queue, and the states it goes through. A waiter is a thread or an async task.
//!
//! | From      | To        | By         | When                                                     |
//! |-----------|-----------|------------|----------------------------------------------------------|
//! | Initial   | Signal    | its waiter | it is about to sleep                                     |
//! | Initial   | Propagate | another    | a release, or its promotion to first, finds it awake     |
//! | Propagate | Initial   | its waiter | it is about to try again                                 |
//! | Signal    | Initial   | another    | a release, or its promotion to first, wakes it           |
//! | Signal    | Initial   | its waiter | its sleep ended for another reason                       |
//! | Condition | Initial   | a notifier | it is moved to the front of the lock's queue, and woken  |
//! | Condition | Signal    | a notifier | it is moved behind others, or by the lock's holder       |
//! | Condition | Cancelled | its waiter | it gives up first; it queues for the lock as a newcomer  |
//! | any other | Cancelled | its waiter | it times out, is interrupted or unwinds                  |
//!
//! Other threads act only under the lock of the queue that the node is in, and on a lock's queue
//! only on the first node. So a waiter that sees its state changed by another knows it is first.
//!
//! Every change is a read-modify-write that both acquires and releases. A waiter that is promoted
//! while awake has nothing else to show it what the first waiter before it did to the state.
//!
//! - N1. A task's waker belongs to the holder of the queue's lock while the node is in `Signal`, and
//!   otherwise to the task. A task that cancels uses it only once it has left the queue.
//! - N2. A waker is the caller's code, so it is never cloned, woken or dropped under that lock.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::task::Waker;

use park::Thread;
use park::internal::Wakeup;
use park::internal::shim::{AtomicU8, UnsafeCell};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Status {
    /// Queued and awake; will try again before it sleeps.
    Initial,
    /// Asleep or about to be; must be woken.
    Signal,
    /// Something changed while it was awake. It must try again before it sleeps, and if it has
    /// already acquired it must wake the next waiter.
    Propagate,
    /// In a condition's queue.
    Condition,
    /// Has given up; final. If it was first, it wakes the next waiter.
    Cancelled,
}

impl Status {
    fn from_bits(bits: u8) -> Self {
        match bits {
            0 => Self::Initial,
            1 => Self::Signal,
            2 => Self::Propagate,
            3 => Self::Condition,
            _ => Self::Cancelled,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Exclusive,
    Shared,
}

/// See the invariants in `queue`.
#[derive(Clone, Copy)]
pub(crate) struct Links {
    pub(crate) prev: *const Node,
    pub(crate) next: *const Node,
    pub(crate) first: *const Node,
}

impl Links {
    pub(crate) const NONE: Self = Self {
        prev: ptr::null(),
        next: ptr::null(),
        first: ptr::null(),
    };
}

/// Who waits, and so how to wake it.
pub(crate) enum Waiter {
    Thread(Thread),
    Task(UnsafeCell<Option<Waker>>),
}

/// Lives in its thread's stack frame, or its task's box. The alignment leaves room for flags in a
/// pointer to it.
#[repr(align(64))]
pub(crate) struct Node {
    status: AtomicU8,
    pub(crate) mode: Mode,
    waiter: Waiter,
    /// What a waiter on a condition tells its notifier. It is null in any other waiter.
    pub(crate) note: *const (),
    pub(crate) links: UnsafeCell<Links>,
    #[cfg(feature = "diagnostics")]
    number: std::sync::atomic::AtomicU64,
}

impl Node {
    /// A node for the calling thread.
    pub(crate) fn new(mode: Mode, note: *const ()) -> Self {
        let thread = park::internal::current_for_waiting();
        Self::of(Waiter::Thread(thread), mode, note)
    }

    #[inline]
    pub(crate) fn for_task(mode: Mode) -> Self {
        Self::of(Waiter::Task(UnsafeCell::new(None)), mode, ptr::null())
    }

    #[inline]
    fn of(waiter: Waiter, mode: Mode, note: *const ()) -> Self {
        let status = match note.is_null() {
            true => Status::Initial,
            false => Status::Condition,
        };
        let node = Self {
            status: AtomicU8::new(status as u8),
            mode,
            waiter,
            note,
            links: UnsafeCell::new(Links::NONE),
            #[cfg(feature = "diagnostics")]
            number: 0.into(),
        };
        node.mark_lifetime();
        node
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        Status::from_bits(self.status.load(Acquire))
    }

    /// Makes the transition if the node is in `from`, and says whether it was.
    #[inline]
    pub(crate) fn change(&self, from: Status, to: Status) -> bool {
        let (from, to) = (from as u8, to as u8);
        self.status
            .compare_exchange(from, to, AcqRel, Acquire)
            .is_ok()
    }

    pub(crate) fn cancel(&self) {
        self.status.swap(Status::Cancelled as u8, AcqRel);
    }

    pub(crate) fn thread(&self) -> Option<&Thread> {
        match &self.waiter {
            Waiter::Thread(thread) => Some(thread),
            Waiter::Task(_) => None,
        }
    }

    /// Gives a task `waker`, and returns the one that it had.
    ///
    /// # Safety
    ///
    /// The waker must belong to the caller (N1).
    pub(crate) unsafe fn replace_waker(&self, waker: Option<Waker>) -> Option<Waker> {
        match &self.waiter {
            // SAFETY: the caller's promise.
            Waiter::Task(slot) => slot.with_mut(|slot| unsafe { ptr::replace(slot, waker) }),
            Waiter::Thread(_) => None,
        }
    }

    /// Makes the waiter try again, whether it is asleep or awake.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock of the node's queue.
    pub(crate) unsafe fn nudge(&self) -> Wakeup {
        loop {
            match (self.status(), self.thread()) {
                (Status::Initial, _) if !self.change(Status::Initial, Status::Propagate) => {}
                (Status::Signal, None) => {
                    // SAFETY: N1.
                    let waker = unsafe { self.replace_waker(None) };
                    // If the task has just cancelled, its waker must still leave the lock (N2).
                    self.change(Status::Signal, Status::Initial);
                    return waker.map(Wakeup::task).unwrap_or_default();
                }
                (Status::Signal, _) if !self.change(Status::Signal, Status::Initial) => {}
                (Status::Signal, Some(thread)) => return Wakeup::post(thread),
                _ => return Wakeup::default(),
            }
        }
    }

    /// Gives the node a higher number than any before, for deadlock detection to tell its place.
    pub(crate) fn take_number(&self) {
        #[cfg(feature = "diagnostics")]
        self.number.store(
            crate::serial::next_number(),
            std::sync::atomic::Ordering::Relaxed,
        );
    }

    pub(crate) fn number(&self) -> u64 {
        cfg_select! {
            feature = "diagnostics" => self.number.load(std::sync::atomic::Ordering::Relaxed),
            _ => 0,
        }
    }

    /// Shows loom the node's birth or death as a write, so that it reports any use outside them.
    fn mark_lifetime(&self) {
        self.links.with_mut(|_| ());
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.mark_lifetime();
    }
}
