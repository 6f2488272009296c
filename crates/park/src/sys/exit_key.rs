//! The exit hook on Unix: a thread-specific key, whose destructor can be armed again after it ran.

use std::ffi::c_void;
use std::ptr;

use crate::spin_lock::SpinLock;

/// Arranges for the calling thread to release its record when it exits. If the system is out of
/// keys, the record is leaked.
pub(crate) fn at_exit() {
    static KEY: SpinLock<Option<libc::pthread_key_t>> = SpinLock::new(None);

    extern "C" fn hook(_: *mut c_void) {
        crate::current::release();
    }

    let key = KEY.with(|slot| {
        let mut key = 0;
        // SAFETY: `key` is writable, and `hook` accepts any argument.
        if slot.is_none() && unsafe { libc::pthread_key_create(&raw mut key, Some(hook)) } == 0 {
            *slot = Some(key);
        }
        *slot
    });
    if let Some(key) = key {
        // SAFETY: the key is never deleted. The value is never read; it need only be non-null.
        unsafe { libc::pthread_setspecific(key, ptr::dangling()) };
    }
}
