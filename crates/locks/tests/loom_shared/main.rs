//! Models of the read-write locks and `Once`. A lost wake-up shows as a deadlock, and a reader
//! beside a writer as a race.

#![cfg(aqs_loom)]

mod asynchronous;
mod biased;
mod every_lock;
mod once;
mod recursive;
mod reentrant;
mod stamped;
mod upgrades;

use std::sync::Arc;
use std::time::Duration;

use locks::{ReadWriteLock, Wait};
use park::JoinHandle;
use park::internal::shim::model::{self, Data};

/// A lock, and a number that only its holders touch.
struct Guarded<L> {
    lock: L,
    number: Data<u32>,
}

trait Subject: ReadWriteLock + Send + Sync + 'static {}
impl<L: ReadWriteLock + Send + Sync + 'static> Subject for L {}

impl<L: Subject> Guarded<L> {
    fn new(lock: L) -> Arc<Self> {
        let number = Data::new(0);
        Arc::new(Self { lock, number })
    }

    fn start<R: Send + 'static>(self: &Arc<Self>, job: fn(&Self) -> R) -> JoinHandle<R> {
        let this = Arc::clone(self);
        park::spawn(move || job(&this))
    }

    /// Like `start`, but returns only once the thread is blocked.
    fn block<R: Send + 'static>(self: &Arc<Self>, job: fn(&Self) -> R) -> JoinHandle<R> {
        let blocked = self.start(job);
        model::settle(|| blocked.thread().blocker().is_some());
        blocked
    }

    /// The caller has the write hold.
    fn append(&self, digit: u32) {
        self.number.set(self.number.get() * 10 + digit);
    }

    fn read(&self) -> u32 {
        let _held = self.lock.read();
        self.number.get()
    }

    /// Appends a 9.
    fn write(&self) {
        let _held = self.lock.write();
        self.append(9);
    }

    /// Checks that the lock is idle, and returns the number.
    fn outcome(&self) -> u32 {
        assert!(self.lock.waiters().is_empty());
        let _held = self.lock.try_write().expect("a hold was left behind");
        self.number.get()
    }
}

/// A wait that ends on `model::expire`.
fn timed() -> Wait {
    Wait::timeout(Duration::from_secs(1))
}
