//! Whom a release, a notification or a departure wakes.
//!
//! A lock comes free for one waiter, so a release nudges the first. Permits, a latch or a turn for
//! readers come true for many, so a release also *calls* the *run*: the sharers at the front of the
//! queue whose shares fit in the room that there is. They may all try, without waiting to be first.
//!
//! - W1. A called waiter stays queued until it has acquired, and its share is promised meanwhile. So
//!   a later release wakes only those for whom there is room besides, and fairness holds. Between
//!   acquiring and leaving, a waiter's share counts twice. Its leaving calls those whom that kept out.
//! - W2. Whoever makes a sharer the next waiter then fences and calls the run. A release writes the
//!   state, fences, and looks whether the next waiter is a sharer. One of them sees the other.
//! - W3. A called waiter that is not first leaves the run before it sleeps, with all behind it.
//! - W4. An event's watchers stand ahead of its listeners, so a notification stops at the first
//!   listener that it has no use for.
//! - W5. The lock is held for one [`Batch`] of wake-ups at a time, and no call wakes more waiters than
//!   there were when it began.

use std::ptr;
use std::time::Duration;

use super::locked::{Locked, STALL, Unlocked};
use super::node::{CALLED, FIRST, Kind, NUDGED, Node, QUEUED, Summary};
use super::queue::{ARMED, LOCKED, Queue, Snapshot};
use crate::wake::Wakeup;

/// What a node that leaves the front owes the next one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Successor {
    /// It might acquire now.
    Wake,
    /// It cannot acquire before a release.
    LetSleep,
    /// As `Wake`, and the room is without limit, so nobody is waiting for this node's share.
    WakeAny,
}

/// Wake-ups that are delivered when this is dropped, which must be after the unlock (N2).
#[derive(Default)]
struct Batch {
    /// Few, so that the first threads to wake find some left to deliver, and share the work.
    wakeups: [Wakeup; if cfg!(aqs_loom) { 2 } else { 8 }],
    len: usize,
}

impl Batch {
    #[inline]
    fn is_full(&self) -> bool {
        self.len == self.wakeups.len()
    }

    #[inline]
    fn push(&mut self, wakeup: Wakeup) {
        self.wakeups[self.len] = wakeup;
        self.len += 1;
    }

    #[inline]
    fn deliver(&mut self) {
        let len = std::mem::take(&mut self.len);
        (self.wakeups[..len].iter_mut()).for_each(|wakeup| std::mem::take(wakeup).deliver());
    }
}

impl Drop for Batch {
    #[inline]
    fn drop(&mut self) {
        self.deliver();
    }
}

impl Locked<'_> {
    /// Calls sharers while there is `room` for them, and says whether only the batch stopped it.
    fn lengthen_run(&mut self, room: u64, batch: &mut Batch) -> bool {
        // SAFETY: the summary names a linked node, and this is the lock of its queue.
        unsafe {
            while let Some(next) = self.summary.uncalled.as_ref()
                && next.want.kind == Kind::Sharer
                && let Some(promised) = self.summary.promised.checked_add(next.want.share)
                && promised <= room
            {
                if batch.is_full() {
                    return true;
                }
                (self.summary.uncalled, self.summary.promised) = (self.next(next), promised);
                batch.push(Node::nudge(next, 0, CALLED).1);
            }
        }
        false
    }

    /// Takes waiters off the end of the run for as long as it is `too_long`.
    fn shorten_run(&mut self, too_long: impl Fn(&Self) -> bool) {
        while self.summary.uncalled != self.summary.first && too_long(self) {
            // SAFETY: the run is not empty, so its last node is linked.
            let node = unsafe {
                match self.summary.uncalled.is_null() {
                    true => &*self.last(),
                    false => &*self.prev(self.summary.uncalled),
                }
            };
            node.clear(CALLED);
            self.summary.uncalled = node;
            self.summary.promised -= node.want.share;
        }
    }

    /// Dismisses waiters from `node` on, as far as the notification `left` goes, and says whether only
    /// the batch stopped it. Requires that `node` is linked or null.
    #[inline]
    unsafe fn dismiss_from(
        &mut self,
        mut node: *const Node,
        left: &mut Notification,
        batch: &mut Batch,
    ) -> bool {
        // SAFETY: required of the caller, and so each `next` is linked or null too.
        unsafe {
            while !node.is_null() && left.waiters > 0 {
                let (kind, next) = ((*node).want.kind, self.next(node));
                if kind == Kind::Listener && left.listeners == 0 {
                    break; // W4
                } else if batch.is_full() {
                    return true;
                } else if kind != Kind::Marker {
                    left.listeners -= usize::from(kind == Kind::Listener);
                    left.waiters -= 1;
                    batch.push(self.dismiss(node));
                }
                node = next;
            }
        }
        false
    }
}

/// How many a notification has yet to wake.
struct Notification {
    listeners: usize,
    waiters: usize,
}

impl Queue {
    /// What a release does. It nudges the first waiter if that has asked, and withdraws the request so
    /// that later releases skip this until it has tried and asked again. It also calls the run.
    #[cold]
    pub fn wake(&self, room: &dyn Fn() -> u64) {
        self.repairing(|| {
            let mut batch = Batch::default();
            let Some(locked) = self.lock_or_delegate(Snapshot::awaits_release, ARMED) else {
                return;
            };
            if let Some(first) = locked.nodes().next().filter(|_| locked.found.has(ARMED)) {
                // SAFETY: this is the lock of the node's queue.
                batch.push(unsafe { Node::nudge(first, 0, 0).1 });
            }
            self.call_in_batches(locked, room, &mut batch);
        });
    }

    /// Calls the sharers for whom there is room (W2), and brings the flags up to date.
    pub fn call_run(&self, room: &dyn Fn() -> u64) {
        self.repairing(|| {
            let mut batch = Batch::default();
            if let Some(locked) = self.lock_or_delegate(|word| !word.is_empty(), 0) {
                self.call_in_batches(locked, room, &mut batch);
            }
        });
    }

    /// Takes from the run those for whom there is room no longer, and says whether there were any. If
    /// so, W2 applies.
    pub fn trim_run(&self, room: &dyn Fn() -> u64) -> bool {
        self.repairing(|| {
            self.lock_or_delegate(|_| true, 0)
                .is_some_and(|mut locked| {
                    let (room, promised) = (room(), locked.summary.promised);
                    locked.shorten_run(|locked| locked.summary.promised > room);
                    promised > room
                })
        })
    }

    fn call_in_batches<'a>(
        &'a self,
        mut locked: Locked<'a>,
        room: &dyn Fn() -> u64,
        batch: &mut Batch,
    ) {
        let mut batches = locked.summary.len / batch.wakeups.len() + 1; // W5
        while locked.lengthen_run(room(), batch) && batches > 0 {
            drop(locked);
            batch.deliver();
            batches -= 1;
            match self.lock_or_delegate(Snapshot::is_next_a_sharer, 0) {
                Some(again) => locked = again,
                None => return,
            }
        }
    }

    /// Nudges every waiter, whether or not it is its turn.
    #[cold]
    pub fn wake_all(&self) {
        self.repairing(|| self.ask_for_sweep());
    }

    /// Nudges each sharer outside the run whose share alone fits in `room`. If they are many, it
    /// nudges every waiter.
    #[cold]
    pub fn nudge_sharers(&self, room: u64) {
        let fits = |node: &&Node| node.want.kind == Kind::Sharer && node.want.share <= room;
        self.repairing(|| {
            let mut batch = Batch::default();
            let Some(locked) = self.lock_or_delegate(|word| !word.is_empty(), 0) else {
                return;
            };
            for node in locked.nodes().filter(fits) {
                if batch.is_full() {
                    return self.ask_for_sweep();
                } else if !node.status().is_called() {
                    // SAFETY: this is the lock of the node's queue.
                    batch.push(unsafe { Node::nudge(node, 0, 0).1 });
                }
            }
        });
    }

    /// Whether `share` fits in `room` beside the shares of all who wait.
    pub fn has_spare_room(&self, room: u64, share: u64) -> bool {
        self.repairing(|| {
            self.lock_if(|_| true, 0, STALL).is_ok_and(|locked| {
                let Summary {
                    uncalled, promised, ..
                } = locked.summary;
                uncalled.is_null() && promised.checked_add(share).is_some_and(|all| all <= room)
            })
        })
    }

    /// W3, for a node of this queue.
    pub(super) fn leave_run(&self, node: &Node) {
        if let Some(mut locked) = self.lock_or_delegate(|_| true, 0) {
            locked.shorten_run(|_| node.status().is_called());
        }
    }

    /// Dismisses an event's watchers, and that many of its oldest `listeners`.
    #[inline(never)]
    pub(super) fn notify(&self, listeners: usize) {
        self.repairing(|| {
            let mut batch = Batch::default();
            let Some(mut locked) = self.lock_or_delegate(|word| !word.is_empty(), 0) else {
                return;
            };
            let (first, waiters) = (locked.summary.first, locked.summary.len);
            let mut left = Notification { listeners, waiters };
            // SAFETY: the first node is linked.
            if unsafe { locked.dismiss_from(first, &mut left, &mut batch) } {
                self.notify_rest(locked, &mut left, &mut batch);
            }
        });
    }

    /// Those who are woken may join again at the front. They then stand ahead of the marker (W5).
    #[cold]
    fn notify_rest<'a>(
        &'a self,
        mut locked: Locked<'a>,
        left: &mut Notification,
        batch: &mut Batch,
    ) {
        let marker = Node::new(None, Kind::Marker.into(), ptr::null_mut());
        // SAFETY: nothing in here unwinds, and nobody else removes a marker.
        unsafe {
            locked.push_front(&marker);
            loop {
                drop(locked);
                batch.deliver();
                locked = self.lock();
                if !locked.dismiss_from(&raw const marker, left, batch) {
                    break;
                }
            }
            locked.remove(&raw const marker);
        }
        drop(locked);
    }

    /// Takes `node` out if it is still queued. If it `may_abandon` the node it may do that instead
    /// (K2), and returns false.
    ///
    /// A first waiter promotes the next one, and wakes it unless the `successor` may sleep and there
    /// is no nudge to pass on. A listener passes on a notification that it has not used.
    ///
    /// # Safety
    ///
    /// `node` must be in this queue or in none, and be the caller's own. To be abandoned, it must
    /// come from `home` and have no note.
    #[inline]
    pub(super) unsafe fn leave(
        &self,
        node: *const Node,
        successor: Successor,
        may_abandon: bool,
    ) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            if successor == Successor::WakeAny && may_abandon && Node::abandon(node, FIRST) {
                return false; // K3
            }
            let is_owned = !(*node).status().has(QUEUED)
                || self.repairing(|| self.unlink(node, successor, may_abandon));
            if is_owned && (*node).want.kind == Kind::Listener && (*node).status().has(NUDGED) {
                self.notify(1);
            }
            is_owned
        }
    }

    /// Requires the same as `leave`, and that the node has been queued.
    unsafe fn unlink(&self, node: *const Node, successor: Successor, may_abandon: bool) -> bool {
        // SAFETY: the node is the caller's until it is abandoned.
        let status = || unsafe { (*node).status() };
        let alone = |word: Snapshot| word.tail() == node && !word.has(LOCKED);
        let emptied = |word: Snapshot| alone(word).then(|| word.with_tail(ptr::null()));
        if !status().is_first() || self.update(emptied).is_none() {
            let patience = if may_abandon { STALL } else { Duration::MAX };
            let mut batch = Batch::default();
            // SAFETY: as above. A node that is `QUEUED` under the lock is linked.
            unsafe {
                match self.lock_if(|_| status().has(QUEUED), 0, patience) {
                    Ok(mut locked) if status().has(QUEUED) => {
                        locked.remove(node);
                        if status().is_first() {
                            let is_idle = successor == Successor::LetSleep && !status().is_nudged();
                            batch.push(locked.promote(is_idle));
                        }
                    }
                    Err(Unlocked::Stalled) if Node::abandon(node, 0) => {
                        self.ask_for_sweep();
                        return false;
                    }
                    _ => return true,
                }
            }
        }
        // SAFETY: as above.
        unsafe { (*node).reset(0) };
        true
    }
}
