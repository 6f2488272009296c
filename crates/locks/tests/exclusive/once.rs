//! `Once`.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use locks::{Interrupted, Once, OnceState, Wait, WaitError};
use park::JoinHandle;

use crate::support::meter::Meter;
use crate::support::*;

const _: () = {
    const fn portable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    portable::<Once>();
};

/// Runs `f` on a new thread, and returns once that thread sleeps on a `Once`.
fn blocked<R: Send + 'static>(
    once: &Arc<Once>,
    f: impl FnOnce(&Once) -> R + Send + 'static,
) -> JoinHandle<R> {
    let once = Arc::clone(once);
    let thread = park::spawn(move || f(&once));
    until(|| (thread.thread().blocker()).is_some_and(|on| on.kind() == "Once"));
    thread
}

fn poison(once: &Once) {
    let message = panic_message(|| once.call_once_force(|_| panic!("in the closure")));
    assert_eq!(message, "in the closure");
}

#[test]
fn state_follows_the_run() {
    let once = Once::default();
    assert_eq!(format!("{once:?}"), "Once { state: New }");
    once.call_once_force(|found| {
        assert_eq!(found, OnceState::New);
        assert!(once.state() == OnceState::InProgress && !once.is_completed());
    });
    assert!(once.state().done() && once.is_completed());
    for done in [once, Once::new_completed()] {
        done.call_once(|| unreachable!());
        done.call_once_force(|_| unreachable!());
        done.wait();
        done.wait_force();
    }
}

#[test]
fn one_of_many_callers_runs_and_all_see_its_work() {
    let _dog = watchdog();
    let rounds: Vec<_> = (0..200).map(|_| (Once::new(), AtomicU32::new(0))).collect();
    let start = Barrier::new(4);
    let race = || {
        for (once, runs) in &rounds {
            start.wait();
            once.call_once(|| {
                std::thread::yield_now();
                runs.fetch_add(1, Relaxed);
            });
            assert_eq!(runs.load(Relaxed), 1);
        }
    };
    std::thread::scope(|scope| drop([(); 4].map(|()| scope.spawn(race))));
}

#[test]
fn poison_fails_every_call_but_the_forced_ones() {
    let _dog = watchdog();
    let once = Once::new();
    for _ in 0..2 {
        poison(&once);
        assert!(once.state().poisoned() && !once.is_completed());
        assert!(panic_message(|| once.call_once(|| unreachable!())).contains("poisoned"));
        assert!(panic_message(|| once.wait()).contains("poisoned"));
        assert!(panic_message(|| once.wait_for(LONG)).contains("poisoned"));
        let outwaited = once.wait_force_with(Wait::timeout(SHORT));
        assert_eq!(outwaited, Err(WaitError::TimedOut));
    }
    once.call_once_force(|found| assert!(found.is_poisoned()));
    assert_eq!(once.state(), OnceState::Done);
}

#[test]
fn poison_reaches_waiters_behind_one_that_outwaits_it() {
    let _dog = watchdog();
    let once = Arc::new(Once::new());
    let patient = blocked(&once, |once| (once.wait_force(), once.state()).1);
    let hasty = [(); 2].map(|()| blocked(&once, |once| panic_message(|| once.wait())));
    poison(&once);
    for waiter in hasty {
        assert!(waiter.join().unwrap().contains("poisoned"));
    }
    poison(&once);
    once.call_once_force(|_| ());
    assert_eq!(patient.join().unwrap(), OnceState::Done);
}

#[test]
fn forced_caller_takes_over_from_a_run_that_panics() {
    let _dog = watchdog();
    let (once, mut heir) = (Arc::new(Once::new()), None);
    panic_message(|| {
        once.call_once(|| {
            heir = Some(blocked(&once, |once| {
                let mut found = None;
                once.call_once_force(|state| found = Some(state));
                found
            }));
            panic!("in the closure");
        });
    });
    assert_eq!(heir.unwrap().join().unwrap(), Some(OnceState::Poisoned));
    assert!(once.is_completed());
}

#[test]
fn timeout_is_never_early_and_runs_no_closure() {
    let _dog = watchdog();
    let calls: [fn(&Once) -> bool; 6] = [
        |once| !once.wait_for(SHORT),
        |once| !once.wait_until(Instant::now() + SHORT),
        |once| once.wait_interruptibly_for(SHORT) == Err(WaitError::TimedOut),
        |once| once.wait_interruptibly_until(Instant::now() + SHORT) == Err(WaitError::TimedOut),
        |once| (once.call_once_with(|| unreachable!(), Wait::timeout(SHORT))).is_err(),
        |once| (once.call_once_force_with(|_| unreachable!(), Wait::timeout(SHORT))).is_err(),
    ];
    let once = Once::new();
    assert!(!once.wait_for(Duration::ZERO));
    once.call_once(|| {
        for timed_out in calls {
            let start = Instant::now();
            assert!(elsewhere(|| timed_out(&once)) && start.elapsed() >= SHORT);
        }
    });
    assert!(once.wait_for(Duration::ZERO));
}

#[test]
fn interrupt_ends_only_an_interruptible_wait() {
    let _dog = watchdog();
    let (once, (meter, attach)) = (Arc::new(Once::new()), Meter::new());
    let willing = blocked(&once, |once| {
        (once.wait_interruptibly(), park::interrupted())
    });
    let deaf = blocked(&once, |once| {
        attach();
        once.wait();
        park::interrupted()
    });
    deaf.thread().interrupt();
    willing.thread().interrupt();
    assert_eq!(willing.join().unwrap(), (Err(Interrupted), false));
    meter.assert_goes_idle();
    once.call_once(|| ());
    assert!(deaf.join().unwrap());
}

#[test]
fn set_flag_fails_an_interruptible_call_that_need_not_wait() {
    let (once, wait) = (Once::new(), Wait::forever().interruptibly());
    park::current().interrupt();
    let refused = once.call_once_with(|| unreachable!(), wait);
    assert_eq!(refused, Err(WaitError::Interrupted));
    assert_eq!(once.call_once_with(|| (), wait), Ok(()));
    park::current().interrupt();
    assert_eq!(once.wait_interruptibly(), Err(Interrupted));
    assert_eq!(once.wait_interruptibly(), Ok(()));
}
