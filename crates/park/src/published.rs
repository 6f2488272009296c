//! A value that other threads look at, whose writers never wait for a reader.
//!
//! There are two copies. A writer that finds the current copy being read clones it into the other,
//! and makes that one current. So a thread that stalls in a query holds up only other queries.
//!
//! - P1. One thread at a time holds `WRITING`, and one at a time holds a `READING` bit.
//! - P2. A reader takes the current copy, and only while nobody holds `WRITING`.
//! - P3. A writer changes only a copy that was not being read when it took `WRITING`.

use std::cell::UnsafeCell;
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::spin::Relax;

/// The index of the current copy.
const CURRENT: usize = 1;
const WRITING: usize = 2;
const READING: [usize; 2] = [4, 8];
const ANY_READING: usize = READING[0] | READING[1];

/// Hidden from loom, so a closure must not touch the shim.
pub(crate) struct Published<T> {
    state: AtomicUsize,
    copies: [UnsafeCell<Option<T>>; 2],
}

// SAFETY: a copy is lent mutably to one thread (P3), or shared by a reader and a writer that clones.
unsafe impl<T: Send + Sync> Sync for Published<T> {}
impl<T> RefUnwindSafe for Published<T> {}

/// A hold on some bits of the state.
struct Held<'a>(&'a AtomicUsize, usize);

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(self.1, Release);
    }
}

impl<T: Clone> Published<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self {
            state: AtomicUsize::new(0),
            copies: [UnsafeCell::new(Some(value)), UnsafeCell::new(None)],
        }
    }

    /// Waits until no bit of `busy` is set, and sets the one that `bit` picks for the state. Returns
    /// that state too.
    fn hold(&self, busy: usize, bit: impl Fn(usize) -> usize) -> (Held<'_>, usize) {
        let mut relax = Relax::new();
        loop {
            let take = |state| (state & busy == 0).then(|| state | bit(state));
            match self.state.try_update(Acquire, Relaxed, take) {
                Ok(state) => return (Held(&self.state, bit(state)), state),
                Err(_) => relax.pause_unmodelled(),
            }
        }
    }

    /// Changes the value.
    pub(crate) fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        let (_held, state) = self.hold(WRITING, |_| WRITING);
        let mut current = state & CURRENT;
        if state & READING[current] != 0 {
            // SAFETY: the one reader has the current copy, and only reads it (P1, P2).
            unsafe { *self.copies[current ^ 1].get() = (*self.copies[current].get()).clone() };
            self.state.fetch_xor(CURRENT, Relaxed);
            current ^= 1;
        }
        // SAFETY: P3.
        let value = unsafe { &mut *self.copies[current].get() };
        f(value.as_mut().expect("the current copy has a value"))
    }

    /// Looks at the value.
    pub(crate) fn read<R>(&self, f: impl FnOnce(&T) -> R) -> R {
        let (_held, state) = self.hold(WRITING | ANY_READING, |state| READING[state & CURRENT]);
        // SAFETY: no writer changes this copy while it is held (P2, P3).
        let value = unsafe { &*self.copies[state & CURRENT].get() };
        f(value.as_ref().expect("the current copy has a value"))
    }

    /// Ends the holds of threads that did not survive a fork. A half-changed value is leaked for a
    /// `fresh` one.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread, and not be reading or changing the value.
    pub(crate) unsafe fn recover(&self, fresh: impl FnOnce() -> T) {
        let state = self.state.fetch_and(CURRENT, Relaxed);
        if state & WRITING != 0 {
            // SAFETY: the caller's promise.
            unsafe {
                self.copies[state & CURRENT].get().write(Some(fresh()));
                self.copies[!state & CURRENT].get().write(None);
            }
        }
    }
}

#[cfg(all(test, not(aqs_loom)))]
mod tests {
    use super::*;

    #[test]
    fn writer_goes_on_past_a_reader_that_keeps_its_view() {
        let value = Published::new(vec![0]);
        for round in 0..3 {
            value.read(|seen| {
                value.with(|value| value.push(1));
                value.with(|value| value.push(2));
                assert_eq!(seen.len(), 1 + 2 * round);
            });
        }
        assert_eq!(value.read(Vec::clone), [0, 1, 2, 1, 2, 1, 2]);
    }
}
