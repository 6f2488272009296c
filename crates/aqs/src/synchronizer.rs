//! The synchronizer itself, and release.

#![forbid(unsafe_code)]

use std::fmt;
use std::sync::atomic::Ordering::{Acquire, SeqCst};
use std::sync::atomic::compiler_fence;

use park::internal::shim::{AtomicWord, fence};

use crate::context::Role;
use crate::node::Mode;
use crate::queue::{Gate, Queue};
use crate::{Context, Policy, Release, Waiters};

/// Whether an exclusive release under [`Release::ByHolder`] leaves out its fence (H6).
pub(crate) const UNFENCED: bool = cfg!(all(
    any(target_arch = "x86", target_arch = "x86_64"),
    not(aqs_fenced),
    not(aqs_loom),
));

/// A state word, a queue of waiting threads and a [`Policy`].
///
/// Shared and exclusive waiters stand in one queue, in order of arrival. A newcomer calls the
/// policy before it queues, so it goes ahead of them unless the policy refuses. The
/// [crate's front page](crate) has examples.
///
/// No call allocates, except the queries that return a `Vec`.
#[doc(alias = "AbstractQueuedSynchronizer")]
#[doc(alias = "AbstractQueuedLongSynchronizer")]
#[repr(C)] // The state comes first, so a lock and its synchronizer can share one address.
pub struct Synchronizer<P: Policy> {
    state: AtomicWord<P::State>,
    policy: P,
    queue: Queue,
    #[cfg(feature = "diagnostics")]
    pub(crate) identity: crate::claim::Identity,
}

impl<P: Policy> Synchronizer<P> {
    /// A synchronizer with nobody waiting.
    #[inline]
    pub const fn new(policy: P, state: P::State) -> Self {
        Self {
            state: AtomicWord::new(state),
            policy,
            queue: Queue::new(),
            #[cfg(feature = "diagnostics")]
            identity: crate::claim::Identity::new(),
        }
    }

    /// The policy.
    #[inline]
    pub const fn policy(&self) -> &P {
        &self.policy
    }

    /// Reads the state, with acquire ordering.
    #[inline]
    pub fn state(&self) -> P::State {
        self.state.load(Acquire)
    }

    /// Works on the state outside the hooks. This wakes nobody, so it suits only a change that
    /// cannot let a waiter acquire, such as taking permits away.
    #[inline]
    pub fn with_state<R>(&self, f: impl FnOnce(&Context<'_, P::State>) -> R) -> R {
        f(&self.context(Role::Barger))
    }

    /// The queued threads.
    #[inline]
    pub fn waiters(&self) -> Waiters<'_> {
        Waiters::new(&self.queue)
    }

    /// Calls [`Policy::try_release`] and, if it returns true, wakes the first waiter. Returns what
    /// the policy did.
    #[inline]
    pub fn release(&self, arg: P::State) -> bool {
        self.release_in(Mode::Exclusive, arg)
    }

    /// Calls [`Policy::try_release_shared`] and, if it returns true, wakes the first waiter. Returns
    /// what the policy did.
    #[doc(alias = "releaseShared")]
    #[inline]
    pub fn release_shared(&self, arg: P::State) -> bool {
        self.release_in(Mode::Shared, arg)
    }

    /// Makes [`Context::should_queue`] true for newcomers until the present first waiter has left
    /// the queue. Called before a release, it makes that one release fair.
    pub fn favor_first_waiter(&self) {
        self.queue.close_gate(Gate::Favored);
    }

    /// Like [`favor_first_waiter`](Self::favor_first_waiter), and holds off an untimed try as well.
    /// Called before a release, it hands the synchronizer to the first waiter.
    pub fn reserve_for_first_waiter(&self) {
        self.queue.close_gate(Gate::Reserved);
    }

    #[inline]
    fn release_in(&self, mode: Mode, arg: P::State) -> bool {
        self.releasing(mode, arg);
        let cx = self.context(Role::Barger);
        let unwinding = WakeOnUnwind(&self.queue);
        let freed = match mode {
            Mode::Exclusive => self.policy.try_release(&cx, arg),
            Mode::Shared => self.policy.try_release_shared(&cx, arg),
        };
        std::mem::forget(unwinding);
        if freed {
            let on_timer = UNFENCED && Self::is_lock(mode);
            // Loom models `SeqCst` only in fences.
            if on_timer || (cx.is_ordered() && cfg!(not(aqs_loom))) {
                compiler_fence(SeqCst);
            } else {
                // Pairs with the fence in `Queue::arm` (H1).
                fence(SeqCst);
            }
            if self.queue.is_armed() {
                self.queue.nudge_first();
            }
        }
        freed
    }

    /// Whether a hold in `mode` is exclusive, and not released before the acquiring call returns.
    #[inline]
    pub(crate) fn is_lock(mode: Mode) -> bool {
        P::RELEASE == Release::ByHolder && mode == Mode::Exclusive
    }

    #[inline]
    pub(crate) fn context(&self, role: Role) -> Context<'_, P::State> {
        Context::new(&self.state, &self.queue, role, self.policy.fairness())
    }

    #[inline]
    pub(crate) fn queue(&self) -> &Queue {
        &self.queue
    }
}

/// A release hook that panics may already have freed the state.
struct WakeOnUnwind<'a>(&'a Queue);

impl Drop for WakeOnUnwind<'_> {
    fn drop(&mut self) {
        fence(SeqCst);
        self.0.nudge_first();
    }
}

impl<P: Policy> fmt::Debug for Synchronizer<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(P::KIND)
            .field("state", &self.state())
            .field("waiters", &self.waiters().len())
            .finish_non_exhaustive()
    }
}
