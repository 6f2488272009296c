//! Waiters that give up, against a release and against each other.

use aqs::{Fairness, Thread, Wait};
use park::internal::shim::model;

use crate::{World, breakable};

type Fate = Option<fn(&Thread)>;

const STAYS: Fate = None;
const TIMES_OUT: Fate = Some(model::expire);
const INTERRUPTED: Fate = Some(Thread::interrupt);

/// Queues one waiter for each fate, and then lets the fates race with a release.
fn cancel_against_release<const N: usize>(preemptions: usize, fates: [Fate; N]) {
    model::check(preemptions, move || {
        let world = World::held(Fairness::Fair);
        let waiters = fates.map(|_| world.queue(|world| world.visit(breakable())));
        for (waiter, fate) in waiters.iter().zip(fates) {
            fate.inspect(|end| end(waiter.thread()));
        }
        world.finish();
        let mut visits = 1;
        for (waiter, fate) in waiters.into_iter().zip(fates) {
            let visited = waiter.join().unwrap();
            assert!(visited || fate.is_some());
            visits += usize::from(visited);
        }
        world.assert_idle_after(visits);
    });
}

#[test]
fn first_waiter_times_out() {
    cancel_against_release(3, [TIMES_OUT, STAYS]);
}

#[test]
fn first_waiter_is_interrupted() {
    cancel_against_release(3, [INTERRUPTED, STAYS]);
}

#[test]
fn middle_waiter_gives_up() {
    cancel_against_release(2, [STAYS, TIMES_OUT, STAYS]);
}

#[test]
fn last_waiter_gives_up() {
    cancel_against_release(3, [STAYS, INTERRUPTED]);
}

#[test]
fn both_waiters_give_up() {
    cancel_against_release(2, [TIMES_OUT, INTERRUPTED]);
}

#[test]
fn first_and_middle_waiters_give_up() {
    cancel_against_release(1, [TIMES_OUT, INTERRUPTED, STAYS]);
}

#[test]
fn middle_and_last_waiters_give_up() {
    cancel_against_release(1, [STAYS, INTERRUPTED, TIMES_OUT]);
}

#[test]
fn tail_gives_up_while_a_newcomer_joins() {
    model::check(2, || {
        let world = World::held(Fairness::Fair);
        let quitter = world.spawn(|world| world.visit(breakable()));
        let newcomer = world.spawn(|world| world.visit(Wait::forever()));
        quitter.thread().interrupt();
        assert!(!quitter.join().unwrap());
        world.finish();
        newcomer.join().unwrap();
        world.assert_idle_after(2);
    });
}
