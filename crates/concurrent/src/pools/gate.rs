//! The handshake that keeps a queued task from being left without a thread.
//!
//! One word counts the submitters that are under way, and has a bit that diverts new ones to the
//! roster's lock. Both sides change it with read-modify-writes, so one always sees the other.
//!
//! - G1. The bit is set while the pool is shut down or short of threads. It may also be set without
//!   cause, which costs only time.
//! - G2. A thread whose retirement would leave the pool short sets the bit first, and stays if it
//!   finds a submitter under way or a task queued.
//!
//! So a submitter learns that it needs a thread before it parts with its task, and still has the
//! task to hand back if none can be started.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use park::internal::shim::AtomicUsize;

const DIVERTED: usize = 1;
const SUBMITTER: usize = 2;

pub(super) struct Gate(AtomicUsize);

/// One submission that is under way.
pub(super) struct Pass<'a> {
    gate: &'a Gate,
    /// Whether the submitter must look at the roster before it queues its task.
    pub(super) diverted: bool,
}

impl Gate {
    pub(super) fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    #[inline]
    pub(super) fn enter(&self) -> Pass<'_> {
        Pass {
            gate: self,
            diverted: self.0.fetch_add(SUBMITTER, Relaxed) & DIVERTED != 0,
        }
    }

    /// Sets the bit, and says whether every earlier submitter is done. Needs the roster's lock.
    pub(super) fn divert(&self) -> bool {
        // Pairs with the release in `Pass::drop`, so that their tasks are seen in the queue.
        self.0.fetch_or(DIVERTED, Acquire) < SUBMITTER
    }

    /// Clears the bit. Needs the roster's lock.
    pub(super) fn open(&self) {
        self.0.fetch_and(!DIVERTED, Relaxed);
    }
}

impl Drop for Pass<'_> {
    #[inline]
    fn drop(&mut self) {
        self.gate.0.fetch_sub(SUBMITTER, Release);
    }
}
