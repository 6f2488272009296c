//! Condition queues.
//!
//! - C1. A node is in a condition's queue exactly while it is in `Condition`, and leaves that state
//!   only under that queue's lock. So of a notify and a cancellation exactly one wins.
//! - C2. All the nodes in a condition's queue have the same `home`.
//! - C3. A notifier holds the home queue's lock while it moves a node there, so the waiter cannot
//!   return, and neither its node nor its lock can vanish, until the notifier has finished. The
//!   condition's lock is always taken before the home queue's.
//! - C4. A node that is moved to the front is woken, since the lock may be free or half way through
//!   a release (H6). Only a notifier that holds the lock may arm the queue for it instead.

use std::ptr;

use park::internal::{Sleeper, Spin, Wakeup};
use park::{Blocker, Wait, WaitError};

use crate::acquire::Ticket;
use crate::context::Role;
use crate::node::{Mode, Node, Status};
use crate::parts::Parts;
use crate::policy::Policy;
use crate::queue::{Place, Queue};

/// A synchronizer as a notifier sees it, whatever its policy.
trait Home: Sync {
    fn queue(&self) -> &Queue;
    fn is_surely_held_by_caller(&self) -> bool;
}

impl<P: Policy + Sync> Home for Parts<P> {
    fn queue(&self) -> &Queue {
        &self.queue
    }

    fn is_surely_held_by_caller(&self) -> bool {
        P::KNOWS_HOLDER && self.policy.is_held_exclusively(&self.context(Role::Barger))
    }
}

/// # Safety
///
/// `node` must be one that `release_and_wait` made, and that call must last for `'a`.
unsafe fn home_of<'a>(node: &Node) -> &'a dyn Home {
    // SAFETY: the note points to a reference in the frame of that call.
    unsafe { *node.note.cast::<&dyn Home>() }
}

/// Threads that have released a lock, their *home*, to wait for a notification.
#[repr(transparent)]
pub(crate) struct Condition {
    pub(crate) queue: Queue,
}

impl Condition {
    pub(crate) const fn new() -> Self {
        let queue = Queue::new();
        Self { queue }
    }

    #[track_caller]
    pub(crate) fn wait<P: Policy + Sync>(
        &self,
        sync: &Parts<P>,
        wait: Wait,
    ) -> Result<(), WaitError> {
        let cx = sync.context(Role::Barger);
        assert!(
            sync.policy.is_held_exclusively(&cx),
            "waited on a condition without being the owner of the lock"
        );
        wait.check_interrupt()?;
        let holds = sync.policy.exclusive_holds(&cx);
        let wait = wait.started();
        let for_lock = wait.unconditionally().on(sync.blocker());
        let waited = || self.release_and_wait(sync, holds, wait, for_lock);
        // The node may be in either queue, and a notifier locks the second only while it is (C3).
        match self.queue.repairing(|| sync.queue.repairing(waited)) {
            Ok(Ending::Notified) => return Ok(()),
            Ok(Ending::GaveUp) => {}
            Err(misuse) => panic!("{misuse}"),
        }
        // The flag is cleared last, so that neither a second interrupt outlives the failure nor a
        // policy's panic loses the first.
        let interrupted = wait.is_interrupted();
        sync.acquire_in(Mode::Exclusive, holds, for_lock)?;
        if interrupted {
            wait.check_interrupt()?;
        }
        Err(WaitError::TimedOut)
    }

    /// An error describes a misuse, for the caller to report at its own caller's location.
    fn release_and_wait<P: Policy + Sync>(
        &self,
        sync: &Parts<P>,
        holds: P::State,
        wait: Wait,
        for_lock: Wait,
    ) -> Result<Ending, &'static str> {
        let home: &dyn Home = sync;
        let node = Node::new(Mode::Exclusive, ptr::from_ref(&home).cast());
        let stay = Stay::begin(self, sync, &node)
            .ok_or("waited on a condition with one lock while other threads wait with another")?;
        if !sync.release(Mode::Exclusive, holds) {
            return Err("waited on a condition, but the policy did not free the lock");
        }
        stay.wait(&wait.on(Blocker::new("Condvar", self)));

        let Some(mut ticket) = stay.end() else {
            return Ok(Ending::GaveUp);
        };
        let for_lock = sync.queued(for_lock, &node, holds);
        let acquired = (ticket.sleep_until_first(&for_lock))
            .and_then(|()| sync.acquire_as_first(ticket, holds, &for_lock, Spin::watch()));
        acquired.expect("nothing ends this wait");
        Ok(Ending::Notified)
    }

    /// Moves up to `most` waiters to their home, and says how many.
    pub(crate) fn transfer(&self, most: usize) -> usize {
        self.queue.repairing(|| self.move_waiters(most))
    }

    fn move_waiters(&self, most: usize) -> usize {
        let mut waiting = self.queue.lock();
        // SAFETY: a waiter borrows its synchronizer, and stays until `destination` is unlocked (C3).
        let Some(home) = waiting.first().map(|node| unsafe { home_of(node) }) else {
            return 0;
        };
        let will_release = home.is_surely_held_by_caller();
        let home = home.queue();
        let mut destination = home.lock();
        let (mut moved, mut wakeup) = (0, Wakeup::default());
        while moved < most
            && let Some(node) = waiting.first().map(ptr::from_ref)
        {
            // SAFETY: the node is in `waiting`, and lives on by C3. Once it is out of `Condition`
            // its thread takes a ticket for it, which removes it from `home` (C2).
            let (node, place) = unsafe {
                waiting.remove(node);
                (&*node, home.push(&*node))
            };
            let thread = node.thread().expect("only threads wait on a condition");
            if place == Place::Behind {
                node.change(Status::Condition, Status::Signal);
            } else if will_release && Wakeup::is_costly(thread) {
                // Woken now, it would only find the lock held (C4).
                node.change(Status::Condition, Status::Signal);
                destination.arm_on_unlock();
            } else {
                node.change(Status::Condition, Status::Initial);
                wakeup = Wakeup::post(thread);
            }
            if cfg!(feature = "diagnostics") && node.status() == Status::Signal {
                // It goes back to sleep, having said that it now waits for the lock.
                Wakeup::post(thread).deliver();
            }
            moved += 1;
        }
        drop(waiting);
        drop(destination);
        wakeup.deliver();
        moved
    }
}

/// How a wait on a condition ended.
enum Ending {
    /// The waiter has its holds again.
    Notified,
    /// The waiter is in no queue, and has yet to acquire.
    GaveUp,
}

/// A node's stay in a condition's queue. Dropping it takes the node out of whichever queue it is in.
struct Stay<'a> {
    condition: &'a Condition,
    home: &'a Queue,
    node: &'a Node,
}

impl<'a> Stay<'a> {
    /// Refuses a node whose home is not that of the others (C2).
    fn begin(condition: &'a Condition, home: &'a dyn Home, node: &'a Node) -> Option<Self> {
        let waiting = condition.queue.lock();
        // SAFETY: the other node cannot leave while the queue is locked.
        let is_foreign = |other: &Node| !ptr::addr_eq(unsafe { home_of(other) }, home);
        if waiting.first().is_some_and(is_foreign) {
            return None;
        }
        // SAFETY: the one caller passes a new node that outlives the stay, and never leaks the stay.
        unsafe { condition.queue.push(node) };
        Some(Self {
            condition,
            home: home.queue(),
            node,
        })
    }

    /// Returns once the node has been moved or `wait` is over.
    fn wait(&self, wait: &Wait) {
        if !wait.is_over() {
            Spin::watch()
                .until(|| !matches!(self.node.status(), Status::Condition | Status::Signal));
        }
        let mut sleeper = Sleeper::new();
        while self.node.status() == Status::Condition && !wait.is_over() {
            sleeper.sleep(wait);
        }
    }

    /// The node's ticket in the home queue if it was notified. Otherwise it is now in no queue.
    fn end(self) -> Option<Ticket<'a>> {
        std::mem::ManuallyDrop::new(self).settle()
    }

    /// Called once, by `end` or `drop`.
    fn settle(&self) -> Option<Ticket<'a>> {
        if self.node.status() == Status::Condition {
            let mut waiting = self.condition.queue.lock();
            if self.node.change(Status::Condition, Status::Cancelled) {
                // SAFETY: the node was still in `Condition`, so it is in this queue (C1).
                unsafe { waiting.remove(self.node) };
                return None;
            }
        }
        // SAFETY: a notifier put the node in `home` before it changed the status.
        Some(unsafe { Ticket::new(self.home, self.node, Place::Behind) })
    }
}

impl Drop for Stay<'_> {
    /// Runs only when the policy's release has panicked or failed.
    fn drop(&mut self) {
        if self.settle().is_some() {
            self.condition.transfer(1);
        }
    }
}
