//! One generation of a barrier: a gate that opens once, with a verdict.
//!
//! Each round has a queue of its own. In a common one, a party of the next round could get ahead
//! of a slow party of this round and hold it back. And a party that wakes late still finds its own
//! verdict, however many rounds and resets have passed.

use std::sync::Arc;

use aqs::{Context, Fairness, Policy, Shared, Synchronizer};
use park::{Wait, WaitError};

const PENDING: u32 = 0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Tripped = 1,
    Broken = 2,
}

/// The state is `PENDING` or a [`Verdict`].
struct Gate;

impl Policy for Gate {
    type State = u32;

    const KIND: &'static str = "CyclicBarrier";

    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    fn try_acquire_shared(&self, cx: &Context<'_, u32>, _: u32) -> Shared {
        match cx.get() {
            PENDING => Shared::Failed,
            _ => Shared::Acquired { more: true },
        }
    }

    fn try_release_shared(&self, cx: &Context<'_, u32>, verdict: u32) -> bool {
        cx.compare_and_set(PENDING, verdict)
    }
}

pub(super) struct Round(Synchronizer<Gate>);

impl Round {
    pub(super) fn shared() -> Arc<Self> {
        Arc::new(Self(Synchronizer::new(Gate, PENDING)))
    }

    /// Lets every party go. Only the first verdict counts.
    pub(super) fn end(&self, verdict: Verdict) {
        self.0.release_shared(verdict as u32);
    }

    /// `wait` must have been started.
    pub(super) fn wait(&self, wait: Wait) -> Result<Verdict, WaitError> {
        // Queued threads would have to wake one another in turn.
        wait.watch(|| self.0.state() != PENDING);
        self.0.acquire_shared_with(0, wait)?;
        Ok(match self.0.state() {
            state if state == Verdict::Tripped as u32 => Verdict::Tripped,
            _ => Verdict::Broken,
        })
    }
}
