//! The exit hook on Unix: a thread-specific key, whose destructor can be armed again after it ran.

use std::ffi::c_void;
use std::sync::OnceLock;

/// Has the calling thread run `hook` when it exits, unless the system is out of keys.
pub(crate) fn at_exit(hook: fn()) {
    static KEY: OnceLock<Option<libc::pthread_key_t>> = OnceLock::new();

    extern "C" fn run(hook: *mut c_void) {
        // SAFETY: the key's only values are hooks.
        let hook = unsafe { std::mem::transmute::<*mut c_void, fn()>(hook) };
        hook();
    }

    let key = KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` is writable.
        (unsafe { libc::pthread_key_create(&raw mut key, Some(run)) } == 0).then_some(key)
    });
    if let Some(key) = *key {
        // SAFETY: the key is never deleted.
        unsafe { libc::pthread_setspecific(key, hook as *const c_void) };
    }
}
