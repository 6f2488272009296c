//! What a queued waiter does between two sleeps. Threads and futures step this same machine.
//!
//! ```text
//!            promoted              nudged             closes the gate
//!   Behind ───────────▶ First ───────────▶ PassedOver ───────────▶ Starving
//!    │  ▲                 │                    │                      │
//!    ▼  │ fails           └────────────────────┴──────────────────────┴──▶ Armed
//!   Called                    a lock's waiter asks for the next release
//! ```
//!
//! A nudge takes any of the last three back to `PassedOver`. Only the first waiter and those in the
//! run call the policy, but for G2. Their turn is the right to try, not a grant. No wake-up is lost,
//! because of this handshake with `release`, and of W2 in `park`'s `waiting/wakes.rs` for the run:
//!
//! - H1. The first waiter arms the queue, fences, and tries once more before it sleeps. A release
//!   writes the state, fences, and looks whether the queue is armed. One of them sees the other.
//! - H2. A release that finds the queue armed disarms it and nudges the first waiter, who arms it
//!   again before it next sleeps. So a lock has one wake-up in flight at a time.
//! - H3. A first waiter that acquires and leaves either nudges the next one or arms the queue for it.
//! - H4. A release may come between a waiter's successful try and its leaving, and be meant for the
//!   next waiter. So the queue is armed before every try: such a release leaves the waiter nudged,
//!   and it passes the nudge on. An exclusive waiter under [`Release::ByHolder`] is spared this, as
//!   the next release is its own.
//! - H5. A first waiter that gives up always wakes the next one.
//! - H6. Where the release's fence is left out ([`UNFENCED`](crate::parts::UNFENCED)), the two can
//!   miss each other for as long as a store takes to land. So the first waiter watches a little
//!   longer and sleeps on a timer. A first waiter that sleeps with no timer was armed for by a holder
//!   (H3, C4), which the next release cannot miss.
//!
//! An unfair synchronizer bounds barging with the queue's *gate*:
//!
//! - G1. A first waiter that has been passed over closes the gate before it sleeps again. Newcomers
//!   then queue until it has left.
//! - G2. A first waiter may be slow to get a CPU. So a thread that queues while that one is due to
//!   run sleeps on a timer, and then opens the gate and tries for itself.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::SeqCst;

use park::internal::shim::fence;
use park::internal::waiting::{Gate, Kind, Status, Successor, Ticket};

use crate::context::Role;
use crate::mode::Mode;
use crate::parts::Parts;
use crate::policy::{Policy, Release, Shared};

/// The state that refused a try, unless the policy refused without looking, as at a closed gate.
pub(crate) type Seen<P> = Option<<P as Policy>::State>;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Stage {
    /// It has yet to find out where it stands.
    Unplaced,
    /// It may not try.
    Behind,
    /// It is in the run, but not first.
    Called,
    First,
    /// It is first, and a release that was meant for it may have served another.
    PassedOver,
    /// It has closed the gate.
    Starving,
    /// It is first for a lock, and has asked for the next release.
    Armed,
}

/// What a waiter does after a failed try.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Next {
    /// The gate has just closed, so the next release is for this waiter.
    ExpectHandOff,
    /// It has just armed the queue (H1).
    TryAgain,
    Sleep,
}

/// One waiter's progress through a synchronizer's queue.
pub(crate) struct Turn<'a, P: Policy> {
    pub(crate) sync: &'a Parts<P>,
    pub(crate) mode: Mode,
    pub(crate) arg: P::State,
    pub(crate) stage: Stage,
    /// Whether G2 applies.
    pub(crate) may_overtake: bool,
}

impl<'a, P: Policy> Turn<'a, P> {
    #[inline]
    pub(crate) fn new(sync: &'a Parts<P>, mode: Mode, arg: P::State) -> Self {
        let stage = Stage::Unplaced;
        Self {
            sync,
            mode,
            arg,
            stage,
            may_overtake: true,
        }
    }

    pub(crate) fn is_first(&self) -> bool {
        self.stage >= Stage::First
    }

    /// Acts on any nudge, and tries if it is this waiter's turn.
    pub(crate) fn attempt(&mut self, ticket: &Ticket<'_>) -> Result<(), Seen<P>> {
        let status = ticket.take_nudge();
        let has_news = status.is_nudged() || self.stage == Stage::Unplaced;
        let status = self.look_at_run(ticket, status, has_news);
        let has_news = has_news || status.is_nudged();
        if !status.is_first() {
            self.stage = match status.is_called() {
                true => Stage::Called,
                false => Stage::Behind,
            };
        } else if has_news || !self.is_first() {
            // A holder that is about to release and acquire again is as good as one that has.
            let is_lock = P::RELEASE == Release::ByHolder || P::READ_WRITE_LOCK;
            self.stage = match is_lock || self.is_first() {
                true => Stage::PassedOver,
                false => Stage::First,
            };
            if !Parts::<P>::is_lock(self.mode) {
                self.sync.queue.arm(); // H4
            }
        }
        let is_reader = P::READ_WRITE_LOCK && ticket.node().want().kind == Kind::Sharer;
        match self.stage {
            // The policy may let a reader pass those ahead. See `Synchronizer::wake_shared_waiters`.
            Stage::Behind if is_reader && has_news => self.attempt_out_of_turn(Role::Newcomer),
            Stage::Behind => Err(None),
            _ => {
                let successor = self.sync.attempt(self.mode, self.arg, Role::First)?;
                let is_ample = self.stage == Stage::Called && self.sync.room() == Some(u64::MAX);
                ticket.set_acquired(if is_ample {
                    Successor::WakeAny
                } else {
                    successor
                });
                Ok(())
            }
        }
    }

    /// Behind others, a waiter calls the run in case it belongs there (W2), and so also shows newcomers
    /// that a writer is next. An unfair reader is about to try anyway. Under a fair policy, a waiter in
    /// the run makes sure that the room has not gone to a barger.
    fn look_at_run(&self, ticket: &Ticket<'_>, status: Status, has_news: bool) -> Status {
        let sync = self.sync;
        let is_in_doubt = match status.is_called() {
            _ if status.is_first() => false,
            true if !sync.is_fair() || sync.room() == Some(u64::MAX) => false,
            true => sync.queue.trim_run(&|| sync.room().unwrap_or(0)),
            false => has_news && sync.room().is_some(),
        };
        if !is_in_doubt {
            return status;
        }
        fence(SeqCst);
        let tries_anyway = P::READ_WRITE_LOCK && self.mode == Mode::Shared && !sync.is_fair();
        if !tries_anyway && sync.room() > Some(0) && !sync.queue.peek().is_next_exclusive() {
            sync.call_run();
        }
        match ticket.status() {
            status if status.is_called() || status.is_first() => ticket.take_nudge(),
            // A nudge may be a sweep's, which stands for a call that nobody has made. So it stays,
            // and brings the waiter here again.
            status => status,
        }
    }

    /// If this acquires, the waiter leaves as a cancellation does, passing on any wake-up (H5).
    pub(crate) fn attempt_out_of_turn(&self, role: Role) -> Result<(), Seen<P>> {
        self.sync.attempt(self.mode, self.arg, role).map(drop)
    }

    /// Takes one step toward sleep, after a try that `seen` refused. A waiter that `is_patient` leaves
    /// the gate open.
    pub(crate) fn settle(&mut self, ticket: &Ticket<'_>, seen: Seen<P>, is_patient: bool) -> Next {
        let sync = self.sync;
        if self.stage == Stage::Called {
            ticket.leave_run(); // W3
            self.stage = Stage::Behind;
            fence(SeqCst);
            if seen.is_some_and(|seen| seen != sync.state()) {
                sync.call_run();
            }
        }
        if self.stage >= Stage::PassedOver && !is_patient && !sync.is_fair() {
            sync.queue.close_gate(Gate::Starving); // G1
            if self.stage == Stage::PassedOver {
                self.stage = Stage::Starving;
                return Next::ExpectHandOff;
            }
        }
        if self.is_first() && self.stage != Stage::Armed && Parts::<P>::is_lock(self.mode) {
            sync.queue.arm();
            self.stage = Stage::Armed;
            return Next::TryAgain;
        }
        Next::Sleep
    }
}

/// Calls the run when dropped, which must be after a waiter has left: its share is free again, or
/// it has uncovered a sharer (W2).
pub(crate) struct Departure<'a, P: Policy>(pub(crate) &'a Parts<P>);

impl<P: Policy> Drop for Departure<'_, P> {
    #[inline]
    fn drop(&mut self) {
        if self.0.queue.peek().is_next_a_sharer() {
            fence(SeqCst);
            if self.0.room() > Some(0) {
                self.0.call_run();
            }
        }
    }
}

impl<P: Policy> Parts<P> {
    /// One call of the policy's acquire hook.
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

    fn call_run(&self) {
        self.queue.call_run(&|| self.room().unwrap_or(0));
    }
}
