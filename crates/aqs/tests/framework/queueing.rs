//! Order, barging, propagation, cancellation and queries.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use aqs::{Context, Fairness, Interrupted, Policy, Synchronizer, Wait, WaitError};

use crate::policies::*;
use crate::queue;
use crate::support::*;

#[test]
fn newcomer_barges_unless_the_policy_refuses() {
    struct Barging;

    impl Policy for Barging {
        type State = u32;

        fn try_acquire(&self, cx: &Context<'_, u32>, n: u32) -> bool {
            cx.update(|free| free.checked_sub(n)).is_ok()
        }
    }

    let _dog = watchdog();
    let barging = Arc::new(Synchronizer::new(Barging, 1));
    let large = queue(&barging, |sync| sync.acquire_interruptibly(2));
    barging.acquire(1);
    large.thread().interrupt();
    assert_eq!(large.join().unwrap(), Err(Interrupted));

    let fair = Arc::new(Synchronizer::new(Permits(Fairness::Fair), 1));
    let large = queue(&fair, |sync| sync.acquire(2));
    assert!(!fair.try_acquire_for(1, Duration::ZERO));
    assert!(!fair.try_acquire_shared_until(1, Instant::now() + SHORT));
    assert!(fair.try_acquire(1));
    fair.release(2);
    large.join().unwrap();
}

#[test]
fn both_modes_stand_in_one_queue_in_arrival_order() {
    let _dog = watchdog();
    let sync = Arc::new(drained(Fairness::Unfair));
    let join = |i| match i % 2 {
        0 => queue(&sync, |sync| sync.acquire(1)),
        _ => queue(&sync, |sync| sync.acquire_shared(1)),
    };
    let waiters: Vec<_> = (0..4).map(join).collect();
    let threads: Vec<_> = waiters.iter().map(|w| w.thread().clone()).collect();
    let view = sync.waiters();
    assert_eq!(
        view.exclusive_threads(),
        [threads[0].clone(), threads[2].clone()]
    );
    assert_eq!(
        view.shared_threads(),
        [threads[1].clone(), threads[3].clone()]
    );
    assert!(!view.contains(&park::current()));
    for (i, waiter) in waiters.into_iter().enumerate() {
        assert_eq!(view.threads(), threads[i..]);
        assert_eq!(
            (view.len(), view.first().as_ref()),
            (4 - i, Some(&threads[i]))
        );
        let exclusive = sync.with_state(|cx| cx.first_waiter_is_exclusive());
        assert_eq!(exclusive, i % 2 == 0);
        assert!(sync.with_state(|cx| cx.has_queued_predecessors()));
        sync.release(1);
        waiter.join().unwrap();
    }
    assert!(view.is_empty() && view.first().is_none());
    assert!(!sync.with_state(|cx| cx.first_waiter_is_exclusive()));
}

#[test]
fn shared_acquire_with_room_left_wakes_the_next_waiter() {
    let _dog = watchdog();
    let sync = Arc::new(drained(Fairness::Unfair));
    let mut waiters = Vec::from([(); 5].map(|()| queue(&sync, |sync| sync.acquire_shared(1))));
    waiters.push(queue(&sync, |sync| sync.acquire(1)));
    sync.release_shared(6);
    waiters
        .into_iter()
        .for_each(|waiter| waiter.join().unwrap());
    assert_eq!(sync.state(), 0);
}

#[test]
fn waiters_that_give_up_together_leave_no_trace() {
    let _dog = watchdog();
    for _ in 0..20 {
        let sync = Arc::new(held(Fairness::Fair));
        let waiters = [(); 8].map(|()| queue(&sync, |sync| sync.acquire_interruptibly(1)));
        waiters
            .iter()
            .for_each(|waiter| waiter.thread().interrupt());
        assert_eq!(waiters.map(|w| w.join().unwrap()), [Err(Interrupted); 8]);
        sync.release(1);
        assert!(sync.waiters().is_empty());
        assert!(sync.try_acquire_for(1, Duration::ZERO));
    }
}

#[test]
fn has_contended_stays_true() {
    let _dog = watchdog();
    let sync = Arc::new(Synchronizer::new(Binary(Fairness::Unfair), 0));
    sync.acquire(1);
    assert!(!sync.waiters().has_contended());
    let waiter = queue(&sync, |sync| sync.acquire(1));
    sync.release(1);
    waiter.join().unwrap();
    assert!(sync.waiters().is_empty() && sync.waiters().has_contended());
}

#[test]
fn starving_waiter_closes_the_gate_until_it_leaves() {
    let _dog = watchdog();
    let sync = Arc::new(Synchronizer::new(Permits(Fairness::Unfair), 0));
    let large = queue(&sync, |sync| sync.acquire_shared_interruptibly(2));
    // One permit at a time is never enough for it, and each is snatched until the gate closes.
    until(|| {
        sync.release_shared(1);
        !sync.try_acquire_shared_for(1, Duration::ZERO)
    });
    assert!(
        sync.try_acquire_shared(1),
        "an untimed try ignores the gate"
    );
    large.thread().interrupt();
    assert_eq!(large.join().unwrap(), Err(Interrupted));
    sync.release_shared(1);
    assert!(sync.try_acquire_shared_for(1, Duration::ZERO));
}

#[test]
fn gate_opens_again_for_the_next_waiter() {
    let _dog = watchdog();
    let sync = Arc::new(drained(Fairness::Unfair));
    let [first, second] = [(); 2].map(|()| queue(&sync, |sync| sync.acquire_shared(1)));
    until(|| {
        [&first, &second]
            .iter()
            .all(|waiter| waiter.thread().blocker().is_some())
    });
    let newcomer_may_try = || sync.try_acquire_shared_for(0, Duration::ZERO);
    sync.favor_first_waiter();
    assert!(!newcomer_may_try());
    sync.release_shared(1);
    first.join().unwrap();
    assert!(newcomer_may_try());
    sync.release_shared(1);
    second.join().unwrap();
}

#[test]
fn shared_forms_follow_the_rules_of_waiting() {
    let _dog = watchdog();
    let sync = Synchronizer::new(Permits(Fairness::Unfair), 1);
    park::current().interrupt();
    assert_eq!(sync.acquire_shared_interruptibly(1), Err(Interrupted));
    assert_eq!(
        sync.acquire_shared_interruptibly_until(1, Instant::now()),
        Ok(())
    );
    let start = Instant::now();
    assert_eq!(
        sync.acquire_shared_interruptibly_for(1, SHORT),
        Err(WaitError::TimedOut)
    );
    assert!(start.elapsed() >= SHORT);
}

#[test]
fn sleeping_waiter_shows_the_policy_as_its_blocker() {
    let _dog = watchdog();
    let sync = Arc::new(held(Fairness::Unfair));
    let waiter = queue(&sync, |sync| sync.acquire(1));
    let thread = waiter.thread().clone();
    until(|| thread.blocker() == Some(park::Blocker::new("Binary", &*sync)));
    sync.release(1);
    waiter.join().unwrap();
    assert_eq!(thread.blocker(), None);
}

/// Nothing here sleeps on a timer, so a lost wake-up is a hang.
#[test]
fn permits_are_conserved_under_timeouts_in_both_modes() {
    let _dog = watchdog();
    for fairness in [Fairness::Unfair, Fairness::Fair] {
        let sync = Synchronizer::new(Permits(fairness), 3);
        let out = AtomicU64::new(0);
        let work = |seed: u64| {
            for turn in seed..seed + 1_000 {
                let n = 1 + turn % 3;
                let wait = match turn % 5 {
                    0 | 1 => Wait::timeout(Duration::from_micros(turn % 90)),
                    _ => Wait::forever(),
                };
                let acquired = match seed % 2 {
                    0 => sync.acquire_with(n, wait),
                    _ => sync.acquire_shared_with(n, wait),
                };
                if acquired.is_ok() {
                    assert!(out.fetch_add(n, Relaxed) + n <= 3);
                    std::thread::yield_now();
                    out.fetch_sub(n, Relaxed);
                    sync.release_shared(n);
                }
            }
        };
        std::thread::scope(|scope| (0..6).for_each(|seed| drop(scope.spawn(move || work(seed)))));
        assert_eq!((sync.state(), sync.waiters().len()), (3, 0));
    }
}
