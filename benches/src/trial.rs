//! Runs a workload's threads and times them.

#![forbid(unsafe_code)]

use std::sync::Barrier;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use crate::os;
use crate::place::{Placed, Space};
use crate::sample::{Clocks, Sample};
use crate::worker::{COUNTING, OVER, SETTLING, Worker};

/// One case's turn in one round.
#[derive(Debug)]
pub struct Trial<'a> {
    pub(crate) duration: Duration,
    /// Nanoseconds per operation in this case's earlier trials.
    pub(crate) expected: Option<f64>,
    pub(crate) space: Space<'a>,
    /// Whether each thread gets a CPU of its own.
    pub(crate) pinned: bool,
}

impl Trial<'_> {
    /// How long this trial should take.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// How many operations fill this trial, judging by the same case's earlier rounds.
    pub fn count(&self) -> u64 {
        let count = |nanos| (self.duration.as_nanos() as f64 / nanos) as u64;
        self.expected.map_or(1000, count).max(100)
    }

    /// Moves `value` to cache lines of its own, at the same address for each case in this round.
    pub fn place<T>(&self, value: T) -> Placed<'_, T> {
        self.space.place(value)
    }

    /// Runs `body` on `threads` threads for the trial's duration, and gives their throughput, CPU
    /// time and shares. Each sets itself up and then calls one of [`Worker`]'s loops.
    pub fn threads(&self, threads: usize, body: impl Fn(&Worker) + Sync) -> Sample {
        let phase = CachePadded::new(AtomicU8::new(SETTLING));
        let ((start, end), counts) = together(
            threads,
            self.pinned,
            |index| {
                let worker = Worker::new(index, &phase);
                body(&worker);
                worker.counted()
            },
            || {
                thread::sleep(self.duration.mul_f64(0.15));
                let start = Clocks::now();
                phase.store(COUNTING, Relaxed);
                thread::sleep(self.duration.mul_f64(0.85));
                phase.store(OVER, Relaxed);
                (start, Clocks::now())
            },
        );
        let counts: Vec<u64> = counts.into_iter().flatten().collect();
        start.until(end, counts.iter().sum()).with_shares(&counts)
    }

    /// Runs `body(index)` once on each of `threads` threads, which do `ops` operations between
    /// them, and times them from the first one's start to the last one's end.
    pub fn batch(&self, threads: usize, ops: u64, body: impl Fn(usize) + Sync) -> Sample {
        let awake = AtomicUsize::new(0);
        let timed = |index| {
            // Threads leave a barrier one by one, and the first would run uncontended.
            awake.fetch_add(1, Relaxed);
            while awake.load(Relaxed) < threads {
                thread::yield_now();
            }
            let start = Clocks::now();
            body(index);
            (start, Clocks::now())
        };
        let ((), spans) = together(threads, self.pinned, timed, || ());
        let start = spans.iter().map(|span| span.0).min_by_key(|at| at.wall);
        let end = spans.iter().map(|span| span.1).max_by_key(|at| at.wall);
        let (start, end) = start.zip(end).expect("a batch needs a thread");
        start.until(end, ops)
    }

    /// Times `body`, which does `ops` operations, on the calling thread.
    pub fn once(&self, ops: u64, body: impl FnOnce()) -> Sample {
        let start = Clocks::now();
        body();
        start.until(Clocks::now(), ops)
    }
}

/// Runs `body` on new threads and `meanwhile` on this one, once all of them exist.
fn together<T: Send, R>(
    threads: usize,
    pinned: bool,
    body: impl Fn(usize) -> T + Sync,
    meanwhile: impl FnOnce() -> R,
) -> (R, Vec<T>) {
    let (ready, body) = (&Barrier::new(threads + 1), &body);
    thread::scope(|scope| {
        let spawn = |index| {
            scope.spawn(move || {
                if pinned {
                    os::pin_to_own_cpu(index).expect("cannot pin a thread");
                }
                ready.wait();
                body(index)
            })
        };
        let handles: Vec<_> = (0..threads).map(spawn).collect();
        ready.wait();
        let result = meanwhile();
        let outcomes = handles.into_iter().map(|handle| handle.join().unwrap());
        (result, outcomes.collect())
    })
}
