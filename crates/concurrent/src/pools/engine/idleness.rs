//! Waiting until no task is queued or running.

use std::time::Duration;

use park::{Wait, WaitError};

use super::state::Engine;
use super::worker_set::WorkerSet;
use crate::pools::queue::{Origin, TaskQueue, until_recheck};

impl<Q: TaskQueue> Engine<Q> {
    #[track_caller]
    pub(in crate::pools) fn wait_idle(&self, wait: Wait) -> Result<(), WaitError> {
        if self.is_forked() {
            return Ok(());
        }
        let wait = wait.interruptibly().started().on(self.blocker());
        assert!(
            wait.is_timed() || !self.is_worker(),
            "a pool's own thread would wait for ever for it to be idle"
        );
        let fell = &self.queue.tally().fell;
        if self.queue.origin() == Origin::Private {
            let is_idle = || self.unfinished(&self.workers.lock()) == 0;
            return fell.wait_with(wait, || is_idle().then_some(()));
        }
        loop {
            // Nothing tells when someone else empties the queue.
            let look = || self.is_idle_on_shared_queue().then_some(());
            match fell.wait_with(until_recheck(wait), look) {
                Err(WaitError::TimedOut) if wait.remaining() != Some(Duration::ZERO) => {}
                outcome => return outcome,
            }
        }
    }

    /// How many more tasks have come than have gone. Those that have gone are counted first, so a
    /// race makes it too high and never too low.
    fn unfinished(&self, workers: &WorkerSet) -> i64 {
        let completed = workers.stats(0).completed;
        let gone = completed.wrapping_sub(self.queue.tally().balance());
        self.submitters.read().less(gone)
    }

    /// Others may have added or removed tasks, so this also corrects the counts.
    fn is_idle_on_shared_queue(&self) -> bool {
        let mut workers = self.workers.lock();
        let has_answered = !workers
            .entries
            .values()
            .any(|entry| entry.worker.owes_answer());
        let submissions = self.submitters.read();
        let stats = workers.stats(self.queue.count());
        if submissions.under_way() + stats.queued + stats.active > 0 {
            return false;
        }
        let (unfinished, tally) = (self.unfinished(&workers), self.queue.tally());
        if unfinished <= 0 {
            tally.add(unfinished.unsigned_abs() as usize);
            return true;
        }
        // The missing tasks are on their way to workers, or someone else has taken them. It is the
        // latter if every worker falls idle afresh while nothing else happens.
        let seen = Some((submissions, stats.completed));
        if workers.probed != seen {
            workers.probed = seen;
            for entry in workers.entries.values() {
                entry.worker.probe(entry.handle.thread());
            }
            if workers.size() > 0 {
                return false;
            }
        }
        let taken = has_answered && self.submitters.read() == submissions;
        if taken {
            tally.remove_quietly(unfinished as usize);
        }
        taken
    }
}
