//! The threads that sleep until a queue has an element, or until it has room.
//!
//! Unlike a condition's waiters, these need no lock in order to wake or to give up.
//!
//! - W1. Each sleeper is counted once, as *unnotified* or as a *wake-up* that has not been taken.
//!   Neither count says which sleeper it stands for.

#![forbid(unsafe_code)]

use aqs::{Context, Fairness, Policy, Shared, Synchronizer};
use park::{Wait, WaitError};

/// One unnotified sleeper in the state. The bits below count the wake-ups.
const UNNOTIFIED: u64 = 1 << 32;

struct Counts;

impl Policy for Counts {
    type State = u64;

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

pub(super) struct Sleepers(Synchronizer<Counts>);

impl Sleepers {
    pub(super) const fn new() -> Self {
        Self(Synchronizer::new(Counts, 0))
    }

    /// Counts the calling thread, drops `held`, and sleeps until it is notified or `wait` is over.
    /// It misses no notification that is made after `held` has been dropped.
    pub(super) fn sleep<H>(&self, held: H, wait: Wait) -> Result<(), WaitError> {
        self.0.with_state(|cx| cx.fetch_add(UNNOTIFIED));
        drop(held);
        // One that gives up leaves any wake-up to the others, if they are owed one (W1).
        let leave = |state: u64| state.checked_sub(UNNOTIFIED).or(state.checked_sub(1));
        (self.0.acquire_shared_with(1, wait))
            .inspect_err(|_| _ = self.0.with_state(|cx| cx.update(leave)))
    }

    /// Wakes up to `most` sleepers. With none unnotified, this is one load.
    #[inline]
    pub(super) fn notify(&self, most: usize) {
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
