//! Notification against everything that can race with it.

use std::sync::Arc;

use aqs::{Fairness, Synchronizer, Thread, Wait, WaitError};
use park::JoinHandle;
use park::internal::shim::model;

use crate::policies::Binary;
use crate::{World, breakable};

fn world() -> Arc<World<Binary>> {
    World::new(Synchronizer::new(Binary(Fairness::Unfair), 0))
}

/// Starts a thread that waits once, and returns when it is on the condition.
fn waiter(world: &Arc<World<Binary>>) -> JoinHandle<Result<(), WaitError>> {
    let waiter = world.spawn(|world| {
        world.sync.acquire(1);
        let outcome = world.condition.wait_with(&world.sync, breakable());
        world.finish();
        outcome
    });
    model::settle(|| world.condition.waiters().contains(waiter.thread()));
    waiter
}

fn wait_for_a_count(notify: fn(&World<Binary>)) {
    model::check(4, move || {
        let world = world();
        let waiter = world.spawn(|world| {
            world.sync.acquire(1);
            if world.count.get() == 0 {
                world
                    .condition
                    .wait_with(&world.sync, Wait::forever())
                    .unwrap();
            }
            assert_eq!(world.count.get(), 1);
            world.finish();
        });
        world.sync.acquire(1);
        notify(&world);
        waiter.join().unwrap();
        world.assert_idle_after(2);
    });
}

#[test]
fn notify_with_the_lock() {
    wait_for_a_count(|world| {
        world.condition.notify_one();
        world.finish();
    });
}

#[test]
fn notify_without_the_lock() {
    wait_for_a_count(|world| {
        world.finish();
        world.condition.notify_one();
    });
}

fn notify_against(end: fn(&Thread), error: WaitError) {
    model::check(3, move || {
        let world = world();
        let waiter = waiter(&world);
        let thread = waiter.thread().clone();
        end(&thread);
        let notified = world.condition.notify_one();
        assert_eq!(
            waiter.join().unwrap(),
            if notified { Ok(()) } else { Err(error) }
        );
        assert_eq!(
            thread.is_interrupted(),
            notified && error == WaitError::Interrupted
        );
        world.assert_idle_after(1);
    });
}

#[test]
fn notify_against_timeout() {
    notify_against(model::expire, WaitError::TimedOut);
}

#[test]
fn notify_against_interrupt() {
    notify_against(Thread::interrupt, WaitError::Interrupted);
}

#[test]
fn notification_passes_over_an_interrupted_waiter() {
    model::check(2, || {
        let world = world();
        let (first, second) = (waiter(&world), waiter(&world));
        first.thread().interrupt();
        assert!(world.condition.notify_one());
        if first.join().unwrap().is_ok() {
            assert!(world.condition.notify_one());
        }
        assert_eq!(second.join().unwrap(), Ok(()));
        world.assert_idle_after(2);
    });
}

#[test]
fn notify_all_reaches_every_waiter() {
    model::check(2, || {
        let world = world();
        let waiters = [waiter(&world), waiter(&world)];
        assert_eq!(world.condition.notify_all(), 2);
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [Ok(()); 2]);
        world.assert_idle_after(2);
    });
}

#[test]
fn notified_waiter_behind_one_that_gives_up_gets_the_lock() {
    model::check(2, || {
        let world = world();
        let waiter = waiter(&world);
        world.sync.acquire(1);
        let quitter = world.queue(|world| world.visit(breakable()));
        quitter.thread().interrupt();
        world.condition.notify_one();
        world.finish();
        assert_eq!(waiter.join().unwrap(), Ok(()));
        world.assert_idle_after(2 + usize::from(quitter.join().unwrap()));
    });
}
