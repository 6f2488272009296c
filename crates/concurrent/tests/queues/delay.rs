//! `DelayQueue`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use concurrent::{BlockingQueue, DelayQueue, PutError, TakeError};
use park::JoinHandle;

use crate::fixtures::blocked;
use crate::support::{LONG, SHORT, watchdog};

fn shared(delays: &[Duration]) -> Arc<DelayQueue<usize>> {
    let now = Instant::now();
    Arc::new(
        delays
            .iter()
            .map(|&delay| now + delay)
            .enumerate()
            .collect(),
    )
}

fn takers<const N: usize>(
    queue: &Arc<DelayQueue<usize>>,
) -> [JoinHandle<Result<usize, TakeError>>; N] {
    [(); N].map(|()| blocked(queue, BlockingQueue::take))
}

#[test]
fn only_due_elements_leave_earliest_first_and_ties_in_arrival_order() {
    let _dog = watchdog();
    let (queue, mut out) = (
        shared(&[LONG, 2 * SHORT, SHORT, SHORT, SHORT, 2 * SHORT]),
        Vec::new(),
    );
    let first_due = queue.next_due().unwrap();
    assert_eq!(queue.take(), Ok(2));
    assert!(Instant::now() >= first_due);
    assert_eq!(
        [queue.try_take(), queue.try_take(), queue.take()],
        [Ok(3), Ok(4), Ok(1)]
    );
    assert_eq!((queue.drain_to(&mut out, 9), out), (1, vec![5]));
    assert_eq!(queue.try_take(), Err(TakeError::Empty));
}

#[test]
fn everything_but_taking_sees_elements_that_are_not_due() {
    let _dog = watchdog();
    let queue = shared(&[3 * LONG, LONG, 2 * LONG]);
    assert_eq!(
        (queue.len(), queue.to_vec().len(), queue.peek()),
        (3, 3, Some(1))
    );
    assert_eq!(queue.remaining_capacity(), usize::MAX);
    assert_eq!((queue.remove(&1), queue.peek()), (Some(1), Some(2)));
    queue.clear();
    assert!(queue.is_empty());
}

#[test]
fn a_timed_take_ends_at_its_own_timeout() {
    let _dog = watchdog();
    let (queue, start) = (shared(&[LONG]), Instant::now());
    assert_eq!(queue.take_for(SHORT), Err(TakeError::TimedOut));
    assert!(start.elapsed() >= SHORT);
}

#[test]
fn an_extreme_delay_is_never_due_and_holds_up_nothing() {
    let _dog = watchdog();
    let queue = shared(&[]);
    queue.put_after(0, Duration::MAX).unwrap();
    assert_eq!(queue.next_due(), None);
    let [taker] = takers(&queue);
    queue.put_after(1, SHORT).unwrap();
    assert_eq!((taker.join().unwrap(), queue.len()), (Ok(1), 1));
}

#[test]
fn an_earlier_element_cuts_the_leaders_wait_short_and_each_leader_hands_on() {
    let _dog = watchdog();
    let queue = shared(&[LONG]);
    let takers = takers::<3>(&queue);
    for n in 1..=3 {
        queue.put_after(n, SHORT).unwrap();
    }
    let mut taken = takers.map(|taker| taker.join().unwrap().unwrap());
    taken.sort_unstable();
    assert_eq!(taken, [1, 2, 3]);
}

#[cfg(target_os = "linux")]
#[test]
fn followers_do_not_wake_for_the_leaders_deadlines() {
    use crate::support::meter::sleeps;

    let _dog = watchdog();
    const TAKERS: usize = 24;
    let queue = shared(&[]);
    let takers = [(); TAKERS].map(|()| {
        blocked(&queue, |queue| {
            let before = sleeps();
            queue.take().unwrap();
            sleeps() - before
        })
    });
    for n in 0..TAKERS {
        queue
            .put_after(n, SHORT + Duration::from_millis(2 * n as u64))
            .unwrap();
    }
    // Each sleeps as a follower and as the leader. Waking at every deadline would make the median
    // 12. The mean would also count the naps of one taker whom a stalled thread holds up.
    let mut counts = takers.map(|taker| taker.join().unwrap());
    counts.sort_unstable();
    assert!(counts[TAKERS / 2] <= 6, "slept {counts:?} times");
}

#[test]
fn a_leader_that_gives_up_hands_the_role_on() {
    let _dog = watchdog();
    let queue = shared(&[]);
    let [leader, follower] = takers(&queue);
    queue.put_after(0, 5 * SHORT).unwrap();
    leader.thread().interrupt();
    // On a slow machine the element is due before the interrupt arrives.
    if leader.join().unwrap().is_ok() {
        queue.put(0).unwrap();
    }
    assert_eq!(follower.join().unwrap(), Ok(0));
}

#[test]
fn elements_still_come_due_after_close() {
    let _dog = watchdog();
    let queue = shared(&[]);
    let takers = takers::<3>(&queue);
    queue.put_after(0, SHORT).unwrap();
    queue.close();
    assert_eq!(queue.put_after(1, SHORT), Err(PutError::Closed(1)));
    let mut taken = takers.map(|taker| taker.join().unwrap());
    taken.sort_by_key(Result::is_err);
    assert_eq!(
        taken,
        [Ok(0), Err(TakeError::Closed), Err(TakeError::Closed)]
    );
}

#[test]
fn emptying_a_closed_queue_frees_its_takers() {
    let _dog = watchdog();
    let queue = shared(&[LONG]);
    queue.close();
    assert_eq!(queue.try_take(), Err(TakeError::Empty));
    let takers = takers(&queue);
    queue.clear();
    assert_eq!(
        takers.map(|taker| taker.join().unwrap()),
        [Err(TakeError::Closed); 2]
    );
}

#[test]
fn inserts_with_a_delay_ignore_the_interrupt_flag() {
    let queue = DelayQueue::new();
    park::current().interrupt();
    assert_eq!(queue.put_after(1, LONG), Ok(()));
    assert_eq!(queue.put_at(2, Instant::now()), Ok(()));
    assert!(park::interrupted());
}
