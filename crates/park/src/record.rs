//! What this crate keeps about one thread.

use std::num::NonZeroUsize;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::blocker::Blocker;
use crate::id::ThreadId;
use crate::name::Name;
use crate::parker::{Parker, Signal};
use crate::repair::Repairs;
use crate::shim::AtomicU32;
use crate::spin_lock::SpinLock;
#[cfg(feature = "diagnostics")]
use crate::trace::Trace;

/// Aligned so that the sleep words of two threads never share a cache line. The order keeps the
/// sleep word, which other threads write, away from `repairs`, which its own thread does.
#[repr(C, align(64))]
pub(crate) struct Record {
    pub(crate) id: ThreadId,
    pub(crate) parker: Parker,
    /// How often a waker of `block_on` has been used, wrapping.
    pub(crate) task_wakes: AtomicU32,
    /// What the system calls the thread, or zero once it has ended and another may be called that.
    native_id: AtomicUsize,
    /// Whether its thread has ever had it.
    pub(crate) installed: AtomicBool,
    /// What std calls the thread, once it has been safe to ask.
    std_name: OnceLock<Option<Name>>,
    system_name: Option<Name>,
    pub(crate) blocker: SpinLock<Option<Blocker>>,
    #[cfg(feature = "diagnostics")]
    pub(crate) trace: SpinLock<Trace>,
    pub(crate) repairs: Repairs,
}

impl Record {
    pub(crate) fn new(
        id: ThreadId,
        native_id: Option<NonZeroUsize>,
        system_name: Option<Name>,
    ) -> Self {
        Self {
            id,
            parker: Parker::new(),
            task_wakes: AtomicU32::new(0),
            native_id: AtomicUsize::new(native_id.map_or(0, NonZeroUsize::get)),
            installed: AtomicBool::new(false),
            std_name: OnceLock::new(),
            system_name,
            blocker: SpinLock::new(None),
            #[cfg(feature = "diagnostics")]
            trace: SpinLock::new(Trace::new()),
            repairs: Repairs::new(),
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

    pub(crate) fn has_native_id(&self, id: Option<NonZeroUsize>) -> bool {
        id.is_some_and(|id| self.native_id.load(Relaxed) == id.get())
    }

    /// Publishes that the thread has exited.
    pub(crate) fn end(&self) {
        self.native_id.store(0, Relaxed);
        #[cfg(feature = "diagnostics")]
        self.trace.with(|trace| trace.ended = true);
    }

    /// Publishes that the thread runs a destructor after all. It is too late to ask for its name.
    pub(crate) fn resume(&self) {
        self.learn_name(|| None);
        #[cfg(feature = "diagnostics")]
        self.trace.with(|trace| trace.ended = false);
    }

    /// Frees the record's locks and, unless its thread `survives`, ends it and repairs what it was
    /// using.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread of a child that has just been forked.
    pub(crate) unsafe fn after_fork(&self, survives: bool) {
        // SAFETY: the caller's promise. Nothing forks while it holds one of these.
        unsafe {
            self.parker.recover();
            self.blocker.recover(|| None);
            #[cfg(feature = "diagnostics")]
            self.trace.recover(Trace::new);
        }
        if !survives {
            // SAFETY: the thread has vanished, and no new one has had its stack.
            unsafe { self.repairs.run() };
            self.end_wait();
            self.end();
        }
    }
}
