//! The channels whose values come from the clock.

use std::thread;
use std::time::{Duration, Instant};

use concurrent::channel::{self, after, at, never, tick};
use concurrent::{TakeError, select};
use support::*;

use crate::asleep;

#[test]
fn timer_reaches_every_kind_of_receive_once_and_never_early() {
    type Receive = fn(&channel::Receiver<Instant>) -> Result<Instant, TakeError>;
    let _dog = watchdog();
    let receives: [Receive; _] = [
        |timer| timer.recv(),
        |timer| timer.recv_for(LONG),
        |timer| futures_executor::block_on(timer.recv_async()),
        |timer| Ok(channel::recv_any(&[&never(), timer])?.1),
        |timer| select!(recv(after(LONG)) -> _ => panic!(), recv(timer) -> due => due).unwrap(),
    ];
    for receive in receives {
        let deadline = Instant::now() + SHORT;
        let timer = at(deadline);
        assert_eq!(receive(&timer), Ok(deadline));
        assert!(Instant::now() >= deadline);
        assert_eq!(timer.recv_for(SHORT / 10), Err(TakeError::TimedOut));
    }
}

#[test]
fn extreme_delays_are_ready_at_once_or_never() {
    assert!(after(Duration::ZERO).try_recv().is_ok());
    assert_eq!(tick(Duration::ZERO).try_iter().take(3).count(), 3);
    for timer in [after(Duration::MAX), tick(Duration::MAX), never()] {
        assert_eq!(timer.recv_for(SHORT / 10), Err(TakeError::TimedOut));
        assert!(timer.is_empty() && !timer.is_closed());
    }
}

#[test]
fn slow_reader_of_a_ticker_sees_no_burst() {
    let _dog = watchdog();
    let ticks = tick(SHORT);
    thread::sleep(3 * SHORT);
    assert_eq!((ticks.len(), ticks.capacity()), (1, Some(1)));
    let late = Instant::now();
    assert!(ticks.try_recv().unwrap() < late);
    assert!(ticks.recv().unwrap() >= late + SHORT);
}

#[test]
fn each_tick_goes_to_one_of_the_waiters() {
    let _dog = watchdog();
    let ticks = tick(SHORT / 5);
    let mut seen = thread::scope(|scope| {
        let threads = [(); 3].map(|()| scope.spawn(|| [(); 3].map(|()| ticks.recv().unwrap())));
        threads.map(|thread| thread.join().unwrap()).concat()
    });
    seen.sort_unstable();
    assert!(seen.windows(2).all(|pair| pair[1] - pair[0] >= SHORT / 5));
}

#[test]
fn close_cancels_a_timer_but_keeps_a_value_that_has_come() {
    let _dog = watchdog();
    for timer in [after(LONG), tick(LONG), never()] {
        let same = timer.clone();
        let blocked = asleep(move || same.recv());
        timer.close();
        assert_eq!(blocked.join().unwrap(), Err(TakeError::Closed));
    }
    let ticks = tick(Duration::ZERO);
    ticks.close();
    assert_eq!(ticks.iter().count(), 1);
}

/// With `diagnostics`, the tasks of all tests share one table, which a thread's own count cannot follow.
#[test]
#[cfg(not(feature = "diagnostics"))]
fn dropped_timer_leaves_nothing_behind() {
    use support::task::Task;

    let wait = || drop(Task::new().start(after(LONG).recv_async()));
    // This one keeps the timer thread, whose start allocates.
    let kept = after(LONG);
    let _waiting = Task::new().start(kept.recv_async());
    wait();
    let before = memory::held();
    (0..1000).for_each(|_| wait());
    assert_eq!(memory::held(), before);
}
