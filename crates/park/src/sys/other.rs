//! The life of threads and of the process where there is only std, and under loom.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::num::NonZeroUsize;
use std::ptr::NonNull;

pub(crate) fn own_native_id() -> Option<NonZeroUsize> {
    None
}

pub(crate) fn native_id<H>(_thread: &H) -> Option<NonZeroUsize> {
    None
}

/// Memory that is never freed.
pub(crate) fn zeroed_pages(layout: Layout) -> NonNull<u8> {
    assert!(layout.size() > 0);
    // SAFETY: the layout is not empty.
    NonNull::new(unsafe { System.alloc_zeroed(layout) }).unwrap_or_else(|| handle_alloc_error(layout))
}

pub(crate) fn hook_process(_in_child: unsafe extern "C" fn()) {}
