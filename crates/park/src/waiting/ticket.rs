//! A waiter's own side of its node: joining, sleeping and leaving.

use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::{self, NonNull};
use std::task::Waker;

use super::home;
use super::locked::{Locked, STALL};
use super::node::{ASLEEP, CONDITION, FIRST, Kind, NUDGED, Node, QUEUED, Status, Want};
use super::queue::{LOCKED, Queue, Snapshot};
use super::wakes::Successor;
use crate::blocker::Blocker;
use crate::error::WaitError;
use crate::fork;
use crate::idle::Idle;
use crate::spin::Relax;
use crate::thread::current_for_waiting;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// A node, and the queue that it is for. Its owner sees to it that the node leaves in the end.
#[derive(Debug)]
pub struct Ticket<'a> {
    queue: &'a Queue,
    node: NonNull<Node>,
    /// Whether the node came from `home`, and is to be freed there.
    is_homed: bool,
    successor: Cell<Successor>,
}

impl Queue {
    /// Lends `f` a ticket for the calling thread, whose node has not joined yet. This does not
    /// allocate.
    ///
    /// # Errors
    ///
    /// Fails as `f` does, or if `wait`, which must have been started, ends before there is a node.
    #[inline]
    pub fn with_ticket<R>(
        &self,
        want: Want,
        wait: &Wait,
        f: impl FnOnce(&Ticket<'_>) -> Result<R, WaitError>,
    ) -> Result<R, WaitError> {
        let (homed, mut on_stack) = (home::in_record(want), None);
        let node = match homed {
            Some(node) => node,
            None => self.on_stack(&mut on_stack, want, wait)?,
        };
        // The ticket is dropped inside the closure, and so before `on_stack`.
        self.repairing(|| f(&Ticket::new(self, node, homed.is_some())))
    }

    /// A node there cannot be abandoned, so it keeps out of a queue whose holder may have stalled.
    #[cold]
    fn on_stack(
        &self,
        place: &mut Option<Node>,
        want: Want,
        wait: &Wait,
    ) -> Result<NonNull<Node>, WaitError> {
        let mut relax = Relax::new();
        while wait.is_timed() && self.peek().has(LOCKED) {
            wait.check()?;
            relax.pause();
        }
        let node = Node::new(Some(current_for_waiting()), want, ptr::null_mut());
        Ok(NonNull::from(place.insert(node)))
    }
}

impl<'a> Ticket<'a> {
    #[inline]
    fn new(queue: &'a Queue, node: NonNull<Node>, is_homed: bool) -> Self {
        Self {
            queue,
            node,
            is_homed,
            successor: Cell::new(Successor::Wake),
        }
    }

    /// The node.
    #[inline]
    #[must_use]
    pub fn node(&self) -> &Node {
        // SAFETY: it lives as long as the ticket.
        unsafe { self.node.as_ref() }
    }

    /// The node's status.
    #[inline]
    #[must_use]
    pub fn status(&self) -> Status {
        self.node().status()
    }

    #[inline]
    pub(super) fn is_queued(&self) -> bool {
        self.status().has(QUEUED)
    }

    /// Whether the node is out of the queue, with no nudge to act on.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        !self.status().has(QUEUED | NUDGED)
    }

    /// Joins at the back of the queue.
    #[inline]
    pub fn join(&self) {
        // Only under the lock do nodes take their numbers in the order in which they join.
        let is_numbered = cfg!(feature = "diagnostics") && self.node().thread().is_some();
        let _numbering = is_numbered.then(|| self.queue.lock_if(|_| true, 0, STALL));
        self.push_if(0, |_| true);
    }

    /// Joins at the back with the status `bits`, unless `accept` refuses the queue's word.
    #[inline]
    pub(super) fn push_if(&self, bits: u8, accept: impl Fn(Snapshot) -> bool) -> bool {
        let node = self.node();
        assert!(!node.status().has(QUEUED | CONDITION));
        let accept = |word: Snapshot| {
            let is_first = word.is_empty() && node.want.kind.leaves_by_itself();
            node.reset(QUEUED | bits | if is_first { FIRST } else { 0 });
            accept(word)
        };
        // SAFETY: the node is in no queue, and `drop` takes it out of this one.
        let is_pushed = unsafe { self.queue.push_if(node, accept) }.is_some();
        if !is_pushed {
            node.reset(0);
        }
        is_pushed
    }

    /// Joins an event's queue with the status `bits`, ahead of its listeners.
    pub(super) fn push_front(&self, bits: u8) {
        if self.push_if(bits, Snapshot::is_empty) {
            return;
        }
        self.queue.repairing(|| {
            if let Ok(mut locked) = self.queue.lock_if(|_| true, 0, STALL) {
                self.node().reset(QUEUED | bits);
                // SAFETY: the node is in no queue, and `drop` takes it out of this one.
                unsafe { locked.push_front(self.node()) };
            } else {
                // That is the wrong place, but the sweep dismisses it.
                self.push_if(bits, |_| true);
                self.queue.ask_for_sweep();
            }
        });
    }

    /// Joins a condition's queue, from which a notifier may [move](Locked::move_oldest_to) the node to
    /// this ticket's.
    ///
    /// # Safety
    ///
    /// The node must be in no queue and have a note, and the caller must call
    /// [`leave_condition`](Self::leave_condition) before the ticket ends.
    pub unsafe fn join_condition(&self, condition: &Locked<'_>) {
        self.node().reset(CONDITION);
        // SAFETY: the caller's promise.
        unsafe { condition.queue().push_if(self.node(), |_| true) };
    }

    /// Leaves the condition's queue and returns true, unless a notifier has moved the node.
    ///
    /// # Safety
    ///
    /// `condition` must be the queue that it joined.
    pub unsafe fn leave_condition(&self, condition: &Queue) -> bool {
        self.status().is_on_condition() && {
            let mut locked = condition.lock();
            let is_there = self.status().is_on_condition();
            if is_there {
                // SAFETY: the bit changes only under this lock, so the node is linked here.
                unsafe { locked.remove(self.node()) };
                self.node().reset(0);
            }
            is_there
        }
    }

    /// Reads the status, and undertakes to act on any nudge in it.
    #[inline]
    #[must_use]
    pub fn take_nudge(&self) -> Status {
        match self.status() {
            status if status.is_nudged() => self.node().clear(NUDGED),
            status => status,
        }
    }

    /// Leaves the run, along with the waiters behind.
    pub fn leave_run(&self) {
        self.queue.repairing(|| self.queue.leave_run(self.node()));
    }

    /// Whether the node is first, and the one behind it is in the run for the same task.
    #[must_use]
    pub fn is_followed_by_own_task(&self) -> bool {
        let is_followed = |word: Snapshot| !ptr::eq(word.tail(), self.node());
        let is_own = |next: &Node| next.want.task == self.node().want.task;
        let look = || {
            let locked = self.queue.lock_if(is_followed, 0, STALL).ok()?;
            Some(locked.nodes().nth(1).filter(|next| is_own(next))?.status())
        };
        self.status().is_first() && self.queue.repairing(look).is_some_and(Status::is_called)
    }

    /// Says that the waiter has acquired, and what its leaving then owes the next one.
    #[inline]
    pub fn set_acquired(&self, successor: Successor) {
        self.successor.set(successor);
    }

    /// Puts a thread to sleep until it is nudged or `wait` is over.
    #[inline]
    pub fn sleep(&self, sleeper: &mut Sleeper, wait: &Wait) {
        self.sleep_while(sleeper, wait, |_| true);
    }

    /// Like [`sleep`](Self::sleep), but a stray wake-up also ends it once the status is not `fit`.
    pub fn sleep_while(&self, sleeper: &mut Sleeper, wait: &Wait, fit: impl Fn(Status) -> bool) {
        assert!(self.node().thread().is_some()); // N1
        if !self
            .node()
            .set_if(|old| !old.is_nudged() && fit(old), ASLEEP)
        {
            return;
        }
        while !wait.is_over() {
            sleeper.sleep(wait);
            match self.status() {
                status if !status.is_asleep() => return,
                status if !fit(status) => break,
                _ => {}
            }
        }
        self.node().clear(ASLEEP);
    }
}

impl Drop for Ticket<'_> {
    #[inline]
    fn drop(&mut self) {
        let may_abandon = self.is_homed && self.node().want.note.is_null();
        // SAFETY: the node is this ticket's, and has left any condition.
        unsafe {
            let is_owned =
                (self.queue).leave(self.node.as_ptr(), self.successor.get(), may_abandon);
            if is_owned && self.is_homed {
                home::free(self.node);
            }
        }
    }
}

/// An async task's node. Dropping it leaves the queue.
#[derive(Debug)]
pub struct TaskNode<'a> {
    #[cfg(feature = "diagnostics")]
    _shown: crate::diagnostics::TaskWait,
    ticket: Ticket<'a>,
    /// The addresses that make up the waker that the node was last given.
    waker: [usize; 2],
    /// The process in which the node's status was last known to be true.
    generation: usize,
    _idle: Idle,
}

// SAFETY: the node holds only a waker, and is shared through the queue's rules whatever the thread.
unsafe impl Send for TaskNode<'_> {}
// SAFETY: a shared reference to it gives access to nothing.
unsafe impl Sync for TaskNode<'_> {}
impl UnwindSafe for TaskNode<'_> {}
impl RefUnwindSafe for TaskNode<'_> {}

fn addresses(waker: &Waker) -> [usize; 2] {
    [waker.data().addr(), ptr::from_ref(waker.vtable()).addr()]
}

impl<'a> TaskNode<'a> {
    /// A node that has not joined `queue` yet. Thread dumps show it as `label`.
    #[inline]
    #[must_use]
    pub fn new(queue: &'a Queue, want: Want, label: &Label) -> Self {
        let _ = label;
        // A task may watch many events at once, and the layer above times the waits for its locks.
        let is_idle = want.kind == Kind::Listener;
        Self {
            _idle: Idle::begin(is_idle.then(|| Blocker::new("future", queue))),
            #[cfg(feature = "diagnostics")]
            _shown: crate::diagnostics::TaskWait::begin(&label.0, super::node::next_number()),
            ticket: Ticket::new(queue, home::on_heap(want), true),
            waker: [0; 2],
            generation: fork::generation(),
        }
    }

    /// Whether the node is in its queue. A forked child may have emptied that (Q6).
    #[inline]
    pub fn is_queued(&mut self) -> bool {
        self.ticket().is_queued()
    }

    /// The node's ticket.
    #[inline]
    pub fn ticket(&mut self) -> &Ticket<'a> {
        if self.generation != fork::generation() {
            self.check_after_fork();
        }
        &self.ticket
    }

    #[cold]
    fn check_after_fork(&mut self) {
        self.generation = fork::generation();
        let (queue, node) = (self.ticket.queue, self.ticket.node());
        queue.repairing(|| {
            let locked = queue.lock();
            if node.status().has(QUEUED) && !locked.nodes().any(|other| ptr::eq(other, node)) {
                node.reset(0);
            }
        });
    }

    /// Has the next nudge wake `waker`, and returns true, unless there is a nudge to act on already.
    #[inline]
    pub fn sleep(&mut self, waker: &Waker) -> bool {
        if !self.ticket.status().is_asleep() {
            self.keep(waker);
            return (self.ticket.node()).set_if(|old| !old.is_nudged(), ASLEEP);
        }
        self.waker == addresses(waker) || self.change_waker(waker)
    }

    /// Gives the node `waker`. It must be awake, as it is out of the queue.
    #[inline]
    pub(super) fn keep(&mut self, waker: &Waker) {
        let waker = self.copy(waker);
        assert!(!self.ticket.status().is_asleep());
        // SAFETY: only this task puts its node to sleep, so the waker is its own (N1).
        drop(unsafe { self.ticket.node().replace_waker(Some(waker)) });
    }

    fn change_waker(&mut self, waker: &Waker) -> bool {
        let mut spare = Some(self.copy(waker));
        let (queue, node) = (self.ticket.queue, self.ticket.node());
        queue.repairing(|| {
            let _locked = queue.lock();
            // SAFETY: it belongs to this task or to the holder of the lock (N1).
            spare = unsafe { node.replace_waker(spare.take()) };
            node.status().is_asleep()
        })
    }

    /// Clones `waker` for the node. The clone keeps its addresses from being used for another task.
    #[inline]
    fn copy(&mut self, waker: &Waker) -> Waker {
        let waker = waker.clone();
        self.waker = addresses(&waker);
        waker
    }
}

impl Drop for TaskNode<'_> {
    #[inline]
    fn drop(&mut self) {
        self.ticket();
    }
}

/// How a thread dump shows a task's wait. Without the `diagnostics` feature it is empty.
#[derive(Clone, Copy, Debug)]
pub struct Label(#[cfg(feature = "diagnostics")] Wait);

impl Label {
    /// A wait that began where the caller was called, for an object that has no name yet.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn here() -> Self {
        Self(
            #[cfg(feature = "diagnostics")]
            Wait::forever(),
        )
    }

    /// Names the object. The first name stays.
    #[inline]
    #[must_use]
    pub fn on(self, blocker: Blocker) -> Self {
        let _ = blocker;
        Self(
            #[cfg(feature = "diagnostics")]
            self.0.on(blocker),
        )
    }
}
