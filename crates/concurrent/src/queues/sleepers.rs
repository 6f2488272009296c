//! The threads and tasks that sleep until a queue has an element, or until it has room.
//!
//! Unlike a condition's waiters, these need no lock in order to wake or to give up.
//!
//! - W1. Each sleeper is counted once, as *unnotified* or as a *wake-up* that has not been taken.
//!   Neither count says which sleeper it stands for.
//! - W2. Counting a sleeper that has gone, as after a leak, costs only a needless wake-up.

#![forbid(unsafe_code)]

use std::pin::Pin;
use std::task::{self, Poll};

use aqs::{Acquire, Context, Fairness, Policy, Shared, Synchronizer};
use park::{Wait, WaitError};

/// One unnotified sleeper in the state. The bits below count the wake-ups.
const UNNOTIFIED: u64 = 1 << 32;

struct Counts;

impl Policy for Counts {
    type State = u64;

    /// What a dump shows for a task, which only a channel has. A thread names its own queue.
    const KIND: &'static str = "channel";

    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    fn try_acquire_shared(&self, cx: &Context<'_, u64>, _: u64) -> Shared {
        match cx.update(|state| (state % UNNOTIFIED > 0).then(|| state - 1)) {
            Ok(state) => Shared::Acquired {
                more: state % UNNOTIFIED > 1,
            },
            Err(_) => Shared::Failed,
        }
    }

    fn try_release_shared(&self, cx: &Context<'_, u64>, most: u64) -> bool {
        let notify = |state: u64| match most.min(state / UNNOTIFIED) {
            0 => None,
            count => Some(state - count * UNNOTIFIED + count),
        };
        cx.update(notify).is_ok()
    }
}

pub(crate) struct Sleepers(Synchronizer<Counts>);

impl Sleepers {
    pub(crate) const fn new() -> Self {
        Self(Synchronizer::new(Counts, 0))
    }

    /// Counts a sleeper.
    #[inline]
    pub(crate) fn enlist(&self) -> Sleep<'_> {
        self.0.with_state(|cx| cx.fetch_add(UNNOTIFIED));
        Sleep {
            sync: &self.0,
            wake_up: self.0.acquire_shared_async(1),
            counted: true,
        }
    }

    /// Wakes up to `most` sleepers. With none unnotified, this is one load.
    #[inline]
    pub(crate) fn notify(&self, most: usize) {
        #[cold]
        #[inline(never)]
        fn wake(sync: &Synchronizer<Counts>, most: usize) {
            sync.release_shared(most as u64);
        }

        if self.0.state() >= UNNOTIFIED {
            wake(&self.0, most);
        }
    }
}

/// One counted sleeper. It misses no notification that is made after it was counted. As a future, it
/// is ready once it has been notified.
#[must_use]
pub(crate) struct Sleep<'a> {
    sync: &'a Synchronizer<Counts>,
    wake_up: Acquire<'a, Counts>,
    /// False also while a panic could leave that in doubt (W2).
    counted: bool,
}

impl Sleep<'_> {
    /// Blocks the calling thread until it is notified or `wait` is over.
    pub(crate) fn block(mut self, wait: Wait) -> Result<(), WaitError> {
        self.counted = false;
        (self.sync.acquire_shared_with(1, wait)).inspect_err(|_| self.counted = true)
    }
}

impl Future for Sleep<'_> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<()> {
        self.counted = false;
        let poll = Pin::new(&mut self.wake_up).poll(cx);
        self.counted = poll.is_pending();
        poll
    }
}

impl Drop for Sleep<'_> {
    /// One that gives up leaves any wake-up to the others, if they are owed one (W1).
    fn drop(&mut self) {
        if self.counted {
            let leave = |state: u64| state.checked_sub(UNNOTIFIED).or(state.checked_sub(1));
            let _ = self.sync.with_state(|cx| cx.update(leave));
        }
    }
}

/// Polls a call that `attempt` tries without waiting. After a failure, `enlist` counts the task as a
/// sleeper, unless another attempt is worth making at once. A notification is taken only together
/// with the attempt that it was meant for, so dropping `sleep` loses nothing.
#[inline]
pub(crate) fn poll_call<'a, R>(
    sleep: &mut Option<Sleep<'a>>,
    cx: &mut task::Context<'_>,
    mut attempt: impl FnMut() -> Option<R>,
    enlist: impl Fn() -> Option<Sleep<'a>>,
) -> Poll<R> {
    if sleep.is_some() {
        poll_sleep(sleep, cx);
    }
    loop {
        // Even a task that has not been notified tries, since one ahead of it may not be running.
        if let Some(outcome) = attempt() {
            if sleep.is_some() {
                *sleep = None;
            }
            return Poll::Ready(outcome);
        }
        if sleep.is_none() {
            *sleep = enlist();
            poll_sleep(sleep, cx);
        }
        if sleep.is_some() {
            return Poll::Pending;
        }
    }
}

/// Ends `sleep` if it has been notified.
fn poll_sleep(sleep: &mut Option<Sleep<'_>>, cx: &mut task::Context<'_>) {
    if (sleep.as_mut()).is_some_and(|sleep| Pin::new(sleep).poll(cx).is_ready()) {
        *sleep = None;
    }
}

#[cfg(all(test, not(aqs_loom)))]
mod tests;
