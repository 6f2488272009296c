//! The rule of feedback, counted in waits.

use super::history::ALLOWANCE;
use super::*;

/// Makes a wait that ends in sleep, and returns how long it spun.
fn lose() -> i32 {
    let mut spin = Spin::watch();
    assert!(!spin.until(|| false));
    spin.spent
}

/// Makes a wait that would end at its first poll, and says whether it stayed awake for that.
fn win() -> bool {
    Spin::back_off().until(|| true)
}

#[test]
fn thread_whose_bets_all_fail_wastes_only_its_allowance_and_still_tries() {
    const WAITS: i32 = 2_000;
    let spent: Vec<i32> = (0..WAITS).map(|_| lose()).collect();
    assert!(spent.iter().sum::<i32>() < 4 * STAKE + WAITS * ALLOWANCE);
    assert!(spent[1_000..].iter().any(|&spent| spent >= STAKE));
}

#[test]
fn one_quick_wait_beside_each_long_one_does_not_keep_a_thread_spinning() {
    const WAITS: i32 = 1_000;
    let spent: i32 = (0..WAITS).map(|_| (win(), lose()).1).sum();
    assert!(spent < 4 * STAKE + WAITS * (GAIN + 2 * ALLOWANCE));
}

#[test]
fn thread_bets_again_once_a_try_pays_and_survives_a_rare_loss() {
    while lose() > 0 {}
    assert!((0..2 * STAKE / ALLOWANCE).any(|_| win()));
    for _ in 0..10 {
        assert!((0..20).all(|_| win()));
        lose();
    }
}

#[test]
fn new_thread_does_not_yield_and_nor_does_one_that_lost_a_time_slice() {
    let waits_until_yielding = || {
        let may_yield = |_| {
            let mut spin = Spin::watch();
            spin.pause() && spin.yields != Yields::Never
        };
        (0..).position(may_yield).unwrap()
    };
    assert!(waits_until_yielding() >= 16);
    History::with(|history| history.yields.book(-3_000_000));
    assert!(waits_until_yielding() >= 10_000);
}
