//! What this crate keeps about one thread.

#![forbid(unsafe_code)]

use std::sync::OnceLock;

use crate::blocker::Blocker;
use crate::id::ThreadId;
use crate::name::Name;
use crate::parker::{Parker, Signal};
use crate::spin_lock::SpinLock;
#[cfg(feature = "diagnostics")]
use crate::trace::Trace;

/// Aligned so that the sleep words of two threads never share a cache line.
#[repr(align(64))]
pub(crate) struct Record {
    pub(crate) id: ThreadId,
    pub(crate) parker: Parker,
    /// What std calls the thread, once it has been safe to ask.
    std_name: OnceLock<Option<Name>>,
    system_name: Option<Name>,
    pub(crate) blocker: SpinLock<Option<Blocker>>,
    #[cfg(feature = "diagnostics")]
    pub(crate) trace: SpinLock<Trace>,
}

impl Record {
    pub(crate) fn new(id: ThreadId, system_name: Option<Name>) -> Self {
        Self {
            id,
            parker: Parker::new(),
            std_name: OnceLock::new(),
            system_name,
            blocker: SpinLock::new(None),
            #[cfg(feature = "diagnostics")]
            trace: SpinLock::new(Trace::new()),
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.std_name.get().unwrap_or(&self.system_name).as_deref()
    }

    #[inline]
    pub(crate) fn learn_name(&self, ask: impl FnOnce() -> Option<std::thread::Thread>) {
        self.std_name.get_or_init(|| ask()?.name().map(Name::new));
    }

    /// Reads and clears the interrupt flag. Only the thread itself does.
    #[inline]
    pub(crate) fn take_interrupt(&self) -> bool {
        // A wait that has taken its interrupt must not pass for part of a deadlock.
        if cfg!(feature = "diagnostics") {
            if !self.parker.has(Signal::INTERRUPT) {
                return false;
            }
            self.end_wait();
        }
        self.parker.take(Signal::INTERRUPT)
    }

    /// Publishes that the thread no longer waits.
    pub(crate) fn end_wait(&self) {
        #[cfg(feature = "diagnostics")]
        self.trace.with(Trace::end_wait);
        self.blocker.with(|blocker| *blocker = None);
    }

    /// Tells the `diagnostics` feature whether the thread has exited.
    #[cfg_attr(not(feature = "diagnostics"), allow(unused_variables))]
    pub(crate) fn set_ended(&self, ended: bool) {
        #[cfg(feature = "diagnostics")]
        self.trace.with(|trace| trace.ended = ended);
    }
}
