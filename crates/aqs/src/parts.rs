//! What a synchronizer is made of. `acquire` and `release` operate on it.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::Acquire;

use park::Blocker;
use park::internal::shim::AtomicWord;
use park::internal::waiting::{Kind, Queue, Want};

use crate::context::{Context, Role};
use crate::fairness::Fairness;
use crate::mode::Mode;
use crate::policy::{Policy, Release};

/// Whether an exclusive release under [`Release::ByHolder`] leaves out its fence (H6).
pub(crate) const UNFENCED: bool = cfg!(all(
    any(target_arch = "x86", target_arch = "x86_64"),
    not(aqs_fenced),
    not(aqs_loom),
));

#[repr(C)] // The state comes first, so a lock and its synchronizer can share one address.
pub(crate) struct Parts<P: Policy> {
    state: AtomicWord<P::State>,
    pub(crate) policy: P,
    pub(crate) queue: Queue,
    #[cfg(feature = "diagnostics")]
    pub(crate) identity: crate::serial::Identity,
}

impl<P: Policy> Parts<P> {
    #[inline]
    pub(crate) const fn new(policy: P, state: P::State) -> Self {
        Self {
            state: AtomicWord::new(state),
            policy,
            queue: Queue::new(),
            #[cfg(feature = "diagnostics")]
            identity: crate::serial::Identity::new(),
        }
    }

    #[inline]
    pub(crate) fn state(&self) -> P::State {
        self.state.load(Acquire)
    }

    #[inline]
    pub(crate) fn context(&self, role: Role) -> Context<'_, P::State> {
        Context::new(&self.state, &self.queue, role, self.policy.fairness())
    }

    /// Whether a hold in `mode` is exclusive, and not released before the acquiring call returns.
    #[inline]
    pub(crate) fn is_lock(mode: Mode) -> bool {
        P::RELEASE == Release::ByHolder && mode == Mode::Exclusive
    }

    #[inline]
    pub(crate) fn is_fair(&self) -> bool {
        self.policy.fairness() == Fairness::Fair
    }

    /// How much there is for shared waiters, or `None` if the policy wakes them one by one.
    #[inline]
    pub(crate) fn room(&self) -> Option<u64> {
        self.policy.shared_room(self.state())
    }

    pub(crate) fn want(&self, mode: Mode, arg: P::State) -> Want {
        match mode {
            Mode::Exclusive => Kind::Exclusive.into(),
            Mode::Shared if self.room().is_none() => Kind::Shared.into(),
            Mode::Shared => Want {
                share: self.policy.share_of(arg),
                ..Kind::Sharer.into()
            },
        }
    }

    pub(crate) fn blocker(&self) -> Blocker {
        Blocker::new(P::KIND, self)
    }
}
