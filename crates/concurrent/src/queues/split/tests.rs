//! A thread that stalls under an end's lock, which only code in here can stage at the back.

use std::time::Duration;

use super::buffer::SMALL;
use super::*;
use crate::queues::{Call, Miss};

use support::{LONG, SHORT, elsewhere, until, watchdog};

fn queues() -> [Split<u8>; 3] {
    [Split::ring(1), Split::ring(SMALL + 1), Split::chain(2)]
}

fn put(queue: &Split<u8>, timeout: Duration) -> Result<(), PutError<u8>> {
    queue.put(
        7,
        Wait::timeout(timeout).interruptibly(),
        Blocker::new("queue", queue),
    )
}

fn take(queue: &Split<u8>, timeout: Duration) -> Result<u8, TakeError> {
    queue.take(
        Wait::timeout(timeout).interruptibly(),
        Blocker::new("queue", queue),
    )
}

#[test]
fn timed_calls_keep_their_deadline_while_either_end_is_held() {
    let _dog = watchdog();
    for queue in queues() {
        for side in [Back, Front] {
            let _stalled = queue.buffer.hold(side);
            assert_eq!(elsewhere(|| take(&queue, SHORT)), Err(TakeError::TimedOut));
        }
        while put(&queue, Duration::ZERO).is_ok() {}
        for side in [Back, Front] {
            let _stalled = queue.buffer.hold(side);
            assert_eq!(elsewhere(|| put(&queue, SHORT)), Err(PutError::TimedOut(7)));
        }
        assert_eq!(queue.len(), queue.capacity());
    }
}

#[test]
fn interrupt_reaches_a_call_that_waits_for_an_end() {
    let _dog = watchdog();
    for (queue, side) in queues().into_iter().zip([Back, Front, Back]) {
        let queue = std::sync::Arc::new(queue);
        let (same, _stalled) = (queue.clone(), queue.buffer.hold(side));
        let taker = park::spawn(move || take(&same, LONG));
        until(|| taker.thread().blocker().is_some());
        taker.thread().interrupt();
        assert_eq!(taker.join().unwrap(), Err(TakeError::Interrupted));
    }
}

#[test]
fn try_waits_for_a_held_end_and_does_not_call_the_queue_full() {
    let _dog = watchdog();
    for queue in queues().map(std::sync::Arc::new) {
        let (same, stalled) = (queue.clone(), queue.buffer.hold(Back));
        let no_time = Wait::timeout(Duration::ZERO);
        let putter = park::spawn(move || same.put(7, no_time, Blocker::new("queue", &*same)));
        until(|| putter.thread().blocker().is_some() || putter.is_finished());
        drop(stalled);
        assert_eq!(putter.join().unwrap(), Ok(()));
    }
}

#[test]
fn notified_taker_that_cannot_reach_the_front_notifies_the_next() {
    let _dog = watchdog();
    for queue in queues().map(std::sync::Arc::new) {
        let [first, second] = [(); 2].map(|()| {
            let queue = queue.clone();
            let taker = park::spawn(move || take(&queue, LONG));
            until(|| taker.thread().blocker().is_some());
            taker
        });
        let stalled = queue.buffer.hold(Front);
        put(&queue, LONG).unwrap();
        until(|| queue.buffer.waiters(Front) == 1);
        first.thread().interrupt();
        assert_eq!(first.join().unwrap(), Err(TakeError::Interrupted));
        drop(stalled);
        assert_eq!(second.join().unwrap(), Ok(7));
    }
}

/// No model shows this, since under loom every unlock is followed by a fence.
#[test]
fn registered_look_reports_no_slot_only_after_it_has_passed_the_other_end() {
    let _dog = watchdog();
    for queue in queues() {
        for side in [Front, Back] {
            let look = |terms| elsewhere(|| queue.look(&mut Call::Probe(side), terms));
            let stalled = queue.buffer.hold(side.other());
            assert_eq!(look(Look::POLL), Err(Miss::Blocked));
            assert!(matches!(
                look(Look::POLL.registered()),
                Err(Miss::GaveUp(_))
            ));
            drop(stalled);
            assert_eq!(look(Look::POLL.registered()), Err(Miss::Blocked));
            while put(&queue, Duration::ZERO).is_ok() {}
        }
    }
}
