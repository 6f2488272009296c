//! The back end on std, for other systems and for `--cfg aqs_portable`.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

/// The cell is written only by `recover`.
pub(crate) struct Futex(UnsafeCell<(Mutex<()>, Condvar)>);

// SAFETY: the contents are `Sync`, and `recover` requires that there is one thread.
unsafe impl Sync for Futex {}

impl Futex {
    pub(crate) const fn new() -> Self {
        Self(UnsafeCell::new((Mutex::new(()), Condvar::new())))
    }

    fn parts(&self) -> &(Mutex<()>, Condvar) {
        // SAFETY: `recover` requires that no such loan is outstanding.
        unsafe { &*self.0.get() }
    }

    pub(crate) fn wait(&self, word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        let (lock, changed) = self.parts();
        let guard = lock.lock().unwrap_or_else(PoisonError::into_inner);
        if word.load(Relaxed) != expected {
            return;
        }
        match timeout {
            None => drop(changed.wait(guard)),
            Some(timeout) => drop(changed.wait_timeout(guard, timeout)),
        }
    }

    pub(crate) fn wake(&self, _word: &AtomicU32) {
        let (lock, changed) = self.parts();
        // The sleeper holds the lock from its check of the word until it sleeps.
        drop(lock.lock());
        changed.notify_one();
    }

    /// Leaks the lock, which a thread that did not survive a fork may hold, for a new one.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread, and not be sleeping or waking.
    pub(crate) unsafe fn recover(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.0.get().write(Self::new().0.into_inner()) };
    }
}

pub(crate) fn thread_name() -> Option<crate::name::Name> {
    None
}
