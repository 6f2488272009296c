//! Finding the calling thread's record.
//!
//! The slot has no destructor, so it can be read at any point of a thread's life. An exit hook
//! empties it. If the thread waits again after that, the slot is refilled under the same id.

use std::cell::{Cell, UnsafeCell};
use std::mem::ManuallyDrop;

use crate::record::{RecordRef, find_thread};
use crate::shim::thread_local;
use crate::{Thread, ThreadId, sys};

struct Slot {
    id: Cell<Option<ThreadId>>,
    /// Written only by `replace`.
    thread: UnsafeCell<ManuallyDrop<Option<Thread>>>,
}

thread_local! {
    static SLOT: Slot = const {
        Slot {
            id: Cell::new(None),
            thread: UnsafeCell::new(ManuallyDrop::new(None)),
        }
    };
}

/// A handle to the calling thread, however it was spawned.
///
/// ```
/// assert_eq!(park::current().id(), park::current_id());
/// ```
///
/// # Panics
///
/// A thread's first call asks [`std::thread::current`] for the name, which panics at the very end of
/// thread exit, after Rust's thread-local destructors. Locking and waiting work even then.
#[doc(alias = "currentThread")]
#[inline]
#[must_use]
pub fn current() -> Thread {
    let thread = current_for_waiting();
    thread.record().learn_name(|| Some(std::thread::current()));
    thread
}

/// Like [`current`], but leaves the name alone and so never panics.
#[inline]
#[must_use]
pub fn current_for_waiting() -> Thread {
    with(Thread::clone)
}

/// The id of the calling thread. This is cheaper than `current().id()`.
#[inline]
#[must_use]
pub fn current_id() -> ThreadId {
    SLOT.with(|slot| slot.id.get()).unwrap_or_else(first_id)
}

#[cold]
fn first_id() -> ThreadId {
    with(Thread::id)
}

/// Lends the calling thread's handle without touching its count.
#[inline]
pub(crate) fn with<R>(f: impl FnOnce(&Thread) -> R) -> R {
    let slot = SLOT.with(|slot| slot.thread.get());
    loop {
        // SAFETY: the slot lives as long as the thread. Once full it is written only when a spawned
        // thread starts and when a thread exits, and neither happens inside `f`.
        match unsafe { &**slot } {
            Some(thread) => return f(thread),
            None => fill(),
        }
    }
}

/// This must not ask std about the thread: the allocator can wait while std drops its handle.
#[cold]
fn fill() {
    let thread = match SLOT.with(|slot| slot.id.get()) {
        None => Thread(RecordRef::new(ThreadId::next(), sys::thread_name())),
        Some(id) => {
            let thread =
                find_thread(id.as_u64()).unwrap_or_else(|| Thread(RecordRef::new(id, None)));
            // The exit hook has run, so it is too late to ask.
            thread.record().learn_name(|| None);
            thread
        }
    };
    adopt(thread);
}

/// Makes `thread` the calling thread's handle.
pub(crate) fn adopt(thread: Thread) {
    SLOT.with(|slot| slot.id.set(Some(thread.id())));
    replace(Some(thread));
    sys::at_exit();
}

/// The exit hook.
pub(crate) fn release() {
    replace(None);
}

fn replace(thread: Option<Thread>) {
    mark_ended(thread.as_ref(), false);
    // SAFETY: no loan from `with` is outstanding: see there.
    let old = SLOT.with(|slot| unsafe { std::mem::replace(&mut **slot.thread.get(), thread) });
    mark_ended(old.as_ref(), true);
}

fn mark_ended(_thread: Option<&Thread>, _ended: bool) {
    #[cfg(feature = "diagnostics")]
    if let Some(thread) = _thread {
        thread.record().trace.with(|trace| trace.ended = _ended);
    }
}

/// Loom's threads are not the system's, so the slot's own destructor stands in for the hook.
#[cfg(aqs_loom)]
impl Drop for Slot {
    fn drop(&mut self) {
        self.thread.get_mut().take();
    }
}
