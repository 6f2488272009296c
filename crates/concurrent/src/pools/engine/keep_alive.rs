//! How long a pool has had workers to spare.
//!
//! Most queues hand tasks to their waiters in turn, so under a trickle no worker is idle for long,
//! though one could do all the work. The pool therefore keeps its books as if the worker that fell
//! idle last always got the next task. Each idle worker pushes a time, and whichever gets a task
//! pops the newest. The oldest time then says how long some worker has not been needed.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use locks::Mutex;
use park::Wait;

/// One time for each [`IdleSpell`], oldest first.
#[derive(Default)]
pub(super) struct IdleTimes(Mutex<VecDeque<Instant>>);

/// One worker's time without a task, under a keep-alive.
pub(super) struct IdleSpell<'a> {
    times: &'a IdleTimes,
    pub(super) start: Instant,
}

impl IdleTimes {
    pub(super) fn begin(&self) -> IdleSpell<'_> {
        let start = Instant::now();
        self.0.lock().push_back(start);
        IdleSpell { times: self, start }
    }
}

impl IdleSpell<'_> {
    /// Since when the pool has had a worker to spare.
    pub(super) fn oldest(&self) -> Instant {
        *self.times.0.lock().front().unwrap_or(&self.start)
    }

    /// Ends the spell with a retirement, which uses up the oldest time and not the newest.
    pub(super) fn retire(self) {
        self.times.0.lock().pop_front();
        std::mem::forget(self);
    }
}

impl Drop for IdleSpell<'_> {
    fn drop(&mut self) {
        self.times.0.lock().pop_back();
    }
}

/// A wait that ends `limit` after `since`.
pub(super) fn expiry(since: Instant, limit: Duration) -> Wait {
    match since.checked_add(limit) {
        _ if limit.is_zero() => Wait::timeout(limit),
        Some(deadline) => Wait::deadline(deadline),
        None => Wait::forever(),
    }
}
