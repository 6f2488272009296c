//! Sleeping and waking for wait queues, which must leave the user's permit alone.

#![forbid(unsafe_code)]

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Waker;

use crate::parker::Signal;
use crate::slot;
use crate::thread::Thread;
use crate::wait::Wait;

/// One wait of the calling thread. It shows the blocker from its first sleep until it is dropped.
#[derive(Debug, Default)]
pub struct Sleeper {
    shown: bool,
    not_send: PhantomData<*const ()>,
}

impl Sleeper {
    /// A wait that has not slept yet.
    #[inline]
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Sleeps until a [`Wakeup`] or the end of `wait`, which must have been started. A wake-up left
    /// over from an earlier wait counts, so callers loop.
    pub fn sleep(&mut self, wait: &Wait) {
        self.sleep_for(Signal::WAKE, wait);
    }

    /// Shows `wait` to other threads, unless an earlier one is on show.
    pub fn show(&mut self, wait: &Wait) {
        if !std::mem::replace(&mut self.shown, true) {
            slot::with(|me| wait.publish(me));
        }
    }

    /// Tells the `diagnostics` feature whether the thread is making a try that may end this wait.
    #[inline]
    #[cfg_attr(not(feature = "diagnostics"), allow(unused_variables))]
    pub fn set_trying(&self, trying: bool) {
        #[cfg(feature = "diagnostics")]
        if self.shown {
            slot::with(|me| me.trace.with(|trace| trace.trying = trying));
        }
    }

    pub(crate) fn sleep_for(&mut self, signals: Signal, wait: &Wait) {
        self.show(wait);
        slot::with(|me| me.sleep(signals, wait.ending_signals(), || wait.remaining()));
    }
}

impl Drop for Sleeper {
    #[inline]
    fn drop(&mut self) {
        if self.shown {
            slot::with(|me| me.end_wait());
        }
    }
}

/// A thread or a task to wake. It is taken under a queue's lock, while the waiter is sure to be there,
/// and delivered after that lock is released.
#[derive(Debug, Default)]
#[must_use = "the waiter sleeps until the wake-up is delivered"]
pub struct Wakeup(Option<Sleeping>);

#[derive(Debug)]
enum Sleeping {
    Thread(Thread),
    Task(Waker),
}

impl Wakeup {
    /// Makes the current or next [`Sleeper::sleep`] of `thread` return, once delivered.
    #[inline]
    pub fn post(thread: &Thread) -> Self {
        Self(Some(Sleeping::Thread(thread.clone())))
    }

    /// Wakes a task, once delivered.
    #[inline]
    pub fn task(waker: Waker) -> Self {
        Self(Some(Sleeping::Task(waker)))
    }

    pub(crate) fn is_task(&self) -> bool {
        matches!(self.0, Some(Sleeping::Task(_)))
    }

    /// Whether waking `thread` now would probably take a system call.
    #[inline]
    #[must_use]
    pub fn is_costly(thread: &Thread) -> bool {
        thread.parker().is_asleep()
    }

    /// Completes the wake-up. This never panics.
    #[inline]
    pub fn deliver(self) {
        match self.0 {
            Some(Sleeping::Thread(thread)) => thread.parker().raise(Signal::WAKE),
            Some(Sleeping::Task(waker)) => contain(|| waker.wake()),
            None => {}
        }
    }
}

/// Runs the caller's code, such as a waker's, and lets a panic in it get no further than the panic
/// hook. Unwinding might lose a value or a permit, or the thread may be unwinding already.
pub fn contain(code: impl FnOnce()) {
    fn catch(code: impl FnOnce()) -> std::thread::Result<()> {
        catch_unwind(AssertUnwindSafe(code))
    }

    if let Err(payload) = catch(code) {
        // A payload can panic when dropped, and so can that panic's payload, without end.
        std::mem::forget(catch(|| drop(catch(|| drop(payload)))));
    }
}

/// Makes every deadline of `thread` pass, now and from now on. No deadline passes otherwise, so a
/// lost wake-up shows as a deadlock.
#[cfg(aqs_loom)]
pub fn expire(thread: &Thread) {
    thread.parker().raise(Signal::EXPIRED);
}
