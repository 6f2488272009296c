//! Blocking, timeouts, interrupts and closing, on every queue.

use std::sync::Arc;
use std::time::{Duration, Instant};

use concurrent::{BlockingQueue, PutError, TakeError};
use park::Wait;

use crate::fixtures::*;
use crate::support::meter::Meter;
use crate::support::{LONG, SHORT, watchdog};

#[test]
fn each_insert_wakes_a_blocked_take() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make(3);
        let takers = [(); 3].map(|()| blocked_take(&queue));
        queue.try_put_all([1, 2, 3]).unwrap();
        let mut taken = takers.map(|taker| taker.join().unwrap().unwrap());
        taken.sort_unstable();
        assert_eq!(taken, [1, 2, 3]);
    }
}

#[test]
fn a_take_wakes_a_blocked_insert() {
    let _dog = watchdog();
    for kind in each(FILLABLE) {
        let queue = kind.holding([1]);
        let putter = blocked_put(&queue, 1);
        assert_eq!(queue.try_take(), Ok(1));
        assert_eq!(putter.join().unwrap(), Ok(()));
    }
}

#[test]
fn every_way_of_making_room_wakes_as_many_blocked_inserts() {
    let _dog = watchdog();
    let ways: [fn(&Queue<u8>); 4] = [
        |queue| assert_eq!(queue.drain_to(&mut Vec::new(), 2), 2),
        |queue| queue.clear(),
        |queue| queue.retain(|&n| n > 2),
        |queue| assert_eq!([queue.remove(&2), queue.remove(&1)], [Some(2), Some(1)]),
    ];
    for kind in each(BOUNDED) {
        for make_room in ways {
            let queue = kind.holding([1, 2]);
            let putters = [3, 4].map(|n| blocked_put(&queue, n));
            make_room(&queue);
            assert_eq!(putters.map(|putter| putter.join().unwrap()), [Ok(()); 2]);
            assert!(queue.len() == 2 && queue.contains(&3) && queue.contains(&4));
        }
    }
}

#[test]
fn a_set_flag_fails_a_call_that_need_not_wait_and_is_cleared() {
    let _dog = watchdog();
    let later = Instant::now() + LONG;
    for kind in each(ALL) {
        let queue = kind.make(9);
        let held = usize::from(queue.try_put(1).is_ok());
        for form in 0..3 {
            park::current().interrupt();
            let put = match form {
                0 => queue.put(2),
                1 => queue.put_for(2, Duration::ZERO),
                _ => queue.put_until(2, later),
            };
            assert_eq!(put, Err(PutError::Interrupted(2)));
            assert!(!park::interrupted());
            park::current().interrupt();
            let taken = match form {
                0 => queue.take(),
                1 => queue.take_for(Duration::ZERO),
                _ => queue.take_until(later),
            };
            assert_eq!(taken, Err(TakeError::Interrupted));
            assert!(!park::interrupted());
        }
        assert_eq!(queue.len(), held);
    }
}

#[test]
fn try_calls_ignore_the_flag() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make(1);
        park::current().interrupt();
        if DIRECT.contains(&kind) {
            assert_eq!(queue.try_put(1), Err(PutError::Full(1)));
        } else {
            assert_eq!((queue.try_put(1), queue.try_take()), (Ok(()), Ok(1)));
        }
        assert_eq!(queue.try_take(), Err(TakeError::Empty));
        assert!(park::interrupted());
    }
}

#[test]
fn an_interrupt_ends_a_blocked_take_which_consumes_nothing() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make(1);
        let quitter = blocked(&queue, |queue| (queue.take(), park::interrupted()));
        let stayer = blocked_take(&queue);
        quitter.thread().interrupt();
        assert_eq!(
            quitter.join().unwrap(),
            (Err(TakeError::Interrupted), false)
        );
        queue.try_put(7).unwrap();
        assert_eq!(stayer.join().unwrap(), Ok(7));
    }
}

#[test]
fn an_insert_that_is_interrupted_or_times_out_adds_nothing() {
    let _dog = watchdog();
    for kind in each(FILLABLE) {
        let queue = kind.holding([1]);
        let before = queue.to_vec();
        let putter = blocked(&queue, |queue| (queue.put(2), park::interrupted()));
        putter.thread().interrupt();
        assert_eq!(
            putter.join().unwrap(),
            (Err(PutError::Interrupted(2)), false)
        );
        assert_eq!(queue.put_for(3, SHORT), Err(PutError::TimedOut(3)));
        assert_eq!(queue.try_put(4), Err(PutError::Full(4)));
        assert_eq!(drained(&queue), before);
    }
}

/// Has `times_out` wait through a set flag: first until its time is up, and then, without spinning,
/// until the queue is closed.
fn assert_deaf(queue: &Queue<u8>, times_out: fn(&Queue<u8>, Wait) -> bool) {
    park::current().interrupt();
    assert!(times_out(queue, Wait::timeout(SHORT)) && park::interrupted());
    let (same, (meter, attach)) = (Arc::clone(queue), Meter::new());
    let waiter = park::spawn(move || {
        park::current().interrupt();
        attach();
        assert!(!times_out(&same, Wait::timeout(LONG)) && park::interrupted());
    });
    meter.assert_goes_idle();
    queue.close();
    waiter.join().unwrap();
}

#[test]
fn an_uninterruptible_wait_keeps_the_flag_and_burns_no_cpu() {
    let _dog = watchdog();
    for kind in each(ALL) {
        assert_deaf(&kind.make(1), |queue, wait| {
            queue.take_with(wait) == Err(TakeError::TimedOut)
        });
    }
    for kind in each(FILLABLE) {
        assert_deaf(&kind.holding([1]), |queue, wait| {
            queue.put_with(2, wait) == Err(PutError::TimedOut(2))
        });
    }
}

#[test]
fn a_timeout_is_never_early() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let (queue, start) = (kind.make::<u8>(1), Instant::now());
        assert_eq!(queue.take_for(SHORT), Err(TakeError::TimedOut));
        assert!(start.elapsed() >= SHORT);
        assert_eq!(
            queue.take_until(start + 2 * SHORT),
            Err(TakeError::TimedOut)
        );
        assert!(start.elapsed() >= 2 * SHORT);
    }
    for kind in each(FILLABLE) {
        let (queue, start) = (kind.holding([1]), Instant::now());
        assert_eq!(queue.put_for(2, SHORT), Err(PutError::TimedOut(2)));
        assert!(start.elapsed() >= SHORT);
        assert_eq!(
            queue.put_until(2, start + 2 * SHORT),
            Err(PutError::TimedOut(2))
        );
        assert!(start.elapsed() >= 2 * SHORT);
    }
}

#[test]
fn a_zero_timeout_or_past_deadline_still_tries_once() {
    let _dog = watchdog();
    let past = Instant::now();
    for kind in each(BUFFERED) {
        let queue = kind.make(2);
        assert_eq!(queue.put_for(1, Duration::ZERO), Ok(()));
        assert_eq!(queue.put_until(2, past), Ok(()));
        assert_eq!(queue.take_for(Duration::ZERO), Ok(1));
        assert_eq!(queue.take_until(past), Ok(2));
        assert_eq!(queue.take_until(past), Err(TakeError::TimedOut));
    }
    for kind in each(DIRECT) {
        let queue = kind.make(0);
        let (taker, put) = (blocked_take(&queue), queue.put_until(1, past));
        assert_eq!((taker.join().unwrap(), put), (Ok(1), Ok(())));
        let (putter, taken) = (blocked_put(&queue, 2), queue.take_for(Duration::ZERO));
        assert_eq!((putter.join().unwrap(), taken), (Ok(()), Ok(2)));
    }
}

#[test]
fn an_extreme_timeout_is_no_deadline() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make(1);
        let taker = blocked(&queue, |queue| queue.take_for(Duration::MAX));
        queue.put(1).unwrap();
        assert_eq!(taker.join().unwrap(), Ok(1));
    }
    for kind in each(FILLABLE) {
        let queue = kind.holding([1]);
        let putter = blocked(&queue, |queue| queue.put_for(1, Duration::MAX));
        assert_eq!((queue.take(), putter.join().unwrap()), (Ok(1), Ok(())));
    }
}

#[test]
fn close_wakes_every_blocked_take() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make::<u8>(1);
        let takers = [(); 3].map(|()| blocked_take(&queue));
        assert!(!queue.is_closed());
        queue.close();
        assert!(queue.is_closed());
        assert_eq!(
            takers.map(|taker| taker.join().unwrap()),
            [Err(TakeError::Closed); 3]
        );
    }
}

#[test]
fn close_hands_every_blocked_insert_its_value_back() {
    let _dog = watchdog();
    for kind in each(FILLABLE) {
        let queue = kind.holding([1]);
        let putters = [2, 3].map(|n| blocked_put(&queue, n));
        queue.close();
        assert_eq!(
            putters.map(|putter| putter.join().unwrap()),
            [2, 3].map(|n| Err(PutError::Closed(n)))
        );
    }
}

#[test]
fn a_closed_queue_refuses_inserts_and_gives_out_what_is_left() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.holding([1, 2]);
        let left = queue.to_vec();
        queue.close();
        queue.close();
        assert_eq!(queue.try_put(3), Err(PutError::Closed(3)));
        assert_eq!(queue.iter().collect::<Vec<_>>(), left);
        assert_eq!(queue.put(3), Err(PutError::Closed(3)));
        assert_eq!(queue.try_take(), Err(TakeError::Closed));
        assert_eq!(queue.take_for(LONG), Err(TakeError::Closed));
    }
}

#[test]
fn an_interrupt_ends_the_iterator_and_stays_in_the_flag() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make::<u8>(1);
        let reader = blocked(&queue, |queue| {
            ((&queue).iter().count(), park::interrupted())
        });
        reader.thread().interrupt();
        assert_eq!(reader.join().unwrap(), (0, true));
    }
}

#[test]
fn a_blocked_thread_names_the_queue() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make::<u8>(1);
        let taker = blocked_take(&queue);
        let mut blocker = None;
        crate::support::until(|| {
            blocker = taker.thread().blocker();
            blocker.is_some()
        });
        assert_eq!(
            blocker.map(|on| (on.kind(), on.address())),
            Some((kind.type_name(), Arc::as_ptr(&queue).addr()))
        );
        queue.close();
    }
}

#[test]
fn waiting_does_not_consume_the_permit() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make(1);
        let taker = blocked(&queue, |queue| {
            park::current().unpark();
            let taken = queue.take();
            park::park();
            taken
        });
        queue.put(1).unwrap();
        assert_eq!(taker.join().unwrap(), Ok(1));
    }
}

#[test]
fn fair_queues_serve_blocked_consumers_in_arrival_order_ahead_of_newcomers() {
    let _dog = watchdog();
    for kind in each(&[Kind::FairArray, Kind::FairSynchronous]) {
        let queue = kind.make(8);
        let takers = [(); 5].map(|()| blocked_take(&queue));
        // One leaves from the middle of the line.
        takers[2].thread().interrupt();
        crate::support::until(|| takers[2].is_finished());
        for n in 0..4 {
            queue.try_put(n).unwrap();
            assert_eq!(queue.try_take(), Err(TakeError::Empty));
        }
        let taken = takers.map(|taker| taker.join().unwrap());
        assert_eq!(
            taken,
            [Ok(0), Ok(1), Err(TakeError::Interrupted), Ok(2), Ok(3)]
        );
    }
}

#[test]
fn fair_queues_serve_blocked_producers_in_arrival_order_ahead_of_newcomers() {
    let _dog = watchdog();
    for kind in each(&[Kind::FairArray, Kind::FairSynchronous]) {
        let queue = kind.holding([0]);
        let putters = [1, 2, 3, 4].map(|n| blocked_put(&queue, n));
        let first = 1 - queue.len();
        for n in first..=4 {
            assert_eq!(queue.try_put(9), Err(PutError::Full(9)));
            assert_eq!(queue.try_take(), Ok(n));
        }
        assert_eq!(putters.map(|putter| putter.join().unwrap()), [Ok(()); 4]);
    }
}
