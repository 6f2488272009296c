//! Async tasks as waiters, against releases and beside threads.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use aqs::Fairness;
use park::internal::shim::model;

use crate::World;
use crate::policies::{Permits, drained};

impl World<Permits> {
    /// Counts a visit and passes the one permit on.
    fn pass_on(&self) {
        self.count.set(self.count.get() + 1);
        self.sync.release(1);
    }

    fn visit_as_thread(&self) {
        self.sync.acquire(1);
        self.pass_on();
    }

    fn visit_as_task(&self) {
        park::block_on(self.sync.acquire_async(1)).unwrap();
        self.pass_on();
    }

    fn assert_visited(self: &Arc<Self>, visits: usize) {
        assert_eq!((self.count.get(), self.sync.state()), (visits, 1));
        assert!(self.sync.waiters().is_empty());
    }
}

/// Polls with a waker that does nothing.
fn is_pending(future: &mut (impl Future + Unpin)) -> bool {
    let mut cx = Context::from_waker(Waker::noop());
    Pin::new(future).poll(&mut cx).is_pending()
}

/// Drops a future that has `ahead` threads before it and `behind` after it, against a release.
fn drop_against_wake_up(preemptions: usize, ahead: usize, behind: usize) {
    model::check(preemptions, move || {
        let world = World::new(drained(Fairness::Fair));
        let queue = |_| world.queue(World::visit_as_thread);
        let mut threads: Vec<_> = (0..ahead).map(queue).collect();
        let mut future = world.sync.acquire_async(1);
        assert!(is_pending(&mut future));
        threads.extend((0..behind).map(queue));
        threads.push(world.spawn(World::pass_on));
        drop(future);
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
        world.assert_visited(1 + ahead + behind);
    });
}

#[test]
fn first_future_is_dropped() {
    drop_against_wake_up(2, 0, 1);
}

#[test]
fn middle_future_is_dropped() {
    drop_against_wake_up(1, 1, 1);
}

#[test]
fn last_future_is_dropped() {
    drop_against_wake_up(2, 1, 0);
}

#[test]
fn waker_changes_against_a_release() {
    model::check(4, || {
        let world = World::new(drained(Fairness::Fair));
        let mut future = world.sync.acquire_async(1);
        assert!(is_pending(&mut future));
        let releaser = world.spawn(World::pass_on);
        park::block_on(future).unwrap();
        world.pass_on();
        releaser.join().unwrap();
        world.assert_visited(2);
    });
}

#[test]
fn a_task_and_a_thread_arrive_against_a_release() {
    for fairness in [Fairness::Fair, Fairness::Unfair] {
        model::check(2, move || {
            let world = World::new(drained(fairness));
            let visitors = [World::visit_as_task, World::visit_as_thread].map(|f| world.spawn(f));
            world.pass_on();
            visitors
                .into_iter()
                .for_each(|thread| thread.join().unwrap());
            world.assert_visited(3);
        });
    }
}

/// The second release may come between the task's try and its leaving (H4).
#[test]
fn a_task_passes_on_a_release_that_it_did_not_use() {
    model::check(2, || {
        let world = World::new(drained(Fairness::Fair));
        let mut future = world.sync.acquire_shared_async(1);
        assert!(is_pending(&mut future));
        let behind = world.queue(|world| world.sync.acquire_shared(1));
        let releaser = world.spawn(|world| (0..2).for_each(|_| _ = world.sync.release_shared(1)));
        park::block_on(future).unwrap();
        behind.join().unwrap();
        releaser.join().unwrap();
    });
}
