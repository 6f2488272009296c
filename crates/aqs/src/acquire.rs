//! Acquiring on a thread: the spins and sleeps between the steps of a [`Turn`], whose invariants this
//! cites.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use park::internal::waiting::{Gate, Ticket};
use park::internal::{Relax, Sleeper, Spin};
use park::{Wait, WaitError};

use crate::context::Role;
use crate::mode::Mode;
use crate::parts::{Parts, UNFENCED};
use crate::policy::{Policy, Release};
use crate::timing::Timing;
use crate::turn::{Departure, Next, Seen, Stage, Turn};

/// How long a newcomer waits for a woken first waiter to run (G2). With half of it, the timer would
/// often wake threads that are queued for holders who sleep.
pub(crate) const GATE_EXPIRY: Duration = Duration::from_millis(2);
/// A newcomer that fails again doubles that wait, up to this. In a model, every timer may be over.
const LAST_EXPIRY: Duration = Duration::from_millis(if cfg!(aqs_loom) { 2 } else { 512 });
/// The first period of the timer in H6.
const FIRST_TIMER: Duration = Duration::from_millis(1);

impl<P: Policy> Parts<P> {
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
        let mut timing = Timing::spinning(self, &wait);
        // Readers would pass a writer that yielded outside the queue.
        let mut spin = (self.writers_spin(mode)).map_or_else(|| self.spin(), Spin::unyielding);
        match self.spin_outside_queue(mode, arg, seen, &wait, &mut spin) {
            Ok(true) => return Ok(()),
            Ok(false) => {}
            Err(cause) => return self.give_up(mode, arg, cause),
        }
        let spin = self.writers_spin(mode).unwrap_or(spin);
        let departure = Departure(self);
        let outcome = self
            .queue
            .with_ticket(self.want(mode, arg), &wait, |ticket| {
                ticket.join();
                Turn::new(self, mode, arg).block(ticket, wait, spin, &mut timing)?;
                Ok(ticket.status().is_called())
            });
        let was_called = match outcome {
            Ok(was_called) => was_called,
            Err(cause) => {
                drop(departure);
                return self.give_up(mode, arg, cause);
            }
        };
        match P::READ_WRITE_LOCK && was_called {
            // Its caller wakes the rest. Helping with that would lengthen this read hold.
            true => std::mem::forget(departure),
            false => drop(departure),
        }
        self.acquired(mode, arg);
        Ok(())
    }

    /// Makes a last try after a timeout, in case room came in time. This thread may have stalled since
    /// it tried, or a holder of the queue's lock have stalled and so kept it out of the run.
    fn give_up(&self, mode: Mode, arg: P::State, cause: WaitError) -> Result<(), WaitError> {
        match cause == WaitError::TimedOut && mode == Mode::Shared && self.room() > Some(0) {
            true => self.try_once(mode, arg, Role::Newcomer).map_err(|_| cause),
            false => Err(cause),
        }
    }
}

impl<P: Policy> Turn<'_, P> {
    /// Whether the first waiter sleeps on a timer (H6).
    const ON_TIMER: bool = UNFENCED && matches!(P::RELEASE, Release::ByHolder);

    /// Tries, spins and sleeps by turns until the thread acquires or `wait` is over.
    pub(crate) fn block(
        mut self,
        ticket: &Ticket<'_>,
        wait: Wait,
        mut spin: Spin,
        timing: &mut Timing,
    ) -> Result<(), WaitError> {
        let sync = self.sync;
        let wait = sync.queued(wait, ticket.node(), self.mode, self.arg);
        let mut sleeper = Sleeper::new();
        // How many timers have run out, one after another.
        let mut naps = 0;
        while let Err(seen) = trying(&sleeper, || self.attempt(ticket)) {
            timing.queued(sync, wait.blocker());
            let may_try = self.stage != Stage::Behind;
            let has_news = || ticket.status().is_nudged() || (may_try && sync.has_changed(seen));
            if spin.pause_for_lock(has_news) {
                continue;
            }
            wait.check_interrupt()?;
            if wait.has_expired() {
                // The thread may have stalled since it tried, and so may a releaser.
                self.stage = Stage::Unplaced;
                return trying(&sleeper, || self.attempt(ticket)).map_err(|_| WaitError::TimedOut);
            }
            match self.settle(ticket, seen, false) {
                // Closing the gate brings no reader's release nearer, so that earns no further
                // watch. The waiter may even be on the CPU that the reader needs. And one further
                // watch is enough.
                Next::ExpectHandOff if P::READ_WRITE_LOCK || !spin.is_backing_off() => {}
                Next::ExpectHandOff => spin.expect_hand_off(),
                Next::TryAgain => naps = 0,
                Next::Sleep if self.is_store_in_flight(has_news) => {}
                Next::Sleep => {
                    self.sleep(ticket, &mut sleeper, &wait, naps);
                    naps += 1;
                    if ticket.status().is_nudged() {
                        (spin, naps) = (sync.spin(), 0);
                    } else if !wait.is_interrupted() && self.overtake(&sleeper) {
                        break;
                    }
                }
            }
        }
        timing.acquired();
        Ok(())
    }

    /// The longer watch of H6.
    fn is_store_in_flight(&self, has_news: impl Fn() -> bool) -> bool {
        let mut relax = Relax::new();
        while Self::ON_TIMER && self.is_first() && relax.spin() {
            if has_news() {
                return true;
            }
        }
        false
    }

    /// Sleeps until a nudge, the end of `wait`, or the timer of H6 or G2.
    fn sleep(&self, ticket: &Ticket<'_>, sleeper: &mut Sleeper, wait: &Wait, naps: u32) {
        let doubled = |first: Duration| first.checked_mul(1u32.checked_shl(naps)?);
        let timer = match self.is_first() {
            true => doubled(FIRST_TIMER).filter(|_| Self::ON_TIMER),
            false => {
                doubled(GATE_EXPIRY).filter(|&timer| timer <= LAST_EXPIRY && self.is_held_up())
            }
        };
        // The timer is no part of the wait that others see.
        sleeper.show(wait);
        let alarm = timer.and_then(|timer| Instant::now().checked_add(timer));
        ticket.sleep(
            sleeper,
            &alarm.map_or(*wait, |alarm| wait.no_later_than(alarm)),
        );
    }

    /// Whether this waiter might pass a first waiter that is due to run.
    fn is_held_up(&self) -> bool {
        self.may_overtake
            && !self.is_first()
            && !self.sync.is_fair()
            && self.sync.queue.peek().is_first_due()
    }

    /// G2. Says whether it acquired.
    fn overtake(&self, sleeper: &Sleeper) -> bool {
        if !self.is_held_up() {
            return false;
        }
        // A reader yields to a waiting writer whatever the gate says, unless it barges. Only the
        // closed gate shows that the writer has slept, so a read-write lock leaves it closed.
        let queue = &self.sync.queue;
        let role = if P::READ_WRITE_LOCK && queue.peek().has_gate(Gate::Starving) {
            Role::Barger
        } else {
            queue.expire_gate();
            Role::Newcomer
        };
        trying(sleeper, || self.attempt_out_of_turn(role)).is_ok()
    }
}

/// Tells deadlock detection that a try may be about to end the wait.
fn trying<E>(sleeper: &Sleeper, attempt: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
    sleeper.set_trying(true);
    attempt().inspect_err(|_| sleeper.set_trying(false))
}
