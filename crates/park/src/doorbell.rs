//! A thread's [`Bell`], which it opens at its first wait for I/O and closes when it exits.
//!
//! A ring must never reach a descriptor that has been closed and given to something else. So the
//! bell counts its users, and the last one closes it. No lock is involved, since a signal handler may
//! interrupt a thread.
//!
//! - D1. The cell is written only by the owner while the state is `EMPTY`, and by the user that has
//!   made the state `CLOSING`. Above that, the state counts the users, who only read the cell.

use std::cell::UnsafeCell;
use std::panic::RefUnwindSafe;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};

use crate::sys::Bell;

const EMPTY: u32 = 0;
const CLOSING: u32 = 1;

pub(crate) struct Doorbell {
    state: AtomicU32,
    /// Whether the owner counts as a user.
    is_kept: AtomicBool,
    bell: UnsafeCell<Option<Bell>>,
}

// SAFETY: D1.
unsafe impl Sync for Doorbell {}
impl RefUnwindSafe for Doorbell {}

impl Doorbell {
    pub(crate) const fn new() -> Self {
        Self {
            state: AtomicU32::new(EMPTY),
            is_kept: AtomicBool::new(false),
            bell: UnsafeCell::new(None),
        }
    }

    /// Lends the bell, or `None` if it cannot be opened. Only the owner calls this.
    pub(crate) fn with<R>(&self, f: impl FnOnce(Option<&Bell>) -> R) -> R {
        if self.state.load(Acquire) == EMPTY
            && let Ok(bell) = Bell::new()
        {
            // SAFETY: D1.
            unsafe { self.bell.get().write(Some(bell)) };
            self.is_kept.store(true, Relaxed);
            self.state.store(CLOSING + 1, Release);
        }
        match self.is_kept.load(Relaxed) {
            // SAFETY: the owner is a user until it exits, which it does not do during a call (D1).
            true => f(unsafe { (*self.bell.get()).as_ref() }),
            false => f(None),
        }
    }

    pub(crate) fn ring(&self) {
        let one_more = |state| (state > CLOSING).then_some(state + 1);
        if self.state.try_update(Acquire, Relaxed, one_more).is_ok() {
            // SAFETY: this thread is a user (D1).
            unsafe { &*self.bell.get() }.iter().for_each(Bell::ring);
            self.leave();
        }
    }

    /// The owner has exited.
    pub(crate) fn close(&self) {
        if self.is_kept.swap(false, Relaxed) {
            self.leave();
        }
    }

    fn leave(&self) {
        if self.state.fetch_sub(1, AcqRel) == CLOSING + 1 {
            // SAFETY: D1.
            unsafe { *self.bell.get() = None };
            self.state.store(EMPTY, Release);
        }
    }

    /// Closes the child's copy of a bell that the parent still uses.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread of a forked child, and not be using the bell.
    pub(crate) unsafe fn recover(&self) {
        self.is_kept.store(false, Relaxed);
        let is_open = self.state.swap(EMPTY, Relaxed) > CLOSING;
        // SAFETY: the caller's promise.
        unsafe {
            match is_open {
                true => *self.bell.get() = None,
                // If it was being closed, its descriptor may be something else's by now.
                false => self.bell.get().write(None),
            }
        }
    }
}

#[cfg(all(test, not(aqs_loom)))]
mod tests {
    use super::*;

    #[test]
    fn child_forgets_a_bell_that_was_being_closed() {
        let doorbell = Doorbell::new();
        doorbell.with(|bell| assert!(bell.is_some()));
        doorbell.state.store(CLOSING, Relaxed);
        // SAFETY: no other thread has it.
        unsafe { doorbell.recover() };
        assert!(doorbell.bell.into_inner().is_none());
    }
}
