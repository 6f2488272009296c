//! The exit hook on std: a thread-local destructor.

use std::cell::Cell;

use super::local;

struct Hook(Cell<unsafe fn(*const ())>);

impl Drop for Hook {
    fn drop(&mut self) {
        // SAFETY: this is what `at_exit` promises.
        unsafe { self.0.get()(local::record()) };
    }
}

/// Has the calling thread pass its record to `hook` when it exits. A hook that a later destructor
/// asks for may never run.
pub(crate) fn at_exit(hook: unsafe fn(*const ())) {
    thread_local! {
        static HOOK: Hook = const { Hook(Cell::new(|_| ())) };
    }
    let _ = HOOK.try_with(|slot| slot.0.set(hook));
}
