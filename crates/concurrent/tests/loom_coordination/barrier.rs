use std::sync::Arc;

use concurrent::BarrierError::{self, Broken, Interrupted, TimedOut};
use concurrent::CyclicBarrier;
use park::internal::shim::model::{self, Data};
use park::{JoinHandle, Thread};

use crate::{TIMEOUT, spawn};

/// A party that has arrived. It gives its outcome and its interrupt flag.
fn arrived(barrier: &Arc<CyclicBarrier>) -> JoinHandle<(Result<usize, BarrierError>, bool)> {
    let before = barrier.waiting();
    let party = spawn(barrier, |b| (b.wait_for(TIMEOUT), park::interrupted()));
    model::settle(|| barrier.waiting() > before);
    party
}

#[test]
fn parties_and_the_action_see_each_other_over_two_rounds() {
    model::check(2, || {
        let cells = Arc::new([Data::new(0), Data::new(0), Data::new(0)]);
        let summed = Arc::clone(&cells);
        let sum = move || summed[2].set(summed[0].get() + summed[1].get());
        let barrier = Arc::new(CyclicBarrier::with_action(2, sum));
        let run = move |barrier: &CyclicBarrier, me: usize| {
            [1, 2].map(|round| {
                cells[me].set(round);
                let index = barrier.wait().unwrap();
                assert_eq!(cells[2].get(), 2 * round);
                index
            })
        };
        let theirs = run.clone();
        let other = spawn(&barrier, move |barrier| theirs(barrier, 1));
        let mine = run(&barrier, 0);
        assert_eq!(other.join().unwrap(), mine.map(|index| 1 - index));
    });
}

fn break_against_last_arrival(cancel: fn(&Thread), cause: BarrierError) {
    model::check(2, move || {
        let barrier = Arc::new(CyclicBarrier::new(3));
        let (stayer, quitter) = (arrived(&barrier), arrived(&barrier));
        cancel(quitter.thread());
        let last = barrier.wait();
        let ((stayer, _), (quitter, flag)) = (stayer.join().unwrap(), quitter.join().unwrap());
        let expected = match barrier.is_broken() {
            true => ([Err(Broken), Err(cause), Err(Broken)], false),
            false => ([Ok(2), Ok(1), Ok(0)], cause == Interrupted),
        };
        assert_eq!(([stayer, quitter, last], flag), expected);
    });
}

#[test]
fn timeout_against_the_last_arrival_fails_everyone_or_nobody() {
    break_against_last_arrival(model::expire, TimedOut);
}

#[test]
fn interrupt_against_the_last_arrival_fails_everyone_or_nobody() {
    break_against_last_arrival(Thread::interrupt, Interrupted);
}

#[test]
fn reset_against_the_last_arrival_gives_the_party_one_verdict() {
    model::check(2, || {
        let barrier = Arc::new(CyclicBarrier::new(2));
        let party = arrived(&barrier);
        let resetter = spawn(&barrier, CyclicBarrier::reset);
        let tripped = barrier.try_wait().unwrap();
        resetter.join().unwrap();
        let expected = if tripped { Ok(1) } else { Err(Broken) };
        assert_eq!(party.join().unwrap().0, expected);
        assert_eq!((barrier.is_broken(), barrier.waiting()), (false, 0));
    });
}
