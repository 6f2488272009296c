//! An allocator that tells each thread what it has allocated, and counts with an adder itself.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::LongAdder;

/// The allocations of the threads that have set `COLLIDING`.
pub(super) static ALLOCATIONS: LongAdder = LongAdder::new();

thread_local! {
    static BYTES: Cell<isize> = const { Cell::new(0) };
    /// Makes each allocation of this thread add to `ALLOCATIONS` and collide there.
    pub(super) static COLLIDING: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

#[global_allocator]
static HEAP: Counting = Counting;

// SAFETY: every call is passed on to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size().cast_signed());
        if COLLIDING.get() {
            super::collide(&ALLOCATIONS);
            ALLOCATIONS.increment();
        }
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size().cast_signed());
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// The bytes that `f` allocates on this thread, less those that it frees.
pub(super) fn growth(f: impl FnOnce()) -> isize {
    let before = BYTES.get();
    f();
    BYTES.get() - before
}
