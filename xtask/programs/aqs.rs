//! A user of `aqs` alone: a gate that lets every waiter through once it opens.

use std::time::Duration;

use aqs::{Context, Policy, Shared, Synchronizer, WaitError, park};

struct Gate;

impl Policy for Gate {
    type State = u32;

    fn try_acquire_shared(&self, cx: &Context<'_, u32>, _: u32) -> Shared {
        match cx.get() {
            0 => Shared::Failed,
            _ => Shared::Acquired { more: true },
        }
    }

    fn try_release_shared(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        cx.set(1);
        true
    }
}

static GATE: Synchronizer<Gate> = Synchronizer::new(Gate, 0);

fn main() {
    let waiter = park::spawn(|| GATE.acquire_shared(1));
    let early = GATE.acquire_shared_interruptibly_for(1, Duration::from_millis(1));
    assert_eq!(early, Err(WaitError::TimedOut));
    GATE.release_shared(1);
    waiter.join().unwrap();
}
