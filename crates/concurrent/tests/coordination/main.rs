//! The semaphore, the latch and the barrier.

#![cfg(not(aqs_loom))]

#[path = "../../../park/tests/support/mod.rs"]
mod support;

mod barrier;
mod latch;
mod semaphore;

use std::sync::Arc;
use std::time::Duration;

use concurrent::park::{self, Blocker, JoinHandle};
use support::{cpu_time, until};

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
    const ASLEEP: Duration = Duration::from_millis(100);
    let object = Arc::new(object);
    let waiter = blocked(&object, move |object| {
        park::current().unpark();
        let before = cpu_time();
        wait(object);
        let burnt = cpu_time().zip(before).map(|(after, before)| after - before);
        park::interrupted();
        park::park();
        burnt
    });
    assert_eq!(
        waiter.thread().blocker(),
        Some(Blocker::new(kind, &*object))
    );
    std::thread::sleep(ASLEEP);
    open(&object);
    assert!(
        waiter
            .join()
            .unwrap()
            .is_none_or(|burnt| burnt < ASLEEP / 4)
    );
}
