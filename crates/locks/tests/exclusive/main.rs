//! The exclusive locks, and `Once`.

#![cfg(not(aqs_loom))]

extern crate support;

mod async_guards;
mod asynchronous;
mod every_lock;
mod fairness;
mod mutex;
mod once;
mod once_reentry;
mod reentrant;

use std::sync::Arc;

use locks::Lock;
use park::JoinHandle;

/// Runs `f` on a new thread, and returns once that thread is in the lock's queue.
fn queue<L, R>(lock: &Arc<L>, f: impl FnOnce(&L) -> R + Send + 'static) -> JoinHandle<R>
where
    L: Lock + Send + Sync + 'static,
    R: Send + 'static,
{
    let shared = Arc::clone(lock);
    let waiter = park::spawn(move || f(&shared));
    support::until(|| lock.waiters().contains(waiter.thread()));
    waiter
}
