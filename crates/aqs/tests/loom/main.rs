//! Models of the synchronizer. A lost wake-up shows as a deadlock, and a node used outside its
//! lifetime or its lock as a race.

#![cfg(aqs_loom)]

mod cancellation;
mod conditions;
mod events;
mod handshake;
mod sweeps;
mod tasks;

use std::sync::Arc;

use aqs::{ConditionQueue, Fairness, Policy, Synchronizer, Wait};
use park::JoinHandle;
use park::internal::shim::model::{self, Data};
use policies::Binary;
use support::policies;

/// A synchronizer, a condition and a counter that only holders touch.
struct World<P: Policy> {
    sync: Synchronizer<P>,
    condition: ConditionQueue,
    count: Data<usize>,
}

impl<P: Policy + Send + Sync + 'static> World<P> {
    fn new(sync: Synchronizer<P>) -> Arc<Self> {
        Arc::new(Self {
            sync,
            condition: ConditionQueue::new(),
            count: Data::new(0),
        })
    }

    fn spawn<R: Send + 'static>(
        self: &Arc<Self>,
        f: impl FnOnce(&Self) -> R + Send + 'static,
    ) -> JoinHandle<R> {
        let world = Arc::clone(self);
        park::spawn(move || f(&world))
    }

    /// Like `spawn`, but returns only once the thread is queued.
    fn queue<R: Send + 'static>(
        self: &Arc<Self>,
        f: impl FnOnce(&Self) -> R + Send + 'static,
    ) -> JoinHandle<R> {
        let waiter = self.spawn(f);
        model::settle(|| self.sync.waiters().contains(waiter.thread()));
        waiter
    }
}

impl World<Binary> {
    fn held(fairness: Fairness) -> Arc<Self> {
        Self::new(policies::held(fairness))
    }

    /// Counts a visit and releases.
    fn finish(&self) {
        self.count.set(self.count.get() + 1);
        self.sync.release(1);
    }

    /// Says whether the visit took place.
    fn visit(&self, wait: Wait) -> bool {
        self.sync
            .acquire_with(1, wait)
            .map(|()| self.finish())
            .is_ok()
    }

    fn assert_idle_after(&self, visits: usize) {
        assert_eq!(self.count.get(), visits);
        assert_eq!(self.sync.state(), 0);
        assert!(self.sync.waiters().is_empty() && self.condition.waiters().is_empty());
    }
}

/// A wait that `model::expire` or an interrupt ends.
fn breakable() -> Wait {
    Wait::timeout(std::time::Duration::from_secs(1)).interruptibly()
}
