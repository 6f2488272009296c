//! A thread's name, kept clear of the global allocator.
//!
//! A releaser can end up freeing the record of a thread that it woke, so the record must not own
//! std's handle, whose name comes from the global allocator.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::ops::Deref;
use std::ptr::NonNull;

/// A `Box<str>` on [`System`].
pub(crate) struct Name(NonNull<str>);

// SAFETY: it owns its bytes and never changes them.
unsafe impl Send for Name {}
// SAFETY: as above.
unsafe impl Sync for Name {}

/// One byte more than the text, so that it is never empty.
fn layout(text: &str) -> Layout {
    Layout::array::<u8>(text.len() + 1).expect("a name is shorter than the address space")
}

impl Name {
    pub(crate) fn new(text: &str) -> Self {
        // SAFETY: the layout is not empty, and the copy fills the new bytes with valid UTF-8.
        unsafe {
            let bytes = NonNull::new(System.alloc(layout(text)))
                .unwrap_or_else(|| handle_alloc_error(layout(text)));
            bytes
                .as_ptr()
                .copy_from_nonoverlapping(text.as_ptr(), text.len());
            let bytes = NonNull::slice_from_raw_parts(bytes, text.len());
            Self(NonNull::new_unchecked(bytes.as_ptr() as *mut str))
        }
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        // SAFETY: the bytes live until `drop`.
        unsafe { self.0.as_ref() }
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        // SAFETY: `new` allocated these bytes with this layout.
        unsafe { System.dealloc(self.0.as_ptr().cast(), layout(self)) };
    }
}
