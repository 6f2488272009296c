use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use concurrent::ConcurrentLinkedQueue;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{in_own_process, panic_message, until, watchdog};
use crate::{growth, in_parallel, seeded};

/// Runs its closure when dropped.
struct OnDrop<'a>(&'a dyn Fn());

impl Drop for OnDrop<'_> {
    fn drop(&mut self) {
        self.0();
    }
}

#[test]
fn queue_matches_a_vec_deque() {
    let _dog = watchdog();
    proptest!(seeded(), |(steps in vec((0..9, 0..30u32), 0..40))| {
        let (queue, mut model) = (ConcurrentLinkedQueue::new(), VecDeque::new());
        let mut values = 0..;
        for (operation, count) in steps {
            for value in values.by_ref().take(count as usize) {
                match operation {
                    0..4 => _ = (queue.push(value), model.push_back(value)),
                    4..8 => prop_assert_eq!(queue.pop(), model.pop_front()),
                    _ => _ = (queue.clear(), model.clear()),
                }
                prop_assert_eq!((queue.len(), queue.is_empty()), (model.len(), model.is_empty()));
                prop_assert_eq!(queue.peek(), model.front().copied());
            }
            prop_assert!(queue.iter().eq(model.iter().copied()));
            prop_assert_eq!(queue.contains(&count), model.contains(&count));
        }
        prop_assert!(queue.into_iter().eq(model));
    });
}

#[test]
fn each_element_reaches_one_consumer_in_its_producers_order() {
    let _dog = watchdog();
    const EACH: usize = 20_000;
    let (queue, left) = (ConcurrentLinkedQueue::new(), AtomicUsize::new(3 * EACH));
    let received = in_parallel(6, |me| {
        let mut received = Vec::new();
        if me < 3 {
            (&queue).extend((0..EACH).map(|n| Box::new(3 * n + me)));
        }
        while me >= 3 && left.load(Relaxed) > 0 {
            match queue.pop() {
                Some(n) => _ = (received.push(*n), left.fetch_sub(1, Relaxed)),
                None => std::thread::yield_now(),
            }
        }
        assert!((0..3).all(|from| received.iter().filter(|&n| n % 3 == from).is_sorted()));
        received
    });
    let mut received = received.concat();
    received.sort_unstable();
    assert!(received.into_iter().eq(0..3 * EACH));
    assert_eq!((queue.len(), queue.is_empty()), (0, true));
}

#[test]
fn thread_that_has_pushed_always_finds_something_to_pop() {
    let _dog = watchdog();
    let queue = ConcurrentLinkedQueue::new();
    in_parallel(6, |me| {
        for _ in 0..10_000 {
            queue.push(me);
            assert!(!queue.is_empty() && queue.pop().is_some());
        }
    });
    assert_eq!(queue.len(), 0);
}

#[test]
fn iterator_yields_once_and_in_order_each_element_that_stays() {
    let _dog = watchdog();
    let (queue, done) = (
        ConcurrentLinkedQueue::from_iter(0..500),
        AtomicBool::new(false),
    );
    in_parallel(2, |me| {
        if me == 0 {
            for n in 500..50_000 {
                queue.push(n);
                queue.pop();
            }
            return done.store(true, Release);
        }
        while !done.load(Acquire) {
            let pushed_before = queue.peek().unwrap() + 500;
            let seen: Vec<u32> = queue.iter().collect();
            let stayed = queue.peek().unwrap()..pushed_before;
            assert!(seen.is_sorted_by(|a, b| a < b));
            assert!(
                seen.into_iter()
                    .filter(|n| stayed.contains(n))
                    .eq(stayed.clone())
            );
        }
    });
}

#[test]
fn iterator_outlives_its_blocks_and_ends_though_the_queue_grows() {
    let _dog = watchdog();
    let queue = ConcurrentLinkedQueue::from_iter(0..10_000);
    let mut iter = queue.iter();
    assert_eq!(iter.next(), Some(0));
    (0..9_998).for_each(|_| _ = queue.pop());
    assert!(iter.eq(9_998..10_000));
    queue.iter().for_each(|n| queue.push(n));
    assert_eq!(format!("{queue:?}"), "ConcurrentLinkedQueue { len: 4, .. }");
}

#[test]
fn borrowing_elements_are_dropped_once_with_the_queue_even_if_one_panics() {
    let _dog = watchdog();
    let drops = Cell::new(0);
    let count = || assert!(drops.replace(drops.get() + 1) != 50, "drop");
    let queue = ConcurrentLinkedQueue::from_iter((0..100).map(|_| OnDrop(&count)));
    (0..20).for_each(|_| drop(queue.pop()));
    assert_eq!(panic_message(|| drop(queue)), "drop");
    assert_eq!(drops.get(), 100);
}

#[test]
fn clear_survives_elements_that_panic_or_push_as_they_are_dropped() {
    let _dog = watchdog();
    struct Phoenix(Option<Arc<ConcurrentLinkedQueue<Phoenix>>>);
    impl Drop for Phoenix {
        fn drop(&mut self) {
            let queue = self.0.take().expect("ashes");
            queue.push(Phoenix(None));
        }
    }
    let queue = Arc::new(ConcurrentLinkedQueue::new());
    (&*queue).extend([(); 2].map(|()| Phoenix(Some(Arc::clone(&queue)))));
    queue.clear();
    for left in [1, 0] {
        assert_eq!(panic_message(|| queue.clear()), "ashes");
        assert_eq!(queue.len(), left);
    }
}

#[test]
fn ten_million_zero_sized_elements_drop_without_overflowing_the_stack() {
    let _dog = watchdog();
    let queue = ConcurrentLinkedQueue::from_iter(std::iter::repeat_n((), 10_000_001));
    assert_eq!((queue.pop(), queue.len()), (Some(()), 10_000_000));
    let small_stack = std::thread::Builder::new().stack_size(64 * 1024);
    small_stack.spawn(|| drop(queue)).unwrap().join().unwrap();
}

#[test]
fn memory_is_in_proportion_to_the_length_and_falls_after_a_burst() {
    let _dog = watchdog();
    const BURST: isize = 100_000;
    let queue = ConcurrentLinkedQueue::new();
    let grown = growth(|| (&queue).extend(0..BURST));
    assert!(grown < 17 * BURST, "{grown}");
    // Any thread may be the one to free a block, and only this one's heap can be watched.
    until(|| {
        (&queue).extend(queue.len() as isize..BURST);
        growth(|| queue.clear()) < -grown / 2
    });
}

#[test]
fn live_iterator_keeps_no_memory_and_carries_on_afterwards() {
    // Alone, so that this thread frees every block and no other holds one up.
    in_own_process(|| {
        let queue = ConcurrentLinkedQueue::from_iter(0..3);
        let mut iter = queue.iter();
        assert_eq!(iter.next(), Some(0));
        let grown = growth(|| {
            for n in 3..200_000_u64 {
                queue.push(n);
                queue.pop();
            }
        });
        assert!(grown < 200_000, "{grown}");
        assert!(iter.eq([199_997, 199_998]));
    });
}

#[test]
fn block_that_a_thread_keeps_outlives_its_queue_but_holds_no_element() {
    let _dog = watchdog();
    let element = Arc::new(());
    let fill = || ConcurrentLinkedQueue::from_iter(vec![Arc::clone(&element); 3000]);
    let queue = fill();
    std::thread::scope(|scope| scope.spawn(move || drop(queue)).join().unwrap());
    assert_eq!(Arc::strong_count(&element), 1);
    let freed = -growth(|| drop(fill()));
    assert!((1..17 << 10).contains(&freed), "{freed}");
}
