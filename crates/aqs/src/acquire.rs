//! The acquire loop, which serves both modes and every kind of wait.
//!
//! Only the first waiter calls the policy, but for G2. Being first is the right to try, not a grant.
//! No wake-up is lost, because of this handshake with `release`:
//!
//! - H1. The first waiter arms the queue, fences, and tries once more before it sleeps. A release
//!   writes the state, fences, and looks whether the queue is armed. One of them sees the other.
//! - H2. A release that finds the queue armed disarms it and nudges the first waiter, who arms it
//!   again before it next sleeps. So one wake-up is in flight at a time.
//! - H3. A waiter that acquires and leaves either nudges the next one or arms the queue for it.
//! - H4. A release may come between a waiter's successful try and its leaving, and be meant for the
//!   next waiter. So the queue is armed before every try: such a release leaves the waiter in
//!   `Propagate`, and it passes the nudge on. An exclusive waiter under [`Release::ByHolder`] is
//!   spared this, as the next release is its own.
//! - H5. A first waiter that gives up always wakes the next one.
//! - H6. Where the release's fence is left out ([`UNFENCED`]), the two can miss each other for as
//!   long as a store takes to land. So the first waiter watches a little longer and sleeps on a
//!   timer. A waiter that sleeps with no timer was armed for by a holder (H3, C4), which the next
//!   release cannot miss.
//!
//! An unfair synchronizer bounds barging with the queue's *gate*:
//!
//! - G1. A first waiter that has been passed over closes the gate before it sleeps again. Newcomers
//!   then queue until it has left.
//! - G2. A first waiter may be slow to get a CPU. So a newcomer that queues while it is due to run
//!   sleeps on a timer, and then opens the gate and tries for itself.

use std::ptr;
use std::time::{Duration, Instant};

use park::internal::{Relax, Sleeper, Spin};
use park::{Wait, WaitError};

use crate::context::Role;
use crate::node::{Mode, Node, Status};
use crate::parts::{Parts, UNFENCED};
use crate::policy::{Policy, Release, Shared};
use crate::queue::{Gate, Place, Queue, Snapshot, Successor};

/// How long a newcomer waits for a woken first waiter to run (G2). With half of it, the timer would
/// often wake threads that are queued for holders who sleep.
pub(crate) const GATE_EXPIRY: Duration = Duration::from_millis(2);
/// A newcomer that fails again doubles that wait, up to this. In a model, every timer may be over.
const LAST_EXPIRY: Duration = Duration::from_millis(if cfg!(aqs_loom) { 2 } else { 512 });
/// The first period of the timer in H6.
const FIRST_TIMER: Duration = Duration::from_millis(1);

/// A node's stay in a lock's queue. Dropping it leaves the queue, as a cancellation unless the
/// node has acquired, so a policy that panics does no harm.
pub(crate) struct Ticket<'a> {
    queue: &'a Queue,
    node: &'a Node,
    /// `Behind` may be out of date.
    place: Place,
    acquired: Option<Successor>,
    sleeper: Sleeper,
}

impl<'a> Ticket<'a> {
    /// # Safety
    ///
    /// `node` must be in `queue` and have no other ticket, `place` must not be `First` unless it is
    /// first, and the ticket must be dropped.
    pub(crate) unsafe fn new(queue: &'a Queue, node: &'a Node, place: Place) -> Self {
        Self {
            queue,
            node,
            place,
            acquired: None,
            sleeper: Sleeper::new(),
        }
    }

    /// Sleeps until another thread changes the node from `Signal`, or `wait` is over.
    fn sleep(&mut self, wait: &Wait) {
        while self.node.status() == Status::Signal && !wait.is_over() {
            self.sleeper.sleep(wait);
        }
    }

    /// Like [`sleep`](Self::sleep), with a timer that is no part of the wait that others see.
    fn sleep_at_most(&mut self, timer: Duration, wait: &Wait) {
        self.sleeper.show(wait);
        let alarm = Instant::now().checked_add(timer);
        self.sleep(&alarm.map_or(*wait, |alarm| wait.no_later_than(alarm)));
    }

    /// Waits for a node that was put in `Signal` to be woken as the first.
    pub(crate) fn sleep_until_first(&mut self, wait: &Wait) -> Result<(), WaitError> {
        while self.node.status() == Status::Signal {
            wait.check()?;
            self.sleeper.sleep(wait);
        }
        self.place = Place::First;
        Ok(())
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        // SAFETY: the promises made to `new`; `place` becomes `First` only once the node is.
        unsafe { self.queue.leave(self.node, self.place, self.acquired) };
    }
}

/// The state that refused a try, unless the policy refused without looking, as at a closed gate.
type Seen<P> = Option<<P as Policy>::State>;

/// How far the first waiter has got with asking for a nudge.
#[derive(Clone, Copy, PartialEq)]
enum Alert {
    Unarmed,
    /// It may sleep after one more failure.
    Armed {
        timer: Duration,
    },
}

impl<P: Policy> Parts<P> {
    #[inline]
    pub(crate) fn attempt(
        &self,
        mode: Mode,
        arg: P::State,
        role: Role,
    ) -> Result<Successor, Seen<P>> {
        let cx = self.context(role);
        let acquired = match mode {
            Mode::Exclusive => self
                .policy
                .try_acquire(&cx, arg)
                .then_some(Successor::LetSleep),
            Mode::Shared => match self.policy.try_acquire_shared(&cx, arg) {
                Shared::Failed => None,
                Shared::Acquired { more: false } => Some(Successor::LetSleep),
                Shared::Acquired { more: true } => Some(Successor::Wake),
            },
        };
        acquired.ok_or_else(|| cx.seen())
    }

    /// One try by a thread that is not queued.
    #[inline]
    pub(crate) fn try_once(&self, mode: Mode, arg: P::State, role: Role) -> Result<(), Seen<P>> {
        self.attempt(mode, arg, role)?;
        self.acquired(mode, arg);
        Ok(())
    }

    /// What every blocking form does.
    #[inline]
    pub(crate) fn acquire_in(
        &self,
        mode: Mode,
        arg: P::State,
        wait: Wait,
    ) -> Result<(), WaitError> {
        wait.check_interrupt()?;
        self.try_once(mode, arg, Role::Newcomer)
            .or_else(|seen| self.contend(mode, arg, seen, wait))
    }

    /// The same for a plain wait, whose terms are then not even built on the fast path.
    #[inline]
    #[track_caller]
    pub(crate) fn acquire_forever(&self, mode: Mode, arg: P::State) {
        if let Err(seen) = self.try_once(mode, arg, Role::Newcomer) {
            self.contend_forever(mode, arg, seen);
        }
    }

    #[cold]
    #[inline(never)]
    #[cfg_attr(feature = "diagnostics", track_caller)]
    fn contend_forever(&self, mode: Mode, arg: P::State, seen: Seen<P>) {
        let acquired = self.contend(mode, arg, seen, Wait::forever());
        debug_assert!(acquired.is_ok());
    }

    #[cold]
    #[inline(never)]
    fn contend(
        &self,
        mode: Mode,
        arg: P::State,
        seen: Seen<P>,
        wait: Wait,
    ) -> Result<(), WaitError> {
        let wait = wait.started().on(self.blocker());
        wait.check()?;
        let mut spin = self.spin();
        let pause = |spin: &mut Spin| match mode {
            // A write changes the state several times. And where writes are frequent, the writer
            // does better to go on alone for a while.
            Mode::Shared if P::READ_WRITE_LOCK => spin.pause(),
            _ => spin.pause_for_lock(|| self.has_changed(seen)),
        };
        while !self.is_fair() && pause(&mut spin) {
            if self.try_once(mode, arg, Role::Newcomer).is_ok() {
                return Ok(());
            }
            wait.check()?;
        }
        if self.is_fair() {
            self.let_first_waiter_leave();
        }
        self.queue
            .repairing(|| self.acquire_queued(mode, arg, wait, spin))
    }

    fn acquire_queued(
        &self,
        mode: Mode,
        arg: P::State,
        wait: Wait,
        mut spin: Spin,
    ) -> Result<(), WaitError> {
        let node = Node::new(mode, ptr::null());
        // Only under the lock do nodes take their numbers in the order in which they join.
        let numbering = cfg!(feature = "diagnostics").then(|| self.queue.lock());
        // SAFETY: the node is new, and the ticket, declared after it, takes it out again.
        let mut ticket = unsafe { Ticket::new(&self.queue, &node, self.queue.push(&node)) };
        drop(numbering);
        let wait = self.queued(wait, &node, arg);
        if ticket.place == Place::Behind {
            // An unfair waiter has done its spinning before it queued.
            spin.until(|| node.status() != Status::Initial);
            if node.change(Status::Initial, Status::Signal) {
                if self.overtake_stalled_waiter(&mut ticket, arg, &wait) {
                    drop(ticket);
                    self.acquired(mode, arg);
                    return Ok(());
                }
                ticket.sleep_until_first(&wait)?;
                spin = self.spin();
            }
            ticket.place = Place::First;
        }
        self.acquire_as_first(ticket, arg, &wait, spin)
    }

    /// A fair waiter's turn is coming, whereas an unfair one competes with running threads.
    fn spin(&self) -> Spin {
        let spin = match self.is_fair() {
            true => return Spin::watch(),
            false if P::READ_WRITE_LOCK => Spin::back_off().insisting(),
            false => Spin::back_off(),
        };
        match self.queue.peek().is_empty() {
            true => spin,
            false => spin.crowded(),
        }
    }

    /// Whether what refused a try has changed.
    fn has_changed(&self, seen: Seen<P>) -> bool {
        match seen {
            Some(seen) => self.state() != seen,
            None => !self.queue.peek().is_gate_closed(),
        }
    }

    /// A waiter that is alone leaves with one instruction. With another behind it, it takes several
    /// cache misses, and by then it has the lock. So a newcomer gives a first waiter that is about to
    /// acquire the moment that it needs.
    fn let_first_waiter_leave(&self) {
        let is_leaving = |word: Snapshot| !word.is_empty() && word.is_first_due();
        let mut relax = Relax::new();
        while is_leaving(self.queue.peek()) && relax.spin() {}
    }

    /// G2, for a node in `Signal` behind others. Says whether it acquired; the ticket then leaves as
    /// a cancellation does, passing on any wake-up that came meanwhile.
    fn overtake_stalled_waiter(&self, ticket: &mut Ticket<'_>, arg: P::State, wait: &Wait) -> bool {
        let is_stalled = || !self.is_fair() && self.queue.peek().is_first_due();
        let mut timer = GATE_EXPIRY;
        while is_stalled() && !wait.is_over() && timer <= LAST_EXPIRY {
            ticket.sleep_at_most(timer, wait);
            if ticket.node.status() != Status::Signal || wait.is_interrupted() || !is_stalled() {
                break;
            }
            // A reader yields to a waiting writer whatever the gate says, unless it barges. Only the
            // closed gate shows that the writer has slept, so a read-write lock leaves it closed.
            let role = if P::READ_WRITE_LOCK && self.queue.peek().has_gate(Gate::Starving) {
                Role::Barger
            } else {
                self.queue.expire_gate();
                Role::Newcomer
            };
            if self.attempt_queued(ticket, arg, role).is_ok() {
                return true;
            }
            timer *= 2;
        }
        false
    }

    /// One try by a thread that is queued.
    fn attempt_queued(
        &self,
        ticket: &Ticket<'_>,
        arg: P::State,
        role: Role,
    ) -> Result<Successor, Seen<P>> {
        ticket.sleeper.set_trying(true);
        let acquired = self.attempt(ticket.node.mode, arg, role);
        if acquired.is_err() {
            ticket.sleeper.set_trying(false);
        }
        acquired
    }

    /// Tries, spins and sleeps by turns until the first waiter acquires or `wait` is over.
    pub(crate) fn acquire_as_first(
        &self,
        mut ticket: Ticket<'_>,
        arg: P::State,
        wait: &Wait,
        mut spin: Spin,
    ) -> Result<(), WaitError> {
        let (queue, node) = (ticket.queue, ticket.node);
        let by_holder = P::RELEASE == Release::ByHolder;
        // A holder that is about to release and acquire again is as good as one that has.
        let mut passed_over = by_holder || P::READ_WRITE_LOCK;
        // Closing the gate brings no reader's release nearer, so that earns no further watch. The
        // waiter may even be on the CPU that the reader needs.
        let mut starving = P::READ_WRITE_LOCK;
        let mut alert = Alert::Unarmed;
        let mut store_in_flight = Relax::new();
        loop {
            if node.status() == Status::Propagate {
                node.change(Status::Propagate, Status::Initial);
                (alert, passed_over) = (Alert::Unarmed, true);
            }
            if alert == Alert::Unarmed && !Self::is_lock(node.mode) {
                queue.arm(); // H4
                alert = Alert::Armed { timer: FIRST_TIMER };
                store_in_flight = Relax::new();
            }
            let seen = match self.attempt_queued(&ticket, arg, Role::First) {
                Err(seen) => seen,
                Ok(successor) => {
                    ticket.acquired = Some(successor);
                    drop(ticket);
                    self.acquired(node.mode, arg);
                    return Ok(());
                }
            };
            let is_nudged = || node.status() == Status::Propagate;
            if spin.pause_for_lock(|| self.has_changed(seen) || is_nudged()) {
                continue;
            }
            wait.check()?;
            if passed_over && !self.is_fair() {
                queue.close_gate(Gate::Starving); // G1
                if !std::mem::replace(&mut starving, true) {
                    spin.expect_hand_off();
                    continue;
                }
            }

            let Alert::Armed { timer } = alert else {
                queue.arm();
                alert = Alert::Armed { timer: FIRST_TIMER };
                store_in_flight = Relax::new();
                continue;
            };
            let on_timer = UNFENCED && by_holder; // H6
            if (on_timer && store_in_flight.spin()) || !node.change(Status::Initial, Status::Signal)
            {
                continue;
            }
            match on_timer {
                true => ticket.sleep_at_most(timer, wait),
                false => ticket.sleep(wait),
            }
            if node.change(Status::Signal, Status::Initial) {
                // Nobody woke it, so the queue is still armed.
                let timer = timer.saturating_mul(2);
                alert = Alert::Armed { timer };
            } else {
                (alert, passed_over, starving) = (Alert::Unarmed, true, false);
                spin = self.spin();
            }
        }
    }
}
