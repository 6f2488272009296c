//! What both versions have, used as a program written for parking_lot would use it.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::*;

use crate::support::{LONG, SHORT, elsewhere, panic_message, until, watchdog};

/// Runs `test` while this thread reads `lock` and a writer waits for it.
pub fn with_waiting_writer<R>(lock: &lock_api::RwLock<R, u32>, test: impl FnOnce())
where
    R: lock_api::RawRwLock + Sync,
{
    let reading = lock.read();
    thread::scope(|scope| {
        let (tell, told) = std::sync::mpsc::channel();
        scope.spawn(move || {
            tell.send(locks::park::current()).unwrap();
            *lock.write() += 1;
        });
        let writer = told.recv().unwrap();
        until(|| writer.blocker().is_some());
        test();
        assert_eq!(*reading, 0);
        drop(reading);
    });
    assert_eq!(*lock.read(), 1);
}

#[test]
fn types_have_the_auto_traits_of_the_originals() {
    fn plain<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    plain::<(RawMutex, RawFairMutex, RawRwLock, RawThreadId)>();
    plain::<(Condvar, WaitTimeoutResult, Once, OnceState)>();
}

fn excludes_in_every_form<R>(mutex: lock_api::Mutex<R, u32>)
where
    R: lock_api::RawMutexFair + lock_api::RawMutexTimed<Duration = Duration, Instant = Instant>,
    R: Sync,
{
    let mut guard = mutex.lock();
    assert!(mutex.is_locked() && mutex.try_lock().is_none());
    assert!(mutex.try_lock_for(SHORT).is_none());
    assert!(mutex.try_lock_until(Instant::now()).is_none());
    thread::scope(|scope| {
        scope.spawn(|| *mutex.try_lock_for(LONG).unwrap() += 1);
        until(|| {
            lock_api::MutexGuard::bump(&mut guard);
            *guard == 1
        });
    });
    assert!(mutex.is_locked());
    lock_api::MutexGuard::unlock_fair(guard);
    assert_eq!(*mutex.try_lock().unwrap(), 1);
    assert!(!mutex.is_locked());
}

#[test]
fn mutexes_exclude_in_every_form() {
    let _dog = watchdog();
    excludes_in_every_form(Mutex::new(0));
    excludes_in_every_form(FairMutex::new(0));
}

#[test]
fn reentrant_mutex_admits_only_its_holder() {
    let _dog = watchdog();
    let mutex: lock_api::ReentrantMutex<RawMutex, RawThreadId, _> = ReentrantMutex::new(1);
    let (outer, inner) = (mutex.lock(), mutex.lock());
    drop(outer);
    assert!(elsewhere(|| mutex.try_lock().is_none()));
    drop(inner);
    assert!(elsewhere(|| mutex.try_lock().is_some()));
}

/// Which of a read, an upgradable read and a write `lock` admits. The three forms of try must agree.
fn admits(lock: &RwLock<u32>) -> [bool; 3] {
    let (zero, now) = (Duration::ZERO, Instant::now());
    let tries: [[&dyn Fn() -> bool; 3]; 3] = [
        [
            &|| lock.try_read().is_some(),
            &|| lock.try_read_for(zero).is_some(),
            &|| lock.try_read_until(now).is_some(),
        ],
        [
            &|| lock.try_upgradable_read().is_some(),
            &|| lock.try_upgradable_read_for(zero).is_some(),
            &|| lock.try_upgradable_read_until(now).is_some(),
        ],
        [
            &|| lock.try_write().is_some(),
            &|| lock.try_write_for(zero).is_some(),
            &|| lock.try_write_until(now).is_some(),
        ],
    ];
    let admitted = tries.map(|forms| {
        let [untimed, timed @ ..] = forms.map(|form| form());
        assert_eq!(timed, [untimed; 2]);
        untimed
    });
    assert_eq!(lock.is_locked_exclusive(), !admitted[0]);
    assert_eq!(lock.is_locked(), !admitted[2]);
    admitted
}

const FREE: [bool; 3] = [true, true, true];
const READ: [bool; 3] = [true, true, false];
const UPGRADABLE: [bool; 3] = [true, false, false];
const WRITTEN: [bool; 3] = [false, false, false];

#[test]
fn each_hold_of_a_rwlock_survives_a_bump_and_ends_with_a_fair_unlock() {
    let _dog = watchdog();
    let lock = RwLock::new(0);

    let mut read = lock.read();
    RwLockReadGuard::bump(&mut read);
    assert_eq!(admits(&lock), READ);
    RwLockReadGuard::unlock_fair(read);

    let mut upgradable = lock.upgradable_read();
    RwLockUpgradableReadGuard::bump(&mut upgradable);
    assert_eq!(admits(&lock), UPGRADABLE);
    RwLockUpgradableReadGuard::unlock_fair(upgradable);

    let mut write = lock.write();
    RwLockWriteGuard::bump(&mut write);
    assert_eq!(admits(&lock), WRITTEN);
    RwLockWriteGuard::unlock_fair(write);
    assert_eq!(admits(&lock), FREE);
}

#[test]
fn holds_of_a_rwlock_upgrade_and_downgrade() {
    use RwLockUpgradableReadGuard as Upgradable;
    let _dog = watchdog();
    let lock = RwLock::new(0);

    let (held, other) = (lock.upgradable_read(), lock.read());
    let held = Upgradable::try_upgrade(held).unwrap_err();
    let held = Upgradable::try_upgrade_for(held, SHORT).unwrap_err();
    let held = Upgradable::try_upgrade_until(held, Instant::now()).unwrap_err();
    drop(other);
    let held = Upgradable::upgrade(held);
    assert_eq!(admits(&lock), WRITTEN);
    let held = RwLockWriteGuard::downgrade_to_upgradable(held);
    assert_eq!(admits(&lock), UPGRADABLE);
    let held = Upgradable::downgrade(held);
    assert_eq!(admits(&lock), READ);
    drop(held);

    let held = RwLockWriteGuard::downgrade(lock.write());
    assert_eq!(admits(&lock), READ);
    drop(held);
    assert_eq!(admits(&lock), FREE);
}

#[test]
fn only_an_untimed_try_read_passes_a_waiting_writer() {
    let _dog = watchdog();
    let lock = RwLock::new(0);
    with_waiting_writer(&lock, || {
        assert!(elsewhere(|| lock.try_read().is_some()));
        assert!(elsewhere(|| lock.try_read_for(Duration::ZERO).is_none()));
    });
}

#[test]
fn every_wait_of_a_condvar_unlocks_until_notified() {
    type Form = fn(&Condvar, &mut MutexGuard<'_, bool>) -> bool;
    let _dog = watchdog();
    let forms: [Form; 6] = [
        |changed, guard| (changed.wait(guard), false).1,
        |changed, guard| changed.wait_for(guard, Duration::MAX).timed_out(),
        |changed, guard| changed.wait_until(guard, Instant::now() + LONG).timed_out(),
        |changed, guard| (changed.wait_while(guard, |done| !*done), false).1,
        |changed, guard| (changed.wait_while_for(guard, |done| !*done, LONG)).timed_out(),
        |changed, guard| {
            (changed.wait_while_until(guard, |done| !*done, Instant::now() + LONG)).timed_out()
        },
    ];
    for form in forms {
        let (done, changed) = (Mutex::new(false), Condvar::new());
        let mut guard = done.lock();
        thread::scope(|scope| {
            scope.spawn(|| {
                *done.lock() = true;
                assert_eq!(changed.notify_all(), 1);
            });
            assert!(!form(&changed, &mut guard));
            assert!(*guard && done.is_locked());
        });
        assert!(!changed.notify_one());
    }
}

#[test]
fn timed_out_waits_hold_the_mutex_again() {
    let _dog = watchdog();
    let (mutex, never) = (Mutex::new(()), Condvar::default());
    let (guard, start) = (&mut mutex.lock(), Instant::now());
    assert!(never.wait_for(guard, SHORT).timed_out());
    assert!(never.wait_while_for(guard, |()| true, SHORT).timed_out());
    assert!(start.elapsed() >= 2 * SHORT);
    assert!(never.wait_until(guard, start).timed_out());
    assert!(never.wait_while_until(guard, |()| true, start).timed_out());
    assert!(mutex.is_locked());
}

#[test]
fn wait_with_a_second_mutex_panics_and_keeps_it() {
    let _dog = watchdog();
    let (waiting, second, changed) = (Mutex::new(false), Mutex::new(()), Condvar::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut guard = waiting.lock();
            *guard = true;
            changed.wait(&mut guard);
        });
        until(|| *waiting.lock());
        let mut guard = second.lock();
        assert!(panic_message(|| changed.wait(&mut guard)).contains("another"));
        assert!(second.is_locked() && changed.notify_one());
    });
}

#[cfg(feature = "arc_lock")]
#[test]
fn guards_can_own_an_arc() {
    let mutex = std::sync::Arc::new(Mutex::new(0));
    let guard: ArcMutexGuard<RawMutex, _> = mutex.lock_arc();
    assert!(mutex.is_locked());
    drop(guard);
    assert!(!mutex.is_locked());
}

/// The two threads stay deadlocked until the process ends.
#[cfg(feature = "deadlock_detection")]
#[test]
fn deadlock_is_reported_once_with_its_place() {
    static LOCKS: [Mutex<()>; 2] = [const { Mutex::new(()) }; 2];
    static BOTH_HELD: std::sync::Barrier = std::sync::Barrier::new(2);
    let _dog = watchdog();
    assert!(deadlock::check_deadlock().is_empty());
    let stuck = [0, 1].map(|first| {
        let thread = locks::park::spawn(move || {
            let _held = LOCKS[first].lock();
            BOTH_HELD.wait();
            drop(LOCKS[1 - first].lock());
        });
        thread.thread().id()
    });

    let mut cycles = Vec::new();
    until(|| {
        cycles = deadlock::check_deadlock();
        !cycles.is_empty()
    });
    let mut found: Vec<_> = cycles.iter().flatten().map(|t| t.thread_id()).collect();
    found.sort();
    assert_eq!(found, stuck);
    let place = format!("{:#?}", cycles[0][0].backtrace());
    assert!(place.contains(file!()), "{place}");
    assert!(deadlock::check_deadlock().is_empty());
}
