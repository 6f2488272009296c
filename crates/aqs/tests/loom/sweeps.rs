//! A run of waiters, against the sweep of a thread that stalled with the queue locked.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Waker};

use aqs::{Context, Fairness, Policy, Shared, Synchronizer};
use park::internal::shim::model;

use crate::{World, breakable};

/// If it is fair, a newcomer queues behind others even when it is open.
struct Latch(Fairness);

impl Policy for Latch {
    type State = u32;

    fn fairness(&self) -> Fairness {
        self.0
    }

    fn try_acquire_shared(&self, cx: &Context<'_, u32>, _: u32) -> Shared {
        match !cx.should_queue() && cx.get() == 1 {
            true => Shared::Acquired { more: true },
            false => Shared::Failed,
        }
    }

    fn try_release_shared(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        cx.compare_and_set(0, 1)
    }

    fn shared_room(&self, state: u32) -> Option<u64> {
        Some(u64::from(state) * u64::MAX)
    }
}

type Waiting = Pin<Box<dyn Future<Output = ()> + Send>>;

fn is_ready(future: &mut Waiting) -> bool {
    let mut cx = task::Context::from_waker(Waker::noop());
    future.as_mut().poll(&mut cx).is_ready()
}

fn waiting(world: &Arc<World<Latch>>) -> Waiting {
    let world = Arc::clone(world);
    let mut future: Waiting = Box::pin(async move { world.sync.acquire_shared_async(1).await });
    assert!(!is_ready(&mut future));
    future
}

/// A fair latch that has opened, and the `N` futures that it called.
fn opened<const N: usize>() -> (Arc<World<Latch>>, [Waiting; N]) {
    let world = World::new(Synchronizer::new(Latch(Fairness::Fair), 0));
    let futures = [(); N].map(|()| waiting(&world));
    world.sync.release_shared(1);
    (world, futures)
}

#[test]
fn sweep_promotes_no_node_that_is_being_abandoned() {
    model::check(2, || {
        let (world, [first, mut second]) = opened();
        let quitter = park::spawn(move || {
            model::expire(&park::current());
            drop(first);
        });
        let passer = park::spawn(move || assert!(is_ready(&mut second)));
        _ = world.sync.waiters().len();
        for thread in [quitter, passer] {
            thread.join().unwrap();
        }
        assert!(world.sync.waiters().is_empty());
    });
}

#[test]
fn waiter_that_left_its_call_to_a_sweep_calls_again() {
    model::check(2, || {
        let (world, [_set_aside]) = opened();
        let newcomer = world.spawn(|world| {
            model::expire(&park::current());
            world.sync.acquire_shared(1);
        });
        _ = world.sync.waiters().len();
        newcomer.join().unwrap();
    });
}

#[test]
fn timed_wait_takes_room_that_came_while_the_queue_was_locked() {
    model::check(1, || {
        let world = World::new(Synchronizer::new(Latch(Fairness::Unfair), 0));
        let _set_aside = waiting(&world);
        let timed = world.queue(|world| world.sync.acquire_shared_with(1, breakable()));
        let thread = timed.thread().clone();
        let opener = world.spawn(move |world| {
            model::expire(&park::current());
            world.sync.release_shared(1);
            model::expire(&thread);
        });
        _ = world.sync.waiters().len();
        opener.join().unwrap();
        assert_eq!(timed.join().unwrap(), Ok(()));
    });
}
