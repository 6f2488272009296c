//! Condition queues.
//!
//! - C1. A node is in a condition's queue exactly while its status says so, and that changes
//!   only under that queue's lock. So of a notify and a cancellation exactly one wins.
//! - C2. All the nodes in a condition's queue have the same `home`.
//! - C3. A notifier holds the home queue's lock while it moves a node there, so the waiter cannot
//!   return, and neither its node nor its lock can vanish, until the notifier has finished. The
//!   condition's lock is always taken before the home queue's.
//! - C4. A node that is moved to the front is woken, since the lock may be free or half way through
//!   a release (H6). Only a notifier that holds the lock may arm the queue for it instead.

use std::ptr;

use park::internal::waiting::{Kind, Node, Queue, Status, Ticket, Want};
use park::internal::{Idle, Sleeper, Spin, Wakeup};
use park::{Blocker, Wait, WaitError};

use crate::context::Role;
use crate::mode::Mode;
use crate::parts::Parts;
use crate::policy::Policy;
use crate::timing::Timing;
use crate::turn::{Departure, Turn};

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
/// `node` must be one that `Condition::wait` made, and that call must last for `'a`.
unsafe fn home_of<'a>(node: &Node) -> &'a dyn Home {
    // SAFETY: the note points to a reference in the frame of that call.
    unsafe { *node.want().note.cast::<&dyn Home>() }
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
        let home: &dyn Home = sync;
        let want = Want {
            note: ptr::from_ref(&home).cast(),
            ..Kind::Exclusive.into()
        };
        let departure = Departure(sync);
        // The node may be in either queue, and a notifier locks the second only while it is (C3).
        let ending = sync.queue.with_ticket(want, &for_lock, |ticket| {
            let waited = || self.release_and_wait(sync, ticket, holds, wait, for_lock);
            self.queue.repairing(waited)
        })?;
        drop(departure);
        match ending {
            Ending::Notified => {
                sync.acquired(Mode::Exclusive, holds);
                return Ok(());
            }
            Ending::GaveUp => {}
            Ending::Misuse(misuse) => panic!("waited on a condition{misuse}"),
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

    /// The node of `ticket` must be new, and its note must point to `sync` as a `&dyn Home`.
    fn release_and_wait<P: Policy + Sync>(
        &self,
        sync: &Parts<P>,
        ticket: &Ticket<'_>,
        holds: P::State,
        wait: Wait,
        for_lock: Wait,
    ) -> Result<Ending, WaitError> {
        let Some(stay) = Stay::begin(self, sync, ticket) else {
            let misuse = " with one lock while other threads wait with another";
            return Ok(Ending::Misuse(misuse));
        };
        if !sync.release(Mode::Exclusive, holds) {
            return Ok(Ending::Misuse(", but the policy did not free the lock"));
        }
        let wait = wait.on(Blocker::new("Condvar", self));
        let idle = Idle::begin(wait.blocker());
        stay.wait(&wait);
        idle.end();
        if !stay.end() {
            return Ok(Ending::GaveUp);
        }
        // Notified waiters get the lock in the order of their notifications.
        let mut turn = Turn::new(sync, Mode::Exclusive, holds);
        turn.may_overtake = false;
        turn.block(ticket, for_lock, Spin::watch(), &mut Timing::default())?;
        Ok(Ending::Notified)
    }

    /// Moves up to `most` waiters to their home, and says how many.
    pub(crate) fn transfer(&self, most: usize) -> usize {
        self.queue.repairing(|| self.move_waiters(most))
    }

    fn move_waiters(&self, most: usize) -> usize {
        let mut waiting = self.queue.lock();
        // SAFETY: a waiter borrows its synchronizer, and stays until `destination` is unlocked (C3).
        let Some(home) = waiting
            .waiters()
            .next()
            .map(|node| unsafe { home_of(node) })
        else {
            return 0;
        };
        let will_release = home.is_surely_held_by_caller();
        let mut destination = home.queue().lock();
        let (mut moved, mut wakeup) = (0, None);
        while moved < most
            && let Some(thread) = { waiting.waiters().next() }.and_then(Node::thread)
        {
            // Woken now, it would only find the lock held (C4).
            let may_sleep = will_release && Wakeup::is_costly(thread);
            // It wakes only to say that it now waits for the lock.
            let shown = cfg!(feature = "diagnostics").then(|| Wakeup::post(thread));
            // SAFETY: there is a waiter, and its ticket is for `destination` (C2).
            let first = unsafe { waiting.move_oldest_to(&mut destination, may_sleep) };
            wakeup.get_or_insert(first);
            shown.unwrap_or_default().deliver();
            moved += 1;
        }
        drop(waiting);
        drop(destination);
        wakeup.unwrap_or_default().deliver();
        moved
    }
}

/// How a wait on a condition ended.
enum Ending {
    /// The waiter has its holds again.
    Notified,
    /// The waiter is in no queue, and has yet to acquire.
    GaveUp,
    /// For the caller to report at its own caller's location.
    Misuse(&'static str),
}

/// A node's stay in a condition's queue, which it has left once this is dropped.
struct Stay<'a> {
    condition: &'a Condition,
    ticket: &'a Ticket<'a>,
}

impl<'a> Stay<'a> {
    /// Refuses a node whose home is not that of the others (C2).
    fn begin(condition: &'a Condition, home: &dyn Home, ticket: &'a Ticket<'a>) -> Option<Self> {
        let waiting = condition.queue.lock();
        // SAFETY: the other node cannot leave while the queue is locked.
        let is_foreign = |other: &Node| !ptr::addr_eq(unsafe { home_of(other) }, home);
        if waiting.waiters().next().is_some_and(is_foreign) {
            return None;
        }
        // SAFETY: the one caller passes a new node with a note, and never leaks the stay.
        unsafe { ticket.join_condition(&waiting) };
        Some(Self { condition, ticket })
    }

    /// Returns once the node has been moved or `wait` is over.
    fn wait(&self, wait: &Wait) {
        if !wait.is_over() && !Spin::watch().until(|| self.ticket.status().is_nudged()) {
            (self.ticket).sleep_while(&mut Sleeper::new(), wait, Status::is_on_condition);
        }
    }

    /// Says whether the node was notified, and so is in its home queue. Otherwise it is in none.
    fn end(self) -> bool {
        std::mem::ManuallyDrop::new(self).settle()
    }

    fn settle(&self) -> bool {
        // SAFETY: that is the queue that it joined.
        !unsafe { self.ticket.leave_condition(&self.condition.queue) }
    }
}

impl Drop for Stay<'_> {
    /// Runs only when the policy's release has panicked or failed.
    fn drop(&mut self) {
        if self.settle() {
            self.condition.transfer(1);
        }
    }
}
