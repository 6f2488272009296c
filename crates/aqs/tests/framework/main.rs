//! The synchronizer, through its public interface.

#![cfg(not(aqs_loom))]

extern crate support;

mod events;
mod gate;
mod panics;
mod queueing;
mod runs;
mod tasks;

use std::sync::Arc;

use aqs::{Policy, Synchronizer};
use park::JoinHandle;
use support::{memory, policies};

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

/// Runs `f` on a new thread, and returns once that thread is in the queue.
fn queue<P, R>(
    sync: &Arc<Synchronizer<P>>,
    f: impl FnOnce(&Synchronizer<P>) -> R + Send + 'static,
) -> JoinHandle<R>
where
    P: Policy + Send + Sync + 'static,
    R: Send + 'static,
{
    let shared = Arc::clone(sync);
    let waiter = park::spawn(move || f(&shared));
    support::until(|| sync.waiters().contains(waiter.thread()));
    waiter
}
