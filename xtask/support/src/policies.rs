//! Policies for the tests and the models.

use aqs::{Context, Fairness, Policy, Release, Shared, Synchronizer};

/// A mutex: the state is 1 while it is held.
pub struct Binary(pub Fairness);

impl Policy for Binary {
    type State = u32;

    const KIND: &'static str = "Binary";
    const RELEASE: Release = Release::ByHolder;

    fn fairness(&self) -> Fairness {
        self.0
    }

    fn try_acquire(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        !cx.should_queue() && cx.compare_and_set(0, 1)
    }

    fn try_release(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        cx.set(0);
        true
    }

    fn is_held_exclusively(&self, cx: &Context<'_, u32>) -> bool {
        cx.get() == 1
    }
}

/// A mutex that the caller already holds.
pub fn held(fairness: Fairness) -> Synchronizer<Binary> {
    Synchronizer::new(Binary(fairness), 1)
}

/// A semaphore in both modes: the state is the number of permits.
pub struct Permits(pub Fairness);

impl Policy for Permits {
    type State = u64;

    fn fairness(&self) -> Fairness {
        self.0
    }

    fn try_acquire(&self, cx: &Context<'_, u64>, n: u64) -> bool {
        self.try_acquire_shared(cx, n) != Shared::Failed
    }

    fn try_release(&self, cx: &Context<'_, u64>, n: u64) -> bool {
        self.try_release_shared(cx, n)
    }

    fn try_acquire_shared(&self, cx: &Context<'_, u64>, n: u64) -> Shared {
        if cx.should_queue() {
            return Shared::Failed;
        }
        match cx.update(|free| free.checked_sub(n)) {
            Ok(free) => Shared::Acquired { more: free > n },
            Err(_) => Shared::Failed,
        }
    }

    fn try_release_shared(&self, cx: &Context<'_, u64>, n: u64) -> bool {
        cx.fetch_add(n);
        true
    }
}

/// A semaphore with no permits.
pub fn drained(fairness: Fairness) -> Synchronizer<Permits> {
    Synchronizer::new(Permits(fairness), 0)
}
