//! Under loom a block has two slots.

use std::sync::Arc;

use concurrent::ConcurrentLinkedQueue as Queue;
use park::internal::shim::model::{self, Data};

use crate::spawn;

/// An empty queue that has used up `slots` slots.
fn worn(slots: u8) -> Arc<Queue<u8>> {
    let queue = Queue::from_iter(0..slots);
    queue.clear();
    Arc::new(queue)
}

#[test]
fn consumer_sees_what_was_written_before_the_push() {
    model::check(3, || {
        let queue = Arc::new(Queue::new());
        let producer = spawn(&queue, |queue| {
            for n in 1..=3 {
                let message = Box::new(Data::new(0));
                message.set(n);
                queue.push(message);
            }
        });
        let early: Vec<_> = (0..3).filter_map(|_| Some(queue.pop()?.get())).collect();
        producer.join().unwrap();
        let late = std::iter::from_fn(|| Some(queue.pop()?.get()));
        assert!(early.into_iter().chain(late).eq(1..=3));
    });
}

#[test]
fn stalled_push_hides_no_finished_one_and_is_not_lost() {
    for slots in 0..=2 {
        model::check(3, move || {
            let queue = worn(slots);
            let other = spawn(&queue, |queue| queue.push(1));
            queue.push(2);
            let (seen, first) = (queue.peek(), queue.pop().unwrap());
            assert_eq!(seen, Some(first));
            other.join().unwrap();
            assert_eq!(queue.len(), 1);
            assert_eq!([queue.pop(), queue.pop()], [Some(3 - first), None]);
        });
    }
}

#[test]
fn racing_pops_take_different_elements_across_a_block_boundary() {
    model::check(3, || {
        let queue = Arc::new(Queue::from_iter(0..4));
        let twice = |queue: &Queue<u8>| [(); 2].map(|()| queue.pop().unwrap());
        let other = spawn(&queue, twice);
        let mut taken = [twice(&queue), other.join().unwrap()];
        assert!(taken.iter().all(|pair| pair.is_sorted()));
        taken.as_flattened_mut().sort_unstable();
        assert_eq!(taken, [[0, 1], [2, 3]]);
    });
}

#[test]
fn iterator_finds_what_stays_among_a_push_and_a_pop() {
    model::check(2, || {
        let queue = Arc::new(Queue::from_iter([1, 2, 3]));
        let consumer = spawn(&queue, Queue::pop);
        let producer = spawn(&queue, |mut queue| queue.extend([4, 5]));
        let seen: Vec<u8> = queue.iter().collect();
        assert!(seen.is_sorted_by(|a, b| a < b) && seen.contains(&2) && seen.contains(&3));
        assert_eq!(consumer.join().unwrap(), Some(1));
        producer.join().unwrap();
    });
}
