//! The operating system, in three parts that are each chosen for the target.
//!
//! - A [`Futex`] to sleep on. `wait(word, expected, timeout)` sleeps only while `word` holds
//!   `expected`, and may return without cause. `wake(word)`, called after `word` has changed, ends
//!   that sleep.
//! - The life of threads and of the process: native ids, hooks, and memory that bypasses `malloc`.
//! - [`local`]: two words for each thread, which outlast all its destructors.

pub(crate) mod affinity;
pub(crate) mod cpus;
#[cfg(feature = "profile")]
pub(crate) mod process;

cfg_select! {
    aqs_loom => {
        mod model;
        pub(crate) use model::{Futex, thread_name};
    }
    all(target_os = "linux", not(aqs_portable)) => {
        mod futex;
        pub(crate) use futex::{Futex, thread_name};
    }
    all(windows, not(target_vendor = "win7"), not(aqs_portable)) => {
        mod wait_on_address;
        pub(crate) use wait_on_address::{Futex, thread_name};
    }
    _ => {
        mod portable;
        pub(crate) use portable::{Futex, thread_name};
    }
}

cfg_select! {
    aqs_loom => {
        mod other;
        pub(crate) use model::{at_exit, local};
        pub(crate) use other::{hook_process, native_id, own_native_id, zeroed_pages};
    }
    unix => {
        mod unix;
        pub(crate) use unix::{around_fork, at_exit, hook_process, native_id, own_native_id, zeroed_pages};
    }
    windows => {
        mod exit_local;
        mod windows;
        pub(crate) use exit_local::at_exit;
        pub(crate) use windows::{hook_process, native_id, own_native_id, zeroed_pages};
    }
    _ => {
        mod exit_local;
        mod other;
        pub(crate) use exit_local::at_exit;
        pub(crate) use other::{hook_process, native_id, own_native_id, zeroed_pages};
    }
}

cfg_select! {
    aqs_loom => {}
    any(target_os = "android", all(windows, target_env = "gnu")) => {
        #[path = "local_keys.rs"]
        pub(crate) mod local;
    }
    _ => {
        pub(crate) mod local;
    }
}
