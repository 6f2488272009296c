//! Holds that pass from one thread to another, and readers that pass waiters.

use std::thread::{self, Scope};

use parking_lot::*;

use crate::support::{elsewhere, until, watchdog};

/// Runs `wait` on a new thread, and returns once that sleeps.
fn blocked<'scope>(scope: &'scope Scope<'scope, '_>, wait: impl FnOnce() + Send + 'scope) {
    let (tell, told) = std::sync::mpsc::channel();
    scope.spawn(move || {
        tell.send(locks::park::current()).unwrap();
        wait();
    });
    let waiter = told.recv().unwrap();
    until(|| waiter.blocker().is_some());
}

/// A lock that has been read so much that its readers keep out of its state.
fn much_read() -> RwLock<u32> {
    let lock = RwLock::new(0);
    (0..1000).for_each(|_| drop((lock.read(), lock.read())));
    lock
}

#[test]
fn reader_passes_a_writer_that_waits_for_an_upgradable_reader() {
    let _dog = watchdog();
    for lock in [RwLock::new(0), much_read()] {
        thread::scope(|scope| {
            let _seen = lock.upgradable_read();
            blocked(scope, || *lock.write() = 1);
            assert_eq!(elsewhere(|| *lock.read()), 0);
        });
        assert_eq!(*lock.read(), 1);
    }
}

#[test]
fn read_hold_is_given_up_by_force_on_another_thread() {
    let _dog = watchdog();
    let lock = much_read();
    std::mem::forget(lock.read());
    // SAFETY: the guard of that hold has been forgotten.
    elsewhere(|| unsafe { crate::force_unlock_read(&lock) });
    assert!(!lock.is_locked() && lock.try_read().is_some() && lock.try_write().is_some());
}

#[test]
fn fair_mutex_goes_to_its_waiter_ahead_of_a_try() {
    let _dog = watchdog();
    for _ in (0..20).filter(|_| crate::HANDS_OVER) {
        let served = FairMutex::new(false);
        thread::scope(|scope| {
            let guard = served.lock();
            blocked(scope, || *served.lock() = true);
            drop(guard);
            assert!(served.try_lock().is_none_or(|served| *served));
        });
    }
}

#[cfg(feature = "send_guard")]
mod sent {
    use super::*;
    use crate::support::LONG;

    /// Drops `guard` on another thread, while a third sleeps in `wait`.
    fn wakes_from_elsewhere(guard: impl Send, wait: impl FnOnce() + Send) {
        thread::scope(|scope| {
            blocked(scope, wait);
            elsewhere(|| drop(guard));
        });
    }

    #[test]
    fn every_guard_ends_its_hold_on_another_thread() {
        let _dog = watchdog();
        let (mutex, fair) = (Mutex::new((0, 0)), FairMutex::new(0));
        wakes_from_elsewhere(mutex.lock(), || drop(mutex.lock()));
        let part = MutexGuard::map(mutex.lock(), |pair| &mut pair.0);
        wakes_from_elsewhere(part, || drop(mutex.lock()));
        wakes_from_elsewhere(fair.lock(), || drop(fair.lock()));
        for new in [RwLock::default, much_read] {
            let locks = [(); 4].map(|()| new());
            let [read, upgradable, written, upgraded] = &locks;
            wakes_from_elsewhere(read.read(), || drop(read.write()));
            wakes_from_elsewhere(upgradable.upgradable_read(), || drop(upgradable.write()));
            wakes_from_elsewhere(written.write(), || drop(written.read()));
            wakes_from_elsewhere(upgraded.read(), || {
                drop(RwLockUpgradableReadGuard::upgrade(
                    upgraded.upgradable_read(),
                ));
            });
            assert!(locks.iter().all(|lock| lock.try_write().is_some()));
        }
    }

    #[test]
    fn guard_changes_its_hold_on_another_thread() {
        let _dog = watchdog();
        let lock = much_read();
        let seen = lock.upgradable_read();
        let mut writing = elsewhere(|| RwLockUpgradableReadGuard::upgrade(seen));
        *writing = 1;
        let mut reading = elsewhere(|| RwLockWriteGuard::downgrade(writing));
        RwLockReadGuard::unlocked(&mut reading, || *lock.write() += 1);
        assert_eq!(elsewhere(move || *reading), 2);
        assert!(!lock.is_locked());
    }

    #[test]
    fn condvar_waits_with_a_guard_from_another_thread() {
        let _dog = watchdog();
        let (done, changed) = (&Mutex::new(false), &Condvar::new());
        let mut guard = done.lock();
        let guard = thread::scope(|scope| {
            let waiter = scope.spawn(move || {
                assert!(!changed.wait_for(&mut guard, LONG).timed_out());
                guard
            });
            *done.lock() = true;
            assert!(changed.notify_one());
            waiter.join().unwrap()
        });
        assert!(*guard);
    }

    #[cfg(feature = "arc_lock")]
    #[test]
    fn arc_guard_moves_to_a_thread_of_its_own() {
        let _dog = watchdog();
        let lock = std::sync::Arc::new(much_read());
        let reading = lock.read_arc();
        assert_eq!(thread::spawn(move || *reading).join().unwrap(), 0);
        assert!(lock.try_write().is_some());
    }
}
