//! Sleeping and waking for wait queues, which must leave the user's permit alone.

#![forbid(unsafe_code)]

use std::marker::PhantomData;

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
        slot::with(|me| {
            me.parker
                .sleep(signals, wait.ending_signals(), || wait.remaining())
        });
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

/// A wake-up in two steps: a cheap one under a queue's lock, while the thread's handle is sure to
/// be there, and the system call, if one is needed, after that lock is released.
#[derive(Debug, Default)]
#[must_use = "the thread sleeps until the wake-up is delivered"]
pub struct Wakeup(Option<Thread>);

impl Wakeup {
    /// Makes the current or next [`Sleeper::sleep`] of `thread` return, once delivered.
    #[inline]
    pub fn post(thread: &Thread) -> Self {
        Self(thread.parker().post(Signal::WAKE).then(|| thread.clone()))
    }

    /// Whether waking `thread` now would probably take a system call.
    #[inline]
    #[must_use]
    pub fn is_costly(thread: &Thread) -> bool {
        thread.parker().is_asleep()
    }

    /// Completes the wake-up.
    #[inline]
    pub fn deliver(self) {
        if let Some(thread) = self.0 {
            thread.parker().wake();
        }
    }
}

/// Makes every deadline of `thread` pass, now and from now on. No deadline passes otherwise, so a
/// lost wake-up shows as a deadlock.
#[cfg(aqs_loom)]
pub fn expire(thread: &Thread) {
    thread.parker().raise(Signal::EXPIRED);
}
