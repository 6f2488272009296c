//! The counts from which a pool tells that it is idle.
//!
//! A task that has left the queue may not have reached its worker yet, so an empty queue and idle
//! workers prove nothing. A pool is idle when as many tasks have gone as have come. Submitters and
//! workers count the usual ways in words that they write anyway, and this counts the others.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use aqs::Event;
use park::internal::shim::AtomicU64;

#[derive(Default)]
pub(super) struct Tally {
    added: AtomicU64,
    removed: AtomicU64,
    /// Notified whenever the pool may have become idle.
    pub(super) fell: Event,
}

impl Tally {
    /// Counts tasks that have come without a submission.
    pub(super) fn add(&self, tasks: usize) {
        self.added.fetch_add(tasks as u64, Relaxed);
    }

    /// Counts tasks that no worker will finish. The caller must hold no lock of the pool's.
    pub(super) fn remove(&self, tasks: usize) {
        if tasks > 0 {
            self.remove_quietly(tasks);
            self.fell.notify_all();
        }
    }

    /// Like [`remove`](Self::remove), for a waiter that is about to return.
    pub(super) fn remove_quietly(&self, tasks: usize) {
        self.removed.fetch_add(tasks as u64, Release);
    }

    /// The tasks added less those removed, wrapping. No removal is seen without its arrival, by
    /// this or by a later look at the submissions.
    pub(super) fn balance(&self) -> u64 {
        let removed = self.removed.load(Acquire);
        self.added.load(Relaxed).wrapping_sub(removed)
    }
}
