//! The rules of `select!`, `Select`, `recv_any` and the timers' channels.

#![cfg(not(aqs_loom))]

mod builder;
mod choosing;
#[cfg(target_os = "linux")]
mod process;
mod rendezvous;
mod syntax;
mod timers;

use concurrent::channel::{self, Receiver, Sender};
use park::JoinHandle;
use support::{memory, until};

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

type Ends<T> = (Sender<T>, Receiver<T>);

/// The kinds of channel that store values.
fn buffered<T: Ord + Send>() -> [Ends<T>; 4] {
    let [small, large, unbounded] = [1, 40, usize::MAX].map(channel::bounded);
    [small, large, unbounded, channel::priority()]
}

fn every<T: Ord + Send>() -> impl Iterator<Item = Ends<T>> {
    [channel::bounded(0)].into_iter().chain(buffered())
}

/// Runs `call` on a new thread, and returns once that is asleep.
fn asleep<R: Send + 'static>(call: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    let handle = park::spawn(call);
    until(|| handle.thread().blocker().is_some());
    handle
}
