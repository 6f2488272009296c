use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use concurrent::park::{self, JoinHandle};
use concurrent::{Interrupted, OwnedPermit, Permit, Semaphore, WaitError};

use crate::support::{LONG, SHORT, elsewhere, panic_message, until, watchdog};
use crate::{assert_sleeps_quietly, blocked, set_flag, with_flag};

/// An unfair and a fair semaphore.
fn both(count: isize) -> [Arc<Semaphore>; 2] {
    [Semaphore::new(count), Semaphore::fair(count)].map(Arc::new)
}

/// A sleeping thread that will keep the permits it gets.
fn taker(semaphore: &Arc<Semaphore>, permits: usize) -> JoinHandle<Result<(), Interrupted>> {
    blocked(semaphore, move |s| s.acquire(permits).map(Permit::forget))
}

#[test]
fn default_is_unfair() {
    let _dog = watchdog();
    assert_eq!(both(0).map(|semaphore| semaphore.is_fair()), [false, true]);
    let shown = format!("{:?}", Semaphore::new(-2));
    assert_eq!(shown, "Semaphore { permits: -2, fair: false, .. }");
}

#[test]
fn negative_count_is_paid_off_before_anyone_acquires() {
    let _dog = watchdog();
    for semaphore in both(-2) {
        let waiter = taker(&semaphore, 1);
        semaphore.release(2);
        assert!(semaphore.try_acquire(1).is_none());
        assert!(semaphore.waiters().contains(waiter.thread()));
        semaphore.release(1);
        assert_eq!(waiter.join().unwrap(), Ok(()));
        assert_eq!(semaphore.available_permits(), 0);
    }
}

#[test]
fn reduce_goes_below_zero_and_drain_leaves_zero_from_either_side() {
    let _dog = watchdog();
    for semaphore in both(3) {
        assert_eq!([semaphore.drain(), semaphore.drain()], [3, 0]);
        semaphore.reduce(5);
        assert_eq!(semaphore.available_permits(), -5);
        assert_eq!([semaphore.drain(), semaphore.drain()], [-5, 0]);
    }
}

#[test]
fn any_thread_may_release_above_the_starting_count() {
    let _dog = watchdog();
    for semaphore in both(1) {
        let permit = semaphore.acquire(1).unwrap();
        elsewhere(|| drop(permit));
        elsewhere(|| semaphore.release(4));
        assert_eq!(semaphore.available_permits(), 5);
    }
}

#[test]
fn request_takes_all_or_none_and_never_times_out_early() {
    let _dog = watchdog();
    for semaphore in both(2) {
        assert!(semaphore.try_acquire(3).is_none());
        let start = Instant::now();
        let timed_out = Some(WaitError::TimedOut);
        assert_eq!(semaphore.acquire_for(3, SHORT).err(), timed_out);
        assert!(start.elapsed() >= SHORT);
        assert_eq!(
            semaphore.acquire_until(3, start + 2 * SHORT).err(),
            timed_out
        );
        assert!(start.elapsed() >= 2 * SHORT);
        assert_eq!(semaphore.available_permits(), 2);
        assert_eq!(semaphore.acquire_for(2, Duration::ZERO).unwrap().count(), 2);
        assert_eq!(semaphore.acquire_until(2, start).unwrap().count(), 2);

        let waiter = blocked(&semaphore, |s| s.acquire_for(3, Duration::MAX).is_ok());
        semaphore.release(1);
        assert!(waiter.join().unwrap());
    }
}

#[test]
fn request_for_no_permits_never_waits() {
    let _dog = watchdog();
    for semaphore in both(-1) {
        assert_eq!(semaphore.acquire(0).unwrap().count(), 0);
        assert!(semaphore.try_acquire(0).is_some());
        assert_eq!(semaphore.available_permits(), -1);
    }
}

#[test]
fn fair_large_request_holds_back_all_but_an_untimed_try() {
    let _dog = watchdog();
    let semaphore = Arc::new(Semaphore::fair(2));
    let (large, small) = (taker(&semaphore, 3), taker(&semaphore, 1));
    assert!(semaphore.acquire_for(1, Duration::ZERO).is_err());
    assert!(semaphore.try_acquire(1).is_some());
    semaphore.release(1);
    assert_eq!(large.join().unwrap(), Ok(()));
    assert!(semaphore.waiters().contains(small.thread()));
    semaphore.release(1);
    assert_eq!(small.join().unwrap(), Ok(()));
}

#[test]
fn unfair_newcomer_passes_a_starving_request_that_cannot_be_served() {
    let _dog = watchdog();
    let semaphore = Arc::new(Semaphore::new(1));
    let large = taker(&semaphore, 2);
    // Each release wakes the large request, which finds that it has waited too long.
    for _ in 0..4 {
        thread::sleep(Duration::from_millis(2));
        drop(semaphore.acquire(1).unwrap());
        drop(semaphore.acquire_for(1, Duration::ZERO).unwrap());
    }
    semaphore.release(1);
    assert_eq!(large.join().unwrap(), Ok(()));
}

#[test]
fn stream_of_small_requests_does_not_starve_a_large_one() {
    let _dog = watchdog();
    for semaphore in both(2) {
        let held = semaphore.acquire(1).unwrap();
        let large = blocked(&semaphore, |s| s.acquire(2).is_ok());
        thread::scope(|scope| {
            scope.spawn(|| until(|| semaphore.acquire(1).is_ok() && large.is_finished()));
            // A permit is free for each small request, so one queues only to give way.
            until(|| semaphore.waiters().len() == 2);
            drop(held);
        });
        assert!(large.join().unwrap());
    }
}

#[test]
fn one_release_wakes_as_many_waiters_in_turn_as_it_satisfies() {
    let _dog = watchdog();
    for semaphore in both(0) {
        let served = [2, 1, 3].map(|permits| taker(&semaphore, permits));
        let last = taker(&semaphore, 2);
        semaphore.release(7);
        assert_eq!(served.map(|waiter| waiter.join().unwrap()), [Ok(()); 3]);
        assert_eq!(semaphore.available_permits(), 1);
        assert_eq!(semaphore.waiters().threads(), [last.thread().clone()]);
        semaphore.release(1);
        assert_eq!(last.join().unwrap(), Ok(()));
    }
}

#[test]
fn waiter_that_gives_up_leaves_the_permits_to_those_behind() {
    let _dog = watchdog();
    for semaphore in both(0) {
        let large = blocked(&semaphore, |s| with_flag(s.acquire(3).map(drop)));
        let small = [1, 1].map(|permits| taker(&semaphore, permits));
        semaphore.release(2);
        large.thread().interrupt();
        assert_eq!(large.join().unwrap(), (Err(Interrupted), false));
        assert_eq!(small.map(|waiter| waiter.join().unwrap()), [Ok(()); 2]);
    }
}

#[test]
fn set_flag_fails_a_request_that_need_not_wait() {
    let _dog = watchdog();
    for semaphore in both(1) {
        set_flag();
        assert!(semaphore.try_acquire(1).is_some());
        let outcome = with_flag(semaphore.acquire(1).err());
        assert_eq!(outcome, (Some(Interrupted), false));
        set_flag();
        let outcome = with_flag(semaphore.acquire_for(1, LONG).err());
        assert_eq!(outcome, (Some(WaitError::Interrupted), false));
        assert_eq!(semaphore.available_permits(), 1);
    }
}

#[test]
fn uninterruptible_request_waits_through_an_interrupt_and_keeps_the_flag() {
    let _dog = watchdog();
    for semaphore in both(0) {
        let waiter = blocked(&semaphore, |s| {
            with_flag(s.acquire_uninterruptibly(2).count())
        });
        waiter.thread().interrupt();
        semaphore.release(2);
        assert_eq!(waiter.join().unwrap(), (2, true));
    }
}

#[test]
fn flagged_waiter_sleeps_quietly() {
    let _dog = watchdog();
    for semaphore in [Semaphore::new(0), Semaphore::fair(0)] {
        let wait = |semaphore: &Semaphore| {
            set_flag();
            drop(semaphore.acquire_uninterruptibly(1));
        };
        assert_sleeps_quietly("Semaphore", semaphore, wait, |s| s.release(1));
    }
}

#[test]
fn owned_permits_release_on_drop_unless_forgotten() {
    let _dog = watchdog();
    for semaphore in both(15) {
        let permits = [
            semaphore.acquire_owned(1).unwrap(),
            semaphore.acquire_owned_for(2, LONG).unwrap(),
            semaphore.acquire_owned_until(3, Instant::now()).unwrap(),
            semaphore.acquire_owned_uninterruptibly(4),
            semaphore.try_acquire_owned(5).unwrap(),
        ];
        assert_eq!(permits.each_ref().map(OwnedPermit::count), [1, 2, 3, 4, 5]);
        assert!(semaphore.try_acquire_owned(1).is_none());
        thread::spawn(|| drop(permits)).join().unwrap();
        semaphore.acquire_owned(5).unwrap().forget();
        assert_eq!(semaphore.available_permits(), 10);
        assert_eq!(Arc::strong_count(&semaphore), 1);
    }
}

#[test]
fn overflow_and_underflow_are_refused_and_leave_the_count() {
    let _dog = watchdog();
    for semaphore in both(isize::MAX - 1) {
        for permits in [2, usize::MAX] {
            assert!(panic_message(|| semaphore.release(permits)).contains("overflow"));
        }
        assert!(panic_message(|| semaphore.acquire(usize::MAX)).contains("`permits`"));
        assert!(semaphore.try_acquire(usize::MAX).is_none());
        assert_eq!(semaphore.drain(), isize::MAX - 1);
        semaphore.reduce(isize::MIN.unsigned_abs());
        assert!(panic_message(|| semaphore.reduce(1)).contains("underflow"));
        assert!(semaphore.try_acquire(1).is_none());
        assert_eq!(semaphore.available_permits(), isize::MIN);
    }
}

#[test]
fn permit_that_no_longer_fits_panics_but_never_aborts() {
    let _dog = watchdog();
    for semaphore in both(2) {
        let [first, second] = [1, 1].map(|permits| semaphore.acquire(permits).unwrap());
        semaphore.release(isize::MAX.unsigned_abs());
        assert!(panic_message(|| drop((first, second))).contains("overflow"));
        assert_eq!(semaphore.available_permits(), isize::MAX);
    }
}

#[test]
fn permits_are_conserved_among_timeouts_and_interrupts() {
    let _dog = watchdog();
    for semaphore in both(3) {
        let inside = Arc::new(AtomicUsize::new(0));
        let workers = [1, 1, 2, 2, 3].map(|permits| {
            let (semaphore, inside) = (Arc::clone(&semaphore), Arc::clone(&inside));
            park::spawn(move || {
                for turn in 0..if semaphore.is_fair() { 400 } else { 20_000 } {
                    let held = match turn % 2 {
                        0 => semaphore.acquire(permits).ok(),
                        _ => {
                            (semaphore.acquire_for(permits, Duration::from_micros(turn % 200))).ok()
                        }
                    };
                    if held.is_some() {
                        assert!(inside.fetch_add(permits, Relaxed) + permits <= 3);
                        inside.fetch_sub(permits, Relaxed);
                    }
                }
            })
        });
        until(|| {
            workers[0].thread().interrupt();
            workers[4].thread().interrupt();
            workers.iter().all(JoinHandle::is_finished)
        });
        workers.into_iter().for_each(|w| w.join().unwrap());
        assert_eq!(semaphore.available_permits(), 3);
        assert!(semaphore.waiters().is_empty());
    }
}
