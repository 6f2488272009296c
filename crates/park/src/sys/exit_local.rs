//! The exit hook on std: a thread-local destructor.

#![forbid(unsafe_code)]

use std::cell::Cell;

struct Hook(Cell<fn()>);

impl Drop for Hook {
    fn drop(&mut self) {
        self.0.get()();
    }
}

/// Has the calling thread run `hook` when it exits. A hook that a later destructor asks for may
/// never run.
pub(crate) fn at_exit(hook: fn()) {
    thread_local! {
        static HOOK: Hook = const { Hook(Cell::new(|| ())) };
    }
    let _ = HOOK.try_with(|slot| slot.0.set(hook));
}
