//! A global allocator that keeps accounts for each thread. The benchmarks use it too.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static HELD: Cell<usize> = const { Cell::new(0) };
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// The bytes that this thread has allocated less those that it has freed, wrapping.
pub fn held() -> usize {
    HELD.get()
}

/// How often this thread has allocated.
pub fn allocations() -> usize {
    ALLOCATIONS.get()
}

/// How often this thread has allocated or freed.
pub fn calls() -> usize {
    CALLS.get()
}

fn account(allocated: usize, freed: usize) {
    HELD.set(HELD.get().wrapping_add(allocated).wrapping_sub(freed));
    ALLOCATIONS.set(ALLOCATIONS.get() + usize::from(allocated > 0));
    CALLS.set(CALLS.get() + 1);
}

/// The accounts stay at zero unless the program makes this its `#[global_allocator]`.
pub struct Accounted;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Accounted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        account(layout.size(), 0);
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        account(0, layout.size());
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        account(size, layout.size());
        // SAFETY: the caller's promises.
        unsafe { System.realloc(block, layout, size) }
    }
}
