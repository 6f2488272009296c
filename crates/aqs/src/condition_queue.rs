//! The public face of a condition.

#![forbid(unsafe_code)]

use std::fmt;

use park::{Wait, WaitError};

use crate::condition::Condition;
use crate::policy::Policy;
use crate::synchronizer::Synchronizer;
use crate::waiters::Waiters;

/// Threads that have released an exclusive [`Synchronizer`] to wait for a notification.
///
/// A notification moves waiters, oldest first, to the synchronizer's own queue, where each is woken in
/// its turn. No wait ends spuriously. The [crate's front page](crate) has an example,
/// and the `aqs-condvar` crate puts a guard-based interface on this.
#[doc(alias = "ConditionObject")]
#[repr(transparent)] // So that a blocker has this address.
pub struct ConditionQueue(Condition);

impl ConditionQueue {
    /// A queue with nobody waiting, tied to no synchronizer.
    #[must_use]
    pub const fn new() -> Self {
        Self(Condition::new())
    }

    /// Releases every hold on `sync`, waits for a notification on the terms of `wait`, and acquires
    /// the same holds again whatever the outcome.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends before a notification. A notification is never spent on a failed wait:
    /// an interrupt that comes second is left in the flag.
    ///
    /// # Panics
    ///
    /// Panics, having released nothing, if the caller does not hold `sync` exclusively, or if other
    /// threads are waiting here with another synchronizer. Also panics if the policy does not free
    /// `sync` when given its [`exclusive_holds`](Policy::exclusive_holds). If the policy panics
    /// while acquiring again, the wait unwinds without the holds.
    #[track_caller]
    pub fn wait_with<P: Policy + Sync>(
        &self,
        sync: &Synchronizer<P>,
        wait: Wait,
    ) -> Result<(), WaitError> {
        self.0.wait(&sync.parts, wait)
    }

    /// Moves the oldest waiter to its synchronizer's queue, and says whether there was one. The
    /// caller need not hold the synchronizer.
    #[doc(alias = "signal")]
    #[inline]
    pub fn notify_one(&self) -> bool {
        !self.waiters().is_empty() && self.0.transfer(1) == 1
    }

    /// Moves every waiter to its synchronizer's queue, and says how many there were. The caller need
    /// not hold the synchronizer.
    #[doc(alias = "signalAll")]
    #[inline]
    pub fn notify_all(&self) -> usize {
        if self.waiters().is_empty() {
            return 0;
        }
        self.0.transfer(usize::MAX)
    }

    /// The threads that wait for a notification.
    #[inline]
    #[must_use]
    pub fn waiters(&self) -> Waiters<'_> {
        Waiters::new(&self.0.queue)
    }
}

impl Default for ConditionQueue {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ConditionQueue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConditionQueue").finish_non_exhaustive()
    }
}
