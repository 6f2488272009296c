//! The life of threads and of the process on Unix.

use std::alloc::{Layout, handle_alloc_error};
use std::ffi::c_void;
use std::num::NonZeroUsize;
use std::os::unix::thread::JoinHandleExt;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::thread::JoinHandle;

use super::local;

/// What the system calls the calling thread.
#[inline]
#[allow(clippy::unnecessary_cast, reason = "`pthread_t` varies")]
pub(crate) fn own_native_id() -> Option<NonZeroUsize> {
    // SAFETY: it has no preconditions.
    NonZeroUsize::new(unsafe { libc::pthread_self() } as usize)
}

/// What the system calls `thread`.
#[allow(clippy::unnecessary_cast, reason = "`pthread_t` varies")]
pub(crate) fn native_id<T>(thread: &JoinHandle<T>) -> Option<NonZeroUsize> {
    NonZeroUsize::new(thread.as_pthread_t() as usize)
}

/// Memory that is never freed. `layout` must not be aligned to more than a page.
pub(crate) fn zeroed_pages(layout: Layout) -> NonNull<u8> {
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
    // SAFETY: a new anonymous mapping disturbs nothing.
    let pages = unsafe { libc::mmap(ptr::null_mut(), layout.size(), access, kind, -1, 0) };
    NonNull::new(pages.cast())
        .filter(|_| pages != libc::MAP_FAILED)
        .unwrap_or_else(|| handle_alloc_error(layout))
}

/// The one hook that [`at_exit`] is given.
static EXIT_HOOK: AtomicPtr<()> = AtomicPtr::new(ptr::null_mut());

/// Has the calling thread pass its record to `hook` when it exits, unless the system is out of keys.
/// Unlike a thread-local's destructor, this can be asked for again after it has run.
///
/// The record is the key's value, because macOS frees a thread's native thread-locals before it runs
/// this key's destructor.
pub(crate) fn at_exit(hook: unsafe fn(*const ())) {
    EXIT_HOOK.store(hook as *mut (), Relaxed);
    if let Some(key) = exit_key() {
        // SAFETY: the key is never deleted. A value that it still has is a record that was lost with
        // the thread-locals, so the thread is exiting.
        unsafe {
            let lost = libc::pthread_getspecific(key);
            libc::pthread_setspecific(key, local::record().cast());
            if !lost.is_null() {
                run_exit_hook(lost);
            }
        }
    }
}

/// # Safety
///
/// `record` must be a value that [`at_exit`] gave the key on this thread, which must be exiting.
unsafe extern "C" fn run_exit_hook(record: *mut c_void) {
    // SAFETY: this thread has stored the hook, and this call is what `at_exit` promises.
    unsafe { std::mem::transmute::<*mut (), unsafe fn(*const ())>(EXIT_HOOK.load(Relaxed))(record.cast()) };
}

/// The key whose values are records. Nobody waits for another thread to make it, since that thread
/// may not survive a fork.
fn exit_key() -> Option<libc::pthread_key_t> {
    /// One more than the key, or zero.
    static KEY: AtomicUsize = AtomicUsize::new(0);

    if KEY.load(Acquire) == 0 {
        let mut key = 0;
        // SAFETY: `key` is writable, and is deleted only if nobody else has seen it.
        unsafe {
            if libc::pthread_key_create(&raw mut key, Some(run_exit_hook)) == 0
                && (KEY.compare_exchange(0, key as usize + 1, AcqRel, Acquire)).is_err()
            {
                libc::pthread_key_delete(key);
            }
        }
    }
    Some(KEY.load(Acquire).checked_sub(1)? as libc::pthread_key_t)
}

/// Pins this library, and has every forked child call `in_child` first.
pub(crate) fn hook_process(in_child: unsafe extern "C" fn()) {
    pin_library();
    // The C library keeps the values of its first keys in place, and allocates for later ones.
    exit_key();
    #[cfg(not(any(target_os = "emscripten", target_os = "espidf", target_os = "nuttx")))]
    // SAFETY: the handler stays mapped, and takes no lock that it has not freed first.
    unsafe {
        libc::pthread_atfork(None, None, Some(in_child));
    }
}

/// Has a thread that forks call `before`, and then `after` in both processes.
pub(crate) fn around_fork(_before: unsafe extern "C" fn(), _after: unsafe extern "C" fn()) {
    #[cfg(not(any(target_os = "emscripten", target_os = "espidf", target_os = "nuttx")))]
    // SAFETY: the handlers stay mapped, since the library is pinned.
    unsafe {
        libc::pthread_atfork(Some(_before), Some(_after), Some(_after));
    }
}

cfg_select! {
    all(
        any(target_os = "linux", target_os = "android", target_os = "freebsd", target_os = "netbsd", target_os = "illumos"),
        not(target_feature = "crt-static"),
        not(miri),
    ) => {
        /// Makes `dlclose` leave the shared library that holds this code in place.
        fn pin_library() {
            let Some(own) = object_at(pin_library as *const c_void) else {
                return;
            };
            // The program is never unloaded, and asking for it by name would search the disk.
            #[cfg(target_os = "linux")]
            // SAFETY: it has no preconditions.
            if object_at(unsafe { libc::getauxval(libc::AT_PHDR) } as *const c_void)
                .is_some_and(|program| program.dli_fbase == own.dli_fbase)
            {
                return;
            }
            let flags = libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE;
            // SAFETY: the name is the loader's own, and nothing is loaded. A failure's message is
            // taken, so that the program does not find it.
            unsafe {
                if libc::dlopen(own.dli_fname, flags).is_null() {
                    libc::dlerror();
                }
            }
        }

        fn object_at(address: *const c_void) -> Option<libc::Dl_info> {
            // SAFETY: `Dl_info` is plain pointers, and `dladdr` does not read `address`.
            unsafe {
                let mut object = std::mem::zeroed();
                (libc::dladdr(address, &raw mut object) != 0).then_some(object)
            }
        }
    }
    _ => {
        /// A static program loads nothing, and Apple's loader keeps any library with thread-locals.
        fn pin_library() {}
    }
}

/// Keys with no destructor, whose values Android keeps to the thread's very end.
#[cfg(target_os = "android")]
pub(super) mod key {
    pub(in crate::sys) fn create() -> Option<usize> {
        let mut key = 0;
        // SAFETY: `key` is writable.
        let made = unsafe { libc::pthread_key_create(&raw mut key, None) } == 0;
        made.then_some(key.cast_unsigned() as usize)
    }

    /// Requires that `key` has been created and not deleted, as do the other two.
    #[inline]
    pub(in crate::sys) unsafe fn get(key: usize) -> *const () {
        // SAFETY: required of the caller.
        unsafe { libc::pthread_getspecific(key as _) }.cast()
    }

    pub(in crate::sys) unsafe fn set(key: usize, value: *const ()) {
        // SAFETY: required of the caller.
        unsafe { libc::pthread_setspecific(key as _, value.cast()) };
    }

    pub(in crate::sys) unsafe fn delete(key: usize) {
        // SAFETY: required of the caller.
        unsafe { libc::pthread_key_delete(key as _) };
    }
}
