//! The back end under loom.

#![forbid(unsafe_code)]

use std::sync::Mutex;
use std::time::Duration;

use crate::shim::AtomicU32;

/// Loom switches threads only before one of its own operations, so nothing can come between the
/// caller's setting of the word and the sleep. Timeouts arrive as a signal in the word.
pub(crate) struct Futex(Mutex<Option<loom::thread::Thread>>);

impl Futex {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(None))
    }

    pub(crate) fn wait(&self, _word: &AtomicU32, _expected: u32, _timeout: Option<Duration>) {
        *self.0.lock().unwrap() = Some(loom::thread::current());
        loom::thread::park();
    }

    pub(crate) fn wake(&self, _word: &AtomicU32) {
        let sleeper = self.0.lock().unwrap().take();
        if let Some(sleeper) = sleeper {
            sleeper.unpark();
        }
    }
}

/// The destructor of the thread's slot does this work.
pub(crate) fn at_exit(_hook: fn()) {}

pub(crate) fn has_several_cpus() -> bool {
    false
}

pub(crate) fn thread_name() -> Option<crate::name::Name> {
    None
}
