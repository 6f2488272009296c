//! The policy of [`ReentrantLock`](super::ReentrantLock): the state is the hold count.

#![forbid(unsafe_code)]

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use aqs::{Claim, Context, Fairness, Policy, Release};

use super::owner::{Owned, Owner};

const MAX_HOLDS: u32 = (1 << 31) - 1;

pub(super) struct Reentrant {
    fairness: Fairness,
    owner: Owner,
    /// Whether the count is above one; used only by the owner. It spares the usual release a read
    /// of the state, which is slow so soon after the compare-and-swap that wrote it.
    nested: AtomicBool,
}

impl Reentrant {
    pub(super) const fn new(fairness: Fairness) -> Self {
        let owner = Owner::none();
        Self {
            fairness,
            owner,
            nested: AtomicBool::new(false),
        }
    }
}

impl Owned for Reentrant {
    #[inline]
    fn owner(&self) -> &Owner {
        &self.owner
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
        let caller = park::current_id();
        if self.owner.is(caller) {
            let total = cx.get() + holds;
            assert!(
                total <= MAX_HOLDS,
                "too many holds of a ReentrantLock: the limit is 2147483647"
            );
            self.nested.store(true, Relaxed);
            cx.set(total);
            return true;
        }
        let acquired = !cx.should_queue() && cx.compare_and_set(0, holds);
        if acquired {
            self.owner.set(caller);
            if holds > 1 {
                self.nested.store(true, Relaxed);
            }
        }
        acquired
    }

    /// Only a guard's holder can come here.
    #[inline]
    fn try_release(&self, cx: &Context<'_, u32>, holds: u32) -> bool {
        let mut left = 0;
        if self.nested.load(Relaxed) {
            left = cx.get() - holds;
            self.nested.store(left > 1, Relaxed);
        }
        if left == 0 {
            self.owner.clear();
        }
        cx.set(left);
        left == 0
    }

    fn is_held_exclusively(&self, _: &Context<'_, u32>) -> bool {
        self.owner.is_current()
    }

    fn exclusive_claim(holds: u32) -> Option<Claim> {
        Some(Claim::write(holds))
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
