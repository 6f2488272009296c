//! A first waiter that has been woken, but does not run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use aqs::{Context, Fairness, Policy, Release, Synchronizer};
use park::JoinHandle;

use crate::policies::Binary;
use crate::queue;
use crate::support::*;

/// A mutex whose first waiter can be stopped just before a try, as a scheduler might stop it.
struct Stalling(AtomicBool);

impl Policy for Stalling {
    type State = u32;

    const RELEASE: Release = Release::ByHolder;

    fn try_acquire(&self, cx: &Context<'_, u32>, arg: u32) -> bool {
        until(|| !(cx.is_first_waiter() && self.0.load(SeqCst)));
        Binary(Fairness::Unfair).try_acquire(cx, arg)
    }

    fn try_release(&self, cx: &Context<'_, u32>, arg: u32) -> bool {
        Binary(Fairness::Unfair).try_release(cx, arg)
    }
}

/// Runs `check` on a free lock whose first waiter is stalled. `ask` comes just before the release.
fn with_stalled_waiter(ask: fn(&Synchronizer<Stalling>), check: fn(&Synchronizer<Stalling>)) {
    let _dog = watchdog();
    let sync = Arc::new(Synchronizer::new(Stalling(false.into()), 1));
    let waiter: JoinHandle<_> = queue(&sync, |sync| (sync.acquire(1), sync.release(1)));
    until(|| waiter.thread().blocker().is_some());
    sync.policy().0.store(true, SeqCst);
    ask(&sync);
    sync.release(1);
    check(&sync);
    sync.policy().0.store(false, SeqCst);
    waiter.join().unwrap();
    assert!(sync.waiters().is_empty() && sync.try_acquire(1));
}

#[test]
fn gate_expires_when_the_starving_waiter_does_not_run() {
    with_stalled_waiter(
        |_| (),
        |sync| {
            assert!(
                !sync.try_acquire_for(1, Duration::ZERO),
                "the gate is closed"
            );
            sync.acquire(1);
            sync.release(1);
            assert!(
                sync.try_acquire_for(1, Duration::ZERO),
                "the gate stays open"
            );
            sync.release(1);
        },
    );
}

#[test]
fn favor_never_expires_and_lets_an_untimed_try_in() {
    with_stalled_waiter(Synchronizer::favor_first_waiter, |sync| {
        assert!(!sync.try_acquire_for(1, SHORT));
        assert!(sync.try_acquire(1));
        sync.release(1);
    });
}

#[test]
fn reservation_never_expires_and_holds_off_an_untimed_try() {
    with_stalled_waiter(Synchronizer::reserve_for_first_waiter, |sync| {
        assert!(!sync.try_acquire_for(1, SHORT));
        assert!(!sync.try_acquire(1));
    });
}
