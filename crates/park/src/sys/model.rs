//! The back end under loom.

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

    /// A model never forks.
    pub(crate) unsafe fn recover(&self) {}
}

pub(crate) use local::at_exit;

/// Loom's threads are not the system's, so the words' own destructor runs the exit hook.
pub(crate) mod local {
    use std::cell::Cell;

    struct Words {
        id: Cell<u64>,
        record: Cell<*const ()>,
        hook: Cell<unsafe fn(*const ())>,
    }

    impl Drop for Words {
        fn drop(&mut self) {
            // SAFETY: this is what `at_exit` promises.
            unsafe { self.hook.get()(self.record.get()) };
        }
    }

    loom::thread_local! {
        static WORDS: Words = Words {
            id: Cell::new(0),
            record: Cell::new(std::ptr::null()),
            hook: Cell::new(|_| ()),
        };
    }

    pub(crate) fn id() -> u64 {
        WORDS.with(|words| words.id.get())
    }

    pub(crate) fn set_id(id: u64) {
        WORDS.with(|words| words.id.set(id));
    }

    pub(crate) fn record() -> *const () {
        WORDS.with(|words| words.record.get())
    }

    pub(crate) fn set_record(record: *const ()) {
        WORDS.with(|words| words.record.set(record));
    }

    pub(crate) fn at_exit(hook: unsafe fn(*const ())) {
        WORDS.with(|words| words.hook.set(hook));
    }
}

pub(crate) fn thread_name() -> Option<crate::name::Name> {
    None
}
