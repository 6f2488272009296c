//! Models of the blocking queues. A lost wake-up shows as a deadlock, and a slot or a waiter used
//! without synchronization as a race.

#![cfg(aqs_loom)]

mod channel_calls;
mod channels;

use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue,
    PutError, SynchronousQueue, TakeError,
};
use park::internal::shim::model::{self, Data};
use park::{JoinHandle, Thread};

type Queue = Arc<dyn BlockingQueue<u8>>;
type Make = fn() -> Queue;

const ARRAY: Make = || Arc::new(ArrayBlockingQueue::new(1));
const FAIR_ARRAY: Make = || Arc::new(ArrayBlockingQueue::fair(1));
const LINKED: Make = || Arc::new(LinkedBlockingQueue::unbounded());
const PRIORITY: Make = || Arc::new(PriorityBlockingQueue::new());
const SYNCHRONOUS: Make = || Arc::new(SynchronousQueue::new());
const FAIR_SYNCHRONOUS: Make = || Arc::new(SynchronousQueue::fair());
const LONG: Duration = Duration::from_secs(3600);

fn check(preemptions: usize, queues: &[Make], model: fn(Queue)) {
    for &make in queues {
        model::check(preemptions, move || model(make()));
    }
}

fn spawn<Q, R>(queue: &Arc<Q>, call: impl FnOnce(&Q) -> R + Send + 'static) -> JoinHandle<R>
where
    Q: Send + Sync + ?Sized + 'static,
    R: Send + 'static,
{
    let queue = Arc::clone(queue);
    park::spawn(move || call(&queue))
}

/// Returns once the thread is asleep.
fn asleep<R>(handle: JoinHandle<R>) -> JoinHandle<R> {
    model::settle(|| handle.thread().blocker().is_some());
    handle
}

fn taker(queue: &Queue) -> JoinHandle<Result<u8, TakeError>> {
    spawn(queue, |queue| queue.take_for(LONG))
}

fn putter(queue: &Queue, value: u8) -> JoinHandle<Result<(), PutError<u8>>> {
    spawn(queue, move |queue| queue.put_for(value, LONG))
}

/// Leaves no room in the queue.
fn fill(queue: &Queue) {
    while queue.try_put(0).is_ok() {}
}

/// The second element wraps round a ring, or starts a chain's next block.
#[test]
fn elements_arrive_in_order_with_the_writes_before_them() {
    check(
        2,
        &[ARRAY, FAIR_ARRAY, LINKED, PRIORITY, SYNCHRONOUS],
        |queue| {
            let data = Arc::new(Data::new(0));
            let written = Arc::clone(&data);
            let producer = spawn(&queue, move |queue| {
                queue.put(1).unwrap();
                written.set(7);
                queue.put(2).unwrap();
            });
            assert_eq!([queue.take(), queue.take()], [Ok(1), Ok(2)]);
            assert_eq!(data.get(), 7);
            producer.join().unwrap();
        },
    );
}

#[test]
fn two_inserts_wake_two_takers() {
    check(1, &[ARRAY, LINKED, PRIORITY, SYNCHRONOUS], |queue| {
        let takers = [asleep(taker(&queue)), taker(&queue)];
        queue.put_all([1, 2]).unwrap();
        assert_eq!(
            takers
                .map(|taker| taker.join().unwrap().unwrap())
                .iter()
                .sum::<u8>(),
            3
        );
    });
}

#[test]
fn close_reaches_a_taker_after_the_last_element() {
    check(2, &[LINKED, FAIR_ARRAY, PRIORITY, SYNCHRONOUS], |queue| {
        let consumer = spawn(&queue, |queue| [queue.take(), queue.take()]);
        queue.put(1).unwrap();
        queue.close();
        assert_eq!(consumer.join().unwrap(), [Ok(1), Err(TakeError::Closed)]);
    });
}

#[test]
fn close_reaches_every_taker() {
    check(1, &[LINKED, PRIORITY, SYNCHRONOUS], |queue| {
        let takers = [(); 2].map(|()| asleep(taker(&queue)));
        queue.close();
        for taker in takers {
            assert_eq!(taker.join().unwrap(), Err(TakeError::Closed));
        }
    });
}

#[test]
fn two_places_reach_two_putters() {
    const ARRAYS: &[Make] = &[
        || Arc::new(ArrayBlockingQueue::new(2)),
        || Arc::new(ArrayBlockingQueue::fair(2)),
    ];
    check(1, ARRAYS, |queue| {
        fill(&queue);
        let putters = [1, 2].map(|value| asleep(putter(&queue, value)));
        assert_eq!(queue.drain_to(&mut Vec::new(), 2), 2);
        for putter in putters {
            assert_eq!(putter.join().unwrap(), Ok(()));
        }
    });
}

#[test]
fn close_reaches_a_putter() {
    check(3, &[ARRAY, FAIR_ARRAY, SYNCHRONOUS], |queue| {
        fill(&queue);
        let putter = putter(&queue, 1);
        queue.close();
        assert_eq!(putter.join().unwrap(), Err(PutError::Closed(1)));
    });
}

#[test]
fn an_insert_that_races_with_close_is_delivered_or_refused() {
    check(3, &[LINKED, FAIR_ARRAY, PRIORITY], |queue| {
        let putter = putter(&queue, 1);
        queue.close();
        assert_eq!(queue.take().is_ok(), putter.join().unwrap().is_ok());
    });
}

#[test]
fn every_way_of_making_room_reaches_a_putter() {
    fn after(queue: &Queue, make_room: impl FnOnce() -> usize) {
        fill(queue);
        let putter = putter(queue, 1);
        assert_eq!(make_room(), 1);
        assert_eq!((putter.join().unwrap(), queue.to_vec()), (Ok(()), vec![1]));
    }
    const ARRAYS: &[Make] = &[ARRAY, FAIR_ARRAY];
    check(3, ARRAYS, |queue| {
        after(&queue, || queue.drain_to(&mut Vec::new(), 1))
    });
    check(3, ARRAYS, |queue| {
        after(&queue, || queue.extract_if(&mut |_| true).len())
    });
    check(3, ARRAYS, |queue| {
        after(&queue, || queue.remove(&0).into_iter().count())
    });
}

#[test]
fn removal_and_len_run_beside_inserts() {
    check(
        3,
        &[LINKED, || Arc::new(ArrayBlockingQueue::new(3))],
        |queue| {
            queue.put_all([1, 2]).unwrap();
            let producer = spawn(&queue, |queue| {
                [3, 4].map(|n| queue.put(n).map(|()| queue.len()))
            });
            assert_eq!(queue.extract_if(&mut |&n| n == 2), [2]);
            assert!(matches!(producer.join().unwrap(), [Ok(2 | 3), Ok(3 | 4)]));
            assert_eq!(queue.to_vec(), [1, 3, 4]);
        },
    );
}

#[test]
fn an_element_passes_over_a_taker_that_gives_up() {
    fn against(queue: &Queue, end: fn(&Thread), error: TakeError) {
        let [quitter, stayer] = [(); 2].map(|()| asleep(taker(queue)));
        let thread = quitter.thread().clone();
        end(&thread);
        queue.put(1).unwrap();
        let outcome = quitter.join().unwrap();
        assert_eq!(
            thread.is_interrupted(),
            outcome.is_ok() && error == TakeError::Interrupted
        );
        if outcome != Err(error) {
            assert_eq!((outcome, queue.put(1)), (Ok(1), Ok(())));
        }
        assert_eq!(stayer.join().unwrap(), Ok(1));
    }
    const QUEUES: &[Make] = &[LINKED, PRIORITY, FAIR_SYNCHRONOUS];
    check(1, QUEUES, |queue| {
        against(&queue, Thread::interrupt, TakeError::Interrupted)
    });
    check(1, QUEUES, |queue| {
        against(&queue, model::expire, TakeError::TimedOut)
    });
}

#[test]
fn an_insert_that_gives_up_is_delivered_or_handed_back() {
    fn against(queue: &Queue, end: fn(&Thread)) {
        fill(queue);
        let putter = putter(queue, 1);
        end(putter.thread());
        let mut taken = Vec::from_iter(queue.try_take());
        let handed_back = putter.join().unwrap().err().map(PutError::into_inner);
        taken.extend(queue.try_take().into_iter().chain(handed_back));
        assert_eq!(taken.iter().sum::<u8>(), 1);
    }
    const QUEUES: &[Make] = &[ARRAY, FAIR_ARRAY, SYNCHRONOUS];
    check(2, QUEUES, |queue| against(&queue, Thread::interrupt));
    check(2, QUEUES, |queue| against(&queue, model::expire));
}

#[test]
fn an_element_passes_over_a_taker_whose_comparison_panics() {
    // All the threads of a model run on one thread of the system.
    thread_local!(static ARMED: Cell<bool> = const { Cell::new(false) });

    #[derive(PartialEq, Eq)]
    struct Touchy;

    impl Ord for Touchy {
        fn cmp(&self, _: &Self) -> Ordering {
            if ARMED.replace(false) {
                resume_unwind(Box::new(()));
            }
            Ordering::Equal
        }
    }

    impl PartialOrd for Touchy {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    model::check(0, || {
        ARMED.set(false);
        let queue = Arc::new(PriorityBlockingQueue::new());
        let take = |queue: &PriorityBlockingQueue<Touchy>| {
            catch_unwind(AssertUnwindSafe(|| queue.take())).is_ok_and(|taken| taken.is_ok())
        };
        let takers = [(); 3].map(|()| asleep(spawn(&queue, take)));
        queue.put_all([Touchy, Touchy]).unwrap();
        // This leaves the heap unsorted, so that the next take compares.
        queue.extract_if(&mut |_| false);
        ARMED.set(true);
        model::settle(|| queue.is_empty());
        queue.close();
        let taken = takers.map(|taker| usize::from(taker.join().unwrap()));
        assert_eq!(taken.iter().sum::<usize>(), 2);
    });
}

/// Under loom an element is due for a thread once its deadlines have been expired.
fn delayed(preemptions: usize, check: fn(Arc<DelayQueue<u8>>)) {
    model::check(preemptions, move || check(Arc::new(DelayQueue::new())));
}

fn untimed_taker(queue: &Arc<DelayQueue<u8>>) -> JoinHandle<Result<u8, TakeError>> {
    asleep(spawn(queue, BlockingQueue::take))
}

#[test]
fn delay_queue_insert_finds_a_leader() {
    delayed(2, |queue| {
        let taker = spawn(&queue, BlockingQueue::take);
        model::expire(taker.thread());
        queue.put_after(1, LONG).unwrap();
        assert_eq!(taker.join().unwrap(), Ok(1));
    });
}

#[test]
fn delay_queue_leader_that_gives_up_hands_the_role_on() {
    delayed(2, |queue| {
        queue.put_after(1, LONG).unwrap();
        let (leader, follower) = (untimed_taker(&queue), untimed_taker(&queue));
        model::expire(follower.thread());
        leader.thread().interrupt();
        assert_eq!(leader.join().unwrap(), Err(TakeError::Interrupted));
        assert_eq!(follower.join().unwrap(), Ok(1));
    });
}

#[test]
fn delay_queue_earlier_element_deposes_the_leader() {
    delayed(1, |queue| {
        let now = Instant::now();
        queue.put_at(2, now + 2 * LONG).unwrap();
        let takers = [untimed_taker(&queue), untimed_taker(&queue)];
        queue.put_at(1, now + LONG).unwrap();
        takers
            .iter()
            .for_each(|taker| model::expire(taker.thread()));
        assert_eq!(
            takers
                .map(|taker| taker.join().unwrap().unwrap())
                .iter()
                .sum::<u8>(),
            3
        );
    });
}

#[test]
fn delay_queue_that_is_closed_and_emptied_frees_every_taker() {
    delayed(2, |queue| {
        queue.put_after(1, LONG).unwrap();
        let (leader, follower) = (untimed_taker(&queue), untimed_taker(&queue));
        model::expire(leader.thread());
        queue.close();
        assert_eq!(leader.join().unwrap(), Ok(1));
        assert_eq!(follower.join().unwrap(), Err(TakeError::Closed));
    });
}

/// An insert that sees an old element beside its own came before the clear, which removes both.
#[test]
fn clear_is_atomic_against_an_insert() {
    check(2, &[LINKED], |queue| {
        queue.put(1).unwrap();
        let clearer = spawn(&queue, |queue| queue.clear());
        queue.put(2).unwrap();
        let came_first = queue.len() == 2;
        clearer.join().unwrap();
        assert!(!came_first || queue.is_empty());
    });
}
