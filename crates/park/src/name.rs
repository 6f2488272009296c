//! A thread's name, kept clear of allocators.
//!
//! A waiter makes its record, and a releaser can end up freeing the record of a thread that it
//! woke. Either may be inside an allocator. So a name of any usual length is stored in place, and a
//! longer one, which no wait makes, comes from [`System`].

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::ops::Deref;
use std::ptr::NonNull;
use std::{slice, str};

const IN_PLACE: usize = 48;

pub(crate) struct Name {
    len: usize,
    /// The text, if it is too long for `short`.
    long: Option<NonNull<u8>>,
    short: [u8; IN_PLACE],
}

// SAFETY: it owns its bytes and never changes them.
unsafe impl Send for Name {}
// SAFETY: as above.
unsafe impl Sync for Name {}

impl Name {
    pub(crate) fn new(text: &str) -> Self {
        let (len, mut long, mut short) = (text.len(), None, [0; IN_PLACE]);
        if let Some(room) = short.get_mut(..len) {
            room.copy_from_slice(text.as_bytes());
        } else {
            let layout = Layout::for_value(text);
            // SAFETY: the layout is not empty, and the copy fills the new bytes.
            unsafe {
                let bytes = NonNull::new(System.alloc(layout));
                let bytes = bytes.unwrap_or_else(|| handle_alloc_error(layout));
                bytes.as_ptr().copy_from_nonoverlapping(text.as_ptr(), len);
                long = Some(bytes);
            }
        }
        Self { len, long, short }
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        let bytes = self.long.map_or(self.short.as_ptr(), |long| long.as_ptr());
        // SAFETY: `new` copied a `str` of this length there, and it stays until `drop`.
        unsafe { str::from_utf8_unchecked(slice::from_raw_parts(bytes, self.len)) }
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        if let Some(bytes) = self.long {
            // SAFETY: `new` allocated these bytes with this layout.
            unsafe { System.dealloc(bytes.as_ptr(), Layout::for_value::<str>(self)) };
        }
    }
}
