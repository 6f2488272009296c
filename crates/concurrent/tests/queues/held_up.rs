//! What a call does about others that do not run, or that run ahead of it.

use std::ops::ControlFlow;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use concurrent::{BlockingQueue, DelayQueue, PutError, TakeError};

use crate::fixtures::Kind::{Array, Delay, Linked, Priority, Unbounded};
use crate::fixtures::*;
use crate::memory::allocations;
use crate::support::{SHORT, watchdog};

/// Runs `check` while another thread is stalled under the lock that a take needs.
fn while_stalled(queue: &Queue<u8>, check: impl FnOnce()) {
    let ((entered, has_entered), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    thread::scope(|scope| {
        scope.spawn(move || {
            queue.inspect(&mut |_| {
                entered.send(()).unwrap();
                let _ = released.recv();
                ControlFlow::Break(())
            });
        });
        has_entered.recv().unwrap();
        let _release = release;
        check();
    });
}

#[test]
fn timed_calls_keep_their_deadline_behind_a_stalled_holder() {
    let _dog = watchdog();
    for kind in each(&[Array, Linked, Priority, Delay]) {
        let queue = kind.holding([1]);
        while_stalled(&queue, || {
            assert_eq!(queue.take_for(SHORT / 5), Err(TakeError::TimedOut));
            assert_eq!(queue.take_until(Instant::now()), Err(TakeError::TimedOut));
            assert_eq!(queue.put_for(2, SHORT / 5), Err(PutError::TimedOut(2)));
        });
        assert_eq!(drained(&queue), [1]);
    }
}

#[test]
fn barging_past_a_blocked_taker_is_bounded() {
    let _dog = watchdog();
    for kind in each(&[Array, Linked, Priority, Delay]) {
        let queue = kind.make(1);
        let taker = blocked_take(&queue);
        while queue.put(1).is_ok() && queue.take_for(SHORT).is_ok() {
            thread::sleep(Duration::from_micros(200));
        }
        assert_eq!(taker.join().unwrap(), Ok(1));
    }
}

#[test]
fn clear_needs_no_memory_and_leaves_the_queue_usable() {
    for kind in each(&[Array, Linked, Unbounded, Priority, Delay]) {
        let queue = kind.make(3000);
        for count in [0, 3000, 1, 8, 3000] {
            queue.put_all((0..count).map(Box::new)).unwrap();
            assert_eq!(queue.try_take().ok(), (count > 0).then(|| Box::new(0)));
            let before = allocations();
            queue.clear();
            assert_eq!((allocations(), queue.len()), (before, 0));
        }
    }
}

#[test]
fn elements_that_come_due_together_reach_as_many_takers() {
    let _dog = watchdog();
    let queue = std::sync::Arc::new(DelayQueue::new());
    let takers = [(); 5].map(|()| blocked(&queue, |queue| queue.take()));
    let due = Instant::now() + SHORT;
    (0..100).for_each(|n| queue.put_at(n, due).unwrap());
    let taken: u32 = takers.map(|one| one.join().unwrap().unwrap()).iter().sum();
    assert_eq!(taken, 10);
}
