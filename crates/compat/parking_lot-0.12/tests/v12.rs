//! What only version 0.12 has. `shared` tests the rest.

#[path = "../../shared/handed_over.rs"]
mod handed_over;
#[path = "../../shared/tests.rs"]
mod shared;
extern crate support;

use std::time::{Duration, Instant};

use parking_lot::*;

/// Gives up a read hold whose guard was forgotten.
unsafe fn force_unlock_read(lock: &RwLock<u32>) {
    // SAFETY: the caller's promise.
    unsafe { lock.force_unlock_read() };
}

/// Whether every unlock of a `FairMutex` hands it over.
const HANDS_OVER: bool = true;

#[test]
fn const_functions_make_statics() {
    static MUTEX: Mutex<u32> = const_mutex(1);
    static FAIR: FairMutex<u32> = const_fair_mutex(2);
    static REENTRANT: ReentrantMutex<u32> = const_reentrant_mutex(3);
    static RWLOCK: RwLock<u32> = const_rwlock(4);
    let values = [
        *MUTEX.lock(),
        *FAIR.lock(),
        *REENTRANT.lock(),
        *RWLOCK.read(),
    ];
    assert_eq!(values, [1, 2, 3, 4]);
}

#[test]
fn recursive_reads_pass_a_waiting_writer() {
    let _dog = support::watchdog();
    let lock = RwLock::new(0);
    shared::with_waiting_writer(&lock, || {
        assert_eq!(*lock.read_recursive(), 0);
        assert!(lock.try_read_recursive().is_some());
        assert!(lock.try_read_recursive_for(Duration::ZERO).is_some());
        assert!(lock.try_read_recursive_until(Instant::now()).is_some());
    });
    let _writing = lock.write();
    assert!(lock.try_read_recursive().is_none());
}

#[test]
fn timed_wait_while_that_runs_out_of_time_does_not_ask_again() {
    let _dog = support::watchdog();
    let (asked, never) = (Mutex::new(0), Condvar::new());
    let only_at_first = |asked: &mut u32| {
        *asked += 1;
        *asked == 1
    };
    let guard = &mut asked.lock();
    assert!((never.wait_while_for(guard, only_at_first, support::SHORT)).timed_out());
    assert_eq!(**guard, 1);
    assert!(!(never.wait_while_until(guard, only_at_first, Instant::now())).timed_out());
    assert_eq!(**guard, 2);
}

/// Runs `relock`, which fills the lock while its guard is unlocked, in a process that must abort.
fn assert_aborts_at_the_limit(relock: fn(&RwLock<()>, &dyn Fn())) {
    const CHILD: &str = "AQS_TEST_RELOCK";
    const SURVIVED: &str = "a guard outlived its hold";
    if std::env::var_os(CHILD).is_some() {
        let lock = RwLock::new(());
        let fill = || std::iter::from_fn(|| lock.try_read()).for_each(std::mem::forget);
        support::panic_message(|| relock(&lock, &fill));
        return eprintln!("{SURVIVED}");
    }
    let output = support::command(&std::env::current_exe().unwrap())
        .arg(std::thread::current().name().unwrap())
        .args(["--exact", "--nocapture"])
        .env(CHILD, "1")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stderr);
    assert!(printed.contains("too many read holds"), "{printed}");
    assert!(!printed.contains(SURVIVED), "{printed}");
    assert!(!output.status.success());
}

#[test]
fn read_guard_that_cannot_lock_again_aborts() {
    assert_aborts_at_the_limit(|lock, fill| RwLockReadGuard::unlocked(&mut lock.read(), fill));
}

#[test]
fn upgradable_guard_that_cannot_lock_again_aborts() {
    assert_aborts_at_the_limit(|lock, fill| {
        RwLockUpgradableReadGuard::unlocked(&mut lock.upgradable_read(), fill);
    });
}
