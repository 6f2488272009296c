//! The rules of the channels.

#![cfg(not(aqs_loom))]

extern crate support;

mod any;
mod batches;
mod blocking;
mod ends;
mod permits;
mod set_aside;
mod tasks;

use concurrent::channel::{self, Receiver, Sender};
use park::JoinHandle;
use support::memory;

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

type Ends<T> = (Sender<T>, Receiver<T>);

/// A rendezvous, and both kinds of ring.
fn bounded<T>() -> [Ends<T>; 3] {
    [0, 2, 40].map(channel::bounded)
}

fn every<T: Ord + Send>() -> impl Iterator<Item = Ends<T>> {
    (bounded().into_iter()).chain([channel::unbounded(), channel::priority()])
}

fn fill(sender: &Sender<u32>) -> usize {
    (0..).take_while(|_| sender.try_send(0).is_ok()).count()
}

/// Runs `call` on a new thread, and returns once that is asleep.
fn asleep<R: Send + 'static>(call: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    let handle = park::spawn(call);
    support::until(|| handle.thread().blocker().is_some());
    handle
}
