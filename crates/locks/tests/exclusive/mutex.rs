//! The `lock_api` side of the mutexes.

use std::cell::Cell;
use std::time::Instant;

use locks::*;

use crate::support::*;

/// A thread that passed for the holder would leave a waiter that it notifies asleep.
#[test]
fn disowned_hold_is_no_threads_own() {
    let mutex = Mutex::new(());
    let guard = mutex.lock();
    assert!(locks::internal::is_held_by_caller(&mutex));
    // SAFETY: this thread has the hold.
    unsafe { locks::internal::disown(mutex.raw()) };
    assert!(mutex.try_lock().is_none() && !locks::internal::is_held_by_caller(&mutex));
    drop(guard);
    assert!(!mutex.is_locked());
}

#[test]
fn mutex_is_two_words() {
    let most = if cfg!(feature = "diagnostics") {
        24
    } else {
        16
    };
    assert!(size_of::<Mutex<()>>() <= most);
    assert!(size_of::<FairMutex<()>>() <= most);
}

#[test]
fn locks_share_data_that_is_only_send() {
    fn shareable<T: Send + Sync>() {}
    shareable::<Mutex<Cell<u8>>>();
    shareable::<FairMutex<Cell<u8>>>();
    shareable::<ReentrantMutex<Cell<u8>>>();
    shareable::<ReentrantLock<Cell<u8>>>();
}

#[test]
fn mapped_guard_keeps_the_lock() {
    let _dog = watchdog();
    let lock = Mutex::new((1, 2));
    let mut second = MutexGuard::map(lock.lock(), |pair| &mut pair.1);
    *second = 3;
    assert!(lock.is_locked() && lock.try_lock().is_none());
    assert!(lock.try_lock_for(SHORT).is_none() && lock.try_lock_until(Instant::now()).is_none());
    drop(second);
    assert_eq!(format!("{lock:?}"), "Mutex { data: (1, 3) }");
}

#[test]
fn reentrant_mutex_counts_interruptible_holds_like_any_other() {
    let _dog = watchdog();
    let lock = ReentrantMutex::new(());
    let outer = lock.lock_interruptibly().unwrap();
    assert!(lock.is_owned_by_current_thread());
    let holds = (lock.lock(), lock.lock_interruptibly_for(SHORT).unwrap());
    park::current().interrupt();
    assert_eq!(lock.lock_interruptibly().err(), Some(Interrupted));
    drop(outer);
    assert!(elsewhere(|| lock.try_lock_for(SHORT).is_none()));
    drop(holds);
    elsewhere(|| std::mem::forget(lock.lock()));
    assert!(lock.try_lock().is_none());
}
