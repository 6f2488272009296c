//! What the queues allocate.

use concurrent::{BlockingQueue, LinkedBlockingQueue, TakeError};

use crate::fixtures::*;
use crate::memory::{allocations, held};
use crate::support::{SHORT, watchdog};

#[test]
fn an_array_queue_does_not_allocate_after_construction() {
    let _dog = watchdog();
    for kind in each(&[Kind::Array, Kind::FairArray]) {
        let queue = kind.make(5);
        let before = allocations();
        for _ in 0..10 {
            queue.put_all(0..5).unwrap();
            assert_eq!(
                (queue.peek(), queue.take(), queue.remove(&3)),
                (Some(0), Ok(0), Some(3))
            );
            assert!(queue.contains(&4));
            queue.clear();
        }
        assert_eq!(queue.take_for(SHORT), Err(TakeError::TimedOut));
        queue.put_all(0..5).unwrap();
        assert!(queue.put_for(5, SHORT).is_err());
        assert_eq!(allocations(), before);
    }
}

#[test]
fn memory_falls_after_a_burst() {
    let _dog = watchdog();
    for kind in each(&[Kind::Linked, Kind::Unbounded, Kind::Priority, Kind::Delay]) {
        const BURST: usize = 240_000 / size_of::<usize>();
        let queue = kind.make(BURST);
        let before = held();
        queue.put_all(0..BURST).unwrap();
        let peak = held().wrapping_sub(before);
        assert!((size_of::<usize>() * BURST..64 * BURST).contains(&peak));
        assert!((0..BURST).all(|n| queue.take() == Ok(n)));
        assert!(held().wrapping_sub(before) < peak / 20);
    }
}

#[test]
fn dropping_a_queue_frees_all_of_it() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        for (puts, takes) in [(0, 0), (8, 0), (8, 8), (9, 8), (100, 30)] {
            let before = held();
            let queue = kind.make(100);
            queue.put_all((0..puts).map(Box::new)).unwrap();
            assert_eq!(queue.iter().take(takes).count(), takes);
            drop(queue);
            assert_eq!(held(), before);
        }
    }
}

/// Only the linked queue could recurse, and it would do so once a block. With an element to a block
/// these are as many as 10 million `u64` fill, and the stack is far smaller than usual.
#[test]
fn dropping_a_long_queue_does_not_overflow_the_stack() {
    let _dog = watchdog();
    let queue = LinkedBlockingQueue::from_iter((0..10_000).map(|_| [0_u8; 4_100]));
    assert_eq!(queue.len(), 10_000);
    let small = std::thread::Builder::new().stack_size(96 << 10);
    small.spawn(|| drop(queue)).unwrap().join().unwrap();
}
