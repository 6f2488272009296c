//! Parties that are slow to hear how their round or phase ended, or that wait without blocking.

use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use concurrent::BarrierError::{Broken, Interrupted};
use concurrent::park::CancelToken;
use concurrent::{CyclicBarrier, Party, Phaser, WaitError};

use crate::support::task::Task;
use crate::support::{SHORT, watchdog};
use crate::{blocked, with_flag};

fn parties<const N: usize>() -> [Party; N] {
    let phaser = Phaser::new();
    [(); N].map(|()| phaser.register())
}

#[test]
fn each_party_learns_how_its_own_round_ended() {
    let _dog = watchdog();
    let barrier = Arc::new(CyclicBarrier::new(2));
    let rounds = (0..60).map(|round| {
        let party = blocked(&barrier, CyclicBarrier::wait);
        match round % 3 {
            0 => (party, barrier.wait().map(|_| 1)),
            _ => (party, Err((barrier.reset(), Broken).1)),
        }
    });
    for (party, expected) in Vec::from_iter(rounds) {
        assert_eq!(party.join().unwrap(), expected);
    }
}

#[test]
fn token_breaks_the_barrier_and_leaves_no_flag() {
    let _dog = watchdog();
    let (barrier, token) = (Arc::new(CyclicBarrier::new(3)), CancelToken::new());
    let (other, theirs) = (blocked(&barrier, CyclicBarrier::wait), token.clone());
    let quitter = blocked(&barrier, move |it| with_flag(theirs.run(|| it.wait())));
    token.cancel();
    assert_eq!(quitter.join().unwrap(), (Err(Interrupted), false));
    assert_eq!(other.join().unwrap(), Err(Broken));
}

#[test]
fn future_that_is_set_aside_holds_up_no_other_party() {
    let _dog = watchdog();
    let ([aside, thread, last], task) = (parties(), Task::new());
    let future = task.start(aside.arrive_and_wait_async());
    let thread = blocked(&Arc::new(thread), Party::arrive_and_wait);
    assert_eq!(last.arrive_and_wait(), Ok(1));
    assert_eq!(thread.join().unwrap(), Ok(1));
    assert_eq!(task.finish(future), 1);
}

#[test]
fn future_arrives_when_polled_and_its_arrival_outlives_it() {
    let (phaser, task) = (Phaser::new(), Task::new());
    let (party, other) = (phaser.register(), phaser.register());
    drop(party.arrive_and_wait_async());
    assert_eq!(phaser.arrived(), 0);
    drop(task.start(party.arrive_and_wait_async()));
    other.arrive();
    let again = task.poll(&mut Box::pin(party.arrive_and_wait_async()));
    assert_eq!((again, phaser.arrived()), (Poll::Ready(1), 0));
}

#[test]
fn wait_is_for_the_last_arrival_and_makes_none() {
    let _dog = watchdog();
    let ([party, other], task) = (parties(), Task::new());
    assert_eq!(party.wait(), Ok(0));
    party.arrive();
    assert_eq!(party.wait_for(SHORT), Err(WaitError::TimedOut));
    let future = task.start(party.wait_async());
    other.arrive();
    assert_eq!((task.finish(future), party.wait()), (1, Ok(1)));
    let next = other.arrive_and_wait_for(Duration::ZERO);
    assert_eq!(next, Err(WaitError::TimedOut));
    assert_eq!(party.arrive_and_wait(), Ok(2));
}
