//! Data behind a lock that no fork can catch held.
//!
//! The locks are a static table. A thread that forks takes them all first, so the child finds every
//! value whole. Unlike a wait queue, a tree of tokens cannot be mended by emptying it.
//!
//! - G1. The holder of [`MARKING`] may take one other lock. The holder of any other takes none, and
//!   runs none of the caller's code.
//! - G2. No holder allocates or frees. A fork takes these locks after the program's own handlers have
//!   taken theirs, and one of those may be the allocator's.

use std::cell::UnsafeCell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// The lock under which a cancellation spreads down a tree.
pub(crate) const MARKING: usize = 0;
/// The lock on the timer's wheel.
pub(crate) const TIMER: usize = 1;
/// One of the other locks, chosen by the value's address.
const ANY: usize = 2;
/// The others are a prime number, so that aligned addresses spread over them all.
const LOCKS: usize = ANY + 61;

/// How many forks this process has been on either side of.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// A number that changes at each fork, in both processes, and never while one of the locks is held.
#[allow(dead_code, reason = "only I/O on Unix asks")]
pub(crate) fn forks() -> usize {
    FORKS.load(Relaxed)
}

pub(crate) struct Guarded<T, const LOCK: usize = ANY>(UnsafeCell<T>);

// SAFETY: `with` gives the value to one thread at a time.
unsafe impl<T: Send, const LOCK: usize> Sync for Guarded<T, LOCK> {}
impl<T, const LOCK: usize> RefUnwindSafe for Guarded<T, LOCK> {}
impl<T, const LOCK: usize> UnwindSafe for Guarded<T, LOCK> {}

impl<T, const LOCK: usize> Guarded<T, LOCK> {
    pub(crate) const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    #[inline]
    pub(crate) fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        let lock = match LOCK {
            // Loom must repeat an execution exactly, which it could not if addresses chose the lock.
            ANY if cfg!(not(aqs_loom)) => ANY + ptr::from_ref(self).addr() % (LOCKS - ANY),
            own => own,
        };
        // SAFETY: a borrowed value does not move, so all who share it take the same lock.
        locked(lock, || f(unsafe { &mut *self.0.get() }))
    }
}

cfg_select! {
    aqs_loom => {
        fn locked<R>(lock: usize, f: impl FnOnce() -> R) -> R {
            loom::lazy_static! {
                static ref TABLE: [loom::sync::Mutex<()>; ANY + 1] = Default::default();
            }
            let _held = TABLE[lock].lock().unwrap();
            f()
        }
    }
    _ => {
        use crate::spin_lock::SpinLock;

        #[repr(align(128))]
        struct Padded(SpinLock<()>);

        static TABLE: [Padded; LOCKS] = [const { Padded(SpinLock::new(())) }; LOCKS];

        #[inline]
        fn locked<R>(lock: usize, f: impl FnOnce() -> R) -> R {
            #[cfg(unix)]
            hook_fork();
            TABLE[lock].0.with(|()| f())
        }

        /// The earliest handler holds its locks for the shortest time, inside all the others. So this is
        /// called as early as can be, and later handlers may use tokens, or wait for a thread that does.
        #[cfg(unix)]
        #[inline]
        pub(crate) fn hook_fork() {
            use std::sync::atomic::AtomicBool;

            static HOOKED: AtomicBool = AtomicBool::new(false);

            unsafe extern "C" fn before() {
                TABLE.iter().for_each(|lock| lock.0.lock());
            }

            unsafe extern "C" fn after() {
                FORKS.fetch_add(1, Relaxed);
                // SAFETY: the system calls this once for each `before`, on the same thread.
                TABLE.iter().for_each(|lock| unsafe { lock.0.unlock() });
            }

            if !HOOKED.load(Relaxed) && !HOOKED.swap(true, Relaxed) {
                crate::sys::around_fork(before, after);
            }
        }
    }
}
