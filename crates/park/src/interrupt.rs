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

/// Has each [`Thread::interrupt`] of the calling thread call `hook`, on the interrupting thread and
/// after it has set the flag. Returns the previous hook.
pub fn set_interrupt_hook(hook: Option<InterruptHook>) -> Option<InterruptHook> {
    slot::with(|me| {
        me.hooked.with(|hooked| {
            match (&hooked.hook, &hook) {
                (None, Some(_)) => _ = me.parker.post(Signal::HOOKED),
                (Some(_), None) => _ = me.parker.take(Signal::HOOKED),
                _ => {}
            }
            std::mem::replace(&mut hooked.hook, hook)
        })
    })
}

/// How many interrupts of the calling thread have found a hook. Each is counted in the same step that
/// sets the flag.
#[must_use]
pub fn hooked_interrupts() -> u64 {
    slot::with(|me| me.hooked.with(|hooked| hooked.interrupts))
}
