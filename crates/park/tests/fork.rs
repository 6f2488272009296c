//! Tokens and I/O beside a fork, and beside the program's own fork handlers.

#![cfg(all(target_os = "linux", not(aqs_loom)))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use park::CancelToken;
use support::*;

/// Whether `test` was true in a forked child.
fn in_child(test: impl FnOnce() -> bool) -> bool {
    let mut status = 0;
    // SAFETY: the child uses only this crate and `malloc`, and `status` is writable.
    unsafe {
        match libc::fork() {
            0 => libc::_exit(i32::from(!test())),
            child => libc::waitpid(child, &raw mut status, 0) == child && status == 0,
        }
    }
}

/// Takes every kind of lock that a fork takes, but for the timer's.
extern "C" fn use_tokens_and_io() {
    let root = CancelToken::new();
    let children = Vec::from_iter((0..10).map(|_| root.child().child()));
    let _hooks = Vec::from_iter(children.iter().map(|child| child.on_cancel(|| ())));
    children[0].cancel();
    root.cancel();
    assert!(children.iter().all(CancelToken::is_cancelled));
    #[cfg(feature = "io")]
    drop(park::io::Interruptible::new(std::io::pipe().unwrap().0).unwrap());
}

#[test]
fn fork_handlers_may_use_tokens_and_wait_for_a_thread_that_does() {
    extern "C" fn wait_for_a_user() {
        elsewhere(|| use_tokens_and_io());
    }

    in_own_process(|| {
        let _dog = watchdog();
        let after = Some(use_tokens_and_io as _);
        // SAFETY: the handlers may run at any time.
        unsafe { libc::pthread_atfork(Some(wait_for_a_user), after, after) };
        use_tokens_and_io();
        assert!(in_child(|| true));
    });
}

thread_local! {
    /// While the allocator forks at each call of this thread's, how often it has.
    static FORKS: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Forking;

#[global_allocator]
static ALLOCATOR: Forking = Forking;

impl Forking {
    fn fork() {
        if let Some(forks) = FORKS.take() {
            FORKS.set(Some(forks + usize::from(in_child(|| true))));
        }
    }
}

// SAFETY: it is the system's allocator.
unsafe impl GlobalAlloc for Forking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        Self::fork();
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        Self::fork();
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) };
    }
}

/// An allocator's own handler may hold its lock by the time that ours runs.
#[test]
fn fork_waits_for_no_thread_that_is_in_the_allocator() {
    in_own_process(|| {
        let _dog = watchdog();
        FORKS.set(Some(0));
        use_tokens_and_io();
        assert!(FORKS.take() > Some(0));
    });
}

/// A server that forks drops the connection in the parent, and the listener in the child.
#[cfg(feature = "io")]
#[test]
fn socket_stays_interruptible_when_the_other_process_drops_its_wrapper() {
    use std::os::unix::net::UnixStream;

    use park::io::Interruptible;
    use rustix::fs::{OFlags, fcntl_getfl};

    in_own_process(|| {
        let is_blocking = |it: &UnixStream| !fcntl_getfl(it).unwrap().contains(OFlags::NONBLOCK);
        let wrap = |it: &UnixStream| Interruptible::new(it.try_clone().unwrap()).unwrap();
        let (near, far) = UnixStream::pair().unwrap();
        let mut wrapper = Some(wrap(&near));
        assert!(in_child(|| wrapper.take().is_some()));
        assert!(!is_blocking(&near));
        drop(wrapper);
        assert!(!is_blocking(&near));

        drop(wrap(&far));
        assert!(is_blocking(&far));
        let wrapper = wrap(&far);
        assert!(in_child(|| true));
        assert!(is_blocking(&wrapper.into_inner()));
    });
}
