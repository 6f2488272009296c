//! `watch`, `broadcast` and `OnceLock`.

#![cfg(not(aqs_loom))]

mod broadcast;
mod once_lock;
mod watch;

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use concurrent::park::{self, JoinHandle};
use support::until;

const _: () = {
    const fn portable<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    portable::<concurrent::watch::Sender<u8>>();
    portable::<concurrent::watch::Receiver<u8>>();
    portable::<concurrent::broadcast::Sender<u8>>();
    portable::<concurrent::broadcast::WeakSender<u8>>();
    portable::<concurrent::broadcast::Receiver<u8>>();
    portable::<concurrent::OnceLock<u8>>();
};

/// Runs `f` on a new thread, and returns once that thread sleeps on an object of this `kind`.
fn blocked<R: Send + 'static>(kind: &str, f: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    let waiter = park::spawn(f);
    until(|| (waiter.thread().blocker()).is_some_and(|on| on.kind() == kind));
    waiter
}

/// Requires that a runtime could move `future` between threads.
fn movable<F: Future + Send>(future: F) -> F {
    future
}

/// Runs a closure when it is dropped.
struct OnDrop(Option<Box<dyn FnOnce() + Send + Sync>>);

impl OnDrop {
    fn new(f: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self(Some(Box::new(f)))
    }
}

/// A clone does nothing.
impl Clone for OnDrop {
    fn clone(&self) -> Self {
        Self(None)
    }
}

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|f| f());
    }
}
