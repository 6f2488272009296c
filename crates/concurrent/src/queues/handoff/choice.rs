//! The word that decides which arm of a waiting select runs.
//!
//! - C1. A select is *open* only while it does nothing that could complete an arm. Then, and only
//!   then, one partner on a rendezvous may choose an arm for it.
//! - C2. A partner that finds the select *busy* wakes it, so that it looks at that channel again.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::task::Wake;

use park::Thread;
use park::internal::shim::{AtomicBool, AtomicUsize};
use park::internal::{Wakeup, current_for_waiting, fork};

/// Any other state is the index of the arm that a partner has chosen.
const OPEN: usize = usize::MAX;
const ENDED: usize = usize::MAX - 1;
const BUSY: usize = usize::MAX - 2;

/// One select's state, which is also the waker of all that it waits for.
pub(crate) struct Choice {
    state: AtomicUsize,
    woken: AtomicBool,
    thread: Thread,
    /// The process in which the select runs.
    generation: usize,
}

impl Choice {
    /// A busy select of the calling thread.
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self {
            state: AtomicUsize::new(BUSY),
            woken: AtomicBool::new(false),
            thread: current_for_waiting(),
            generation: fork::generation(),
        })
    }

    /// Lets partners choose. Only the select's own thread calls this.
    #[inline]
    pub(crate) fn open(&self) {
        self.state.store(OPEN, Release);
    }

    /// Makes an open select busy, or else returns the arm that a partner has chosen.
    #[inline]
    pub(crate) fn shut(&self) -> Result<(), usize> {
        (self.state.compare_exchange(OPEN, BUSY, AcqRel, Acquire)).map(drop)
    }

    /// Makes the select busy again, after a choice that came to nothing.
    #[inline]
    pub(crate) fn resume(&self) {
        self.state.store(BUSY, Release);
    }

    /// Says that the select is over, so that any arm that it has left behind means nothing.
    pub(super) fn end(&self) {
        self.state.store(ENDED, Release);
    }

    /// Chooses `arm` if the select is open.
    pub(super) fn choose(&self, arm: usize) -> bool {
        let found = self.state.compare_exchange(OPEN, arm, AcqRel, Acquire);
        if found == Err(BUSY) {
            self.post().deliver(); // C2
        }
        found.is_ok()
    }

    /// The arm that a partner has chosen.
    #[inline]
    pub(crate) fn chosen(&self) -> Option<usize> {
        Some(self.state.load(Acquire)).filter(|&state| state < BUSY)
    }

    /// Whether the select runs on the calling thread, which therefore cannot be its partner.
    pub(super) fn is_own(&self) -> bool {
        self.thread.id() == park::current_id()
    }

    /// Whether the select is over, or its thread was left behind by a fork.
    pub(super) fn is_gone(&self) -> bool {
        self.state.load(Relaxed) == ENDED
            || (self.generation != fork::generation() && !self.is_own())
    }

    /// Makes the select look again, once the wake-up is delivered.
    pub(super) fn post(&self) -> Wakeup {
        match self.woken.swap(true, AcqRel) {
            true => Wakeup::default(),
            false => Wakeup::post(&self.thread),
        }
    }

    #[inline]
    pub(crate) fn is_woken(&self) -> bool {
        self.woken.load(Relaxed)
    }

    /// Says whether the select has been woken since this was last asked.
    #[inline]
    pub(crate) fn take_woken(&self) -> bool {
        self.is_woken() && self.woken.swap(false, AcqRel)
    }
}

impl Wake for Choice {
    fn wake(self: Arc<Self>) {
        self.post().deliver();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.post().deliver();
    }
}
