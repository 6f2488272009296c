//! What only version 0.13 has. `shared` tests the rest.

#[path = "../../shared/tests.rs"]
mod shared;
extern crate support;

use parking_lot::*;

#[test]
fn recursive_rwlock_reads_past_a_waiting_writer() {
    let _dog = support::watchdog();
    let lock = RecursiveRwLock::new(0);
    shared::with_waiting_writer(&lock, || assert_eq!(*lock.read(), 0));
}

#[test]
fn raw_condvar_waits_on_a_raw_mutex() {
    use lock_api::{RawCondvar as _, RawCondvarTimed as _, RawMutex as _};
    let _dog = support::watchdog();
    let (mutex, never) = (RawMutex::INIT, RawCondvar::INIT);
    let mut held = mutex.lock();
    // SAFETY: this thread holds the mutex, which guards nothing.
    assert!(unsafe { never.wait_for(&mutex, &mut held, &support::SHORT) });
    assert!(mutex.is_locked());
    assert_eq!(never.notify_all(), 0);
}
