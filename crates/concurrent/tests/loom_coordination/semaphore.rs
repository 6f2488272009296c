use std::sync::Arc;

use concurrent::{Permit, Semaphore};
use park::internal::Wakeup;
use park::internal::shim::model::{self, Data};
use park::{JoinHandle, Thread};

use crate::{TIMEOUT, spawn};

fn check_both(preemptions: usize, count: isize, body: fn(Semaphore)) {
    model::check(preemptions, move || body(Semaphore::new(count)));
    model::check(preemptions, move || body(Semaphore::fair(count)));
}

/// A queued thread that keeps the permits it gets, and says whether it got them.
fn queue(semaphore: &Arc<Semaphore>, permits: usize) -> JoinHandle<bool> {
    let waiter = spawn(semaphore, move |semaphore| {
        let taken = semaphore.acquire_for(permits, TIMEOUT);
        taken.map(Permit::forget).is_ok()
    });
    model::settle(|| semaphore.waiters().contains(waiter.thread()));
    waiter
}

#[test]
fn holders_of_all_the_permits_exclude_and_see_each_other() {
    check_both(3, 2, |semaphore| {
        let world = Arc::new((semaphore, Data::new(0)));
        let visit = |(semaphore, visits): &(Semaphore, Data<i32>)| {
            let _all = semaphore.acquire(2).unwrap();
            visits.set(visits.get() + 1);
        };
        let other = spawn(&world, visit);
        visit(&world);
        other.join().unwrap();
        assert_eq!((world.0.available_permits(), world.1.get()), (2, 2));
    });
}

#[test]
fn one_release_propagates_across_three_waiters() {
    check_both(1, 0, |semaphore| {
        let semaphore = Arc::new(semaphore);
        let waiters = [1, 2, 1].map(|permits| queue(&semaphore, permits));
        semaphore.release(4);
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [true; 3]);
        assert_eq!(semaphore.available_permits(), 0);
    });
}

#[test]
fn release_that_races_with_a_waking_waiter_reaches_the_next() {
    check_both(3, 0, |semaphore| {
        let semaphore = Arc::new(semaphore);
        let waiters = [1, 1].map(|permits| queue(&semaphore, permits));
        semaphore.release(1);
        semaphore.release(1);
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [true; 2]);
    });
}

fn cancel_large_request(semaphore: Semaphore, cancel: fn(&Thread)) {
    let semaphore = Arc::new(semaphore);
    let (large, small) = (queue(&semaphore, 2), queue(&semaphore, 1));
    semaphore.release(1);
    cancel(large.thread());
    assert!(small.join().unwrap() && !large.join().unwrap());
    assert_eq!(semaphore.available_permits(), 0);
}

#[test]
fn large_request_that_times_out_at_the_front_lets_a_small_one_through() {
    check_both(2, 0, |s| cancel_large_request(s, model::expire));
}

#[test]
fn large_request_that_is_interrupted_at_the_front_lets_a_small_one_through() {
    check_both(2, 0, |s| cancel_large_request(s, Thread::interrupt));
}

#[test]
fn newcomer_that_gives_way_to_a_starving_request_goes_ahead_when_time_is_up() {
    model::check(2, || {
        let semaphore = Arc::new(Semaphore::new(0));
        let large = queue(&semaphore, 2);
        model::settle(|| large.thread().blocker().is_some());
        // A release that does not serve the request makes it close the gate.
        semaphore.release(1);
        model::settle(|| Wakeup::is_costly(large.thread()) && semaphore.waiters().len() == 1);
        let small = spawn(&semaphore, |semaphore| semaphore.acquire(1).is_ok());
        model::settle(|| semaphore.waiters().len() == 2);
        model::expire(small.thread());
        assert!(small.join().unwrap());
        semaphore.release(1);
        assert!(large.join().unwrap());
    });
}
