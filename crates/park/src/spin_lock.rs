//! A lock for a few words of bookkeeping, below the layer where real locks exist.

use std::cell::UnsafeCell;
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::spin::Relax;

/// Hidden from loom, so a critical section must not touch the shim.
#[allow(
    missing_debug_implementations,
    reason = "showing the value would take the lock"
)]
pub struct SpinLock<T> {
    locked: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: `with` gives the value to one thread at a time.
unsafe impl<T: Send> Sync for SpinLock<T> {}
impl<T> RefUnwindSafe for SpinLock<T> {}

impl<T> SpinLock<T> {
    /// An unlocked one.
    pub const fn new(value: T) -> Self {
        Self {
            locked: AtomicBool::new(false),
            value: UnsafeCell::new(value),
        }
    }

    /// Unlocks a lock that was held at a fork, leaking its half-changed value for a `fresh` one.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread, and not be inside [`with`](Self::with).
    pub(crate) unsafe fn recover(&self, fresh: impl FnOnce() -> T) {
        // SAFETY: the caller's promise.
        unsafe { self.recover_in_place(|value| std::ptr::write(value, fresh())) };
    }

    /// Unlocks a lock that was held at a fork, and has `mend` make its half-changed value whole.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread, and not be inside [`with`](Self::with).
    pub unsafe fn recover_in_place(&self, mend: impl FnOnce(*mut T)) {
        if self.locked.swap(false, Relaxed) {
            mend(self.value.get());
        }
    }

    /// Runs `f` under the lock.
    #[inline]
    pub fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        struct Unlock<'a, T>(&'a SpinLock<T>);

        impl<T> Drop for Unlock<'_, T> {
            fn drop(&mut self) {
                // SAFETY: this is made just after `lock`.
                unsafe { self.0.unlock() };
            }
        }

        self.lock();
        let _unlock = Unlock(self);
        // SAFETY: this thread holds the lock until `_unlock` is dropped.
        f(unsafe { &mut *self.value.get() })
    }

    #[inline]
    pub(crate) fn lock(&self) {
        std::mem::forget(hold(&self.locked));
    }

    /// # Safety
    ///
    /// This must answer a call of [`lock`](Self::lock) by the same thread.
    #[inline]
    pub(crate) unsafe fn unlock(&self) {
        self.locked.store(false, Release);
    }
}

/// Takes the lock that is `flag`, until the result is dropped.
#[inline]
pub(crate) fn hold(flag: &AtomicBool) -> impl Drop {
    struct Unlock<'a>(&'a AtomicBool);

    impl Drop for Unlock<'_> {
        #[inline]
        fn drop(&mut self) {
            self.0.store(false, Release);
        }
    }

    let mut relax = Relax::new();
    while flag.swap(true, Acquire) {
        while flag.load(Relaxed) {
            relax.pause_unmodelled();
        }
    }
    Unlock(flag)
}
