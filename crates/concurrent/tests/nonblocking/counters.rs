//! An adder that has spread is tested in `src/atomics/tests`, where a collision can be staged.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use concurrent::{LongAccumulator, LongAdder};
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;

use crate::support::{elsewhere, panic_message, watchdog};
use crate::{growth, in_parallel, seeded};

thread_local! {
    /// What the next call of `meddlesome_sum` on this thread does first.
    static MEDDLING: Cell<Option<fn()>> = const { Cell::new(None) };
}

fn meddlesome_sum(a: i64, b: i64) -> i64 {
    MEDDLING.take().inspect(|meddle| meddle());
    a + b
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
