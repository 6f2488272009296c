//! Recording waits and holds.

#![forbid(unsafe_code)]

use std::cell::Cell;

use park::Blocker;
use park::internal::profile::IdleObserver;

pub(crate) use super::clock::is_on;
use super::ledger::{self, Entry};
use super::part::{Part, Weight};
use super::{clock, sampler, symbols, table};

/// Reading the clock twice would add much to a wait shorter than this, in nanoseconds. So a thread
/// that has had one lets it stand for the next `THINNING - 1` too, unless they come to queue.
const BRIEF: u64 = 2_000;
const THINNING: u64 = 32;

thread_local! {
    static UNTIMED: Cell<u64> = const { Cell::new(0) };
}

pub(super) fn start() {
    let begin = || is_on().then(clock::now);
    let end = |kind, since| {
        let now = clock::now();
        record(Part::Idle, kind, one_wait(since, now), now);
    };
    IdleObserver { begin, end }.install();
    symbols::prepare();
    clock::start();
}

fn one_wait(since: u64, now: u64) -> Weight {
    let nanos = now.saturating_sub(since.max(clock::epoch()));
    Weight { nanos, count: 1 }
}

fn record(part: Part, kind: &'static str, seen: Weight, now: u64) {
    if is_on()
        && let Some(weight) = sampler::sample(part, seen, now)
    {
        table::add(part, kind, weight);
    }
}

/// Whether the calling thread should time the spinning that it is about to do.
#[inline]
pub(crate) fn times_spinning() -> bool {
    is_on() && UNTIMED.replace(UNTIMED.get().saturating_sub(1)) == 0
}

/// One wait for a synchronizer. Dropping it records it.
pub(crate) struct Waiter {
    part: Part,
    kind: &'static str,
    since: u64,
    stage: Stage,
    pub(crate) acquired: bool,
}

enum Stage {
    Spinning,
    Queued(Option<Entry>),
}

impl Waiter {
    pub(crate) fn new(kind: &'static str, is_idle: bool) -> Self {
        Self {
            part: if is_idle { Part::Idle } else { Part::Waiting },
            kind,
            since: clock::now(),
            stage: Stage::Spinning,
            acquired: false,
        }
    }

    /// From the first call on, the holders of the synchronizer at `address` are blamed for the wait.
    pub(crate) fn queue(&mut self, address: usize) {
        if let Stage::Spinning = self.stage {
            let is_contention = self.part == Part::Waiting;
            let entry = is_contention.then(|| Entry::open(address, self.since, clock::now()));
            self.stage = Stage::Queued(entry.flatten());
        }
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        let now = clock::now();
        let mut seen = one_wait(self.since, now);
        match &mut self.stage {
            Stage::Spinning if seen.nanos < BRIEF => {
                UNTIMED.set(THINNING - 1);
                (seen.nanos, seen.count) = (seen.nanos * THINNING, THINNING);
            }
            Stage::Spinning => {}
            Stage::Queued(entry) => {
                if let Some(entry) = entry.take() {
                    entry.close(now, self.acquired);
                }
            }
        }
        record(self.part, self.kind, seen, now);
    }
}

/// A hold that has ended, and the waiting that it caused. Dropping it blames the caller.
pub(crate) struct Hold {
    kind: &'static str,
    nanos: u64,
    ended: u64,
}

impl Hold {
    pub(crate) fn settle(synchronizer: Blocker) -> Self {
        let ended = clock::now();
        Self {
            kind: synchronizer.kind(),
            nanos: ledger::settle(synchronizer.address(), ended),
            ended,
        }
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let Self { kind, nanos, ended } = *self;
        record(Part::Holding, kind, Weight { nanos, count: 1 }, ended);
    }
}
