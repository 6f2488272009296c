//! What a policy's hooks can see and do.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};

use park::internal::shim::AtomicWord;
use park::internal::waiting::{Gate, Queue};

use crate::fairness::Fairness;
use crate::word::Word;

/// Why a hook is being called.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// By a thread that is not queued, and will queue if it must.
    Newcomer,
    /// By a task that is not queued. It has given way to a starving waiter already, if it should.
    Task,
    /// By a thread that will not wait.
    Barger,
    /// By the first waiter, or one in the run.
    First,
}

/// A hook's access to the state and its view of the queue.
///
/// The state is read with `Acquire` ordering and written with `Release`, or stronger. So whoever
/// acquires a synchronizer sees what was written before it was released.
pub struct Context<'a, S: Word> {
    state: &'a AtomicWord<S>,
    queue: &'a Queue,
    role: Role,
    fairness: Fairness,
    /// Whether the latest write was a `SeqCst` read-modify-write, which saves a release its fence.
    /// The optimiser resolves this.
    ordered: Cell<bool>,
    /// The latest state that was read. A failed try can succeed only once that has changed.
    seen: Cell<Option<S>>,
}

impl<'a, S: Word> Context<'a, S> {
    #[inline]
    pub(crate) fn new(
        state: &'a AtomicWord<S>,
        queue: &'a Queue,
        role: Role,
        fairness: Fairness,
    ) -> Self {
        Self {
            state,
            queue,
            role,
            fairness,
            ordered: Cell::new(false),
            seen: Cell::new(None),
        }
    }

    #[inline]
    pub(crate) fn is_ordered(&self) -> bool {
        self.ordered.get()
    }

    #[inline]
    pub(crate) fn seen(&self) -> Option<S> {
        self.seen.get()
    }

    /// Reads the state.
    #[doc(alias = "getState")]
    #[inline]
    #[must_use]
    pub fn get(&self) -> S {
        let state = self.state.load(Acquire);
        self.seen.set(Some(state));
        state
    }

    /// Writes the state. This is right only while no other thread can change it.
    #[doc(alias = "setState")]
    #[inline]
    pub fn set(&self, state: S) {
        self.ordered.set(false);
        self.state.store(state, Release);
    }

    /// Changes the state to `new` if it is `expected`, and says whether it did. It never fails
    /// without cause.
    #[doc(alias = "compareAndSetState")]
    #[inline]
    #[must_use]
    pub fn compare_and_set(&self, expected: S, new: S) -> bool {
        self.compare_exchange(expected, new).is_ok()
    }

    /// Changes the state to `new` if it is `expected`, and returns the old state.
    ///
    /// # Errors
    ///
    /// Returns the state if it is not `expected`.
    #[inline]
    pub fn compare_exchange(&self, expected: S, new: S) -> Result<S, S> {
        let old = self
            .state
            .compare_exchange(expected, new, SeqCst, Acquire)
            .inspect_err(|&state| self.seen.set(Some(state)))?;
        self.ordered.set(true);
        Ok(old)
    }

    /// Changes the state to what `f` makes of it, calling `f` again if another thread interferes,
    /// and returns the old state.
    ///
    /// # Errors
    ///
    /// Returns the state, unchanged, if `f` returns `None`.
    #[inline]
    pub fn update(&self, mut f: impl FnMut(S) -> Option<S>) -> Result<S, S> {
        let mut state = self.get();
        loop {
            match self.compare_exchange(state, f(state).ok_or(state)?) {
                Ok(old) => return Ok(old),
                Err(now) => state = now,
            }
        }
    }

    /// Adds to the state, wrapping, and returns the old state.
    #[inline]
    pub fn fetch_add(&self, amount: S) -> S {
        self.ordered.set(true);
        self.state.fetch_add(amount, SeqCst)
    }

    /// Subtracts from the state, wrapping, and returns the old state.
    #[inline]
    pub fn fetch_sub(&self, amount: S) -> S {
        self.ordered.set(true);
        self.state.fetch_sub(amount, SeqCst)
    }

    /// Whether the policy's [`Fairness`] asks the caller to fail and queue even if it could acquire.
    ///
    /// Under a fair policy this is true while anyone is queued ahead, and under an unfair one while
    /// the first waiter is [starving](Fairness::Unfair). For a [barging](Self::is_barging) caller it
    /// is true only after [`reserve_for_first_waiter`](crate::Synchronizer::reserve_for_first_waiter).
    /// If your lock can be taken again by its holder, let the holder in without asking.
    #[inline]
    #[must_use]
    pub fn should_queue(&self) -> bool {
        match (self.role, self.fairness) {
            (Role::First, _) => false,
            (Role::Barger, _) => self.queue.peek().has_gate(Gate::Reserved),
            (Role::Newcomer, Fairness::Unfair) => self.queue.guess().is_gate_closed(),
            (Role::Task, Fairness::Unfair) => {
                let word = self.queue.peek();
                word.is_gate_closed() && !word.has_gate(Gate::Starving)
            }
            (Role::Newcomer | Role::Task, Fairness::Fair) => !self.queue.peek().is_empty(),
        }
    }

    /// Whether the call is `try_acquire` or `try_acquire_shared`. Those never wait, and may *barge*:
    /// go ahead of the queue, even under a fair policy. Under an unfair policy that sets
    /// [`READ_WRITE_LOCK`](crate::Policy::READ_WRITE_LOCK), a blocked reader's try can barge too.
    #[inline]
    #[must_use]
    pub fn is_barging(&self) -> bool {
        self.role == Role::Barger
    }

    /// Whether the caller is the first waiter, or in the [run](crate::Policy::shared_room). It must
    /// then not be refused for another's sake.
    #[inline]
    #[must_use]
    pub fn is_first_waiter(&self) -> bool {
        self.role == Role::First
    }

    /// Whether anyone is queued ahead of the caller.
    #[doc(alias = "hasQueuedPredecessors")]
    #[inline]
    #[must_use]
    pub fn has_queued_predecessors(&self) -> bool {
        self.role != Role::First && !self.queue.peek().is_empty()
    }

    /// Whether the first waiter waits in exclusive mode, and is not the caller. Waiters in the
    /// [run](crate::Policy::shared_room) have had their turn, and do not count.
    #[inline]
    #[must_use]
    pub fn first_waiter_is_exclusive(&self) -> bool {
        self.role != Role::First && self.queue.peek().is_next_exclusive()
    }
}

impl<S: Word> fmt::Debug for Context<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("state", &self.get())
            .finish_non_exhaustive()
    }
}
