//! The back end on std, for other systems and for `--cfg aqs_portable`.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

pub(crate) struct Futex {
    lock: Mutex<()>,
    changed: Condvar,
}

impl Futex {
    pub(crate) const fn new() -> Self {
        Self {
            lock: Mutex::new(()),
            changed: Condvar::new(),
        }
    }

    pub(crate) fn wait(&self, word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        let guard = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        if word.load(Relaxed) != expected {
            return;
        }
        match timeout {
            None => drop(self.changed.wait(guard)),
            Some(timeout) => drop(self.changed.wait_timeout(guard, timeout)),
        }
    }

    pub(crate) fn wake(&self, _word: &AtomicU32) {
        // The sleeper holds the lock from its check of the word until it sleeps.
        drop(self.lock.lock());
        self.changed.notify_one();
    }
}

pub(crate) fn has_several_cpus() -> bool {
    cfg_select! {
        // On some of these systems `available_parallelism` allocates.
        // SAFETY: `sysconf` has no preconditions.
        unix => unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) != 1 },
        _ => std::thread::available_parallelism().map_or(true, |cpus| cpus.get() > 1),
    }
}

pub(crate) fn thread_name() -> Option<crate::name::Name> {
    None
}
