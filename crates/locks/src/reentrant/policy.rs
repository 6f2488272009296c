//! The policy of [`ReentrantLock`](super::ReentrantLock): the state is the hold count.

#![forbid(unsafe_code)]

use aqs::{Context, Fairness, Policy, Release};

use super::owner::Owner;

const MAX_HOLDS: u32 = (1 << 31) - 1;

pub(super) struct Reentrant {
    pub(super) fairness: Fairness,
    pub(super) owner: Owner,
}

impl Reentrant {
    pub(super) const fn new(fairness: Fairness) -> Self {
        let owner = Owner::none();
        Self { fairness, owner }
    }
}

impl Policy for Reentrant {
    type State = u32;

    const KIND: &'static str = "ReentrantLock";
    const RELEASE: Release = Release::ByHolder;
    const KNOWS_HOLDER: bool = true;

    #[inline]
    fn fairness(&self) -> Fairness {
        self.fairness
    }

    #[inline]
    fn try_acquire(&self, cx: &Context<'_, u32>, holds: u32) -> bool {
        if self.owner.is_current() {
            let total = cx.get() + holds;
            assert!(
                total <= MAX_HOLDS,
                "too many holds of a ReentrantLock: the limit is 2147483647"
            );
            cx.set(total);
            return true;
        }
        let acquired = !cx.should_queue() && cx.compare_and_set(0, holds);
        if acquired {
            self.owner.set_current();
        }
        acquired
    }

    /// Only a guard's holder can come here.
    #[inline]
    fn try_release(&self, cx: &Context<'_, u32>, holds: u32) -> bool {
        let left = cx.get() - holds;
        if left == 0 {
            self.owner.clear();
        }
        cx.set(left);
        left == 0
    }

    fn is_held_exclusively(&self, _: &Context<'_, u32>) -> bool {
        self.owner.is_current()
    }
}

#[cfg(all(test, not(aqs_loom)))]
mod tests {
    use std::panic::catch_unwind;

    use aqs::Synchronizer;

    use super::*;

    #[test]
    fn passing_the_hold_limit_panics_and_leaves_the_lock_usable() {
        for fairness in [Fairness::Unfair, Fairness::Fair] {
            let sync = Synchronizer::new(Reentrant::new(fairness), 0);
            sync.acquire(MAX_HOLDS - 1);
            sync.acquire(1);
            let payload = catch_unwind(|| sync.acquire(1)).unwrap_err();
            assert!(
                payload
                    .downcast_ref::<&str>()
                    .unwrap()
                    .contains("too many holds")
            );
            assert!(catch_unwind(|| sync.try_acquire(1)).is_err());
            assert_eq!(sync.state(), MAX_HOLDS);
            assert!(sync.release(MAX_HOLDS));
            std::thread::scope(|scope| {
                scope.spawn(|| assert!(sync.try_acquire(1)));
            });
        }
    }
}
