//! Waiting for a condition that is kept in atomics, at the cost of a fence to those who change it.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use condvar::Condvar;
use locks::Mutex;
use park::internal::shim::{AtomicUsize, fence};
use park::{Wait, WaitError};

#[derive(Default)]
pub(super) struct Event {
    waiters: AtomicUsize,
    lock: Mutex<()>,
    changed: Condvar,
}

impl Event {
    /// Has the waiters look again. The caller must hold no lock that they take to do so.
    #[inline]
    pub(super) fn notify(&self) {
        // Pairs with the fence in `wait`: either this sees the waiter or the waiter sees the
        // change.
        fence(SeqCst);
        if self.waiters.load(Relaxed) > 0 {
            drop(self.lock.lock());
            self.changed.notify_all();
        }
    }

    pub(super) fn wait(&self, wait: Wait, ready: impl Fn() -> bool) -> Result<(), WaitError> {
        self.waiters.fetch_add(1, Relaxed);
        fence(SeqCst);
        let pending = |(): &mut ()| !ready();
        let outcome = (self.changed).wait_while_with(&mut self.lock.lock(), pending, wait);
        self.waiters.fetch_sub(1, Relaxed);
        outcome
    }
}
