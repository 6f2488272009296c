//! The tasks that the calling thread is in the middle of.
//!
//! A worker that waits for a scope runs that scope's tasks inside its own. It has one interrupt
//! flag for them all, so the inner task may use up an interrupt that was meant for an outer one.
//! This list lets the worker find that out afterwards, and set the flag again.
//!
//! - R1. A frame is in the list only during the call of [`task`] that owns it.

use std::cell::Cell;
use std::{iter, ptr};

use park::internal::shim;

struct Frame<'a> {
    was_interrupted: &'a dyn Fn() -> bool,
    outer: *const (),
}

shim::thread_local! {
    /// A `Frame`, or null.
    static INNERMOST: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

impl Drop for Frame<'_> {
    #[inline]
    fn drop(&mut self) {
        INNERMOST.with(|innermost| innermost.set(self.outer));
    }
}

/// Runs `f` as a task. `was_interrupted` says whether an interrupt has been sent on its account.
#[inline]
pub(super) fn task<R>(was_interrupted: &dyn Fn() -> bool, f: impl FnOnce() -> R) -> R {
    let frame = Frame {
        was_interrupted,
        outer: INNERMOST.with(Cell::get),
    };
    INNERMOST.with(|innermost| innermost.set(ptr::from_ref(&frame).cast()));
    f()
}

/// A number that tells the innermost task from those around it and those that it runs.
#[inline]
pub(super) fn innermost() -> usize {
    INNERMOST.with(Cell::get).addr()
}

/// How many of the tasks have been interrupted.
pub(super) fn interrupted() -> usize {
    interrupted_around(innermost())
}

/// The same, counting only `task`, which [`innermost`] gave, and those that it runs inside.
pub(super) fn interrupted_around(task: usize) -> usize {
    // SAFETY: R1, and those calls are further up this thread's stack.
    let follow = |frame: *const ()| unsafe { frame.cast::<Frame<'_>>().as_ref() };
    let frames = iter::successors(follow(INNERMOST.with(Cell::get)), |frame| {
        follow(frame.outer)
    });
    let around = frames.skip_while(|&frame| ptr::from_ref(frame).addr() != task);
    around.filter(|frame| (frame.was_interrupted)()).count()
}
