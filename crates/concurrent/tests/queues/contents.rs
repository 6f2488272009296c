//! Looking at and removing elements, on every queue that holds any.

use std::cmp::Ordering;
use std::error::Error;
use std::ops::ControlFlow::Break;

use concurrent::{BlockingQueue, PutError, TakeError};

use crate::fixtures::*;
use crate::support::watchdog;

/// Compared by its key alone, so that the tag tells equal elements apart.
#[derive(Clone, Copy, Debug)]
pub struct Tagged {
    pub key: u8,
    pub tag: usize,
}

impl Ord for Tagged {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.cmp(&other.key)
    }
}

impl PartialOrd for Tagged {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Tagged {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Tagged {}

#[test]
fn drain_appends_in_take_order_up_to_its_limit() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        let (queue, mut out) = (kind.holding(1..=5), vec![0]);
        assert_eq!(
            [0, 2, 9, 9].map(|limit| queue.drain_to(&mut out, limit)),
            [0, 2, 3, 0]
        );
        assert_eq!(out, [0, 1, 2, 3, 4, 5]);
    }
}

#[test]
fn remove_takes_out_only_one_equal_element() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        let queue = kind.holding([1, 2, 2, 3]);
        assert_eq!([queue.remove(&2), queue.remove(&7)], [Some(2), None]);
        assert_eq!(drained(&queue), [1, 2, 3]);
    }
}

#[test]
fn inserts_and_takes_work_after_the_last_element_is_removed() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        // The last element is on either side of a block's end.
        for len in 1..30 {
            let queue = kind.holding(0..len);
            assert_eq!(queue.remove(&(len - 1)), Some(len - 1));
            queue.try_put(len - 1).unwrap();
            assert!((0..len).all(|n| queue.take() == Ok(n)) && queue.is_empty());
        }
    }
}

#[test]
fn a_bulk_insert_that_runs_out_of_room_hands_back_the_rest() {
    let _dog = watchdog();
    for kind in each(BOUNDED) {
        let queue = kind.make(2);
        let error = queue.try_put_all(1..=5).unwrap_err();
        assert_eq!(error.map(Vec::from_iter), PutError::Full(vec![3, 4, 5]));
        assert_eq!(drained(&queue), [1, 2]);

        let putter = blocked(&queue, |queue| (&queue).put_all(1..=5));
        queue.close();
        let error = putter.join().unwrap().unwrap_err();
        assert_eq!(error.map(Vec::from_iter), PutError::Closed(vec![3, 4, 5]));
    }
}

#[test]
fn a_snapshot_is_unaffected_by_later_changes() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        let queue = kind.holding(0..3);
        let snapshot = queue.to_vec();
        assert_eq!((queue.take(), queue.put(3)), (Ok(0), Ok(())));
        assert_eq!(snapshot, [0, 1, 2]);
    }
}

#[test]
fn inspect_stops_when_told() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        let mut seen = Vec::new();
        kind.holding(0..3).inspect(&mut |&n| {
            seen.push(n);
            Break(())
        });
        assert_eq!(seen, [0]);
    }
}

#[test]
fn zero_sized_elements_are_counted_and_handed_over() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        let queue = kind.holding([(); 20_000]);
        assert_eq!(queue.try_put(()).is_err(), BOUNDED.contains(&kind));
        let len = queue.len();
        assert_eq!((queue.take(), queue.remove(&())), (Ok(()), Some(())));
        assert_eq!(drained(&queue).len(), len - 2);
        assert_eq!(queue.try_take(), Err(TakeError::Empty));
    }
    for kind in each(DIRECT) {
        let queue = kind.make(0);
        let putter = blocked_put(&queue, ());
        assert_eq!((queue.take(), putter.join().unwrap()), (Ok(()), Ok(())));
    }
}

#[test]
fn elements_larger_than_a_block_keep_their_alignment() {
    let _dog = watchdog();
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(256))]
    struct Large([u8; 10_000]);

    for kind in each(BUFFERED) {
        let queue = kind.holding((0..4).map(|n| Large([n; 10_000])));
        queue.retain(|large| std::ptr::from_ref(large).addr() % 256 == 0);
        assert!((0..4).all(|n| queue.take() == Ok(Large([n; 10_000]))));
    }
}

#[test]
fn errors_are_errors_whatever_they_carry() {
    let _dog = watchdog();
    struct Opaque;
    let error: Box<dyn Error> = Box::new(PutError::Closed(Opaque));
    assert_eq!(
        format!("{error}: {error:?}"),
        "the queue is closed: Closed(..)"
    );
    assert_eq!(
        TakeError::Closed.to_string(),
        "the queue is closed and empty"
    );
}

#[test]
fn for_loop_takes_from_every_queue_until_it_is_closed() {
    use concurrent::*;

    fn check<Q: BlockingQueue<u8> + ?Sized>(queue: &Q)
    where
        for<'a> &'a Q: IntoIterator<Item = u8>,
    {
        let mut taken = Vec::new();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                (1..=3).for_each(|n| queue.put(n).unwrap());
                queue.close();
            });
            for n in queue {
                taken.push(n);
            }
        });
        assert_eq!((taken, queue.len()), (vec![1, 2, 3], 0));
    }

    let _dog = watchdog();
    check(&ArrayBlockingQueue::new(1));
    check(&LinkedBlockingQueue::unbounded());
    check(&PriorityBlockingQueue::new());
    check(&DelayQueue::new());
    check(&SynchronousQueue::new());
    check(&*Kind::FairArray.make(1));
}
