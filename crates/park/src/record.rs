//! What this crate keeps about one thread.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::panic::RefUnwindSafe;
use std::ptr::NonNull;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::blocker::Blocker;
use crate::guarded::Guarded;
use crate::id::ThreadId;
use crate::name::Name;
use crate::parker::{Parker, Signal};
use crate::published::Published;
use crate::repair::Repairs;
use crate::seat::Seat;
use crate::shim::AtomicU32;
use crate::tokens::Tokens;
#[cfg(feature = "diagnostics")]
use crate::trace::Trace;

/// What an interrupt of a thread calls, in place of setting the flag.
pub type InterruptHook = Arc<dyn Fn() + Send + Sync>;

/// Aligned so that the sleep words of two threads never share a cache line. The order keeps the
/// sleep word, which other threads write, away from `repairs`, which its own thread does.
#[repr(C, align(64))]
pub(crate) struct Record {
    pub(crate) id: ThreadId,
    pub(crate) parker: Parker,
    /// How often a waker of `block_on` has been used, wrapping.
    pub(crate) task_wakes: AtomicU32,
    /// What std calls the thread, once it has been safe to ask.
    std_name: OnceLock<Option<Name>>,
    system_name: Option<Name>,
    pub(crate) blocker: Published<Option<Blocker>>,
    #[cfg(feature = "diagnostics")]
    pub(crate) trace: Published<Trace>,
    #[cfg(feature = "diagnostics")]
    pub(crate) holds: crate::holds::Holds,
    pub(crate) repairs: Repairs,
    pub(crate) tokens: Tokens,
    /// Whether the latest check to fail found the flag set, and not only a token cancelled.
    pub(crate) took_flag: AtomicBool,
    /// The parker's `HOOKED` is raised exactly while there is one.
    pub(crate) hook: Guarded<Option<InterruptHook>>,
    pub(crate) seat: Seat,
    is_node_room_taken: AtomicBool,
    node_room: NodeRoom,
}

/// Where the thread's node lies while it waits. It can stay there after the wait, as it could not on
/// the stack.
#[repr(align(128))]
pub(crate) struct NodeRoom(UnsafeCell<MaybeUninit<[u8; if cfg!(aqs_loom) { 384 } else { 128 }]>>);

// SAFETY: the record only hands out its address, to one taker at a time.
unsafe impl Sync for NodeRoom {}
impl RefUnwindSafe for NodeRoom {}

impl Record {
    pub(crate) fn new(id: ThreadId, system_name: Option<Name>) -> Self {
        Self {
            id,
            parker: Parker::new(),
            task_wakes: AtomicU32::new(0),
            std_name: OnceLock::new(),
            system_name,
            blocker: Published::new(None),
            #[cfg(feature = "diagnostics")]
            trace: Published::new(Trace::new()),
            #[cfg(feature = "diagnostics")]
            holds: crate::holds::Holds::new(),
            repairs: Repairs::new(),
            tokens: Tokens::new(),
            took_flag: AtomicBool::new(false),
            hook: Guarded::new(None),
            seat: Seat::new(),
            is_node_room_taken: AtomicBool::new(false),
            node_room: NodeRoom(UnsafeCell::new(MaybeUninit::uninit())),
        }
    }

    /// The room for a node, unless it is taken. Only the thread itself takes it.
    #[inline]
    pub(crate) fn take_node_room(&self) -> Option<NonNull<NodeRoom>> {
        (!self.is_node_room_taken.load(Acquire)).then(|| {
            self.is_node_room_taken.store(true, Relaxed);
            NonNull::from(&self.node_room.0).cast()
        })
    }

    #[inline]
    pub(crate) fn free_node_room(&self) {
        self.is_node_room_taken.store(false, Release);
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.std_name.get().unwrap_or(&self.system_name).as_deref()
    }

    #[inline]
    pub(crate) fn learn_name(&self, ask: impl FnOnce() -> Option<std::thread::Thread>) {
        self.std_name.get_or_init(|| ask()?.name().map(Name::new));
    }

    /// Whether the interrupt flag is set or a token is cancelled. Only the thread itself asks.
    #[inline]
    pub(crate) fn is_told_to_stop(&self) -> bool {
        self.parker.has(Signal::INTERRUPT | Signal::UNDER_TOKEN) && self.has_reason_to_stop()
    }

    #[cold]
    fn has_reason_to_stop(&self) -> bool {
        self.tokens.is_cancelled(&self.parker) || self.parker.has(Signal::INTERRUPT)
    }

    /// The same, and clears the flag.
    #[inline]
    pub(crate) fn take_interrupt(&self) -> bool {
        self.parker.has(Signal::INTERRUPT | Signal::UNDER_TOKEN) && self.take_reason_to_stop()
    }

    #[cold]
    fn take_reason_to_stop(&self) -> bool {
        if !self.has_reason_to_stop() {
            return false;
        }
        // A wait that has taken its interrupt must not pass for part of a deadlock.
        if cfg!(feature = "diagnostics") {
            self.end_wait();
        }
        let was_set = self.parker.take(Signal::INTERRUPT);
        self.took_flag.store(was_set, Relaxed);
        true
    }

    /// Sets the interrupt flag, or calls the hook if there is one.
    pub(crate) fn interrupt(&self) {
        loop {
            match self.parker.post_unless(Signal::INTERRUPT, Signal::HOOKED) {
                Some(true) => return self.parker.wake(),
                Some(false) => return,
                None => {
                    if let Some(hook) = self.hook.with(|hook| hook.clone()) {
                        return hook();
                    }
                }
            }
        }
    }

    /// Sleeps as [`Parker::sleep`] does. If an interrupt ends the sleep, so does a token.
    #[inline]
    pub(crate) fn sleep(
        &self,
        signals: Signal,
        others: Signal,
        remaining: impl Fn() -> Option<Duration>,
    ) {
        self.tokens.with(|token| match token {
            Some(token) if others.meets(Signal::INTERRUPT) => token.watching(&mut || {
                while !token.is_cancelled() {
                    let raised = self
                        .parker
                        .sleep(signals | Signal::WAKE, others, &remaining);
                    if raised.meets(signals | others) || remaining() == Some(Duration::ZERO) {
                        return;
                    }
                }
                self.parker.take(signals);
            }),
            _ => _ = self.parker.sleep(signals, others, &remaining),
        });
    }

    /// Publishes that the thread no longer waits.
    pub(crate) fn end_wait(&self) {
        #[cfg(feature = "diagnostics")]
        self.trace.with(Trace::end_wait);
        self.blocker.with(|blocker| *blocker = None);
    }

    /// Publishes that the thread has exited.
    pub(crate) fn end(&self) {
        #[cfg(all(feature = "io", any(unix, windows)))]
        self.parker.doorbell.close();
        self.seat.give_up();
        #[cfg(feature = "diagnostics")]
        self.trace.with(|trace| trace.ended = true);
    }

    /// Publishes that the thread runs a destructor after all. It is too late to ask for its name.
    pub(crate) fn resume(&self) {
        self.learn_name(|| None);
        self.seat.give_up();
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
            #[cfg(feature = "diagnostics")]
            self.tokens.shown.recover(|| None);
        }
        if !survives {
            if crate::sys::STACKS_OUTLAST_FORK {
                // SAFETY: the thread has vanished, and no new one has had its stack.
                unsafe { self.repairs.run() };
            }
            self.end_wait();
            self.end();
        }
    }
}
