//! The semaphore, the latch, the barrier and the phaser.

#![cfg(not(aqs_loom))]

extern crate support;

mod barrier;
mod closable;
mod latch;
mod permits;
mod phaser;
mod rounds;
mod semaphore;
mod tasks;
mod writers;

use std::sync::Arc;

use concurrent::park::{self, Blocker, JoinHandle};
use support::meter::Meter;
use support::until;

/// Runs `f` on a new thread, and returns once that thread sleeps.
fn blocked<S, R>(object: &Arc<S>, f: impl FnOnce(&S) -> R + Send + 'static) -> JoinHandle<R>
where
    S: Send + Sync + 'static,
    R: Send + 'static,
{
    let object = Arc::clone(object);
    let waiter = park::spawn(move || f(&object));
    until(|| waiter.thread().blocker().is_some());
    waiter
}

/// The outcome of a call, and whether it left the interrupt flag set.
fn with_flag<R>(outcome: R) -> (R, bool) {
    (outcome, park::interrupted())
}

fn set_flag() {
    park::current().interrupt();
}

/// Checks that a thread in `wait` names `object` as its blocker, burns no CPU and keeps its permit.
fn assert_sleeps_quietly<S: Send + Sync + 'static>(
    kind: &'static str,
    object: S,
    wait: fn(&S),
    open: fn(&S),
) {
    let (object, (meter, attach)) = (Arc::new(object), Meter::new());
    let waiter = blocked(&object, move |object| {
        park::current().unpark();
        attach();
        wait(object);
        park::interrupted();
        park::park();
    });
    meter.assert_goes_idle();
    assert_eq!(
        waiter.thread().blocker(),
        Some(Blocker::new(kind, &*object))
    );
    open(&object);
    waiter.join().unwrap();
}
