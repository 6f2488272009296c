//! The lock on a queue's links, and the changes that it allows.
//!
//! The lock is held for a few instructions, but its holder can stall, as under a signal handler. A
//! timed call must not wait for that. So a caller that has tried for [`STALL`] leaves its work to the
//! holder, by asking for a *sweep*:
//!
//! - K1. The holder sweeps before it unlocks. It frees the nodes that were abandoned, and wakes every
//!   other waiter. That stands in for any wake-up, since each of them then looks for itself.
//! - K2. A waiter that cannot leave *abandons* its node, and then asks for a sweep. A node with a
//!   note is never abandoned, and nobody asks for a sweep of a condition.
//! - K3. A waiter in a run with room for all abandons its node too, unless it is first, so that a
//!   crowd of them does not fight for the lock. It asks for no sweep: the promotion that reaches the
//!   node frees it.

use std::iter;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::time::Duration;

use super::home;
use super::node::{ABANDONED, CONDITION, FIRST, Kind, Links, Node, QUEUED, Summary};
use super::queue::{
    ARMED, GATE, LOCKED, NEXT_EXCLUSIVE, NEXT_SHARES, Queue, SWEEP, Snapshot, describe_next,
};
use crate::shim::reload;
use crate::spin::Relax;
use crate::wait::Wait;
use crate::wake::Wakeup;

/// A holder that has the lock for this long is not running.
pub(super) const STALL: Duration = Duration::from_millis(1);

/// Why a caller has not got the lock.
pub(super) enum Unlocked {
    /// It found that it had nothing to do.
    Needless,
    Stalled,
}

impl Queue {
    /// Takes the lock, however long that takes. The caller must be [repairing](Self::repairing).
    pub fn lock(&self) -> Locked<'_> {
        let locked = self.lock_if(|_| true, 0, Duration::MAX);
        locked.unwrap_or_else(|_| unreachable!("nothing ends this wait"))
    }

    /// Takes the lock if it is `wanted`, or else leaves the work to a holder that has stalled (K1).
    #[inline]
    pub(super) fn lock_or_delegate(
        &self,
        wanted: impl Fn(Snapshot) -> bool,
        clear: usize,
    ) -> Option<Locked<'_>> {
        let locked = self.lock_if(wanted, clear, STALL);
        if let Err(Unlocked::Stalled) = locked {
            self.ask_for_sweep();
        }
        locked.ok()
    }

    /// Takes the lock and clears `clear` in the same step, unless `wanted` stops being true first.
    #[inline]
    pub(super) fn lock_if(
        &self,
        wanted: impl Fn(Snapshot) -> bool,
        clear: usize,
        patience: Duration,
    ) -> Result<Locked<'_>, Unlocked> {
        let (mut relax, mut wait) = (Relax::new(), None);
        let mut word = self.guess();
        while wanted(word) {
            if !word.has(LOCKED) {
                match self.replace(word, word.edit(clear, LOCKED)) {
                    Ok(()) => return Ok(Locked::new(self, word)),
                    Err(now) => word = now,
                }
            } else if relax.spin_in_crowd() {
                word = self.peek();
            } else {
                word = self.nap(word, wait.get_or_insert(Wait::timeout(patience)))?;
            }
        }
        Err(Unlocked::Needless)
    }

    #[cold]
    fn nap(&self, word: Snapshot, wait: &mut Wait) -> Result<Snapshot, Unlocked> {
        *wait = wait.started();
        wait.check().map_err(|_| Unlocked::Stalled)?;
        Ok(Snapshot(reload(&self.word, word.0, Relax::nap)))
    }

    /// Has the holder of the lock sweep, or sweeps if there is none.
    #[cold]
    pub(super) fn ask_for_sweep(&self) {
        let ask = |word: Snapshot| (!word.is_empty()).then(|| word.edit(0, LOCKED | SWEEP));
        if let Some(word) = self.update(ask).filter(|word| !word.has(LOCKED)) {
            drop(Locked::new(self, word));
        }
    }
}

/// The lock on a queue's links. Nothing blocks while it is held, and only a sweep allocates.
pub struct Locked<'a> {
    queue: &'a Queue,
    /// The word before the lock was taken.
    pub(super) found: Snapshot,
    /// The last linked node, which gets the summary at the unlock.
    last: *const Node,
    pub(super) summary: Summary,
    /// Flags that the unlock clears, and then sets.
    clear: usize,
    set: usize,
    /// Abandoned nodes that have been taken out, chained by `next`.
    discarded: *const Node,
}

impl<'a> Locked<'a> {
    #[inline]
    fn new(queue: &'a Queue, found: Snapshot) -> Self {
        let mut locked = Self {
            queue,
            found,
            last: ptr::null(),
            summary: Links::NONE.summary,
            clear: LOCKED | NEXT_EXCLUSIVE | NEXT_SHARES,
            set: 0,
            discarded: ptr::null(),
        };
        locked.link(found.tail());
        locked
    }

    /// Changes the links of `node`, unless that is null. Requires that it is in this queue.
    #[inline]
    unsafe fn edit(&mut self, node: *const Node, f: impl FnOnce(&mut Links)) {
        if !node.is_null() {
            // SAFETY: Q2 and Q3.
            unsafe { (*node).links.with_mut(|links| f(&mut *links)) }
        }
    }

    /// The node ahead of `node`, or null. Requires that `node` is in this queue.
    #[inline]
    pub(super) unsafe fn prev(&self, node: *const Node) -> *const Node {
        // SAFETY: Q2 and Q3.
        let prev = unsafe { (*node).links.with(|links| (*links).prev) };
        ptr::with_exposed_provenance(prev.addr()) // Q5
    }

    /// The linked node behind `node`, or null. Requires that `node` is linked.
    #[inline]
    pub(super) unsafe fn next(&self, node: *const Node) -> *const Node {
        match node == self.last {
            true => ptr::null(),
            // SAFETY: Q2 to Q4.
            false => unsafe { (*node).links.with(|links| (*links).next) },
        }
    }

    pub(super) fn queue(&self) -> &'a Queue {
        self.queue
    }

    #[inline]
    pub(super) fn last(&self) -> *const Node {
        self.last
    }

    /// Makes `tail`, read from the word with `Acquire` under this lock, the last linked node (Q4).
    #[inline]
    fn link(&mut self, tail: *const Node) {
        let (mut node, mut oldest, mut count) = (tail, ptr::null(), 0);
        while !node.is_null() && node != self.last {
            // SAFETY: `tail` is queued, and so is the `prev` of a queued node.
            unsafe {
                let summary = (*node).links.with(|links| (*links).summary);
                if !summary.first.is_null() {
                    self.summary = summary;
                    break;
                }
                (oldest, node, count) = (node, self.prev(node), count + 1);
                self.edit(node, |ahead| ahead.next = oldest);
            }
        }
        self.last = tail;
        self.summary.len += count;
        self.repoint(ptr::null(), oldest);
    }

    /// Makes the summary name `new` wherever it names `old`.
    #[inline]
    fn repoint(&mut self, old: *const Node, new: *const Node) {
        for named in [&mut self.summary.first, &mut self.summary.uncalled] {
            if *named == old {
                *named = new;
            }
        }
    }

    #[inline]
    fn link_newcomers(&mut self) {
        self.link(Snapshot(self.queue.word.load(Acquire)).tail());
    }

    /// The linked nodes, oldest first.
    #[inline]
    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node> {
        // SAFETY: Q3, and removing a node takes `&mut self`.
        unsafe {
            iter::successors(self.summary.first.as_ref(), |&node| {
                self.next(node).as_ref()
            })
        }
    }

    /// The nodes of those who had joined when the lock was taken, oldest first.
    pub fn waiters(&self) -> impl Iterator<Item = &Node> {
        (self.nodes())
            .filter(|node| node.want.kind != Kind::Marker && !node.status().has(ABANDONED))
    }

    /// Unlinks `node`, in constant time. Requires that it is linked.
    #[inline]
    pub(super) unsafe fn remove(&mut self, node: *const Node) {
        // SAFETY: required of the caller, and its neighbours are in the queue too.
        unsafe {
            let prev = self.prev(node);
            let step_back = |word: Snapshot| (word.tail() == node).then(|| word.with_tail(prev));
            if node == self.last && self.queue.update(step_back).is_none() {
                self.link_newcomers();
            }
            let next = self.next(node);
            if next.is_null() {
                self.last = prev;
            }
            self.edit(next, |links| links.prev = prev);
            self.edit(prev, |links| links.next = next);
            self.repoint(node, next);
            self.summary.len -= 1;
            if (*node).want.kind == Kind::Sharer && (*node).status().is_called() {
                self.summary.promised -= (*node).want.share;
            }
        }
    }

    /// Adds `node` ahead of all but the watchers. Requires that it is in no queue, and leaves this
    /// one, which must be an event's, before it moves or is dropped.
    pub(super) unsafe fn push_front(&mut self, node: &Node) {
        let is_passed =
            |other: &&Node| node.want.kind != Kind::Listener || other.want.kind != Kind::Watcher;
        loop {
            let next = self.nodes().find(is_passed).map(ptr::from_ref);
            if let Some(next) = next {
                // SAFETY: `next` is linked, and the caller's promise.
                return unsafe { self.insert(node, next) };
            }
            let last = self.last;
            // SAFETY: the caller's promise.
            let pushed = unsafe { self.queue.push_if(node, |word| word.tail() == last) };
            self.link_newcomers();
            if pushed.is_some() {
                return;
            }
        }
    }

    unsafe fn insert(&mut self, node: &Node, next: *const Node) {
        ptr::from_ref(node).expose_provenance(); // Q5
        // SAFETY: as for `push_front`.
        unsafe {
            let prev = self.prev(next);
            self.edit(node, |links| (links.prev, links.next) = (prev, next));
            self.edit(next, |links| links.prev = node);
            self.edit(prev, |links| links.next = node);
        }
        self.repoint(next, node);
        self.summary.len += 1;
    }

    /// Takes `node` out, and tells its waiter. Requires that it is linked.
    #[inline]
    pub(super) unsafe fn dismiss(&mut self, node: *const Node) -> Wakeup {
        // SAFETY: required of the caller. An abandoned node outlives the nudge, as only a sweep frees it.
        unsafe {
            self.remove(node);
            let (old, wakeup) = Node::nudge(node, QUEUED, 0);
            if old.has(ABANDONED) {
                self.queue.push_if(&*node, |_| true);
                self.queue.ask_for_sweep();
            }
            wakeup
        }
    }

    /// Makes the oldest node the first waiter, after the one before it has left. One that is asleep
    /// stays so if it `may_sleep`, and the next release wakes it.
    pub(super) fn promote(&mut self, mut may_sleep: bool) -> Wakeup {
        self.clear |= GATE;
        // SAFETY: the summary names a linked node, and this is the lock of its queue.
        unsafe {
            while let Some(next) = self.summary.first.as_ref() {
                if !next.set_if(|old| !old.has(ABANDONED), FIRST) {
                    self.discard(next);
                    may_sleep = false;
                } else if may_sleep && next.status().is_asleep() {
                    self.set |= ARMED;
                    break;
                } else {
                    return Node::nudge(next, 0, 0).1;
                }
            }
        }
        Wakeup::default()
    }

    /// Takes out an abandoned node, for the unlock to free. Requires that it is linked.
    unsafe fn discard(&mut self, node: *const Node) {
        let others = std::mem::replace(&mut self.discarded, node);
        // SAFETY: required of the caller. Nobody else has the node now.
        unsafe {
            self.remove(node);
            self.edit(node, |links| links.next = others);
        }
    }

    /// Moves the oldest waiter of this queue, a condition's, to the back of `home`. If it is first
    /// there, it is woken unless it `may_sleep` until the next release.
    ///
    /// # Safety
    ///
    /// There must be such a waiter, and its ticket must be for `home`.
    pub unsafe fn move_oldest_to(&mut self, home: &mut Locked<'_>, may_sleep: bool) -> Wakeup {
        let node = self.summary.first;
        // SAFETY: the node cannot leave `home` while that is locked, and the caller's promise.
        let (node, found) = unsafe {
            self.remove(node);
            (&*node, home.queue.push_if(&*node, |_| true))
        };
        node.flip(CONDITION | QUEUED);
        home.link_newcomers();
        match found.is_some_and(Snapshot::is_empty) {
            true => home.promote(may_sleep),
            false => Wakeup::default(),
        }
    }

    /// K1. Threads are woken on the spot, since the queue may vanish once it is unlocked.
    #[cold]
    fn sweep(&mut self, tasks: &mut Vec<Wakeup>) {
        self.queue.word.fetch_and(!SWEEP, AcqRel);
        self.link_newcomers();
        let (mut node, mut place) = (self.summary.first, FIRST);
        for _ in 0..self.summary.len {
            // SAFETY: `node` is one of the linked nodes, and only this loop removes any.
            unsafe {
                let next = self.next(node);
                let leaves_by_itself = (*node).want.kind.leaves_by_itself();
                // In one step, or a node could be abandoned as it becomes first, and stay so (K3).
                let bits = if leaves_by_itself { place } else { 0 };
                let wakeup = if !(*node).set_if(|old| !old.has(ABANDONED), bits) {
                    self.clear |= if place == FIRST { GATE } else { 0 };
                    self.discard(node);
                    Wakeup::default()
                } else if leaves_by_itself {
                    place = 0;
                    Node::nudge(node, 0, 0).1
                } else if (*node).want.kind == Kind::Marker {
                    Wakeup::default()
                } else {
                    self.dismiss(node)
                };
                match wakeup.is_task() {
                    true => tasks.push(wakeup),
                    false => wakeup.deliver(),
                }
                node = next;
            }
        }
    }

    /// Unlocks, unless a sweep is due first.
    #[inline]
    fn try_unlock(&mut self) -> bool {
        let mut word = Snapshot(self.queue.word.load(Acquire));
        while word.is_empty() || !word.has(SWEEP) {
            self.link(word.tail());
            let summary = self.summary;
            // SAFETY: both are null or linked.
            let next = unsafe {
                self.edit(self.last, |last| last.summary = summary);
                summary.uncalled.as_ref()
            };
            let set = self.set | next.map_or(0, |next| describe_next(next.want.kind));
            match self.queue.replace(word, word.edit(self.clear, set)) {
                Ok(()) => return true,
                Err(now) => word = now,
            }
        }
        false
    }

    #[cold]
    fn sweep_and_unlock(&mut self) {
        let mut tasks = Vec::new();
        while !self.try_unlock() {
            self.sweep(&mut tasks);
        }
        tasks.into_iter().for_each(Wakeup::deliver);
    }
}

impl Drop for Locked<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.try_unlock() {
            self.sweep_and_unlock();
        }
        while let Some(node) = NonNull::new(self.discarded.cast_mut()) {
            // SAFETY: the node was abandoned, so it came from `home` and is this thread's now (K2).
            unsafe {
                self.discarded = node.as_ref().links.with(|links| (*links).next);
                home::free(node);
            }
        }
    }
}

impl std::fmt::Debug for Locked<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Locked").finish_non_exhaustive()
    }
}
