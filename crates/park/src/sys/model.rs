//! The back end under loom.

#![forbid(unsafe_code)]

use std::time::Duration;

use crate::shim::AtomicU32;
use crate::spin_lock::SpinLock;

/// Loom switches threads only before one of its own operations, so nothing can come between the
/// caller's setting of the word and the sleep. Timeouts arrive as a signal in the word.
pub(crate) struct Bed(SpinLock<Option<loom::thread::Thread>>);

impl Bed {
    pub(crate) const fn new() -> Self {
        Self(SpinLock::new(None))
    }

    pub(crate) fn wait(&self, _word: &AtomicU32, _expected: u32, _timeout: Option<Duration>) {
        self.0.with(|bed| *bed = Some(loom::thread::current()));
        loom::thread::park();
    }

    pub(crate) fn wake(&self, _word: &AtomicU32) {
        if let Some(sleeper) = self.0.with(Option::take) {
            sleeper.unpark();
        }
    }
}

pub(crate) fn at_exit() {
    // The slot's destructor does this work.
    let _ = crate::current::release;
}

pub(crate) fn has_several_cpus() -> bool {
    false
}

pub(crate) fn thread_name() -> Option<crate::name::Name> {
    None
}
