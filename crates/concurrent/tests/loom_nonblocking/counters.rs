//! Under loom there are two lanes, and a table grows from two cells to four at once.

use std::sync::Arc;

use concurrent::{LongAccumulator, LongAdder};
use park::internal::shim::model;

use crate::spawn;

/// Lanes belong to the process, so this is the only model in which an adder may spread.
#[test]
fn adder_counts_each_addition_once_as_it_spreads_and_lanes_change_hands() {
    model::check_possible(2, || {
        let adder = Arc::new(LongAdder::new());
        let thrice = |adder: &LongAdder| (0..3).for_each(|_| adder.increment());
        let first = spawn(&adder, thrice);
        thrice(&adder);
        let second = spawn(&adder, thrice);
        let taken = adder.sum_then_reset();
        first.join().unwrap();
        second.join().unwrap();
        assert!(taken >= 3);
        assert_eq!(taken + adder.sum(), 9);
        adder.has_spread()
    });
}

#[test]
fn reset_that_others_overtake_reports_nothing_twice() {
    model::check(2, || {
        let adder = Arc::new(LongAdder::new());
        let other = spawn(&adder, LongAdder::sum_then_reset);
        let [up, down] = [1, -1].map(|amount| {
            adder.add(amount);
            adder.sum_then_reset()
        });
        assert_eq!((up + down + other.join().unwrap(), adder.sum()), (0, 0));
    });
}

#[test]
fn accumulator_loses_no_value_as_it_spreads() {
    model::check(3, || {
        let product = Arc::new(LongAccumulator::new(1, i64::wrapping_mul));
        let other = spawn(&product, |p| [2, 3].map(|n| p.accumulate(n)));
        [5, 7].into_iter().for_each(|n| product.accumulate(n));
        other.join().unwrap();
        assert_eq!([product.get_then_reset(), product.get()], [210, 1]);
    });
}
