//! The life of threads and of the process on Windows.

use std::alloc::{Layout, handle_alloc_error};
use std::ffi::c_void;
use std::num::NonZeroUsize;
use std::os::windows::io::AsRawHandle;
use std::ptr::{self, NonNull};
use std::thread::JoinHandle;

#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn GetCurrentThreadId() -> u32;
    fn GetThreadId(thread: *mut c_void) -> u32;
    fn GetModuleHandleExW(flags: u32, name: *const c_void, module: *mut *mut c_void) -> i32;
    fn VirtualAlloc(address: *const c_void, size: usize, kind: u32, access: u32) -> *mut u8;
}

/// What the system calls the calling thread.
#[inline]
pub(crate) fn own_native_id() -> Option<NonZeroUsize> {
    NonZeroUsize::new(GetCurrentThreadId() as usize)
}

/// What the system calls `thread`.
pub(crate) fn native_id<T>(thread: &JoinHandle<T>) -> Option<NonZeroUsize> {
    // SAFETY: the handle is open while it is borrowed.
    NonZeroUsize::new(unsafe { GetThreadId(thread.as_raw_handle()) } as usize)
}

/// Memory that is never freed. `layout` must not be aligned to more than a page.
pub(crate) fn zeroed_pages(layout: Layout) -> NonNull<u8> {
    const COMMIT_AND_RESERVE: u32 = 0x1000 | 0x2000;
    const READ_AND_WRITE: u32 = 4;
    // SAFETY: a new region disturbs nothing.
    let pages = unsafe { VirtualAlloc(ptr::null(), layout.size(), COMMIT_AND_RESERVE, READ_AND_WRITE) };
    NonNull::new(pages).unwrap_or_else(|| handle_alloc_error(layout))
}

/// Pins the module that holds this code, so that loading it again uses up nothing. There is no fork.
pub(crate) fn hook_process(_in_child: unsafe extern "C" fn()) {
    const PIN_FROM_ADDRESS: u32 = 1 | 4;
    let mut module = ptr::null_mut();
    // SAFETY: with these flags the name is any address in the module, and `module` is writable.
    unsafe { GetModuleHandleExW(PIN_FROM_ADDRESS, hook_process as *const c_void, &raw mut module) };
}

/// Thread-local storage indexes, whose values last to the thread's very end.
#[cfg(target_env = "gnu")]
pub(super) mod key {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn TlsAlloc() -> u32;
        fn TlsGetValue(index: u32) -> *const ();
        fn TlsSetValue(index: u32, value: *const ()) -> i32;
        fn TlsFree(index: u32) -> i32;
    }

    pub(in crate::sys) fn create() -> Option<usize> {
        let index = TlsAlloc();
        (index != u32::MAX).then_some(index as usize)
    }

    /// Requires that `key` has been created and not deleted, as do the other two.
    #[inline]
    pub(in crate::sys) unsafe fn get(key: usize) -> *const () {
        // SAFETY: required of the caller. The call clears the last error when it succeeds.
        crate::sys::keeping_errno(|| unsafe { TlsGetValue(key as u32) })
    }

    pub(in crate::sys) unsafe fn set(key: usize, value: *const ()) {
        // SAFETY: required of the caller.
        if unsafe { TlsSetValue(key as u32, value) } == 0 {
            std::process::abort();
        }
    }

    pub(in crate::sys) unsafe fn delete(key: usize) {
        // SAFETY: required of the caller.
        unsafe { TlsFree(key as u32) };
    }
}
