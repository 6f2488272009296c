//! An adder that has spread over cells.
//!
//! Only a collision spreads an adder, and threads that share a CPU may never have one. These tests
//! are inside the crate so that they can stage it.

mod heap;

use std::cell::Cell;
use std::hint::black_box;
use std::sync::{Arc, Barrier};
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
    collide(&adder);
    assert!(adder.has_spread());
    adder
}

/// Runs `f` on each of `threads` threads, and returns once they have wholly ended. It is its own
/// watchdog, because the shared one is not in the published crate.
fn on_threads<S: Send + Sync + 'static>(threads: usize, shared: &Arc<S>, f: fn(&S)) {
    let spawn = |shared: Arc<S>| park::spawn(move || f(&shared));
    for thread in Vec::from_iter(vec![Arc::clone(shared); threads].into_iter().map(spawn)) {
        let ended = (0..600).any(|_| thread.wait_for(Duration::from_millis(100)).is_ok());
        assert!(ended, "a thread hangs");
        thread.join().unwrap();
    }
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
    let shared = Arc::new((spread_adder(), Barrier::new(40)));
    on_threads(40, &shared, |(adder, all_alive)| {
        adder.decrement();
        all_alive.wait();
        (0..20_000).for_each(|_| adder.add(3));
    });
    let adder = &shared.0;
    assert_eq!(adder.sum(), 40 * 59_999);
    assert_eq!(format!("{adder} {adder:?}"), "2399960 LongAdder(2399960)");
}

#[test]
fn concurrent_resets_count_each_addition_once() {
    let shared = Arc::new((spread_adder(), LongAdder::new(), Barrier::new(4)));
    on_threads(4, &shared, |(adder, taken, start)| {
        start.wait();
        for _ in 0..2000 {
            (0..20).for_each(|_| adder.increment());
            let sum = adder.sum_then_reset();
            assert!(sum >= 0);
            taken.add(sum);
        }
    });
    assert_eq!(shared.0.sum() + shared.1.sum(), 4 * 2000 * 20);
}

#[test]
fn memory_does_not_grow_with_threads_that_come_and_go() {
    let adder = Arc::new(spread_adder());
    for _ in 0..100 {
        on_threads(4, &adder, |adder| (0..50).for_each(|_| adder.increment()));
    }
    assert_eq!(adder.sum(), 100 * 4 * 50);
    let cpus = thread::available_parallelism().unwrap().get();
    let adder = Arc::into_inner(adder).unwrap();
    let freed = -growth(|| drop(adder));
    assert!(freed > 0 && freed.unsigned_abs() <= 1024 * cpus, "{freed}");
}

#[test]
fn adder_works_in_thread_local_destructors() {
    struct Farewell(Arc<LongAdder>);
    impl Drop for Farewell {
        fn drop(&mut self) {
            self.0.add(100);
        }
    }
    thread_local!(static FAREWELL: Cell<Option<Farewell>> = const { Cell::new(None) });

    let adder = Arc::new(spread_adder());
    on_threads(4, &Arc::new(Arc::clone(&adder)), |adder| {
        FAREWELL.set(Some(Farewell(Arc::clone(adder))));
        adder.increment();
    });
    assert_eq!(adder.sum(), 404);
}

#[test]
fn adder_spreads_inside_the_allocator_that_it_counts_for() {
    assert!(!ALLOCATIONS.has_spread());
    on_threads(4, &Arc::new(()), |()| {
        COLLIDING.set(true);
        (0..10_000).for_each(|n| drop(black_box(Box::new(n))));
    });
    assert!(ALLOCATIONS.has_spread() && ALLOCATIONS.sum() >= 40_000);
}
