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

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use park::internal::shim::AtomicUsize;

const DIVERTED: usize = 1;
const SUBMITTER: usize = 2;

pub(crate) struct Submitters(AtomicUsize);

/// One submission that is under way.
pub(crate) struct Submission<'a> {
    submitters: &'a Submitters,
    /// Whether the submitter must look at the worker set before it queues its task.
    pub(crate) diverted: bool,
}

impl Submitters {
    pub(crate) fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    #[inline]
    pub(crate) fn enter(&self) -> Submission<'_> {
        Submission {
            submitters: self,
            diverted: self.0.fetch_add(SUBMITTER, Relaxed) & DIVERTED != 0,
        }
    }

    /// Sets the bit, and says whether every earlier submitter is done. Needs the workers' lock.
    pub(crate) fn divert(&self) -> bool {
        // Pairs with the release in `Submission::drop`, so that their tasks are seen in the queue.
        self.0.fetch_or(DIVERTED, Acquire) < SUBMITTER
    }

    /// How many submitters are under way. Once the bit is set, that includes all who missed it.
    pub(crate) fn under_way(&self) -> usize {
        self.0.load(Relaxed) / SUBMITTER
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
