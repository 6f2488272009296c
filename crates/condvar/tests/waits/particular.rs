//! The rules that belong to one kind of lock.

use aqs::Fairness;
use condvar::Condvar;
use locks::{Mutex, ReentrantLock};

use crate::policies;
use crate::support::*;

#[test]
fn wait_gives_up_every_hold_and_restores_the_count() {
    let _dog = watchdog();
    for lock in [ReentrantLock::new(false), ReentrantLock::fair(false)] {
        let condvar = Condvar::new();
        let (outer, _middle, mut inner) = (lock.lock(), lock.lock(), lock.lock());
        std::thread::scope(|scope| {
            scope.spawn(|| {
                *lock.lock().borrow_mut() = true;
                condvar.notify_one();
            });
            condvar.wait(&mut inner);
        });
        assert!(*outer.borrow());
        assert_eq!(lock.hold_count(), 3);
        assert!(condvar.wait_for(&mut inner, SHORT).timed_out());
        assert_eq!(lock.hold_count(), 3);
    }
}

#[test]
fn wait_with_a_live_borrow_panics_before_releasing() {
    let _dog = watchdog();
    let (lock, condvar) = (ReentrantLock::new(0), Condvar::new());
    let (outer, mut inner) = (lock.lock(), lock.lock());
    let data = outer.borrow();
    assert!(panic_message(|| condvar.wait(&mut inner)).contains("data is borrowed"));
    assert!(panic_message(|| condvar.wait_while(&mut inner, |_| true)).contains("borrowed"));
    assert_eq!((lock.hold_count(), *data), (2, 0));
    assert!(condvar.waiters().is_empty());
}

#[test]
fn conditions_that_share_a_lock_keep_their_own_waiters() {
    let _dog = watchdog();
    let (lock, conditions) = (Mutex::new(()), [Condvar::new(), Condvar::new()]);
    std::thread::scope(|scope| {
        for condvar in &conditions {
            scope.spawn(|| condvar.wait(&mut lock.lock()));
            until(|| !condvar.waiters().is_empty());
        }
        assert_eq!(conditions[1].notify_all(), 1);
        assert_eq!(conditions[0].waiters().len(), 1);
        assert_eq!(conditions[0].notify_all(), 1);
    });
}

#[test]
fn works_with_a_synchronizer_of_the_users_own() {
    let _dog = watchdog();
    let (sync, condvar) = (policies::held(Fairness::Unfair), Condvar::new());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            sync.acquire(1);
            assert!(condvar.notify_one());
            sync.release(1);
        });
        condvar.wait(&mut &sync);
    });
    assert_eq!(sync.state(), 1);
}

#[cfg(feature = "arc_lock")]
#[test]
fn works_with_a_guard_that_owns_its_lock() {
    let _dog = watchdog();
    let mut guard = std::sync::Arc::new(Mutex::new(1)).lock_arc();
    assert!(
        Condvar::new()
            .wait_while_for(&mut guard, |n| *n == 1, SHORT)
            .timed_out()
    );
}

#[test]
fn debug_shows_no_waiters() {
    assert_eq!(format!("{:?}", Condvar::new()), "Condvar { .. }");
}
