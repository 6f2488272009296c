//! The operating system: a [`Futex`] to sleep on, a hook at thread exit, the number of CPUs and
//! the thread's name.
//!
//! `Futex::wait(word, expected, timeout)` sleeps only while `word` holds `expected`, and may return
//! without cause. `Futex::wake(word)`, called after `word` has changed, ends that sleep.

cfg_select! {
    aqs_loom => {
        mod model;
        pub(crate) use model::{Futex, at_exit, has_several_cpus, thread_name};
    }
    all(target_os = "linux", not(aqs_portable)) => {
        mod exit_key;
        mod futex;
        pub(crate) use exit_key::at_exit;
        pub(crate) use futex::{Futex, has_several_cpus, thread_name};
    }
    all(unix, not(aqs_portable)) => {
        mod exit_key;
        mod portable;
        pub(crate) use exit_key::at_exit;
        pub(crate) use portable::{Futex, has_several_cpus, thread_name};
    }
    _ => {
        mod exit_local;
        mod portable;
        pub(crate) use exit_local::at_exit;
        pub(crate) use portable::{Futex, has_several_cpus, thread_name};
    }
}
