//! An allocator that tells each thread what it has allocated, and counts with an adder itself.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::LongAdder;

/// Every allocation of the process.
pub(super) static ALLOCATIONS: LongAdder = LongAdder::new();

thread_local! {
    static BYTES: Cell<isize> = const { Cell::new(0) };
    static COUNTING: Cell<bool> = const { Cell::new(false) };
    /// Makes this thread's updates of `ALLOCATIONS` collide, so that it spreads in the allocator.
    pub(super) static COLLIDING: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

#[global_allocator]
static HEAP: Counting = Counting;

/// Leaves out what `ALLOCATIONS` allocates for itself.
fn record(bytes: isize) {
    if !COUNTING.get() {
        BYTES.set(BYTES.get() + bytes);
    }
}

// SAFETY: every call is passed on to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(layout.size().cast_signed());
        let outer = COUNTING.replace(true);
        ALLOCATIONS.increment();
        if COLLIDING.get() {
            super::collide(&ALLOCATIONS);
        }
        COUNTING.set(outer);
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        record(-layout.size().cast_signed());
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
