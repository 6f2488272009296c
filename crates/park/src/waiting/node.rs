//! A waiter's place in a queue. A waiter is a thread or an async task.
//!
//! | Status bit  | Meaning                                 | Set by        | Cleared by            |
//! |-------------|-----------------------------------------|---------------|-----------------------|
//! | `QUEUED`    | it is in its queue                      | its waiter    | whoever takes it out  |
//! | `ASLEEP`    | it must be woken                        | its waiter    | a nudge, or its thread|
//! | `NUDGED`    | there is news, so it may not sleep      | another       | its waiter            |
//! | `FIRST`     | no node is ahead of it                  | either        | nobody                |
//! | `CALLED`    | it is in the [run](super::wakes)        | another       | another               |
//! | `CONDITION` | it is in a condition's queue instead    | its waiter    | whoever takes it out  |
//! | `ABANDONED` | its waiter has gone, and left it queued | its waiter    | nobody                |
//!
//! Another thread acts only under the lock of the queue that the node is in. While the node is in
//! one, every change is a read-modify-write that both acquires and releases: a waiter that is nudged
//! while awake has nothing else to show it what the nudger did.
//!
//! - N1. A task's waker belongs to the holder of the queue's lock while the node is queued and
//!   `ASLEEP`, and otherwise to the task.
//! - N2. A waker is the caller's code, so it is never cloned, woken or dropped under that lock.
//! - N3. Once another thread has cleared `QUEUED` the node may vanish, so that is its last touch.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::task::Waker;

use crate::shim::{AtomicU8, UnsafeCell};
use crate::thread::Thread;
use crate::wake::Wakeup;

pub(super) const QUEUED: u8 = 1;
pub(super) const ASLEEP: u8 = 2;
pub(super) const NUDGED: u8 = 4;
pub(super) const FIRST: u8 = 8;
pub(super) const CALLED: u8 = 16;
pub(super) const CONDITION: u8 = 32;
pub(super) const ABANDONED: u8 = 64;

/// One reading of a node's status bits.
#[derive(Clone, Copy, Debug)]
pub struct Status(u8);

impl Status {
    #[inline]
    pub(super) fn has(self, bits: u8) -> bool {
        self.0 & bits != 0
    }

    /// Whether the waiter is asleep, or about to be.
    #[inline]
    #[must_use]
    pub fn is_asleep(self) -> bool {
        self.has(ASLEEP)
    }

    /// Whether there is news that the waiter has not acted on.
    #[inline]
    #[must_use]
    pub fn is_nudged(self) -> bool {
        self.has(NUDGED)
    }

    /// Whether the waiter is a synchronizer's first.
    #[inline]
    #[must_use]
    pub fn is_first(self) -> bool {
        self.has(FIRST)
    }

    /// Whether the waiter is in the run.
    #[inline]
    #[must_use]
    pub fn is_called(self) -> bool {
        self.has(CALLED)
    }

    /// Whether the waiter is in a condition's queue.
    #[inline]
    #[must_use]
    pub fn is_on_condition(self) -> bool {
        self.has(CONDITION)
    }
}

/// What a node waits for. A queue holds either the first three kinds or the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A synchronizer, in exclusive mode.
    Exclusive,
    /// A synchronizer, in shared mode, trying only once it is first.
    Shared,
    /// A synchronizer, in shared mode, as one of a run.
    Sharer,
    /// One of an event's notifications.
    Listener,
    /// Any notification of an event.
    Watcher,
    /// Nothing. It keeps a notifier's place between two holds of the queue's lock.
    Marker,
}

impl Kind {
    #[inline]
    pub(super) fn leaves_by_itself(self) -> bool {
        matches!(self, Self::Exclusive | Self::Shared | Self::Sharer)
    }
}

/// What a waiter asks for.
#[derive(Clone, Copy, Debug)]
pub struct Want {
    /// How it waits.
    pub kind: Kind,
    /// How much room a [`Kind::Sharer`] needs.
    pub share: u64,
    /// A number that the nodes of one async task have in common, or zero.
    pub task: usize,
    /// Null, or something of the waiter's that the holder of the queue's lock may use.
    pub note: *const (),
}

impl From<Kind> for Want {
    #[inline]
    fn from(kind: Kind) -> Self {
        Self {
            kind,
            share: 0,
            task: 0,
            note: ptr::null(),
        }
    }
}

/// See the invariants in `queue`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Links {
    pub(super) prev: *const Node,
    pub(super) next: *const Node,
    pub(super) summary: Summary,
}

/// What is known about the linked nodes as a whole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Summary {
    pub(super) first: *const Node,
    /// The first node that is not `CALLED`, or null. All those before it are, and none after it.
    pub(super) uncalled: *const Node,
    /// The sum of the shares of the nodes that are `CALLED`.
    pub(super) promised: u64,
    pub(super) len: usize,
}

impl Links {
    pub(super) const NONE: Self = Self {
        prev: ptr::null(),
        next: ptr::null(),
        summary: Summary {
            first: ptr::null(),
            uncalled: ptr::null(),
            promised: 0,
            len: 0,
        },
    };
}

/// A waiter's place in a queue. The alignment leaves room for flags in a pointer to it.
#[derive(Debug)]
#[repr(C, align(128))]
pub struct Node {
    status: AtomicU8,
    /// `None` in a task.
    thread: Option<Thread>,
    waker: UnsafeCell<Option<Waker>>,
    pub(super) want: Want,
    pub(super) links: UnsafeCell<Links>,
    /// The start of the allocation that a task's node lies in.
    pub(super) origin: *mut (),
    #[cfg(feature = "diagnostics")]
    number: std::sync::atomic::AtomicU64,
}

impl Node {
    #[inline]
    pub(super) fn new(thread: Option<Thread>, want: Want, origin: *mut ()) -> Self {
        let node = Self {
            status: AtomicU8::new(0),
            thread,
            waker: UnsafeCell::new(None),
            want,
            links: UnsafeCell::new(Links::NONE),
            origin,
            #[cfg(feature = "diagnostics")]
            number: 0.into(),
        };
        node.mark_lifetime();
        node
    }

    /// The waiter, unless it is a task.
    #[inline]
    #[must_use]
    pub fn thread(&self) -> Option<&Thread> {
        self.thread.as_ref()
    }

    /// What the waiter asks for.
    #[inline]
    #[must_use]
    pub fn want(&self) -> &Want {
        &self.want
    }

    /// Reads the status.
    #[inline]
    #[must_use]
    pub fn status(&self) -> Status {
        Status(self.status.load(Acquire))
    }

    /// For the waiter, while the node is in no queue.
    #[inline]
    pub(super) fn reset(&self, bits: u8) {
        self.status.store(bits, Relaxed);
    }

    /// Sets `bits` if the status is `fit` for that, and says whether it was.
    #[inline]
    pub(super) fn set_if(&self, fit: impl Fn(Status) -> bool, bits: u8) -> bool {
        let with_bits = |old| fit(Status(old)).then_some(old | bits);
        self.status.try_update(AcqRel, Acquire, with_bits).is_ok()
    }

    #[inline]
    pub(super) fn flip(&self, bits: u8) {
        let _ = (self.status).try_update(AcqRel, Acquire, |old| Some(old ^ bits));
    }

    /// Clears `bits`, and returns the old status.
    #[inline]
    pub(super) fn clear(&self, bits: u8) -> Status {
        Status(self.status.fetch_and(!bits, AcqRel))
    }

    /// Gives the node up to its queue's next sweep, and says whether it was still queued. If so it may
    /// vanish at once, which is why this takes a pointer.
    ///
    /// # Safety
    ///
    /// The caller must be the node's waiter.
    pub(super) unsafe fn abandon(node: *const Self, unless: u8) -> bool {
        let abandoned = |old| (old & (QUEUED | unless) == QUEUED).then_some(old | ABANDONED);
        // SAFETY: the caller's promise.
        let status = unsafe { &(*node).status };
        status.try_update(AcqRel, Acquire, abandoned).is_ok()
    }

    /// Gives a task `waker`, and returns the one that it had.
    ///
    /// # Safety
    ///
    /// The waker must belong to the caller (N1).
    #[inline]
    pub(super) unsafe fn replace_waker(&self, waker: Option<Waker>) -> Option<Waker> {
        // SAFETY: the caller's promise.
        (self.waker).with_mut(|slot| unsafe { ptr::replace(slot, waker) })
    }

    /// Tells the waiter that there is news, and clears and sets these bits too. Returns the old
    /// status. It takes a pointer because of N3.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock of the queue that the node is in, or has just been taken from.
    #[inline]
    pub(super) unsafe fn nudge(node: *const Self, clear: u8, set: u8) -> (Status, Wakeup) {
        // SAFETY: the node lives at least until the exchange succeeds.
        let status = unsafe { &(*node).status };
        let (mut old, mut wakeup) = (status.load(Acquire), None);
        loop {
            if old & ASLEEP != 0 && wakeup.is_none() {
                // SAFETY: as above, and N1.
                wakeup = Some(unsafe { (*node).take_wakeup() });
            }
            let new = old & !(ASLEEP | clear) | NUDGED | set;
            match status.compare_exchange(old, new, AcqRel, Acquire) {
                Ok(_) => return (Status(old), wakeup.unwrap_or_default()),
                Err(now) => old = now,
            }
        }
    }

    /// Requires that the waker belongs to the caller (N1).
    #[inline]
    unsafe fn take_wakeup(&self) -> Wakeup {
        match &self.thread {
            Some(thread) => Wakeup::post(thread),
            // SAFETY: required of the caller.
            None => unsafe { self.replace_waker(None) }.map_or_else(Wakeup::default, Wakeup::task),
        }
    }

    /// Gives the node a higher number than any before, for deadlock detection to tell its place.
    #[inline]
    pub(super) fn take_number(&self) {
        #[cfg(feature = "diagnostics")]
        self.number.store(next_number(), Relaxed);
    }

    /// The node's number, which rises along a queue. It is zero without the `diagnostics` feature.
    #[inline]
    #[must_use]
    pub fn number(&self) -> u64 {
        cfg_select! {
            feature = "diagnostics" => self.number.load(Relaxed),
            _ => 0,
        }
    }

    /// Shows loom the node's birth or death as a write, so that it reports any use outside them.
    #[inline]
    fn mark_lifetime(&self) {
        self.links.with_mut(|_| ());
    }
}

impl Drop for Node {
    #[inline]
    fn drop(&mut self) {
        self.mark_lifetime();
    }
}

/// A number that rises with every call, from 1.
#[cfg(feature = "diagnostics")]
pub fn next_number() -> u64 {
    static COUNT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    COUNT.fetch_add(1, Relaxed)
}
