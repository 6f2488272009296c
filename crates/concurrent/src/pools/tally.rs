//! The counts from which a pool tells that it is idle, and the wait for that.
//!
//! A task that has left the queue may not have reached its worker yet, so an empty queue and idle
//! workers prove nothing. A pool is idle when as many tasks have gone as have come. Submitters and
//! workers count the usual ways in words that they write anyway, and this counts the others.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use condvar::Condvar;
use locks::Mutex;
use park::internal::shim::{AtomicU64, AtomicUsize, fence};
use park::{Wait, WaitError};

#[derive(Default)]
pub(super) struct Tally {
    added: AtomicU64,
    removed: AtomicU64,
    waiters: AtomicUsize,
    lock: Mutex<()>,
    changed: Condvar,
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
            self.notify();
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

    /// Has the waiters look again. The caller must hold no lock of the pool's.
    #[inline]
    pub(super) fn notify(&self) {
        // Pairs with the fence in `wait`: either this sees the waiter or the waiter sees the counts.
        fence(SeqCst);
        if self.waiters.load(Relaxed) > 0 {
            drop(self.lock.lock());
            self.changed.notify_all();
        }
    }

    pub(super) fn wait(&self, wait: Wait, is_idle: impl Fn() -> bool) -> Result<(), WaitError> {
        self.waiters.fetch_add(1, Relaxed);
        fence(SeqCst);
        let busy = |(): &mut ()| !is_idle();
        let outcome = (self.changed).wait_while_with(&mut self.lock.lock(), busy, wait);
        self.waiters.fetch_sub(1, Relaxed);
        outcome
    }
}
