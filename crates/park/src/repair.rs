//! What a thread would leave broken if it vanished, as all but one do in a forked child.
//!
//! A waiter's node is in its stack frame, and the child reuses those stacks. So for as long as a
//! thread may be in a wait queue, or hold the lock on one, it keeps that queue on a list of its own.
//! The child walks the lists before anything else runs, and empties the queues.
//!
//! A fork catches each other thread between two instructions, as a signal would. Compiler fences are
//! therefore enough to order a thread's list against its other writes.

use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, compiler_fence};

/// An object that a forked child must mend if another thread was using it.
pub trait Repair {
    /// Forgets every waiter, and any change to the waiters that was under way.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread of a child that has just been forked, and must not be in
    /// the middle of a call on this object.
    unsafe fn repair(&self);
}

/// Lives in the stack frame of [`Repairs::during`].
struct Frame {
    object: *const dyn Repair,
    outer: *mut Frame,
}

/// One thread's list, innermost first.
pub(crate) struct Repairs(AtomicPtr<Frame>);

impl Repairs {
    pub(crate) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Runs `f` with `object` on the list, which must be the calling thread's.
    #[inline]
    pub(crate) fn during<R>(&self, object: &dyn Repair, f: impl FnOnce() -> R) -> R {
        struct Restore<'a>(&'a Repairs, *mut Frame);

        impl Drop for Restore<'_> {
            #[inline]
            fn drop(&mut self) {
                self.0.set(self.1);
            }
        }

        // SAFETY: only the lifetime changes, and the frame leaves the list before this call ends.
        let object = unsafe { std::mem::transmute::<&dyn Repair, *const dyn Repair>(object) };
        let outer = self.0.load(Relaxed);
        let mut frame = Frame { object, outer };
        let _restore = Restore(self, outer);
        self.set(&raw mut frame);
        f()
    }

    #[inline]
    fn set(&self, innermost: *mut Frame) {
        compiler_fence(SeqCst);
        self.0.store(innermost, Relaxed);
        compiler_fence(SeqCst);
    }

    /// Repairs each object on the list, and empties it.
    ///
    /// # Safety
    ///
    /// As for [`Repair::repair`]. The list's thread must be one that has vanished, and its stack
    /// must not have been reused yet.
    pub(crate) unsafe fn run(&self) {
        let mut next = self.0.swap(ptr::null_mut(), Relaxed);
        // SAFETY: the thread stopped inside `during`, so the frame and the object are as it left them.
        while let Some(frame) = unsafe { next.as_ref() } {
            // SAFETY: as above, and the caller's promise.
            unsafe { (*frame.object).repair() };
            next = frame.outer;
        }
    }
}
