//! Release against enqueue, propagation and the gate.

use aqs::{Context, Fairness, Policy, Release, Synchronizer, Wait};
use park::internal::shim::model;

use crate::World;
use crate::policies::drained;

fn release_against_newcomers(fairness: Fairness, newcomers: usize) {
    let world = World::held(fairness);
    let spawn = |_| world.spawn(|world| world.visit(Wait::forever()));
    let threads: Vec<_> = (0..newcomers).map(spawn).collect();
    world.finish();
    threads
        .into_iter()
        .for_each(|thread| assert!(thread.join().unwrap()));
    world.assert_idle_after(1 + newcomers);
}

#[test]
fn release_against_one_enqueue() {
    model::check(5, || release_against_newcomers(Fairness::Unfair, 1));
}

#[test]
fn release_against_two_enqueues() {
    model::check(2, || release_against_newcomers(Fairness::Unfair, 2));
}

#[test]
fn fair_release_against_two_enqueues() {
    model::check(2, || release_against_newcomers(Fairness::Fair, 2));
}

#[test]
fn waiter_that_loses_to_a_barger_is_woken_again() {
    model::check(4, || {
        let world = World::held(Fairness::Unfair);
        let waiter = world.spawn(|world| world.visit(Wait::forever()));
        world.finish();
        world.visit(Wait::forever());
        waiter.join().unwrap();
        world.assert_idle_after(3);
    });
}

#[test]
fn racing_shared_releases_reach_both_waiters() {
    model::check(3, || {
        let world = World::new(drained(Fairness::Unfair));
        let waiters = [(); 2].map(|()| world.queue(|world| world.sync.acquire_shared(1)));
        let releaser = world.spawn(|world| world.sync.release_shared(1));
        world.sync.release_shared(1);
        releaser.join().unwrap();
        waiters
            .into_iter()
            .for_each(|waiter| waiter.join().unwrap());
        assert_eq!(world.sync.state(), 0);
    });
}

#[test]
fn release_on_behalf_of_a_waiter_that_is_still_leaving_reaches_the_next() {
    model::check(4, || {
        let world = World::new(drained(Fairness::Unfair));
        let [first, second] = [(); 2].map(|()| world.queue(|world| world.sync.acquire(1)));
        world.sync.release(1);
        // Loom would not try a plain read on both sides of the waiter's acquire.
        if world.sync.with_state(|cx| cx.fetch_add(0)) != 0 {
            first.join().unwrap();
        }
        world.sync.release(1);
        second.join().unwrap();
    });
}

#[test]
fn one_shared_release_reaches_every_waiter_it_satisfies() {
    model::check(2, || {
        let world = World::new(drained(Fairness::Fair));
        let waiters = [(); 2].map(|()| {
            world.spawn(|world| {
                world.sync.acquire_shared(1);
                world.count.get()
            })
        });
        world.count.set(7);
        world.sync.release_shared(2);
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [7, 7]);
    });
}

#[test]
fn closed_gate_serves_the_first_waiter_before_a_newcomer() {
    model::check(3, || {
        let world = World::held(Fairness::Unfair);
        let waiter = world.queue(|world| world.visit(Wait::forever()));
        // A waiter shows a blocker only once it has closed the gate and gone to sleep.
        model::settle(|| waiter.thread().blocker().is_some());
        assert_eq!(world.sync.waiters().len(), 1);
        world.finish();
        world.sync.acquire(1);
        assert_eq!(world.count.get(), 2);
        world.finish();
        waiter.join().unwrap();
    });
}

#[test]
fn gate_opens_when_the_starving_waiter_gives_up() {
    model::check(2, || {
        let world = World::held(Fairness::Unfair);
        let waiter = world.spawn(|world| world.visit(crate::breakable()));
        model::expire(waiter.thread());
        world.finish();
        world.visit(Wait::forever());
        let visited = waiter.join().unwrap();
        assert!(world.visit(Wait::timeout(std::time::Duration::ZERO)));
        world.assert_idle_after(3 + usize::from(visited));
    });
}

/// A lock that only the first waiter takes, and therefore with a plain store.
struct FirstOnly;

impl Policy for FirstOnly {
    type State = u32;

    const RELEASE: Release = Release::ByHolder;

    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    fn try_acquire(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        let free = cx.is_first_waiter() && cx.get() == 0;
        if free {
            cx.set(1);
        }
        free
    }

    fn try_release(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        cx.set(0);
        true
    }
}

/// A waiter that is promoted while awake learns of it through its node's status alone.
#[test]
fn first_waiter_sees_what_the_one_before_it_did() {
    model::check(2, || {
        let world = World::new(Synchronizer::new(FirstOnly, 0));
        let visit = |world: &World<FirstOnly>| {
            world.sync.acquire(1);
            world.count.set(world.count.get() + 1);
            world.sync.release(1);
        };
        let other = world.spawn(visit);
        visit(&world);
        other.join().unwrap();
        assert_eq!(world.count.get(), 2);
    });
}

/// The newcomer's timer may run out at any point of the starving waiter's turn.
#[test]
fn newcomer_that_opens_the_gate_strands_nobody() {
    model::check_possible(2, || {
        let world = World::held(Fairness::Unfair);
        let waiter = world.queue(|world| {
            world.sync.acquire(1);
            let earlier_visits = world.count.get();
            world.finish();
            earlier_visits
        });
        model::settle(|| waiter.thread().blocker().is_some());
        model::expire(&park::current());
        world.finish();
        world.visit(Wait::forever());
        let overtaken = waiter.join().unwrap() == 2;
        world.assert_idle_after(3);
        overtaken
    });
}

#[test]
fn reservation_holds_off_a_try_and_never_expires() {
    model::check(2, || {
        let world = World::held(Fairness::Unfair);
        let waiter = world.queue(|world| world.visit(Wait::forever()));
        model::expire(&park::current());
        world.sync.reserve_for_first_waiter();
        world.finish();
        if !world.sync.try_acquire(1) {
            world.sync.acquire(1);
        }
        assert_eq!(world.count.get(), 2);
        world.finish();
        waiter.join().unwrap();
    });
}
