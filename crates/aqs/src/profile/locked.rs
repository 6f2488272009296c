//! The lock on the profile's own data, which cannot be one of those that it measures.

use park::internal::fork::{Repair, repairing};
use park::internal::profile::SpinLock;

/// Data that can be emptied from any state, even that of a change half made.
pub(super) trait Clear {
    fn clear(&mut self);
}

/// Holds are short, and never allocate. A child that was forked during one finds the data empty.
#[repr(align(128))]
pub(super) struct Locked<T>(SpinLock<T>);

impl<T: Clear> Locked<T> {
    pub(super) const fn new(value: T) -> Self {
        Self(SpinLock::new(value))
    }

    pub(super) fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        repairing(self, || self.0.with(f))
    }
}

impl<T: Clear> Repair for Locked<T> {
    unsafe fn repair(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.0.recover_in_place(|value| (*value).clear()) };
    }
}
