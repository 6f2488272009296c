//! An adder that has spread over cells.
//!
//! Only a collision spreads an adder, and threads that share a CPU may never have one. These tests
//! are inside the crate so that they can stage it.

mod heap;

use std::cell::Cell;
use std::hint::black_box;
use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use self::heap::{ALLOCATIONS, COLLIDING, growth};
use crate::LongAdder;

/// Adds nothing, as a thread would that read a value which the base word no longer holds.
fn collide(adder: &LongAdder) {
    adder.add_after_seeing(i64::MIN, 0);
}

fn spread_adder() -> LongAdder {
    let adder = LongAdder::new();
    assert!(growth(|| collide(&adder)) > 0, "it did not spread");
    adder
}

/// Runs `f` on each of `threads` threads, and returns once they have wholly ended.
fn on_threads(threads: usize, f: impl Fn() + Sync) {
    thread::scope(|scope| {
        let handles = Vec::from_iter((0..threads).map(|_| scope.spawn(&f)));
        handles.into_iter().for_each(|h| h.join().unwrap());
    });
}

#[test]
fn only_an_overtaken_addition_spreads_the_adder_and_it_still_counts() {
    let adder = LongAdder::new();
    assert_eq!(growth(|| adder.add_after_seeing(0, 1)), 0);
    assert!(growth(|| adder.add_after_seeing(0, 10)) > 0);
    adder.add(100);
    assert_eq!(adder.sum(), 111);
}

#[test]
fn adder_matches_a_wrapping_sum_before_and_after_it_spreads() {
    let seeded = Config {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    };
    proptest!(seeded, |(steps in vec(weighted(0.9, any::<i64>()), 0..40), collision in 0..40usize)| {
        let (adder, mut model) = (LongAdder::new(), 0i64);
        for (index, step) in steps.into_iter().enumerate() {
            if index == collision {
                collide(&adder);
            }
            if let Some(amount) = step {
                adder.add(amount);
                model = model.wrapping_add(amount);
            } else {
                prop_assert_eq!(adder.sum_then_reset(), std::mem::take(&mut model));
            }
            prop_assert_eq!(adder.sum(), model);
        }
    });
}

#[test]
fn sum_is_exact_once_updates_stop_with_more_threads_than_lanes() {
    let (adder, all_alive) = (spread_adder(), Barrier::new(40));
    on_threads(40, || {
        adder.decrement();
        all_alive.wait();
        (0..20_000).for_each(|_| adder.add(3));
    });
    assert_eq!(adder.sum(), 40 * 59_999);
    assert_eq!(format!("{adder} {adder:?}"), "2399960 LongAdder(2399960)");
}

#[test]
fn concurrent_resets_count_each_addition_once() {
    let (adder, taken, start) = (spread_adder(), LongAdder::new(), Barrier::new(4));
    on_threads(4, || {
        start.wait();
        for _ in 0..2000 {
            (0..20).for_each(|_| adder.increment());
            let sum = adder.sum_then_reset();
            assert!(sum >= 0);
            taken.add(sum);
        }
    });
    assert_eq!(taken.sum() + adder.sum(), 4 * 2000 * 20);
}

#[test]
fn memory_does_not_grow_with_threads_that_come_and_go() {
    let adder = spread_adder();
    for _ in 0..100 {
        on_threads(4, || (0..50).for_each(|_| adder.increment()));
    }
    assert_eq!(adder.sum(), 100 * 4 * 50);
    let cpus = thread::available_parallelism().unwrap().get();
    let freed = -growth(|| drop(adder));
    assert!(freed > 0 && freed.unsigned_abs() <= 1024 * cpus, "{freed}");
}

#[test]
fn adder_works_in_thread_local_destructors() {
    static ADDER: LongAdder = LongAdder::new();
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            ADDER.add(100);
        }
    }
    thread_local!(static FAREWELL: Cell<Option<Farewell>> = const { Cell::new(None) });

    collide(&ADDER);
    on_threads(4, || {
        FAREWELL.set(Some(Farewell));
        ADDER.increment();
    });
    assert_eq!(ADDER.sum(), 404);
}

#[test]
fn adder_spreads_inside_the_allocator_that_it_counts_for() {
    let before = ALLOCATIONS.sum();
    let allocating = park::spawn(|| {
        on_threads(4, || {
            COLLIDING.set(true);
            (0..10_000).for_each(|n| drop(black_box(Box::new(n))));
        });
    });
    let waited = allocating.wait_for(Duration::from_secs(60));
    assert_eq!(waited, Ok(()), "the allocator waits for itself");
    allocating.join().unwrap();
    assert!(ALLOCATIONS.sum() - before >= 40_000);
}
