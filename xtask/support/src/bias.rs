//! Brings a `RwLock` into its biased state.

use locks::internal::biased_reads;
use locks::{RwLock, RwLockReadGuard};

/// A read hold in the calling thread's slot. Nobody else may be using the lock.
pub fn read_in_slot<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    loop {
        for _ in 0..1000 {
            let held = lock.read();
            if biased_reads(lock) == 1 {
                return held;
            }
            drop(lock.read());
        }
        // Another lock has the slot. The next opening is likely to use a different one.
        drop(lock.write());
    }
}

/// A free lock whose next readers take slots.
pub fn biased<T>(value: T) -> RwLock<T> {
    let lock = RwLock::new(value);
    drop(read_in_slot(&lock));
    lock
}
