use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use concurrent::{LongAccumulator, LongAdder};
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;

use crate::heap::{ALLOCATIONS, growth};
use crate::support::{elsewhere, panic_message, watchdog};
use crate::{in_parallel, seeded};

/// An adder at zero that has spread over cells.
fn contended_adder() -> LongAdder {
    let (adder, spread) = (LongAdder::new(), AtomicBool::new(false));
    in_parallel(2, |_| {
        while !spread.load(Relaxed) {
            if growth(|| adder.increment()) > 0 {
                spread.store(true, Relaxed);
            }
        }
    });
    adder.reset();
    adder
}

thread_local! {
    /// What the next call of `meddlesome_sum` on this thread does first.
    static MEDDLING: Cell<Option<fn()>> = const { Cell::new(None) };
}

fn meddlesome_sum(a: i64, b: i64) -> i64 {
    MEDDLING.take().inspect(|meddle| meddle());
    a + b
}

#[test]
fn adder_matches_a_wrapping_sum_before_and_after_it_spreads() {
    let _dog = watchdog();
    for adder in [LongAdder::new(), contended_adder()] {
        proptest!(seeded(), |(steps in vec(weighted(0.9, any::<i64>()), 0..40))| {
            adder.reset();
            let mut model = 0i64;
            for step in steps {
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
}

#[test]
fn sum_is_exact_once_updates_stop_with_more_threads_than_lanes() {
    let _dog = watchdog();
    let (adder, all_alive) = (contended_adder(), std::sync::Barrier::new(40));
    in_parallel(40, |_| {
        adder.decrement();
        all_alive.wait();
        (0..20_000).for_each(|_| adder.add(3));
    });
    assert_eq!(adder.sum(), 40 * 59_999);
    assert_eq!(format!("{adder} {adder:?}"), "2399960 LongAdder(2399960)");
}

#[test]
fn concurrent_resets_count_each_addition_once() {
    let _dog = watchdog();
    let adder = contended_adder();
    let taken = in_parallel(4, |_| {
        let take = |_| {
            (0..20).for_each(|_| adder.increment());
            adder.sum_then_reset()
        };
        let sums = (0..2000).map(take).inspect(|&sum| assert!(sum >= 0));
        sums.sum::<i64>()
    });
    assert_eq!(taken.iter().sum::<i64>() + adder.sum(), 4 * 2000 * 20);
}

#[test]
fn counters_that_meet_no_contention_allocate_nothing() {
    let _dog = watchdog();
    let (adder, max) = (LongAdder::default(), LongAccumulator::new(0, i64::max));
    for _ in 0..3 {
        let update = |n| {
            adder.add(n);
            max.accumulate(adder.sum());
        };
        assert_eq!(elsewhere(|| growth(|| (0..100).for_each(update))), 0);
    }
    assert_eq!(max.get(), 3 * 4950);
}

#[test]
fn memory_does_not_grow_with_threads_that_come_and_go() {
    let _dog = watchdog();
    let adder = contended_adder();
    for _ in 0..100 {
        in_parallel(4, |_| (0..50).for_each(|_| adder.increment()));
    }
    assert_eq!(adder.sum(), 100 * 4 * 50);
    let cpus = std::thread::available_parallelism().unwrap().get();
    let freed = -growth(|| drop(adder));
    assert!(freed > 0 && freed.unsigned_abs() <= 1024 * cpus, "{freed}");
}

#[test]
fn adder_works_in_thread_local_destructors_and_in_the_allocator() {
    let _dog = watchdog();
    struct Farewell(&'static LongAdder);
    impl Drop for Farewell {
        fn drop(&mut self) {
            self.0.add(100);
        }
    }
    thread_local!(static FAREWELL: Cell<Option<Farewell>> = const { Cell::new(None) });
    static ADDER: std::sync::LazyLock<LongAdder> = std::sync::LazyLock::new(contended_adder);

    let before = ALLOCATIONS.sum();
    in_parallel(4, |_| {
        FAREWELL.set(Some(Farewell(&ADDER)));
        ADDER.increment();
        (0..10_000).for_each(|n| drop(std::hint::black_box(Box::new(n))));
    });
    assert_eq!(ADDER.sum(), 404);
    assert!(ALLOCATIONS.sum() - before >= 40_000);
}

#[test]
fn accumulator_matches_a_fold_from_its_identity() {
    let _dog = watchdog();
    type Fold = (i64, fn(i64, i64) -> i64);
    let folds: [Fold; 3] = [
        (i64::MIN, i64::max),
        (1, i64::wrapping_mul),
        (-1, |a, b| a & b),
    ];
    for (identity, combine) in folds {
        proptest!(seeded(), |(steps in vec(weighted(0.9, any::<i64>()), 0..40))| {
            let accumulator = LongAccumulator::new(identity, combine);
            let mut model = identity;
            for step in steps {
                prop_assert_eq!(accumulator.get(), model);
                if let Some(value) = step {
                    accumulator.accumulate(value);
                    model = combine(model, value);
                } else {
                    prop_assert_eq!(accumulator.get_then_reset(), model);
                    model = identity;
                }
            }
            accumulator.reset();
            prop_assert_eq!(accumulator.get(), identity);
        });
    }
}

#[test]
fn contended_accumulator_is_exact_and_resets_every_cell_to_the_identity() {
    let _dog = watchdog();
    let calls = AtomicUsize::new(0);
    let product = LongAccumulator::new(1, |a: i64, b| {
        // Being descheduled here makes the update collide.
        if calls.fetch_add(1, Relaxed).is_multiple_of(1000) {
            std::thread::yield_now();
        }
        a.wrapping_mul(b)
    });
    in_parallel(4, |_| (0..10_000).for_each(|_| product.accumulate(3)));
    assert_eq!(product.get_then_reset(), 3i64.wrapping_pow(40_000));
    in_parallel(4, |_| product.accumulate(2));
    assert_eq!(format!("{product} {product:?}"), "16 LongAccumulator(16)");
    product.reset();
    assert_eq!(product.get(), 1);
}

#[test]
fn function_that_calls_back_is_rerun_and_one_that_panics_changes_nothing() {
    let _dog = watchdog();
    static SUM: LongAccumulator = LongAccumulator::new(0, meddlesome_sum);
    // The first collision is on the base word, and the later ones are in cells.
    for turn in 1..=3 {
        MEDDLING.set(Some(|| SUM.accumulate(10)));
        SUM.accumulate(1);
        MEDDLING.set(Some(|| panic!("no")));
        assert_eq!(panic_message(|| SUM.accumulate(100)), "no");
        assert_eq!(SUM.get(), 11 * turn);
    }
}
