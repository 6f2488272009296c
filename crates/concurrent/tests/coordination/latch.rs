use std::sync::Arc;
use std::time::{Duration, Instant};

use concurrent::{CountDownLatch, Interrupted, WaitError};

use crate::support::{LONG, SHORT, watchdog};
use crate::{assert_sleeps_quietly, blocked, set_flag, with_flag};

#[test]
fn latch_created_at_zero_is_open_and_stays_at_zero() {
    let _dog = watchdog();
    static LATCH: CountDownLatch = CountDownLatch::new(0);
    LATCH.count_down();
    assert_eq!(LATCH.count(), 0);
    assert!(LATCH.try_wait());
    assert_eq!(LATCH.wait(), Ok(()));
    assert_eq!(LATCH.wait_for(Duration::ZERO), Ok(()));
    assert_eq!(LATCH.wait_until(Instant::now()), Ok(()));
}

#[test]
fn only_the_last_count_down_lets_every_waiter_go() {
    let _dog = watchdog();
    let latch = Arc::new(CountDownLatch::new(2));
    let waiters = [
        blocked(&latch, |latch| latch.wait().is_ok()),
        blocked(&latch, |latch| latch.wait_for(Duration::MAX).is_ok()),
        blocked(&latch, |l| l.wait_until(Instant::now() + LONG).is_ok()),
    ];
    latch.count_down();
    assert!(!latch.try_wait());
    assert_eq!(latch.waiters().len(), 3);
    assert_eq!(format!("{latch:?}"), "CountDownLatch { count: 1, .. }");
    latch.count_down();
    assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [true; 3]);
}

#[test]
fn set_flag_fails_a_wait_at_an_open_latch_and_is_cleared() {
    let _dog = watchdog();
    let latch = CountDownLatch::new(0);
    set_flag();
    assert!(latch.try_wait());
    assert_eq!(with_flag(latch.wait()), (Err(Interrupted), false));
    set_flag();
    let outcome = with_flag(latch.wait_for(LONG));
    assert_eq!(outcome, (Err(WaitError::Interrupted), false));
}

#[test]
fn interrupt_ends_only_an_interruptible_wait() {
    let _dog = watchdog();
    let latch = Arc::new(CountDownLatch::new(1));
    let quitter = blocked(&latch, |latch| with_flag(latch.wait()));
    let stayer = blocked(&latch, |latch| {
        latch.wait_uninterruptibly();
        with_flag(latch.count())
    });
    stayer.thread().interrupt();
    quitter.thread().interrupt();
    assert_eq!(quitter.join().unwrap(), (Err(Interrupted), false));
    latch.count_down();
    assert_eq!(stayer.join().unwrap(), (0, true));
}

#[test]
fn timeout_is_never_early_and_leaves_the_count() {
    let _dog = watchdog();
    let latch = CountDownLatch::new(usize::MAX);
    let start = Instant::now();
    assert_eq!(latch.wait_for(SHORT), Err(WaitError::TimedOut));
    assert!(start.elapsed() >= SHORT);
    assert_eq!(
        latch.wait_until(start + 2 * SHORT),
        Err(WaitError::TimedOut)
    );
    assert!(start.elapsed() >= 2 * SHORT);
    assert_eq!(latch.count(), usize::MAX);
    assert!(latch.waiters().is_empty());
}

#[test]
fn flagged_waiter_sleeps_quietly() {
    let _dog = watchdog();
    let wait = |latch: &CountDownLatch| {
        set_flag();
        latch.wait_uninterruptibly();
    };
    let latch = CountDownLatch::new(1);
    assert_sleeps_quietly("CountDownLatch", latch, wait, CountDownLatch::count_down);
}
