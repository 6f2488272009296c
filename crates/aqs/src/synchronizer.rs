//! The public face of a synchronizer, but for the many forms of acquire.

#![forbid(unsafe_code)]

use std::fmt;
use std::sync::atomic::Ordering::SeqCst;

use park::Wait;
use park::internal::shim::fence;
use park::internal::waiting::Gate;

use crate::claim::{Access, Claim};
use crate::context::{Context, Role};
use crate::mode::Mode;
use crate::parts::Parts;
use crate::policy::Policy;
use crate::waiters::Waiters;

/// An atomic state, a queue of waiting threads and tasks, and a [`Policy`] that gives them meaning.
///
/// Shared and exclusive waiters stand in one queue, in order of arrival. A caller that has just
/// arrived tries to acquire before it queues, so it goes ahead of them unless the policy refuses. The
/// [crate's front page](crate) defines the terms, and has examples.
///
/// No call allocates, except the queries that return a `Vec` and a future that has to wait.
#[doc(alias = "AbstractQueuedSynchronizer")]
#[doc(alias = "AbstractQueuedLongSynchronizer")]
#[repr(C)] // It has the address of its parts, and so of the state.
pub struct Synchronizer<P: Policy> {
    pub(crate) parts: Parts<P>,
}

impl<P: Policy> Synchronizer<P> {
    /// A synchronizer with nobody waiting.
    #[inline]
    pub const fn new(policy: P, state: P::State) -> Self {
        let parts = Parts::new(policy, state);
        Self { parts }
    }

    /// The policy.
    #[inline]
    pub const fn policy(&self) -> &P {
        &self.parts.policy
    }

    /// Reads the state, with acquire ordering.
    #[inline]
    pub fn state(&self) -> P::State {
        self.parts.state()
    }

    /// Works on the state outside the hooks. This wakes nobody, so it suits only a change that
    /// cannot let a waiter acquire, such as taking permits away.
    #[inline]
    pub fn with_state<R>(&self, f: impl FnOnce(&Context<'_, P::State>) -> R) -> R {
        f(&self.parts.context(Role::Barger))
    }

    /// The queued threads and tasks.
    #[inline]
    pub fn waiters(&self) -> Waiters<'_> {
        Waiters::new(&self.parts.queue)
    }

    /// Calls [`Policy::try_release`] and, if it returns true, wakes the first waiter and any
    /// [run](Policy::shared_room). Returns what the policy did.
    #[inline]
    pub fn release(&self, arg: P::State) -> bool {
        self.parts.release(Mode::Exclusive, arg)
    }

    /// Calls [`Policy::try_release_shared`] and, if it returns true, wakes as
    /// [`release`](Self::release) does. Returns what the policy did.
    #[doc(alias = "releaseShared")]
    #[inline]
    pub fn release_shared(&self, arg: P::State) -> bool {
        self.parts.release(Mode::Shared, arg)
    }

    /// Wakes every waiter, though it stays queued unless it is its turn. This is for futures that wait
    /// for an acquire and for something else as well, such as a close.
    pub fn wake_all(&self) {
        fence(SeqCst); // Pairs with a fence between such a future's poll and its look at the other.
        self.parts.queue.wake_all();
    }

    /// Has each shared waiter that fits in the [room](Policy::shared_room) try once as a newcomer does,
    /// wherever it stands. This is for a change that lets readers pass a waiting writer, and does
    /// nothing unless the policy is a [`READ_WRITE_LOCK`](Policy::READ_WRITE_LOCK).
    #[inline]
    pub fn wake_shared_waiters(&self) {
        fence(SeqCst); // Pairs with the fence after a waiter has joined.
        if P::READ_WRITE_LOCK && !self.waiters().is_empty() {
            (self.parts.queue).nudge_sharers(self.parts.room().unwrap_or(0));
        }
    }

    /// Makes [`Context::should_queue`] true for newcomers until the present first waiter has left
    /// the queue. Called before a release, it makes that one release fair.
    pub fn favor_first_waiter(&self) {
        self.parts.queue.close_gate(Gate::Favored);
    }

    /// Like [`favor_first_waiter`](Self::favor_first_waiter), but holds off `try_acquire` and
    /// `try_acquire_shared` as well. Called before a release, it hands the synchronizer to the first
    /// waiter.
    pub fn reserve_for_first_waiter(&self) {
        self.parts.queue.close_gate(Gate::Reserved);
    }

    /// Tells deadlock detection that the calling thread has taken holds other than by an acquire,
    /// such as through [`with_state`](Self::with_state). See [`Claim`].
    #[inline]
    pub fn record_acquired(&self, claim: Claim) {
        self.parts.record_holds(claim.access, claim.holds);
    }

    /// Tells deadlock detection that the calling thread has given up holds other than by a release.
    #[inline]
    pub fn record_released(&self, claim: Claim) {
        self.parts.record_holds(claim.access, -claim.holds);
    }

    /// Labels `wait` for deadlock detection as a wait outside this synchronizer's queue, which lasts
    /// while another thread has a hold that shuts `claim` out.
    #[inline]
    pub fn record_wait(&self, wait: Wait, claim: Claim) -> Wait {
        self.parts.record_want(wait, claim.access, 0)
    }

    /// Labels `wait` for deadlock detection as an *upgrade*: a wait outside this synchronizer's
    /// queue, until every [plain read hold](Claim::read) of it has been given up.
    #[inline]
    pub fn record_upgrade(&self, wait: Wait) -> Wait {
        self.parts.record_want(wait, Access::Upgrade, 0)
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
