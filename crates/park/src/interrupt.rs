//! What the higher layers need of the interrupt flag, apart from tokens.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;

use crate::parker::Signal;
use crate::record::InterruptHook;
use crate::slot;
use crate::thread::Thread;

/// Sets the calling thread's flag again, if its latest call to fail with `Interrupted` cleared it. A
/// failure for a token alone leaves nothing to restore.
pub fn restore_interrupt() {
    slot::with(|me| {
        if me.took_flag.swap(false, Relaxed) {
            me.parker.raise(Signal::INTERRUPT);
        }
    });
}

/// Reads and clears the calling thread's flag, whatever its tokens say.
#[inline]
pub fn take_interrupt_flag() -> bool {
    slot::with(|me| me.parker.take(Signal::INTERRUPT))
}

/// Sets the flag of `thread` without calling its hook.
pub fn raise_interrupt_flag(thread: &Thread) {
    thread.parker().raise(Signal::INTERRUPT);
}

/// Has each [`Thread::interrupt`] of the calling thread call `hook` instead of setting the flag: on
/// the interrupting thread, with no lock held. Returns the previous hook, which an interrupt that is
/// under way may still call.
///
/// An interrupt that races the first hook either calls it, or has set the flag when this returns.
pub fn set_interrupt_hook(hook: Option<InterruptHook>) -> Option<InterruptHook> {
    slot::with(|me| {
        me.hook.with(|present| {
            match (&present, &hook) {
                (None, Some(_)) => _ = me.parker.post(Signal::HOOKED),
                (Some(_), None) => _ = me.parker.take(Signal::HOOKED),
                _ => {}
            }
            std::mem::replace(present, hook)
        })
    })
}
