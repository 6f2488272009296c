//! The async calls of the latch and the semaphore. A future that is set aside stands at the front in
//! most, so that only the releaser can wake those behind it.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use concurrent::{CountDownLatch, Semaphore};
use park::internal::shim::model::{self, Data};

use crate::{TIMEOUT, spawn};

fn set_aside<F: Future>(future: F) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    let poll = future
        .as_mut()
        .poll(&mut Context::from_waker(Waker::noop()));
    assert!(poll.is_pending());
    future
}

fn with_both(preemptions: usize, model: fn(Arc<Semaphore>)) {
    for new in [Semaphore::fair, Semaphore::new] {
        model::check(preemptions, move || model(Arc::new(new(0))));
    }
}

fn take_as_task(permits: &Semaphore) {
    park::block_on(permits.acquire_async(1)).unwrap().forget();
}

#[test]
fn task_that_joins_a_latch_as_it_opens_sees_the_writes() {
    model::check(3, || {
        let world = Arc::new((CountDownLatch::new(1), Data::new(0)));
        let _first = set_aside(world.0.wait_async());
        let task = spawn(&world, |(latch, result)| {
            park::block_on(latch.wait_async()).unwrap();
            assert_eq!(result.get(), 1);
        });
        world.1.set(1);
        world.0.count_down();
        task.join().unwrap();
    });
}

/// The one behind may leave its node for the first to clear away.
#[test]
fn two_in_a_run_leave_an_empty_queue() {
    model::check(2, || {
        let latch = Arc::new(CountDownLatch::new(1));
        let first = set_aside(latch.wait_async());
        let second = spawn(&latch, CountDownLatch::wait);
        model::settle(|| latch.waiters().len() == 2);
        latch.count_down();
        park::block_on(first).unwrap();
        second.join().unwrap().unwrap();
        assert!(latch.waiters().is_empty());
    });
}

#[test]
fn task_joins_a_semaphore_against_two_releases() {
    with_both(2, |permits| {
        let _first = set_aside(permits.acquire_async(1));
        let task = spawn(&permits, take_as_task);
        permits.release(1);
        permits.release(1);
        task.join().unwrap();
    });
}

#[test]
fn future_in_the_middle_is_dropped_against_a_release() {
    with_both(2, |permits| {
        let _first = set_aside(permits.acquire_async(1));
        let large = set_aside(permits.acquire_async(2));
        let task = spawn(&permits, take_as_task);
        model::settle(|| permits.waiters().len() == 3);
        let releaser = spawn(&permits, |permits| permits.release(2));
        drop(large);
        for thread in [task, releaser] {
            thread.join().unwrap();
        }
    });
}

#[test]
fn called_task_loses_its_permit_to_a_barger_that_gives_it_back() {
    with_both(2, |permits| {
        let _first = set_aside(permits.acquire_async(1));
        let task = spawn(&permits, take_as_task);
        model::settle(|| permits.waiters().len() == 2);
        permits.release(2);
        drop(permits.try_acquire(2));
        task.join().unwrap();
    });
}

#[test]
fn thread_times_out_against_the_call_of_the_task_behind_it() {
    with_both(2, |permits| {
        let _first = set_aside(permits.acquire_async(1));
        let quitter = spawn(&permits, |permits| drop(permits.acquire_for(1, TIMEOUT)));
        model::settle(|| permits.waiters().len() == 2);
        let last = set_aside(permits.acquire_async(1));
        model::expire(quitter.thread());
        permits.release(2);
        park::block_on(last).unwrap().forget();
        quitter.join().unwrap();
    });
}
