//! How a thread stays awake for a synchronizer, and what it does before it joins the queue.
//!
//! On an unfair read-write lock, a writer that sleeps holds every reader back until it has woken. The
//! readers then fall asleep too, and are woken as a herd that keeps the next writer out. So there
//! both sides stay awake for longer, and a reader naps before it joins the queue.

#![forbid(unsafe_code)]

use std::time::Duration;

use park::internal::waiting::Snapshot;
use park::internal::{Relax, Spin};
use park::{Wait, WaitError};

use crate::context::Role;
use crate::mode::Mode;
use crate::parts::Parts;
use crate::policy::Policy;
use crate::turn::Seen;

/// A wait with less time left than this does not nap.
const LONGEST_NAP: Duration = Duration::from_millis(1);

impl<P: Policy> Parts<P> {
    /// A fair waiter's turn is coming, whereas an unfair one competes with running threads.
    pub(crate) fn spin(&self) -> Spin {
        let spin = match self.is_fair() {
            true => return Spin::watch(),
            false if P::READ_WRITE_LOCK => Spin::back_off().yielding_freely(),
            false => Spin::back_off().insisting(),
        };
        match self.queue.peek().is_empty() {
            true => spin,
            false => spin.crowded(),
        }
    }

    /// The spin of a writer on an unfair read-write lock. It watches closely, since the readers are
    /// held back until it has been served.
    pub(crate) fn writers_spin(&self, mode: Mode) -> Option<Spin> {
        let is_writer = P::READ_WRITE_LOCK && mode == Mode::Exclusive && !self.is_fair();
        is_writer.then(|| Spin::watch().yielding_freely())
    }

    /// Tries again for as long as that is better than queueing, and says whether it acquired.
    pub(crate) fn spin_outside_queue(
        &self,
        mode: Mode,
        arg: P::State,
        mut seen: Seen<P>,
        wait: &Wait,
        spin: &mut Spin,
    ) -> Result<bool, WaitError> {
        wait.check()?;
        if self.is_fair() {
            self.let_first_waiter_leave();
            return Ok(false);
        }
        let mut naps = 0..Spin::naps_against_herd();
        let mut nap = || {
            let has_time = wait.remaining().is_none_or(|left| left > LONGEST_NAP);
            let is_due = has_time && naps.next().is_some();
            if is_due {
                Relax::nap();
            }
            is_due
        };
        while match mode {
            // A write changes the state several times. And where writes are frequent, the writer
            // does better to go on alone for a while.
            Mode::Shared if P::READ_WRITE_LOCK => spin.pause() || nap(),
            // Only from the queue does a writer hold readers back whether or not it has a CPU. So it
            // stays outside only while they are visibly leaving.
            Mode::Exclusive
                if self.is_open_to_readers(seen) && (seen.is_some() || !P::READ_WRITE_LOCK) =>
            {
                P::READ_WRITE_LOCK && spin.pause_for_progress(|| self.has_changed(seen))
            }
            _ => spin.pause_for_lock(|| self.has_changed(seen)),
        } {
            match self.try_once(mode, arg, Role::Newcomer) {
                Ok(()) => return Ok(true),
                Err(now) => seen = now,
            }
            wait.check()?;
        }
        Ok(false)
    }

    fn is_open_to_readers(&self, seen: Seen<P>) -> bool {
        let state = seen.unwrap_or_else(|| self.state());
        self.policy.shared_room(state) > Some(0)
    }

    /// Whether what refused a try has changed.
    pub(crate) fn has_changed(&self, seen: Seen<P>) -> bool {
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
}
