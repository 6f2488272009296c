//! The word on which a thread sleeps.
//!
//! Each [`Signal`] is one bit. Any thread may raise one; only the owner takes one or sleeps. The
//! one promise is that what a thread wrote before it raised a signal is visible to the owner once
//! the owner sees that signal: raising releases, and seeing acquires.
//!
//! No wake-up is lost, because the owner sets `ASLEEP` with a compare-and-swap that fails if a
//! signal has arrived, and a later signal finds `ASLEEP` in the same word.

use std::ops::BitOr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use crate::shim::AtomicU32;
use crate::sys::{Futex, keeping_errno};

/// A set of reasons to wake.
#[derive(Clone, Copy)]
pub(crate) struct Signal(u32);

impl Signal {
    pub(crate) const NONE: Self = Self(0);
    /// The user's permit.
    pub(crate) const PERMIT: Self = Self(1);
    pub(crate) const INTERRUPT: Self = Self(2);
    /// The wait queues' own permit, which keeps them away from the user's.
    pub(crate) const WAKE: Self = Self(4);
    /// Under loom, the event that stands for the passing of every deadline.
    pub(crate) const EXPIRED: Self = Self(8);
    /// No reason to wake, but a note by the owner that a check must also ask its token.
    pub(crate) const UNDER_TOKEN: Self = Self(16);
    /// Another such note: an interrupt must call the owner's hook instead.
    pub(crate) const HOOKED: Self = Self(32);

    #[inline]
    pub(crate) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Signal {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

const ASLEEP: u32 = 64;
/// With `ASLEEP`: the owner sleeps in `poll`, which only the doorbell ends.
#[cfg(all(feature = "io", any(unix, windows)))]
const POLLING: u32 = 128;

pub(crate) struct Parker {
    word: AtomicU32,
    futex: Futex,
    #[cfg(all(feature = "io", any(unix, windows)))]
    pub(crate) doorbell: crate::doorbell::Doorbell,
}

impl Parker {
    pub(crate) fn new() -> Self {
        Self {
            word: AtomicU32::new(0),
            futex: Futex::new(),
            #[cfg(all(feature = "io", any(unix, windows)))]
            doorbell: crate::doorbell::Doorbell::new(),
        }
    }

    /// Undoes any sleep or wake-up that was under way at a fork.
    ///
    /// # Safety
    ///
    /// The caller must be the only thread, and not be sleeping or waking.
    pub(crate) unsafe fn recover(&self) {
        // SAFETY: the caller's promise.
        unsafe {
            self.futex.recover();
            #[cfg(all(feature = "io", any(unix, windows)))]
            self.doorbell.recover();
        }
    }

    #[inline]
    pub(crate) fn has(&self, signal: Signal) -> bool {
        self.word.load(Acquire) & signal.0 != 0
    }

    #[inline]
    pub(crate) fn is_asleep(&self) -> bool {
        self.word.load(Relaxed) & ASLEEP != 0
    }

    /// Lowers `signal` and says whether it was raised.
    #[inline]
    pub(crate) fn take(&self, signal: Signal) -> bool {
        self.has(signal) && self.word.fetch_and(!signal.0, Acquire) & signal.0 != 0
    }

    /// Raises `signal` and says whether the caller must go on to [`wake`](Self::wake).
    #[inline]
    pub(crate) fn post(&self, signal: Signal) -> bool {
        self.word.fetch_or(signal.0, Release) & (ASLEEP | signal.0) == ASLEEP
    }

    /// Like [`post`](Self::post), but does nothing and returns `None` while `veto` is raised.
    pub(crate) fn post_unless(&self, signal: Signal, veto: Signal) -> Option<bool> {
        let raised = |word| (word & veto.0 == 0).then_some(word | signal.0);
        let before = self.word.try_update(Release, Relaxed, raised).ok()?;
        Some(before & (ASLEEP | signal.0) == ASLEEP)
    }

    pub(crate) fn wake(&self) {
        // An owner that has changed its way of sleeping since the signal has seen the signal.
        #[cfg(all(feature = "io", any(unix, windows)))]
        if self.word.load(Acquire) & POLLING != 0 {
            return keeping_errno(|| self.doorbell.ring());
        }
        keeping_errno(|| self.futex.wake(&self.word));
    }

    pub(crate) fn raise(&self, signal: Signal) {
        if self.post(signal) {
            self.wake();
        }
    }

    /// Calls `poll`, during which a signal rings the doorbell. Returns `None` instead if one of `ends`
    /// is raised already.
    #[cfg(all(feature = "io", any(unix, windows)))]
    pub(crate) fn polling<R>(&self, ends: Signal, poll: impl FnOnce() -> R) -> Option<R> {
        // Releases the doorbell, which may have just been opened, to `wake`.
        let word = self.word.fetch_or(ASLEEP | POLLING, Release);
        let polled = (word & ends.0 == 0).then(poll);
        self.word.fetch_and(!(ASLEEP | POLLING), Relaxed);
        polled
    }

    /// Sleeps until one of `signals` or `others` is raised or no time is `remaining`, and then takes
    /// `signals`. Returns what was raised.
    pub(crate) fn sleep(
        &self,
        signals: Signal,
        others: Signal,
        remaining: impl Fn() -> Option<Duration>,
    ) -> Signal {
        let ends = signals | others;
        let mut word = self.word.load(Relaxed);
        while word & ends.0 == 0 {
            let remaining = remaining();
            if remaining.is_some_and(|time| time.is_zero()) {
                break;
            }
            let asleep = word | ASLEEP;
            if let Err(now) = self.word.compare_exchange(word, asleep, Relaxed, Relaxed) {
                word = now;
                continue;
            }
            keeping_errno(|| self.futex.wait(&self.word, asleep, remaining));
            word = self.word.load(Relaxed);
        }
        if word & (ASLEEP | signals.0) != 0 {
            word = self.word.fetch_and(!(ASLEEP | signals.0), Acquire);
        }
        Signal(word)
    }
}
