//! What is particular to the array, linked, priority and synchronous queues.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue,
    PutError, SynchronousQueue, TakeError,
};

use crate::contents::Tagged;
use crate::fixtures::*;
use crate::support::until;
use crate::support::{elsewhere, panic_message, watchdog};

#[test]
fn a_zero_capacity_is_refused_by_name() {
    let _dog = watchdog();
    for kind in each(BOUNDED) {
        assert!(panic_message(|| kind.make::<u8>(0)).contains("`capacity` must not be zero"));
    }
}

#[test]
fn an_impossible_capacity_is_refused_by_name() {
    let _dog = watchdog();
    // A quarter of a 32-bit address space may well be free.
    let unavailable = usize::MAX / if usize::BITS == 32 { 8 } else { 32 };
    for capacity in [usize::MAX, unavailable] {
        for message in [
            panic_message(|| ArrayBlockingQueue::<u64>::new(capacity)),
            panic_message(|| ArrayBlockingQueue::<u64>::fair(capacity)),
            panic_message(|| PriorityBlockingQueue::<u64>::with_capacity(capacity)),
        ] {
            assert!(message.contains(&format!("`capacity` of {capacity} is too large")));
        }
    }
}

#[test]
fn contents_over_capacity_are_refused_by_name() {
    let _dog = watchdog();
    for make in [ArrayBlockingQueue::new, ArrayBlockingQueue::fair] {
        assert_eq!(make(2).with_contents([1, 2]).to_vec(), [1, 2]);
        assert!(panic_message(|| make(2).with_contents([1, 2, 3])).contains("`values` do not fit"));
    }
    let mut queue = LinkedBlockingQueue::bounded(2);
    assert!(panic_message(|| queue.extend([1, 2, 3])).contains("`values` do not fit"));
    assert_eq!(queue.to_vec(), [1, 2]);
    queue.close();
    assert!(panic_message(|| queue.extend([4])).contains("closed"));
}

#[test]
fn queues_describe_themselves() {
    let _dog = watchdog();
    assert!(
        !ArrayBlockingQueue::<u8>::new(3).is_fair() && ArrayBlockingQueue::<u8>::fair(3).is_fair()
    );
    assert!(
        !SynchronousQueue::<u8>::default().is_fair() && SynchronousQueue::<u8>::fair().is_fair()
    );
    assert_eq!(ArrayBlockingQueue::<u8>::new(3).capacity(), 3);
    assert_eq!(LinkedBlockingQueue::<u8>::bounded(3).capacity(), Some(3));
    assert_eq!(LinkedBlockingQueue::<u8>::default().capacity(), None);
    assert_eq!(
        format!("{:?}", PriorityBlockingQueue::from_iter([1, 2])),
        "PriorityBlockingQueue { len: 2, closed: false, .. }"
    );
}

#[test]
fn queues_are_shared_even_if_their_elements_are_not_sync() {
    let _dog = watchdog();
    fn crosses_threads(queue: impl BlockingQueue<Cell<u8>>) {
        thread::scope(|scope| {
            scope.spawn(|| queue.put(Cell::new(1)));
            assert_eq!(queue.take(), Ok(Cell::new(1)));
        });
    }
    crosses_threads(ArrayBlockingQueue::new(1));
    crosses_threads(Box::new(LinkedBlockingQueue::unbounded()));
    crosses_threads(Arc::new(PriorityBlockingQueue::new()));
    crosses_threads(DelayQueue::new());
    crosses_threads(SynchronousQueue::new());
}

#[test]
fn an_insert_goes_ahead_while_the_other_end_is_held() {
    let _dog = watchdog();
    for kind in each(&[Kind::Array, Kind::Linked]) {
        let queue = kind.make(2);
        queue.put(1).unwrap();
        queue.retain(|_| elsewhere(|| queue.put(2)).is_err());
        assert_eq!(drained(&queue), [2]);
    }
}

#[test]
fn a_linked_queue_is_cleared_in_one_step() {
    let _dog = watchdog();
    for _ in 0..20 {
        let queue = LinkedBlockingQueue::from_iter(0..2_000);
        let watching = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                while let len @ 1.. = queue.len() {
                    watching.store(true, Relaxed);
                    assert_eq!(len, 2_000);
                }
            });
            crate::support::until(|| watching.load(Relaxed));
            queue.clear();
        });
    }
}

#[test]
fn a_priority_queues_initial_capacity_is_no_bound() {
    let _dog = watchdog();
    let queue = PriorityBlockingQueue::with_capacity(2);
    assert!((0..100).all(|n| queue.put_for(n, Duration::ZERO).is_ok()));
    assert_eq!((queue.len(), queue.remaining_capacity()), (100, usize::MAX));
}

#[test]
fn the_least_element_leaves_first_and_ties_in_arrival_order() {
    let _dog = watchdog();
    let mut all: Vec<_> = (0..500)
        .map(|tag| Tagged {
            key: (tag * 7 % 5) as u8,
            tag,
        })
        .collect();
    let queue = Kind::Priority.holding(all.clone());
    all.sort();
    let mut left = vec![queue.take().unwrap()];
    left.extend(drained(&queue));
    assert!(
        left.iter()
            .map(|each| each.tag)
            .eq(all.iter().map(|each| each.tag))
    );
}

#[test]
fn a_synchronous_queue_shows_nothing_while_producers_wait_and_clear_leaves_them() {
    let _dog = watchdog();
    for kind in each(DIRECT) {
        let queue = kind.make(0);
        let putter = blocked_put(&queue, 1);
        assert_eq!((queue.len(), queue.remaining_capacity()), (0, 0));
        assert_eq!((queue.peek(), queue.remove(&1)), (None, None));
        assert!(queue.is_empty() && queue.to_vec().is_empty() && !queue.contains(&1));
        queue.clear();
        assert_eq!((queue.try_take(), putter.join().unwrap()), (Ok(1), Ok(())));
    }
}

#[test]
fn a_synchronous_try_needs_a_waiting_partner() {
    let _dog = watchdog();
    for kind in each(DIRECT) {
        let queue = kind.make(0);
        let taker = blocked_take(&queue);
        assert_eq!(queue.try_take(), Err(TakeError::Empty));
        assert_eq!(
            [1, 2].map(|n| queue.try_put(n)),
            [Ok(()), Err(PutError::Full(2))]
        );
        assert_eq!(taker.join().unwrap(), Ok(1));
    }
}

#[test]
fn draining_a_synchronous_queue_frees_its_producers() {
    let _dog = watchdog();
    for kind in each(DIRECT) {
        let (queue, mut out) = (kind.make(0), Vec::new());
        let putters = [1, 2, 3].map(|n| blocked_put(&queue, n));
        assert_eq!([2, 9].map(|limit| queue.drain_to(&mut out, limit)), [2, 1]);
        assert_eq!(putters.map(|putter| putter.join().unwrap()), [Ok(()); 3]);
        if kind == Kind::Synchronous {
            out.sort_unstable();
        }
        assert_eq!(out, [1, 2, 3]);
    }
}

#[test]
fn a_queue_keeps_no_hold_on_an_element_it_has_handed_over() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let queue = kind.make(1);
        let taker = blocked_take(&queue);
        queue.put(Arc::new(1)).unwrap();
        assert_eq!(Arc::into_inner(taker.join().unwrap().unwrap()), Some(1));
    }
}

/// Compiles only if these traits ask nothing of the elements.
const _: () = {
    const fn plain<Q: std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe>() {}
    type Awkward = std::rc::Rc<Cell<fn()>>;
    plain::<ArrayBlockingQueue<Awkward>>();
    plain::<LinkedBlockingQueue<Awkward>>();
    plain::<PriorityBlockingQueue<Awkward>>();
    plain::<DelayQueue<Awkward>>();
    plain::<SynchronousQueue<Awkward>>();
};

#[test]
fn trait_object_can_be_iterated_through_a_reference() {
    let queue: &dyn BlockingQueue<u8> = &LinkedBlockingQueue::from_iter([1, 2]);
    queue.close();
    assert!((&queue).iter().eq([1, 2]));
}

#[test]
fn large_values_wait_within_a_default_stack() {
    type Large = [u8; 64 << 10];

    fn exchange(queue: impl BlockingQueue<Large> + 'static) {
        let (queue, stack) = (Arc::new(queue), || {
            std::thread::Builder::new().stack_size(2 << 20)
        });
        let (sending, receiving) = (Arc::clone(&queue), Arc::clone(&queue));
        let send = move || (0..4).all(|n| sending.put([n; _]).is_ok());
        let sender = park::spawn_with(stack(), send).unwrap();
        until(|| sender.thread().blocker().is_some());
        let receive = move || {
            (0..)
                .take_while(|&n| receiving.take().is_ok_and(|v| v[9] == n))
                .count()
        };
        let receiver = park::spawn_with(stack(), receive).unwrap();
        assert!(sender.join().unwrap());
        until(|| receiver.thread().blocker().is_some());
        queue.close();
        assert_eq!(receiver.join().unwrap(), 4);
    }
    let _dog = watchdog();
    exchange(ArrayBlockingQueue::new(2));
    exchange(LinkedBlockingQueue::bounded(2));
    exchange(ArrayBlockingQueue::fair(2));
    exchange(SynchronousQueue::new());
}
