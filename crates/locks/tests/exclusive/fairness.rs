//! Who goes first.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use locks::*;

use crate::queue;
use crate::support::*;

fn serves_in_order(lock: impl Lock + Send + Sync + 'static) {
    let (lock, turns) = (Arc::new(lock), Arc::new(AtomicUsize::new(0)));
    let held = lock.lock();
    let join = |_| {
        let turns = Arc::clone(&turns);
        queue(&lock, move |lock| {
            (lock.lock(), turns.fetch_add(1, Relaxed)).1
        })
    };
    let waiters: Vec<_> = (0..1_000).map(join).collect();
    drop(held);
    let _last = lock.lock();
    assert_eq!(turns.load(Relaxed), 1_000);
    assert!(
        waiters
            .into_iter()
            .map(|waiter| waiter.join().unwrap())
            .eq(0..1_000)
    );
}

#[test]
fn fair_mutex_serves_a_thousand_threads_in_order() {
    let _dog = watchdog();
    serves_in_order(FairMutex::new(()));
}

#[test]
fn fair_reentrant_lock_serves_a_thousand_threads_in_order() {
    let _dog = watchdog();
    serves_in_order(ReentrantLock::fair(()));
}

#[test]
fn timed_try_lock_keeps_its_turn_even_with_a_zero_timeout() {
    let _dog = watchdog();
    for _ in 0..50 {
        let lock = Arc::new(ReentrantLock::fair(false));
        let held = lock.lock();
        let waiter = queue(&lock, |lock| *lock.lock().borrow_mut() = true);
        until(|| waiter.thread().blocker().is_some());
        drop(held);
        assert!((lock.try_lock_for(Duration::ZERO)).is_none_or(|served| *served.borrow()));
        waiter.join().unwrap();
    }
}

#[test]
fn fair_unlock_and_bump_let_the_waiter_in_first() {
    let _dog = watchdog();
    let lock = Arc::new(Mutex::new(0));
    let mut held = lock.lock();
    MutexGuard::bump(&mut held);
    for turn in 1..=50 {
        let waiter = queue(&lock, |lock| *lock.lock() += 1);
        if turn % 2 == 0 {
            MutexGuard::bump(&mut held);
        } else {
            MutexGuard::unlock_fair(held);
            held = lock.lock();
        }
        assert_eq!(*held, turn);
        waiter.join().unwrap();
    }
}

#[test]
fn fair_unlock_lets_the_waiter_in_ahead_of_an_untimed_try() {
    macro_rules! check {
        ($lock:ident, $guard:ident) => {
            for _ in 0..50 {
                let lock = Arc::new($lock::new(AtomicUsize::new(0)));
                let held = lock.lock();
                let waiter = queue(&lock, |lock| lock.lock().store(1, Relaxed));
                until(|| waiter.thread().blocker().is_some());
                $guard::unlock_fair(held);
                assert!(
                    lock.try_lock()
                        .is_none_or(|served| served.load(Relaxed) == 1)
                );
                waiter.join().unwrap();
            }
        };
    }
    let _dog = watchdog();
    check!(Mutex, MutexGuard);
    check!(FairMutex, FairMutexGuard);
    check!(ReentrantMutex, ReentrantMutexGuard);
}
