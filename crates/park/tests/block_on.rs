//! Running a future on a thread.

#![cfg(not(aqs_loom))]

extern crate support;

use std::future::{pending, poll_fn, ready};
use std::sync::{Arc, mpsc};
use std::task::Poll;
use std::time::{Duration, Instant};

use park::{Interrupted, WaitError, block_on, block_on_for, block_on_until};
use support::meter::Meter;
use support::*;

/// Is pending once, and wakes itself.
async fn yield_once(between: impl Fn()) {
    let mut yielded = false;
    poll_fn(|cx| match std::mem::replace(&mut yielded, true) {
        true => Poll::Ready(()),
        false => {
            cx.waker().wake_by_ref();
            between();
            Poll::Pending
        }
    })
    .await;
}

#[test]
fn it_sleeps_until_it_is_woken_and_its_waker_outlives_the_thread() {
    let _dog = watchdog();
    let (wakers, waker) = mpsc::channel();
    let (meter, start) = Meter::new();
    let thread = park::spawn(move || {
        start();
        let mut polls = 0;
        block_on(poll_fn(|cx| {
            polls += 1;
            if polls == 2 {
                return Poll::Ready(polls);
            }
            wakers.send(cx.waker().clone()).unwrap();
            Poll::Pending
        }))
    });
    let waker = waker.recv().unwrap();
    meter.assert_goes_idle();
    waker.wake_by_ref();
    assert_eq!(thread.join().unwrap(), Ok(2));
    waker.wake();
}

#[test]
fn a_timeout_or_an_interrupt_drops_the_future() {
    let _dog = watchdog();
    let held = Arc::new(());
    let stuck = || {
        let held = Arc::clone(&held);
        async move {
            let _held = held;
            pending::<()>().await;
        }
    };
    let start = Instant::now();
    assert_eq!(block_on_for(stuck(), SHORT), Err(WaitError::TimedOut));
    assert!(start.elapsed() >= SHORT);
    assert_eq!(block_on_until(stuck(), start), Err(WaitError::TimedOut));

    let future = stuck();
    let thread = park::spawn(|| block_on_for(future, Duration::MAX));
    until(|| thread.thread().blocker().is_some());
    thread.thread().interrupt();
    assert_eq!(thread.join().unwrap(), Err(WaitError::Interrupted));
    assert_eq!(Arc::strong_count(&held), 1);
}

#[test]
fn it_polls_once_with_no_time_and_not_at_all_with_the_flag_set() {
    assert_eq!(block_on_for(ready(1), Duration::ZERO), Ok(1));
    park::current().interrupt();
    assert_eq!(block_on(ready(1)), Err(Interrupted));
    assert!(!park::current().is_interrupted());
}

#[test]
fn a_future_that_always_wakes_itself_still_times_out() {
    let _dog = watchdog();
    let busy = async {
        loop {
            yield_once(|| ()).await;
        }
    };
    assert_eq!(block_on_for(busy, SHORT), Err::<(), _>(WaitError::TimedOut));
}

#[test]
fn a_wait_inside_a_poll_takes_no_wake_up() {
    let _dog = watchdog();
    let nested = || _ = block_on_for(pending::<()>(), Duration::from_millis(1));
    assert_eq!(block_on(yield_once(nested)), Ok(()));
}

#[test]
fn it_neither_consumes_nor_leaves_a_permit() {
    let _dog = watchdog();
    park::current().unpark();
    assert!(block_on_for(pending::<()>(), SHORT).is_err());
    park::park();

    block_on(yield_once(|| ())).unwrap();
    let start = Instant::now();
    park::park_for(SHORT);
    assert!(start.elapsed() >= SHORT);
}
