//! The handshake that keeps a queued task from being left without a thread.
//!
//! One word counts the submitters that are under way, and has a bit that diverts new ones to the
//! lock of the worker set. Both sides change it with read-modify-writes, so one sees the other.
//!
//! - S1. The bit is set while the pool is shut down or wants another thread. It may also be set
//!   without cause, which costs only time.
//! - S2. A thread whose retirement would leave the pool short sets the bit first, and stays if it
//!   finds a submitter under way or a task queued.
//!
//! So a submitter learns that it needs a thread before it parts with its task, and still has the
//! task to hand back if none can be started.
//!
//! The top of the word counts every submission there has been, which costs a submitter nothing.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use park::internal::shim::AtomicU64;

const DIVERTED: u64 = 1;
const SUBMITTER: u64 = 2;
const ENTERED: u64 = 1 << 24;

/// A look at the word.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Submissions(u64);

impl Submissions {
    /// How many submitters are under way. Once the bit is set, that includes all who missed it.
    pub(crate) fn under_way(self) -> usize {
        (self.0 % ENTERED / SUBMITTER) as usize
    }

    /// How many submissions there have been, less `gone`. Both may have wrapped.
    pub(crate) fn less(self, gone: u64) -> i64 {
        let difference = self.0.wrapping_sub(gone.wrapping_mul(ENTERED));
        difference.cast_signed() >> ENTERED.ilog2()
    }
}

pub(crate) struct Submitters(AtomicU64);

/// One submission that is under way.
pub(crate) struct Submission<'a> {
    submitters: &'a Submitters,
    /// Whether the submitter must look at the worker set before it queues its task.
    pub(crate) diverted: bool,
}

impl Submitters {
    pub(crate) fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline]
    pub(crate) fn enter(&self) -> Submission<'_> {
        Submission {
            submitters: self,
            diverted: self.0.fetch_add(ENTERED + SUBMITTER, Relaxed) & DIVERTED != 0,
        }
    }

    /// Sets the bit, and says whether every earlier submitter is done. Needs the workers' lock.
    pub(crate) fn divert(&self) -> bool {
        // Pairs with the release in `Submission::drop`, so that their tasks are seen in the queue.
        Submissions(self.0.fetch_or(DIVERTED, Acquire)).under_way() == 0
    }

    pub(crate) fn read(&self) -> Submissions {
        Submissions(self.0.load(Acquire))
    }

    /// Clears the bit. Needs the workers' lock.
    pub(crate) fn stop_diverting(&self) {
        self.0.fetch_and(!DIVERTED, Relaxed);
    }
}

impl Drop for Submission<'_> {
    #[inline]
    fn drop(&mut self) {
        self.submitters.0.fetch_sub(SUBMITTER, Release);
    }
}
