//! The calls that the fast path did not serve: one look at them, and staying awake between two.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::{iter, mem};

use park::internal::{Relax, Spin};
use park::{Blocker, Wait};

use super::Split;
use super::buffer::{Hold, Obstacle};
use crate::queues::engine::Engine;
use crate::queues::lobby::{Turn, Visit};
use crate::queues::look::Side::Back;
use crate::queues::look::{Call, Look, Miss};

impl<T> Split<T> {
    /// Makes the call at the end that is held. While it is, `closed` cannot change (S3).
    #[inline]
    fn serve(
        &self,
        mut hold: Hold<'_, T>,
        call: &mut Call<'_, T>,
        look: Look<'_>,
    ) -> Result<(), Miss> {
        let (side, is_closed) = (call.side(), self.closed.load(Relaxed));
        if is_closed && side == Back {
            return Err(Miss::Closed);
        }
        // This comes before the credit, since a permit is filled before it is counted off.
        let is_over = is_closed && self.permits(Back) == 0;
        let claimed = match is_closed {
            true => 0,
            false => self.lobby(side).kept_from(look),
        };
        let kept = self.permits(side).saturating_add(claimed);
        let credit = hold.credit_for(kept.saturating_add(call.most()));
        let count = credit.saturating_sub(kept).min(call.most());
        if count < call.least() {
            return Err(if is_over { Miss::Closed } else { Miss::Blocked });
        }
        match call {
            Call::Put(slot) => hold.push(slot.take().expect("an insert has a value")),
            Call::PutMany(values) => hold.push_from(values, count),
            Call::Take(slot) => **slot = Some(hold.pop()),
            Call::TakeMany(out, _) => hold.pop_into(out, count),
            Call::Reserve(_) => {
                self.buffer.permits().fetch_add(count, Relaxed); // S2
                return Ok(());
            }
            Call::Probe(_) => return Ok(()),
        }
        drop(hold);
        self.lobby(side.other()).notify_after_lock(count); // S1
        Ok(())
    }

    /// How many nanoseconds to leave between two polls. A caller that leaves the other end alone for
    /// a moment finds a run of slots, and pays for one cache miss in place of many. The moment is too
    /// short for that end to use up the queue.
    fn interval(&self) -> usize {
        const NANOS_PER_SLOT: usize = 4;
        self.capacity().saturating_mul(NANOS_PER_SLOT)
    }

    /// Makes the call as soon as there is a slot, for as long as `pause` allows another poll.
    #[inline]
    fn spin(
        &self,
        call: &mut Call<'_, T>,
        look: Look<'_>,
        mut pause: impl FnMut() -> bool,
    ) -> Result<(), Miss> {
        let is_over = |obstacle: &Obstacle<'_>| obstacle.has_moved() || self.closed.load(Relaxed);
        loop {
            let mut hold = self.buffer.hold_for(call.side(), look)?;
            let (Err(obstacle), false) = (hold.secure(0), self.closed.load(Relaxed)) else {
                return self.serve(hold, call, look);
            };
            drop(hold);
            let mut polls = iter::from_fn(|| pause().then(|| is_over(&obstacle)));
            if !polls.any(|is_over| is_over) {
                return Err(Miss::Blocked);
            }
        }
    }

    /// What a task does before it waits. `None` means that it has to.
    ///
    /// Two tasks that share a thread take turns, and neither gains by spinning. Two that run at once
    /// keep catching up with each other, and would join the lobby only to leave it again. So once that
    /// has happened, tasks spin for a microsecond before they wait, until one does so in vain.
    #[inline]
    pub(crate) fn linger(&self, call: &mut Call<'_, T>) -> Option<Result<(), Miss>> {
        let (lobby, mut relax) = (self.lobby(call.side()), Relax::new());
        if lobby.is_lively() {
            match self.spin(call, Look::POLL, || relax.spin_for(self.interval())) {
                Err(Miss::Blocked | Miss::GaveUp(_)) => lobby.set_lively(false),
                outcome => return Some(outcome),
            }
        }
        None
    }

    /// Polls the call of a task, which keeps its `visit` from one poll to the next.
    #[inline]
    pub(crate) fn poll<'a>(
        &'a self,
        visit: &mut Option<Visit<'a>>,
        call: &mut Call<'_, T>,
        cx: &mut Context<'_>,
        name: Blocker,
    ) -> Poll<Result<(), Miss>> {
        if visit.is_none()
            && let Some(outcome) = self.linger(call)
        {
            return Poll::Ready(outcome);
        }
        let lobby = self.lobby(call.side());
        let waiting = visit.get_or_insert_with(|| Visit::new(self.turn(call), name));
        let outcome = ready!(waiting.poll(cx, name, |look| {
            let outcome = self.look(call, look);
            if look.is_registered && outcome.is_ok() {
                lobby.set_lively(true);
            }
            outcome
        }));
        *visit = None;
        Poll::Ready(outcome)
    }
}

impl<T> Engine<T> for Split<T> {
    #[inline]
    fn look(&self, call: &mut Call<'_, T>, look: Look<'_>) -> Result<(), Miss> {
        let side = call.side();
        // The other end is often free, and a look that has passed it is the only one needed.
        let mut is_last = !look.is_registered || self.buffer.try_hold(side.other()).is_some();
        loop {
            if self.seems_ready(side) || call.least() == 0 {
                match self.serve(self.buffer.hold_for(side, look)?, call, look) {
                    Err(Miss::Blocked) => {}
                    outcome => return outcome,
                }
            }
            if mem::replace(&mut is_last, true) {
                return Err(Miss::Blocked);
            }
            drop(self.buffer.hold_for(side.other(), look)?);
        }
    }

    fn watch(&self, call: &mut Call<'_, T>, wait: &Wait) -> Result<(), Miss> {
        let spin = Spin::watch_every(self.interval());
        // A full queue's takers are its bottleneck, and each sleeping inserter costs them a wake-up.
        // A lone inserter that yielded to an unrelated thread would leave them with nothing to take.
        let is_crowded = call.side() == Back && !self.lobby(Back).event().waiters().is_empty();
        let mut spin = match is_crowded {
            true => spin.yielding_freely(),
            false => spin,
        };
        self.spin(call, Look::new(wait), || spin.pause())
    }

    #[inline]
    fn turn(&self, call: &Call<'_, T>) -> Turn<'_> {
        let side = call.side();
        self.lobby(side).turn(self.buffer.count(side), call.least())
    }
}
