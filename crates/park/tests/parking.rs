//! Permits, interrupts, sleeping and spawning.

#![cfg(not(aqs_loom))]

extern crate support;

use std::collections::HashSet;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::Builder;
use std::time::{Duration, Instant};

use park::{Blocker, Interrupted, Wait, WaitError};
use support::*;

#[test]
fn early_unparks_add_up_to_one_permit() {
    let _dog = watchdog();
    park::current().unpark();
    park::current().unpark();
    park::park();
    let start = Instant::now();
    park::park_for(SHORT);
    assert!(start.elapsed() >= SHORT);
}

#[test]
fn park_returns_at_once_while_the_flag_is_set_and_keeps_it() {
    let _dog = watchdog();
    park::current().interrupt();
    park::park();
    park::park_for(LONG);
    park::park_until(Instant::now() + LONG);
    assert!(park::current().is_interrupted());
    assert!(park::interrupted());
    assert!(!park::interrupted());
}

#[test]
fn zero_parks_and_sleeps_leave_the_permit() {
    let _dog = watchdog();
    park::current().unpark();
    park::park_for(Duration::ZERO);
    park::park_on_for(Blocker::new("zero", &0), Duration::ZERO);
    park::sleep(SHORT).unwrap();
    // Without the permit this would hang.
    park::park();
}

#[test]
fn timed_parks_end_by_themselves() {
    let _dog = watchdog();
    let start = Instant::now();
    park::park_for(SHORT);
    park::park_until(start + 2 * SHORT);
    park::park_until(start);
    assert!(start.elapsed() >= 2 * SHORT);
}

#[test]
fn blocker_shows_only_until_the_park_returns() {
    let _dog = watchdog();
    static OBJECT: u8 = 0;
    let blocker = Blocker::new("Object", &OBJECT);
    let parks: [fn(Blocker); 3] = [
        park::park_on,
        |blocker| park::park_on_for(blocker, Duration::MAX),
        |blocker| park::park_on_until(blocker, Instant::now() + LONG),
    ];
    for park_on in parks {
        let worker = park::spawn(move || {
            park_on(blocker);
            park::current().blocker()
        });
        until(|| worker.thread().blocker() == Some(blocker));
        worker.thread().unpark();
        assert_eq!(worker.join().unwrap(), None);
    }
}

#[test]
fn meter_passes_a_parked_thread_and_catches_one_that_spins() {
    let _dog = watchdog();
    let metered = |work: fn()| {
        let (meter, start) = meter::Meter::new();
        (meter, park::spawn(move || (start(), work())))
    };
    let (meter, parked) = metered(park::park);
    meter.assert_goes_idle();
    parked.thread().unpark();
    let (meter, spinning) = metered(|| while !park::interrupted() {});
    // Where the system does not say who waits for a CPU, a starved thread looks idle for a while.
    let message = panic_message(|| {
        loop {
            meter.assert_goes_idle()
        }
    });
    spinning.thread().interrupt();
    assert_eq!(message, "the blocked thread keeps using the CPU");
}

#[test]
fn sleep_is_never_short() {
    let _dog = watchdog();
    let start = Instant::now();
    assert_eq!(park::sleep(SHORT), Ok(()));
    assert!(start.elapsed() >= SHORT);
    assert_eq!(park::sleep_until(start + 2 * SHORT), Ok(()));
    assert!(start.elapsed() >= 2 * SHORT);
}

#[test]
fn interrupted_sleep_fails_and_clears_the_flag() {
    let _dog = watchdog();
    for duration in [Duration::MAX, Duration::from_secs(u64::MAX / 4), LONG] {
        let worker = park::spawn(move || (park::sleep(duration), park::interrupted()));
        assert_eq!(worker.wait_for(SHORT), Err(WaitError::TimedOut));
        worker.thread().interrupt();
        assert_eq!(worker.join().unwrap(), (Err(Interrupted), false));
    }
    park::current().interrupt();
    assert_eq!(park::sleep(Duration::ZERO), Err(Interrupted));
}

#[test]
fn failed_join_hands_the_handle_back() {
    let _dog = watchdog();
    let (finish, finished) = mpsc::channel();
    let worker = park::spawn(move || finished.recv().unwrap());
    let late = worker.join_for(SHORT).unwrap_err();
    assert_eq!(late.reason(), WaitError::TimedOut);
    park::current().interrupt();
    let stopped = late.into_handle().join_for(LONG).unwrap_err();
    assert_eq!(stopped.reason(), WaitError::Interrupted);
    assert!(!park::interrupted());

    let worker = stopped.into_handle();
    finish.send(7).unwrap();
    worker.wait().unwrap();
    park::current().interrupt();
    assert_eq!(worker.join_until(Instant::now()).unwrap().unwrap(), 7);
    assert!(park::interrupted());
}

#[test]
fn timed_join_returns_the_payload_of_a_panic() {
    let _dog = watchdog();
    let worker = park::spawn::<(), _>(|| std::panic::resume_unwind(Box::new(7_u8)));
    let payload = worker.join_for(LONG).unwrap().unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&7_u8));
}

#[test]
fn failed_wait_leaves_the_join_handle_usable() {
    let _dog = watchdog();
    let (finish, finished) = mpsc::channel();
    let worker = park::spawn(move || finished.recv().unwrap());
    assert_eq!(worker.wait_until(Instant::now()), Err(WaitError::TimedOut));
    park::current().interrupt();
    assert_eq!(worker.wait(), Err(Interrupted));
    assert!(!worker.is_finished());
    std::thread::scope(|scope| {
        let waiters = [(); 2].map(|()| scope.spawn(|| worker.wait()));
        finish.send(7).unwrap();
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [Ok(()); 2]);
    });
    park::current().interrupt();
    assert_eq!(worker.join().unwrap(), 7);
    assert!(park::interrupted());
}

#[test]
fn join_reports_a_panic() {
    let _dog = watchdog();
    let worker = park::spawn(|| panic!("on purpose"));
    assert_eq!(worker.wait(), Ok(()));
    assert_eq!(
        worker.join().unwrap_err().downcast_ref(),
        Some(&"on purpose")
    );
}

#[test]
fn spawn_reports_a_thread_that_cannot_start() {
    let _dog = watchdog();
    let too_large = Builder::new().stack_size(usize::MAX / 4 * 3 + 1);
    assert!(park::spawn_with(too_large, || ()).is_err());
}

#[test]
fn handle_names_its_thread_and_outlives_it() {
    let _dog = watchdog();
    let named = || Builder::new().name("named".into());
    let ours = park::spawn_with(named(), park::current).unwrap();
    let early = ours.thread().clone();
    assert_eq!(early.name(), Some("named"));
    assert_eq!(ours.join().unwrap(), early);

    let ended = named().spawn(park::current).unwrap().join().unwrap();
    ended.unpark();
    ended.interrupt();
    assert!(ended.is_interrupted());
    assert_eq!((ended.name(), ended.blocker()), (Some("named"), None));
}

#[test]
fn name_of_any_length_is_kept_whole() {
    let _dog = watchdog();
    for name in (0..100).map(|length| "é".repeat(length / 2) + &"x".repeat(length % 2)) {
        let worker = park::spawn_with(Builder::new().name(name.clone()), || ()).unwrap();
        assert_eq!(worker.thread().name(), Some(&*name));
        worker.join().unwrap();
    }
}

#[test]
fn ids_are_never_reused_and_records_are_freed() {
    let _dog = watchdog();
    let spawn = |_| std::thread::spawn(park::current_id).join().unwrap();
    let ids: HashSet<_> = (0..200).map(spawn).collect();
    assert_eq!(ids.len(), 200);
    for id in ids {
        assert_eq!(park::find_thread(id.as_u64()), None);
    }
}

#[test]
fn waiting_works_in_thread_local_destructors() {
    struct AtExit(mpsc::Sender<park::ThreadId>);

    impl Drop for AtExit {
        fn drop(&mut self) {
            park::current().unpark();
            park::park();
            self.0.send(park::current_id()).unwrap();
            assert_eq!(park::sleep(LONG), Err(Interrupted));
        }
    }

    thread_local! {
        static EARLY: std::cell::OnceCell<AtExit> = const { std::cell::OnceCell::new() };
        static LATE: std::cell::OnceCell<AtExit> = const { std::cell::OnceCell::new() };
    }

    let _dog = watchdog();
    let (report, reports) = mpsc::channel();
    let (hello, handle) = mpsc::channel();
    // Destructors run in the reverse order of first use, so one runs on each side of the crate's.
    let worker = std::thread::spawn(move || {
        EARLY.with(|cell| assert!(cell.set(AtExit(report.clone())).is_ok()));
        hello.send(park::current()).unwrap();
        LATE.with(|cell| assert!(cell.set(AtExit(report)).is_ok()));
    });
    let thread = handle.recv().unwrap();
    for _ in 0..2 {
        assert_eq!(reports.recv(), Ok(thread.id()));
        thread.interrupt();
    }
    worker.join().unwrap();
}

#[test]
fn no_unpark_is_lost_between_two_threads() {
    let _dog = watchdog();
    let turn = Arc::new(AtomicBool::new(false));
    let play = |turn: &AtomicBool, mine: bool, other: &park::Thread| {
        for _ in 0..5_000 {
            while turn.load(Relaxed) != mine {
                park::park();
            }
            turn.store(!mine, Relaxed);
            other.unpark();
        }
    };
    let (shared, main) = (Arc::clone(&turn), park::current());
    let worker = park::spawn(move || play(&shared, true, &main));
    play(&turn, false, worker.thread());
    worker.join().unwrap();
    assert!(!turn.load(Relaxed));
}

#[test]
fn wait_keeps_the_earlier_of_two_deadlines() {
    let now = Instant::now();
    assert!(Wait::forever().no_later_than(now).is_over());
    assert!(Wait::timeout(LONG).no_later_than(now).is_over());
    assert!(
        Wait::timeout(Duration::ZERO)
            .no_later_than(now + LONG)
            .is_over()
    );
    assert!(
        !Wait::timeout(Duration::MAX)
            .no_later_than(now + LONG)
            .is_over()
    );
    assert!(!Wait::timeout(Duration::MAX).started().is_timed());
}
