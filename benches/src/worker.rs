//! One thread's loop in a trial that runs for a fixed time.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

/// The threads run, uncounted, while the scheduler spreads them over the CPUs.
pub(crate) const SETTLING: u8 = 0;
pub(crate) const COUNTING: u8 = 1;
pub(crate) const OVER: u8 = 2;

/// A thread of [`Trial::threads`](crate::Trial::threads).
///
/// Each loop returns how many operations it did in all, counted or not, so that the workload can
/// check its outcome.
#[derive(Debug)]
pub struct Worker<'a> {
    index: usize,
    phase: &'a AtomicU8,
    counted: Cell<Option<u64>>,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(index: usize, phase: &'a AtomicU8) -> Self {
        Self {
            index,
            phase,
            counted: Cell::new(None),
        }
    }

    /// The operations that count, or `None` for a thread that only supports the others.
    pub(crate) fn counted(&self) -> Option<u64> {
        self.counted.get()
    }

    /// This thread's number, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Whether there is time left.
    #[inline]
    pub fn running(&self) -> bool {
        self.phase.load(Relaxed) != OVER
    }

    /// Repeats `op` until time is up, and counts each call as an operation.
    pub fn repeat(&self, mut op: impl FnMut()) -> u64 {
        self.count_through(COUNTING, || {
            op();
            true
        })
    }

    /// Repeats `op` until it returns `false`, even after time is up, and counts each `true` in time
    /// as an operation. It suits a consumer, which must go on until its queue is closed.
    pub fn repeat_while(&self, op: impl FnMut() -> bool) -> u64 {
        self.count_through(OVER, op)
    }

    /// Repeats `op` until time is up, and leaves this thread out of the throughput and the shares.
    /// It suits a producer, whose messages are counted where they arrive.
    pub fn support(&self, op: impl FnMut()) -> u64 {
        let done = self.repeat(op);
        self.counted.set(None);
        done
    }

    #[inline(never)] // A function of its own in a profile, and a loop laid out alike for all.
    fn count_through(&self, last: u8, mut op: impl FnMut() -> bool) -> u64 {
        let current = self.phase;
        let mut done = [0; 3];
        let mut more = true;
        for phase in SETTLING..last + 1 {
            let mut count = 0;
            while more && current.load(Relaxed) == phase {
                more = op();
                count += u64::from(more);
            }
            done[usize::from(phase)] = count;
        }
        self.counted.set(Some(done[usize::from(COUNTING)]));
        done.iter().sum()
    }
}
