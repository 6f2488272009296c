//! The acquire loop, which serves both modes and every kind of wait.
//!
//! Only the first waiter calls the policy. Being first is the right to try, not a grant. No
//! wake-up is lost, because of this handshake with [`Synchronizer::release`]:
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

use std::time::{Duration, Instant};

use park::internal::{Backoff, Sleeper, Watch, shim, streak};
use park::{Blocker, Wait, WaitError};

use crate::context::Role;
use crate::node::{Mode, Node, Status};
use crate::queue::{Place, Queue, Successor};
use crate::synchronizer::UNFENCED;
use crate::{Fairness, Policy, Release, Shared, Synchronizer};

/// How long the first waiter lets others go ahead before it closes the gate.
const PATIENCE: Duration = Duration::from_micros(100);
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

    /// Waits until the node is first.
    fn reach_front(&mut self, fairness: Fairness, wait: &Wait) -> Result<(), WaitError> {
        if self.place == Place::First {
            return Ok(());
        }
        // An unfair waiter has done its spinning before it queued.
        if fairness == Fairness::Fair {
            let mut watch = Watch::new();
            while self.node.status() == Status::Initial && watch.pause() {}
        }
        if self.node.change(Status::Initial, Status::Signal) {
            self.sleep_until_first(wait)?;
        }
        self.place = Place::First;
        Ok(())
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
        let successor = self.acquired.unwrap_or_else(|| {
            self.node.cancel();
            Successor::Wake // H5
        });
        // SAFETY: the promises made to `new`; `place` becomes `First` only once the node is.
        unsafe { self.queue.leave(self.node, self.place, successor) };
    }
}

/// How the first waiter polls.
pub(crate) enum Spin {
    /// Rarely, because it competes with running threads.
    Backoff(Backoff),
    /// Closely, because the next release is meant for it.
    Watch(Watch),
}

impl Spin {
    fn pause(&mut self, state: impl Fn() -> u64) -> bool {
        match self {
            Self::Backoff(backoff) => backoff.pause_on(state),
            Self::Watch(watch) => watch.pause(),
        }
    }
}

/// How far the first waiter has got with asking for a nudge.
#[derive(Clone, Copy, PartialEq)]
enum Alert {
    Unarmed,
    /// A release that missed the request may not be visible yet (H6).
    JustArmed,
    /// It may sleep after one more failure.
    Armed {
        timer: Duration,
    },
}

impl<P: Policy> Synchronizer<P> {
    #[inline]
    fn attempt(&self, mode: Mode, arg: P::State, role: Role) -> Option<Successor> {
        let cx = self.context(role);
        match mode {
            Mode::Exclusive => self
                .policy()
                .try_acquire(&cx, arg)
                .then_some(Successor::LetSleep),
            Mode::Shared => match self.policy().try_acquire_shared(&cx, arg) {
                Shared::Failed => None,
                Shared::Acquired { more: false } => Some(Successor::LetSleep),
                Shared::Acquired { more: true } => Some(Successor::Wake),
            },
        }
    }

    #[inline]
    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// One try by a thread that is not queued.
    #[inline]
    pub(crate) fn try_once(&self, mode: Mode, arg: P::State, role: Role) -> bool {
        let acquired = self.attempt(mode, arg, role).is_some();
        if acquired {
            if Self::is_lock(mode) {
                streak::acquired(self.address());
            }
            self.acquired(mode, arg);
        }
        acquired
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
        if self.try_once(mode, arg, Role::Newcomer) {
            return Ok(());
        }
        self.contend(mode, arg, wait)
    }

    /// The same for a plain wait, whose terms are then not even built on the fast path.
    #[inline]
    #[track_caller]
    pub(crate) fn acquire_forever(&self, mode: Mode, arg: P::State) {
        if !self.try_once(mode, arg, Role::Newcomer) {
            self.contend_forever(mode, arg);
        }
    }

    #[cold]
    #[inline(never)]
    #[cfg_attr(feature = "diagnostics", track_caller)]
    fn contend_forever(&self, mode: Mode, arg: P::State) {
        let acquired = self.contend(mode, arg, Wait::forever());
        debug_assert!(acquired.is_ok());
    }

    #[cold]
    #[inline(never)]
    fn contend(&self, mode: Mode, arg: P::State, wait: Wait) -> Result<(), WaitError> {
        let wait = wait.started().on(self.blocker());
        wait.check()?;
        let fairness = self.policy().fairness();
        if fairness == Fairness::Unfair {
            let mut backoff = Backoff::new();
            if Self::is_lock(mode) {
                let turn = streak::failed(self.address());
                if !turn.is_zero() {
                    backoff.sit_out(wait.remaining().map_or(turn, |left| turn.min(left / 2)));
                }
            }
            while backoff.pause_on(|| self.state().into()) {
                if self.try_once(mode, arg, Role::Newcomer) {
                    return Ok(());
                }
                wait.check()?;
            }
        }
        let node = Node::new(mode, None);
        // Only under the lock do nodes take their numbers in the order in which they join.
        let numbering = cfg!(feature = "diagnostics").then(|| self.queue().lock());
        // SAFETY: the node is new, and the ticket, declared after it, takes it out again.
        let mut ticket = unsafe { Ticket::new(self.queue(), &node, self.queue().push(&node)) };
        drop(numbering);
        let wait = self.queued(wait, &node, arg);
        ticket.reach_front(fairness, &wait)?;
        let spin = match fairness {
            Fairness::Fair => Spin::Watch(Watch::new()),
            Fairness::Unfair => Spin::Watch(Watch::brief()),
        };
        self.acquire_as_first(ticket, arg, &wait, spin)
    }

    pub(crate) fn blocker(&self) -> Blocker {
        Blocker::new(P::KIND, self)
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
        let may_try_unarmed = Self::is_lock(node.mode); // H4
        let fair = self.policy().fairness() == Fairness::Fair;
        let mut first_failure = None;
        let mut close_gate_if_starving = || {
            if !fair && shim::has_waited(*first_failure.get_or_insert_with(Instant::now), PATIENCE)
            {
                queue.close_gate();
            }
        };
        let mut alert = Alert::Unarmed;
        loop {
            if node.status() == Status::Propagate {
                node.change(Status::Propagate, Status::Initial);
                alert = Alert::Unarmed;
            }
            if alert == Alert::Unarmed && !may_try_unarmed {
                queue.arm();
                alert = Alert::JustArmed;
            }
            ticket.sleeper.set_trying(true);
            ticket.acquired = self.attempt(node.mode, arg, Role::First);
            if ticket.acquired.is_some() {
                drop(ticket);
                self.acquired(node.mode, arg);
                return Ok(());
            }
            ticket.sleeper.set_trying(false);
            if spin.pause(|| self.state().into()) {
                continue;
            }
            wait.check()?;
            close_gate_if_starving();

            let Alert::Armed { timer } = alert else {
                spin = Spin::Watch(Watch::brief()); // H6
                if alert == Alert::Unarmed {
                    queue.arm();
                }
                alert = Alert::Armed { timer: FIRST_TIMER };
                continue;
            };
            if !node.change(Status::Initial, Status::Signal) {
                continue;
            }
            ticket.sleeper.show(wait);
            match Instant::now().checked_add(timer) {
                Some(alarm) if UNFENCED && by_holder => ticket.sleep(&wait.no_later_than(alarm)),
                _ => ticket.sleep(wait),
            }
            if node.change(Status::Signal, Status::Initial) {
                // Nobody woke it, so the queue is still armed.
                let timer = timer.saturating_mul(2);
                alert = Alert::Armed { timer };
                continue;
            }

            alert = Alert::Unarmed;
            close_gate_if_starving();
            spin = if fair || queue.peek().is_gate_closed() {
                Spin::Watch(Watch::new())
            } else {
                Spin::Backoff(Backoff::new())
            };
        }
    }
}
