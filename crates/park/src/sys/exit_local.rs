//! The exit hook on std: a thread-local destructor.

#![forbid(unsafe_code)]

struct Hook;

impl Drop for Hook {
    fn drop(&mut self) {
        crate::current::release();
    }
}

/// Arranges for the calling thread to release its record when it exits. The hook runs once, so a
/// record that a later destructor asks for is leaked.
pub(crate) fn at_exit() {
    thread_local! {
        static HOOK: Hook = const { Hook };
    }
    let _ = HOOK.try_with(|_| ());
}
