//! What only version 0.13 has. `shared` tests the rest.

#[path = "../../shared/handed_over.rs"]
mod handed_over;
#[path = "../../shared/tests.rs"]
mod shared;
extern crate support;

use parking_lot::*;

/// Gives up a read hold whose guard was forgotten.
unsafe fn force_unlock_read(lock: &RwLock<u32>) {
    // SAFETY: the caller's promise.
    unsafe { lock.force_unlock_read(Default::default()) };
}

/// Whether every unlock of a `FairMutex` hands it over.
const HANDS_OVER: bool = cfg!(feature = "send_guard");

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
