//! Re-entry, ownership and borrows.

use std::sync::Arc;

use locks::{Interrupted, ReentrantLock, WaitError};

use crate::queue;
use crate::support::*;

fn both() -> [Arc<ReentrantLock<u8>>; 2] {
    [ReentrantLock::new(0), ReentrantLock::fair(0)].map(Arc::new)
}

#[test]
fn default_is_unfair() {
    assert!(!ReentrantLock::<u8>::default().is_fair());
    assert_eq!(both().map(|lock| lock.is_fair()), [false, true]);
}

#[test]
fn owner_reenters_past_queued_threads() {
    let _dog = watchdog();
    for lock in both() {
        let outer = lock.lock();
        let waiter = queue(&lock, |lock| *lock.lock().borrow());
        assert_eq!(waiter.wait_for(SHORT), Err(WaitError::TimedOut));
        let inner = (
            lock.lock(),
            lock.try_lock().unwrap(),
            lock.try_lock_for(LONG).unwrap(),
        );
        assert_eq!(lock.hold_count(), 4);
        drop(outer);
        *inner.0.borrow_mut() = 9;
        drop(inner);
        assert_eq!(waiter.join().unwrap(), 9);
    }
}

#[test]
fn set_flag_fails_an_interruptible_lock_even_for_the_owner() {
    let _dog = watchdog();
    for lock in both() {
        let _held = lock.lock();
        park::current().interrupt();
        assert_eq!(lock.lock_interruptibly().err(), Some(Interrupted));
        park::current().interrupt();
        assert_eq!(
            lock.lock_interruptibly_for(LONG).err(),
            Some(WaitError::Interrupted)
        );
        assert_eq!(lock.hold_count(), 1);
    }
}

#[test]
fn other_threads_see_the_owner_but_no_holds() {
    let _dog = watchdog();
    for lock in both() {
        let view = || {
            (
                lock.hold_count(),
                lock.is_held_by_current_thread(),
                lock.is_locked(),
                lock.owner(),
            )
        };
        let held = lock.lock();
        assert_eq!(view(), (1, true, true, Some(park::current())));
        assert_eq!(elsewhere(view), (0, false, true, Some(park::current())));
        drop(held);
        assert_eq!(view(), (0, false, false, None));
    }
}

#[test]
fn no_later_thread_inherits_a_leaked_hold() {
    let _dog = watchdog();
    let lock = ReentrantLock::new(());
    elsewhere(|| std::mem::forget(lock.lock()));
    for _ in 0..50 {
        assert!(elsewhere(|| lock.try_lock().is_none()));
    }
}

#[test]
fn two_guards_never_alias_a_mutable_borrow() {
    let _dog = watchdog();
    let lock = ReentrantLock::new(0);
    let (outer, inner) = (lock.lock(), lock.lock());
    let shared = outer.borrow();
    assert!(inner.try_borrow().is_ok() && inner.try_borrow_mut().is_err());
    assert!(panic_message(|| inner.borrow_mut()).contains("borrowed"));
    drop(shared);
    let unique = outer.borrow_mut();
    assert!(panic_message(|| inner.borrow()).contains("borrowed"));
    assert_eq!(format!("{lock:?}"), "ReentrantLock { data: <borrowed> }");
    assert_eq!(
        elsewhere(|| format!("{lock:?}")),
        "ReentrantLock { data: <locked> }"
    );
    std::mem::forget(unique);
    drop((outer, inner));
    assert!(elsewhere(|| lock.lock().try_borrow().is_err()));
}
