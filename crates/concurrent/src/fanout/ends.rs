//! The ends of a watch or a broadcast channel: how many there are, and how each side waits.

#![forbid(unsafe_code)]

use std::fmt;
use std::future::poll_fn;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use aqs::Event;
use park::internal::shim::AtomicUsize;
use park::{Blocker, Wait, WaitError};

/// One side of a channel. The channel's `Arc` keeps the count from overflowing.
pub(super) struct Side {
    ends: AtomicUsize,
    /// What the other side waits on. The last end to leave notifies it.
    event: Event,
    /// The name of the other side's type, for thread dumps.
    waiter: &'static str,
}

impl Side {
    pub(super) const fn new(ends: usize, waiter: &'static str) -> Self {
        Self {
            ends: AtomicUsize::new(ends),
            event: Event::new(),
            waiter,
        }
    }

    /// Whoever reads zero sees all that was done through the ends that have gone.
    #[inline]
    pub(super) fn count(&self) -> usize {
        self.ends.load(Acquire)
    }

    #[inline]
    pub(super) fn is_gone(&self) -> bool {
        self.count() == 0
    }

    pub(super) fn join(&self) {
        self.ends.fetch_add(1, Relaxed);
    }

    /// Adds an end unless the side has gone, and says whether it did.
    pub(super) fn try_join(&self) -> bool {
        let join = |ends| (ends > 0).then(|| ends + 1);
        self.ends.try_update(Relaxed, Relaxed, join).is_ok()
    }

    /// Takes an end off the count. Any wake-ups come when the result is dropped.
    pub(super) fn leave(&self) -> Departure<'_> {
        Departure((self.ends.fetch_sub(1, AcqRel) == 1).then_some(self))
    }

    /// Wakes every waiter of the other side.
    #[inline]
    pub(super) fn announce(&self) {
        self.event.notify_all();
    }

    /// Waits, interruptibly, until `look` gives an answer. It is called after each announcement.
    #[inline]
    pub(super) fn wait_with<R>(
        &self,
        wait: Wait,
        mut look: impl FnMut() -> Option<R>,
    ) -> Result<R, WaitError> {
        let wait = wait.interruptibly();
        wait.check_interrupt()?;
        look().map_or_else(|| self.block(wait, look), Ok)
    }

    #[cold]
    fn block<R>(&self, wait: Wait, mut look: impl FnMut() -> Option<R>) -> Result<R, WaitError> {
        let (wait, mut answer) = (wait.started().on(self.label()), None);
        wait.watch(|| {
            answer = look();
            answer.is_some()
        });
        answer.map_or_else(|| self.event.wait_with(wait, look), Ok)
    }

    /// Like [`wait_with`](Self::wait_with), for a task. The future makes `finish` of the answer, once
    /// it has left the line.
    #[inline]
    #[track_caller]
    pub(super) fn wait_async<R, U>(
        &self,
        mut look: impl FnMut() -> Option<R>,
        finish: impl FnOnce(R) -> U,
    ) -> impl Future<Output = U> {
        let mut listener = self.event.listener().on(self.label());
        async move {
            let answer = poll_fn(move |cx| listener.poll_with(cx, &mut look)).await;
            finish(answer)
        }
    }

    /// Waits for this side to have no ends.
    pub(super) fn outwait(&self, wait: Wait) -> Result<(), WaitError> {
        self.wait_with(wait, || self.is_gone().then_some(()))
    }

    #[track_caller]
    pub(super) fn outwait_async(&self) -> impl Future<Output = ()> {
        self.wait_async(|| self.is_gone().then_some(()), drop)
    }

    fn label(&self) -> Blocker {
        Blocker::new(self.waiter, self)
    }
}

impl fmt::Debug for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.count().fmt(f)
    }
}

/// An end that has left, and its side if it was the last.
pub(super) struct Departure<'a>(Option<&'a Side>);

impl Drop for Departure<'_> {
    fn drop(&mut self) {
        if let Some(side) = self.0 {
            side.announce();
        }
    }
}
