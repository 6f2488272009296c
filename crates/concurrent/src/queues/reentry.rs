//! Taking a lock under which the caller's code may run, and which may therefore be held already.

#![forbid(unsafe_code)]

use std::time::Duration;

use locks::{Lock, Mutex, MutexGuard};
use park::{Wait, WaitError};

/// Takes the lock however long that takes.
#[inline]
pub(super) fn enter<T>(lock: &Mutex<T>) -> MutexGuard<'_, T> {
    enter_with(lock, Wait::forever()).unwrap_or_else(|_| unreachable!("nothing ends this wait"))
}

/// Takes the lock on the terms of `wait`.
#[inline]
pub(super) fn enter_with<T>(lock: &Mutex<T>, wait: Wait) -> Result<MutexGuard<'_, T>, WaitError> {
    #[cold]
    fn contend<T>(lock: &Mutex<T>, wait: Wait) -> Result<MutexGuard<'_, T>, WaitError> {
        assert!(
            !locks::internal::is_held_by_caller(lock),
            "a queue was re-entered by a predicate or element code that runs under its lock"
        );
        lock.lock_with(wait)
    }

    try_enter(lock).map_or_else(|| contend(lock, wait), Ok)
}

/// Takes the lock if that needs no wait. Unlike `try_lock`, this keeps its turn.
#[inline]
pub(super) fn try_enter<T>(lock: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    #[cold]
    #[inline(never)]
    fn among_waiters<T>(lock: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
        lock.try_lock_for(Duration::ZERO)
    }

    // The short cut saves only instructions, and would make a model larger.
    match cfg!(not(aqs_loom)) && lock.waiters().is_empty() {
        true => lock.try_lock(),
        false => among_waiters(lock),
    }
}
