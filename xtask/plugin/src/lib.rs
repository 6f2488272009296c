//! A plugin for the tests to load and unload. Each function leaves something on the host's thread.

use std::time::Duration;

use concurrent::{ConcurrentLinkedQueue, CopyOnWriteVec};

/// Times out on a lock that it holds.
#[unsafe(no_mangle)]
pub extern "C" fn wait_for_a_lock() {
    let lock = locks::Mutex::new(());
    let _held = lock.lock();
    assert!(lock.try_lock_for(Duration::from_micros(200)).is_none());
}

/// Asks for the thread's handle.
#[unsafe(no_mangle)]
pub extern "C" fn ask_for_the_thread() {
    drop(park::current());
}

/// Uses the collections, whose dependencies keep thread-locals of their own.
#[unsafe(no_mangle)]
pub extern "C" fn use_collections() {
    assert_eq!(ConcurrentLinkedQueue::from_iter([1]).pop(), Some(1));
    assert_eq!(CopyOnWriteVec::from(vec![1]).get(0), Some(1));
}

/// Has the library wait as it is unloaded, or else at the end of the process.
#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
pub extern "C" fn wait_when_unloaded() {
    unsafe extern "C" {
        safe fn atexit(hook: extern "C" fn()) -> i32;
    }
    assert_eq!(atexit(wait_for_a_lock), 0);
}
