//! An async task's stay in a queue.
//!
//! A future can be leaked, which ends its borrow of the queue. So its node is on the heap, where a
//! leak keeps it alive, and does not point back.

use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::task::Waker;

use park::internal::{contain, fork};

use crate::node::{Mode, Node, Status};
use crate::queue::{Place, Queue, Successor};

/// A node on the heap. It is aligned by hand, since `malloc` is several times slower at that.
struct BoxedNode(NonNull<Room>);

type Room = MaybeUninit<[u8; size_of::<Node>() + align_of::<Node>()]>;

impl BoxedNode {
    #[inline]
    fn new(node: Node) -> Self {
        let boxed = Self(NonNull::from(Box::leak(Box::new_uninit())));
        // SAFETY: the place is aligned, and within the new allocation.
        unsafe { boxed.place().write(node) };
        boxed
    }

    #[inline]
    fn place(&self) -> *mut Node {
        let align = |start: usize| start.next_multiple_of(align_of::<Node>());
        self.0.as_ptr().map_addr(align).cast()
    }
}

impl Drop for BoxedNode {
    fn drop(&mut self) {
        // SAFETY: `new` put a node there.
        contain(|| unsafe { self.place().drop_in_place() }); // It may have a waker left.
        // SAFETY: the room came from a box.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// Dropping it leaves the queue, as a cancellation unless the task has acquired.
pub(crate) struct TaskTicket<'a> {
    queue: &'a Queue,
    node: BoxedNode,
    /// `Behind` may be out of date.
    place: Place,
    pub(crate) acquired: Option<Successor>,
    /// The addresses that make up the waker that the node was last given.
    waker: [usize; 2],
    /// Tells whether the process has forked since the node joined.
    generation: usize,
}

// SAFETY: the node holds only a waker, and is shared through the queue's rules whatever the thread.
unsafe impl Send for TaskTicket<'_> {}
// SAFETY: a shared reference reaches only the node's atomic status.
unsafe impl Sync for TaskTicket<'_> {}

fn addresses(waker: &Waker) -> [usize; 2] {
    [waker.data().addr(), ptr::from_ref(waker.vtable()).addr()]
}

impl<'a> TaskTicket<'a> {
    #[inline]
    pub(crate) fn join(queue: &'a Queue, mode: Mode) -> Self {
        let node = BoxedNode::new(Node::for_task(mode));
        Self {
            queue,
            // SAFETY: the node is new, and `drop` takes it out before it is freed.
            place: unsafe { queue.push(&*node.place()) },
            node,
            acquired: None,
            waker: [0; 2],
            generation: fork::generation(),
        }
    }

    #[inline]
    pub(crate) fn node(&self) -> &Node {
        // SAFETY: the box lives as long as `self`.
        unsafe { &*self.node.place() }
    }

    /// Whether the node is out of the queue, because that was emptied in a forked child (Q6).
    #[inline]
    pub(crate) fn is_stranded(&self) -> bool {
        let is_queued = || (self.queue.lock().nodes()).any(|node| ptr::eq(node, self.node()));
        self.generation != fork::generation() && !self.queue.repairing(is_queued)
    }

    #[inline]
    pub(crate) fn is_first(&self) -> bool {
        self.place == Place::First
    }

    /// Has the next nudge wake `waker`. If a nudge has come since the task last tried, this returns
    /// false, and the task is first.
    #[inline]
    pub(crate) fn sleep(&mut self, waker: &Waker) -> bool {
        let waker = self.copy(waker);
        let node = self.node();
        assert!(node.status() != Status::Signal);
        // SAFETY: only this task puts its node in `Signal`, so the waker is its own (N1).
        drop(unsafe { node.replace_waker(Some(waker)) });
        let is_asleep = node.change(Status::Initial, Status::Signal);
        self.note(is_asleep)
    }

    /// For a task that was asleep and has been polled: like [`sleep`](Self::sleep).
    #[inline]
    pub(crate) fn sleep_on(&mut self, waker: &Waker) -> bool {
        let mut is_asleep = self.node().status() == Status::Signal;
        if is_asleep && self.waker != addresses(waker) {
            let mut spare = Some(self.copy(waker));
            self.queue.repairing(|| {
                let _locked = self.queue.lock();
                is_asleep = self.node().status() == Status::Signal;
                // SAFETY: it belongs to this task or to the holder of the lock (N1).
                spare = unsafe { self.node().replace_waker(spare.take()) };
            });
        }
        self.note(is_asleep)
    }

    /// Clones `waker` for the node. The clone keeps its addresses from being used for another task.
    #[inline]
    fn copy(&mut self, waker: &Waker) -> Waker {
        let waker = waker.clone();
        self.waker = addresses(&waker);
        waker
    }

    #[inline]
    fn note(&mut self, is_asleep: bool) -> bool {
        if !is_asleep {
            self.place = Place::First;
        }
        is_asleep
    }
}

impl Drop for TaskTicket<'_> {
    fn drop(&mut self) {
        if !self.is_stranded() {
            // SAFETY: the node is queued, and `place` becomes `First` only once the node is.
            let leave = || unsafe { self.queue.leave(self.node(), self.place, self.acquired) };
            self.queue.repairing(leave);
        }
    }
}
