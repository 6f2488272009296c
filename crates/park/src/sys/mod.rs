//! The operating system, in three parts that are each chosen for the target.
//!
//! - A [`Futex`] to sleep on. `wait(word, expected, timeout)` sleeps only while `word` holds
//!   `expected`, and may return without cause. `wake(word)`, called after `word` has changed, ends
//!   that sleep.
//! - The life of threads and of the process: native ids, hooks, and memory that bypasses `malloc`.
//! - [`local`]: two words for each thread, which outlast all its destructors.

pub(crate) mod affinity;
#[cfg(all(feature = "io", any(unix, windows)))]
mod bell;
mod errno;

#[cfg(all(feature = "io", any(unix, windows)))]
pub(crate) use bell::Bell;
pub(crate) use errno::keeping_errno;

/// Whether a fork handler can still read the other threads' stacks. The C library of illumos has
/// unmapped them by then.
pub(crate) const STACKS_OUTLAST_FORK: bool =
    cfg!(not(any(target_os = "illumos", target_os = "solaris")));
pub(crate) mod cpus;
#[cfg(feature = "profile")]
pub(crate) mod process;

cfg_select! {
    aqs_loom => {
        mod model;
        pub(crate) use model::{Futex, thread_name};
    }
    // These two conditions are those of the dependency on atomic-wait.
    all(target_os = "linux", not(target_arch = "riscv32"), not(aqs_portable)) => {
        mod futex;
        pub(crate) use futex::{Futex, thread_name};
    }
    all(
        windows,
        any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64"),
        not(target_vendor = "win7"),
        not(aqs_portable),
    ) => {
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

#[cfg(all(test, not(aqs_loom)))]
mod tests {
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicBool, AtomicU32};

    use super::*;

    /// The timed wait is ours, while on Linux and Windows the wake-up is atomic-wait's. The word never
    /// changes, so only a wake-up that reaches the wait can end it.
    #[test]
    fn wake_up_ends_a_timed_wait_and_an_untimed_one() {
        let _dog = support::watchdog();
        for timeout in [Some(support::LONG), None] {
            let (futex, word, is_over) = (Futex::new(), AtomicU32::new(0), AtomicBool::new(false));
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    futex.wait(&word, 0, timeout);
                    is_over.store(true, SeqCst);
                });
                support::until(|| {
                    futex.wake(&word);
                    is_over.load(SeqCst)
                });
            });
        }
    }
}
