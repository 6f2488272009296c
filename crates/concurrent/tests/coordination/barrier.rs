use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use concurrent::BarrierError::{self, Broken, Interrupted, TimedOut};
use concurrent::park::{self, JoinHandle};
use concurrent::{CountDownLatch, CyclicBarrier};

use crate::support::{LONG, SHORT, panic_message, until, watchdog};
use crate::{assert_sleeps_quietly, blocked, set_flag, with_flag};

fn party(barrier: &Arc<CyclicBarrier>) -> JoinHandle<Result<usize, BarrierError>> {
    blocked(barrier, CyclicBarrier::wait)
}

/// A barrier for two, whose action is given the barrier.
fn calling_back(mut action: impl FnMut(&CyclicBarrier) + Send + 'static) -> Arc<CyclicBarrier> {
    Arc::new_cyclic(|this: &Weak<_>| {
        let this = this.clone();
        CyclicBarrier::with_action(2, move || action(&this.upgrade().unwrap()))
    })
}

/// Checks that the barrier is broken for everyone until a reset, and works after it.
fn assert_broken_until_reset(barrier: &Arc<CyclicBarrier>) {
    assert!(barrier.is_broken());
    assert_eq!(barrier.waiting(), 0);
    assert_eq!(barrier.wait(), Err(Broken));
    assert_eq!(barrier.try_wait(), Err(Broken));
    barrier.reset();
    assert_trips(barrier);
}

fn assert_trips(barrier: &Arc<CyclicBarrier>) {
    assert!(!barrier.is_broken());
    let early: Vec<_> = (1..barrier.parties()).map(|_| party(barrier)).collect();
    assert_eq!(barrier.waiting(), early.len());
    assert_eq!(barrier.wait(), Ok(0));
    for (later, party) in early.into_iter().rev().enumerate() {
        assert_eq!(party.join().unwrap(), Ok(later + 1));
    }
    assert_eq!(barrier.waiting(), 0);
}

#[test]
fn zero_parties_is_refused_by_name() {
    let _dog = watchdog();
    assert!(panic_message(|| CyclicBarrier::new(0)).contains("`parties`"));
    assert!(panic_message(|| CyclicBarrier::with_action(0, || ())).contains("`parties`"));
}

#[test]
fn index_counts_down_to_the_last_arrival_in_every_round() {
    let _dog = watchdog();
    for parties in [1, 2, 4] {
        let barrier = Arc::new(CyclicBarrier::new(parties));
        assert_trips(&barrier);
        assert_trips(&barrier);
    }
}

#[test]
fn last_arrival_runs_the_action_before_anyone_is_released() {
    let _dog = watchdog();
    let (tell, told) = std::sync::mpsc::channel();
    let (send_party, parties) = std::sync::mpsc::channel::<JoinHandle<_>>();
    let barrier = calling_back(move |_| {
        let party = parties.recv().unwrap();
        assert!(party.wait_for(SHORT).is_err());
        tell.send((park::current_id(), party)).unwrap();
    });
    send_party.send(party(&barrier)).unwrap();
    assert_eq!(barrier.wait(), Ok(0));
    let (runner, party) = told.recv().unwrap();
    assert_eq!((runner, party.join().unwrap()), (park::current_id(), Ok(1)));
}

#[test]
fn interrupted_party_breaks_the_barrier() {
    let _dog = watchdog();
    let barrier = Arc::new(CyclicBarrier::new(3));
    let other = party(&barrier);
    let quitter = blocked(&barrier, |barrier| with_flag(barrier.wait_for(LONG)));
    quitter.thread().interrupt();
    assert_eq!(quitter.join().unwrap(), (Err(Interrupted), false));
    assert_eq!(other.join().unwrap(), Err(Broken));
    assert_broken_until_reset(&barrier);
}

#[test]
fn flag_on_entry_breaks_the_barrier_even_for_the_last_arrival() {
    let _dog = watchdog();
    let barrier = Arc::new(CyclicBarrier::new(2));
    let other = party(&barrier);
    set_flag();
    assert_eq!(with_flag(barrier.wait()), (Err(Interrupted), false));
    assert_eq!(other.join().unwrap(), Err(Broken));
    set_flag();
    assert_eq!(with_flag(barrier.wait()), (Err(Broken), true));
    assert_broken_until_reset(&barrier);
}

#[test]
fn party_that_times_out_breaks_the_barrier_but_never_early() {
    let _dog = watchdog();
    let barrier = Arc::new(CyclicBarrier::new(3));
    let other = blocked(&barrier, |barrier| barrier.wait_for(Duration::MAX));
    let start = Instant::now();
    assert_eq!(barrier.wait_for(SHORT), Err(TimedOut));
    assert!(start.elapsed() >= SHORT);
    assert_eq!(other.join().unwrap(), Err(Broken));
    assert_broken_until_reset(&barrier);
    assert_eq!(barrier.wait_until(start), Err(TimedOut));
    assert_broken_until_reset(&barrier);
}

#[test]
fn last_arrival_needs_no_time() {
    let _dog = watchdog();
    let barrier = CyclicBarrier::new(1);
    assert_eq!(barrier.wait_for(Duration::ZERO), Ok(0));
    assert_eq!(barrier.wait_until(Instant::now()), Ok(0));
}

#[test]
fn try_wait_arrives_only_as_the_last_party() {
    let _dog = watchdog();
    let barrier = Arc::new(CyclicBarrier::new(2));
    assert_eq!(barrier.try_wait(), Ok(false));
    let other = party(&barrier);
    let shown = "CyclicBarrier { parties: 2, waiting: 1, broken: false, .. }";
    assert_eq!(format!("{barrier:?}"), shown);
    set_flag();
    assert_eq!(with_flag(barrier.try_wait()), (Ok(true), true));
    assert_eq!(other.join().unwrap(), Ok(1));
}

#[test]
fn panic_in_the_action_reaches_the_last_arrival_and_breaks_the_barrier() {
    let _dog = watchdog();
    let runs = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&runs);
    let barrier = calling_back(move |_| assert!(counted.fetch_add(1, Relaxed) > 0, "first run"));
    let other = party(&barrier);
    assert_eq!(panic_message(|| barrier.wait()), "first run");
    assert_eq!(other.join().unwrap(), Err(Broken));
    assert_broken_until_reset(&barrier);
    assert_eq!(runs.load(Relaxed), 2);
}

#[test]
fn reset_fails_the_waiters_but_leaves_the_barrier_unbroken() {
    let _dog = watchdog();
    let barrier = Arc::new(CyclicBarrier::new(3));
    let parties = [party(&barrier), party(&barrier)];
    barrier.reset();
    assert_trips(&barrier);
    assert_eq!(parties.map(|party| party.join().unwrap()), [Err(Broken); 2]);
}

#[test]
fn action_may_query_and_reset_its_barrier() {
    let _dog = watchdog();
    let barrier = calling_back(|barrier| {
        assert_eq!((barrier.waiting(), barrier.is_broken()), (2, false));
        assert_eq!(barrier.try_wait(), Ok(false));
        barrier.reset();
    });
    let other = party(&barrier);
    assert_eq!(barrier.wait(), Err(Broken));
    assert_eq!(other.join().unwrap(), Err(Broken));
    assert!(!barrier.is_broken());
}

#[test]
fn action_that_waits_at_its_own_barrier_panics_instead_of_hanging() {
    let _dog = watchdog();
    let barrier = calling_back(|barrier| _ = barrier.wait());
    let other = party(&barrier);
    assert!(panic_message(|| barrier.wait()).contains("action waited"));
    assert_eq!(other.join().unwrap(), Err(Broken));
}

#[test]
fn interrupt_during_the_action_is_too_late_to_break_the_round() {
    let _dog = watchdog();
    let finish = Arc::new(CountDownLatch::new(1));
    let awaited = Arc::clone(&finish);
    let barrier = calling_back(move |_| awaited.wait().unwrap());
    let first = blocked(&barrier, |barrier| with_flag(barrier.wait()));
    let last = party(&barrier);
    first.thread().interrupt();
    until(|| !first.thread().is_interrupted());
    finish.count_down();
    assert_eq!(first.join().unwrap(), (Ok(1), true));
    assert_eq!(last.join().unwrap(), Ok(0));
    assert!(!barrier.is_broken());
}

#[test]
fn arrivals_beyond_the_party_count_form_the_next_round() {
    let _dog = watchdog();
    const ROUNDS: usize = 1000;
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    let barrier = CyclicBarrier::with_action(3, || RUNS.store(RUNS.load(Relaxed) + 1, Relaxed));
    let tickets = AtomicUsize::new(0);
    let seen = [const { AtomicUsize::new(0) }; 3];
    thread::scope(|scope| {
        for _ in 0..7 {
            scope.spawn(|| {
                while tickets.fetch_add(1, Relaxed) < 3 * ROUNDS {
                    seen[barrier.wait().unwrap()].fetch_add(1, Relaxed);
                }
            });
        }
    });
    assert_eq!(seen.map(AtomicUsize::into_inner), [ROUNDS; 3]);
    assert_eq!(RUNS.load(Relaxed), ROUNDS);
}

#[test]
fn party_sleeps_quietly() {
    let _dog = watchdog();
    let meet = |barrier: &CyclicBarrier| assert!(barrier.wait().is_ok());
    assert_sleeps_quietly("CyclicBarrier", CyclicBarrier::new(2), meet, meet);
}

#[test]
fn uninterruptible_party_neither_fails_nor_breaks_the_barrier() {
    let _dog = watchdog();
    let barrier = Arc::new(CyclicBarrier::new(2));
    let first = blocked(&barrier, |barrier| {
        with_flag(barrier.wait_uninterruptibly())
    });
    first.thread().interrupt();
    set_flag();
    assert_eq!(with_flag(barrier.wait_uninterruptibly()), (Ok(0), true));
    assert_eq!(first.join().unwrap(), (Ok(1), true));
}
