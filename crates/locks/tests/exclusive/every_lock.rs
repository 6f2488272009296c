//! The rules that hold for every exclusive lock.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use locks::*;

use crate::queue;
use crate::support::meter::Meter;
use crate::support::*;

trait Subject: Lock + Send + Sync + 'static {}
impl<L: Lock + Send + Sync + 'static> Subject for L {}

macro_rules! rules {
    ($($rule:ident),* $(,)?) => {
        rules!(@lock mutex, Mutex::new(()), $($rule)*);
        rules!(@lock fair_mutex, FairMutex::new(()), $($rule)*);
        rules!(@lock reentrant_mutex, ReentrantMutex::new(()), $($rule)*);
        rules!(@lock reentrant_lock, ReentrantLock::new(()), $($rule)*);
        rules!(@lock fair_reentrant_lock, ReentrantLock::fair(()), $($rule)*);
    };
    (@lock $name:ident, $new:expr, $($rule:ident)*) => {
        mod $name {
            use super::*;
            $(#[test]
            fn $rule() {
                let _dog = watchdog();
                super::$rule(&Arc::new($new));
            })*
        }
    };
}

rules! {
    set_flag_fails_an_interruptible_call_on_a_free_lock,
    interrupt_ends_an_interruptible_wait_and_clears_the_flag,
    plain_and_timed_calls_wait_through_an_interrupt,
    zero_timeout_and_past_deadline_try_once,
    timeout_is_never_early,
    extreme_timeouts_wait_until_woken,
    blocked_thread_burns_no_cpu_even_with_its_flag_set,
    waiting_neither_takes_nor_leaves_a_permit,
    waiter_is_served_beside_a_thread_that_never_lets_go,
    panic_releases_the_lock_without_poison,
    one_holder_at_a_time_under_timeouts_and_interrupts,
}

fn set_flag_fails_an_interruptible_call_on_a_free_lock(lock: &Arc<impl Subject>) {
    park::current().interrupt();
    assert_eq!(lock.lock_interruptibly().err(), Some(Interrupted));
    park::current().interrupt();
    assert_eq!(
        lock.lock_interruptibly_for(LONG).err(),
        Some(WaitError::Interrupted)
    );
    park::current().interrupt();
    let past = lock.lock_interruptibly_until(Instant::now());
    assert_eq!(past.err(), Some(WaitError::Interrupted));
    assert!(!park::interrupted());
    assert!(elsewhere(|| lock.try_lock().is_some()));
}

fn interrupt_ends_an_interruptible_wait_and_clears_the_flag(lock: &Arc<impl Subject>) {
    let _held = lock.lock();
    let waiter = queue(lock, |lock| {
        (lock.lock_interruptibly().err(), park::interrupted())
    });
    waiter.thread().interrupt();
    assert_eq!(waiter.join().unwrap(), (Some(Interrupted), false));
    assert!(lock.waiters().is_empty());
}

fn plain_and_timed_calls_wait_through_an_interrupt(lock: &Arc<impl Subject>) {
    let held = lock.lock();
    let plain = queue(lock, |lock| (drop(lock.lock()), park::interrupted()).1);
    let timed = queue(lock, |lock| {
        lock.try_lock_for(LONG).is_some() && park::interrupted()
    });
    plain.thread().interrupt();
    timed.thread().interrupt();
    assert_eq!(plain.wait_for(SHORT), Err(WaitError::TimedOut));
    drop(held);
    assert!(plain.join().unwrap() && timed.join().unwrap());
}

fn zero_timeout_and_past_deadline_try_once(lock: &Arc<impl Subject>) {
    let tries = || {
        let zero = lock.try_lock_for(Duration::ZERO).is_some();
        let past = lock.try_lock_until(Instant::now()).is_some();
        [
            zero,
            past,
            lock.lock_interruptibly_for(Duration::ZERO).is_ok(),
        ]
    };
    assert_eq!(tries(), [true; 3]);
    let _held = lock.lock();
    assert_eq!(elsewhere(tries), [false; 3]);
}

fn timeout_is_never_early(lock: &Arc<impl Subject>) {
    let _held = lock.lock();
    elsewhere(|| {
        let start = Instant::now();
        assert!(lock.try_lock_for(SHORT).is_none());
        assert!(start.elapsed() >= SHORT);
        let deadline = Instant::now() + SHORT;
        assert_eq!(
            lock.lock_interruptibly_until(deadline).err(),
            Some(WaitError::TimedOut)
        );
        assert!(Instant::now() >= deadline);
    });
}

fn extreme_timeouts_wait_until_woken(lock: &Arc<impl Subject>) {
    let held = lock.lock();
    let waiters = [Duration::MAX, Duration::from_secs(u64::MAX / 4)]
        .map(|timeout| queue(lock, move |lock| lock.try_lock_for(timeout).is_some()));
    assert_eq!(waiters[0].wait_for(SHORT), Err(WaitError::TimedOut));
    drop(held);
    assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [true; 2]);
}

fn blocked_thread_burns_no_cpu_even_with_its_flag_set(lock: &Arc<impl Subject>) {
    let held = lock.lock();
    let waiters = [false, true, true].map(|flagged| {
        let (meter, attach) = Meter::new();
        let waiter = queue(lock, move |lock| {
            if flagged {
                park::current().interrupt();
            }
            attach();
            drop(lock.lock());
        });
        (waiter, meter)
    });
    waiters[0].0.thread().interrupt();
    for (_, meter) in &waiters {
        meter.assert_goes_idle();
    }
    drop(held);
    for (waiter, _) in waiters {
        waiter.join().unwrap();
    }
}

fn waiting_neither_takes_nor_leaves_a_permit(lock: &Arc<impl Subject>) {
    let held = lock.lock();
    let with_permit = queue(lock, |lock| {
        park::current().unpark();
        drop(lock.lock());
        park::park();
    });
    let without = queue(lock, |lock| {
        drop(lock.lock());
        let start = Instant::now();
        park::park_for(SHORT);
        start.elapsed()
    });
    until(|| without.thread().blocker().is_some());
    drop(held);
    with_permit.join().unwrap();
    assert!(without.join().unwrap() >= SHORT);
}

fn waiter_is_served_beside_a_thread_that_never_lets_go(lock: &Arc<impl Subject>) {
    let served = Arc::new(AtomicBool::new(false));
    let mut held = lock.lock();
    let flag = Arc::clone(&served);
    let waiter = queue(lock, move |lock| {
        let _held = lock.lock();
        flag.store(true, Relaxed);
    });
    while !served.load(Relaxed) {
        std::thread::sleep(Duration::from_micros(100));
        drop(held);
        held = lock.lock();
    }
    assert_eq!(waiter.wait(), Ok(()));
}

fn panic_releases_the_lock_without_poison(lock: &Arc<impl Subject>) {
    panic_message(|| {
        let _held = lock.lock();
        panic!("on purpose");
    });
    assert!(elsewhere(|| lock.try_lock().is_some()));
}

fn one_holder_at_a_time_under_timeouts_and_interrupts(lock: &Arc<impl Subject>) {
    let count = Arc::new(AtomicU64::new(0));
    let workers = [(); 6].map(|()| {
        let (lock, count) = (Arc::clone(lock), Arc::clone(&count));
        park::spawn(move || {
            let visit = |turn: &u64| {
                let wait = match turn % 3 {
                    0 => Wait::forever(),
                    1 => Wait::forever().interruptibly(),
                    _ => Wait::timeout(Duration::from_micros(turn % 70)),
                };
                // Not one atomic step, so two holders would lose counts.
                lock.lock_with(wait).is_ok_and(|_held| {
                    let seen = count.load(Relaxed);
                    if turn.is_multiple_of(64) {
                        std::thread::yield_now();
                    }
                    count.store(seen + 1, Relaxed);
                    true
                })
            };
            (0..1_000).filter(visit).count() as u64
        })
    });
    until(|| {
        workers
            .iter()
            .for_each(|worker| worker.thread().interrupt());
        workers.iter().all(|worker| worker.is_finished())
    });
    let visits: u64 = workers
        .into_iter()
        .map(|worker| worker.join().unwrap())
        .sum();
    assert_eq!(count.load(Relaxed), visits);
    assert!(lock.waiters().is_empty());
}
