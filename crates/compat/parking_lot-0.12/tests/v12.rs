//! What only version 0.12 has. `shared` tests the rest.

#[path = "../../shared/tests.rs"]
mod shared;
#[path = "../../../park/tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use parking_lot::*;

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
