//! A host that unloads a plugin, and then lets the thread that called it end.

#![cfg(not(aqs_loom))]

extern crate support;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, CString, c_char, c_void};

use support::*;

cfg_select! {
    windows => {
        #[link(name = "kernel32")]
        unsafe extern "system" {
            #[link_name = "LoadLibraryA"]
            fn load(path: *const c_char) -> *mut c_void;
            #[link_name = "GetProcAddress"]
            fn find(library: *mut c_void, name: *const c_char) -> *mut c_void;
            #[link_name = "FreeLibrary"]
            fn unload(library: *mut c_void) -> i32;
            safe fn TlsAlloc() -> u32;
        }

        fn take_key() -> u64 {
            TlsAlloc().into()
        }
    }
    _ => {
        use libc::{dlclose as unload, dlsym as find};

        unsafe fn load(path: *const c_char) -> *mut c_void {
            // SAFETY: the caller passes a C string.
            unsafe { libc::dlopen(path, libc::RTLD_NOW) }
        }

        fn take_key() -> u64 {
            let mut key = 0;
            // SAFETY: `key` is writable.
            assert_eq!(unsafe { libc::pthread_key_create(&raw mut key, None) }, 0);
            key as _
        }
    }
}

/// Loads the plugin, calls `name` and unloads it, on a thread that then ends.
fn visit(name: &'static CStr) {
    let file = format!("{DLL_PREFIX}aqs_plugin{DLL_SUFFIX}");
    let path = std::env::current_exe().unwrap().with_file_name(file);
    let path = CString::new(path.to_str().unwrap()).unwrap();
    // SAFETY: the plugin's functions all have this type, and none is used after the unloading.
    let visit = move || unsafe {
        let library = load(path.as_ptr());
        assert!(!library.is_null(), "cannot load {path:?}");
        let function: Option<extern "C" fn()> = std::mem::transmute(find(library, name.as_ptr()));
        function.unwrap()();
        unload(library);
    };
    std::thread::spawn(visit).join().unwrap();
}

/// Keys are given out lowest first, so the next one shows how many are in use.
fn assert_harmless(name: &'static CStr) {
    const LOADS: u64 = 40;
    in_own_process(|| {
        visit(name);
        let before = take_key();
        (0..LOADS).for_each(|_| visit(name));
        let used = take_key() - before;
        assert!(used < LOADS / 4, "{used} keys were used up");
    });
}

#[test]
fn plugin_that_has_waited_can_be_unloaded() {
    assert_harmless(c"wait_for_a_lock");
}

#[test]
fn plugin_that_has_asked_for_its_thread_can_be_unloaded() {
    assert_harmless(c"ask_for_the_thread");
}

#[test]
fn plugin_that_has_used_collections_can_be_unloaded() {
    assert_harmless(c"use_collections");
}

#[cfg(target_os = "linux")]
#[test]
fn plugin_can_wait_for_the_first_time_in_its_destructor() {
    assert_harmless(c"wait_when_unloaded");
}
