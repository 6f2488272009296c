//! The blocks that a thread keeps alive between calls: one to push to, and one to pop from.
//!
//! To pin an epoch costs a locked instruction, which is a third of a push and half of a pop. A
//! thread needs no pin for a block on which it has a count of its own.

use std::cell::Cell;
use std::ptr;
use std::sync::Arc;

use park::internal::shim::thread_local;

/// Which of a thread's two blocks is meant.
#[derive(Clone, Copy)]
pub(super) enum End {
    Head,
    Tail,
}

/// A count on a block of any type, or null.
#[derive(Clone, Copy)]
struct Count {
    block: *const (),
    release: unsafe fn(*const ()),
}

const NONE: Count = Count {
    block: ptr::null(),
    release: |_| (),
};

struct Kept(Cell<Count>);

impl Kept {
    fn replace(&self, new: Count) {
        let old = self.0.replace(new);
        // SAFETY: the cell owned this count, and `release` is the one that came with it.
        unsafe { (old.release)(old.block) };
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        self.replace(NONE);
    }
}

thread_local! {
    static KEPT: [Kept; 2] = const { [Kept(Cell::new(NONE)), Kept(Cell::new(NONE))] };
}

impl End {
    /// Whether the calling thread keeps `block`. It then does so until it next calls
    /// [`keep`](Self::keep) or [`forget`](Self::forget), as code that allocates might.
    #[inline]
    pub(super) fn keeps<B>(self, block: *const B) -> bool {
        let is_kept = |kept: &[Kept; 2]| kept[self as usize].0.get().block == block.cast();
        !block.is_null() && KEPT.try_with(is_kept).unwrap_or(false)
    }

    /// Keeps `block` in place of the one before, unless the thread is ending.
    ///
    /// # Safety
    ///
    /// `block` must have come from [`Arc::into_raw`], and be alive. It must be sound to drop it on
    /// this thread at any later time.
    #[cold]
    pub(super) unsafe fn keep<B>(self, block: *const B) {
        unsafe fn release<B>(block: *const ()) {
            // SAFETY: `keep` took this count, and its caller allows the drop.
            unsafe { Arc::decrement_strong_count(block.cast::<B>()) };
        }
        let _ = KEPT.try_with(|kept| {
            // SAFETY: the caller's promise.
            unsafe { Arc::increment_strong_count(block) };
            let (block, release) = (block.cast(), release::<B>);
            kept[self as usize].replace(Count { block, release });
        });
    }

    /// Stops keeping `block`, if the calling thread does.
    pub(super) fn forget<B>(self, block: *const B) {
        if self.keeps(block) {
            KEPT.with(|kept| kept[self as usize].replace(NONE));
        }
    }
}
