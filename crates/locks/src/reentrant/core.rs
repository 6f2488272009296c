//! What [`ReentrantLock`](super::ReentrantLock) and the write side of
//! [`ReentrantRwLock`](crate::ReentrantRwLock) have in common.

#![forbid(unsafe_code)]

use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;

use aqs::{ConditionQueue, Fairness, Synchronizer};
use park::{Thread, Wait, WaitError};

use super::owner::Owned;

/// A reentrant lock and its data.
///
/// Only the owner uses the cell's count of borrows, which is why the public locks can be `Sync`. A
/// borrow cannot outlive the guard that lent it, that guard's [`Hold`] stays on its thread, and a
/// condition wait refuses to begin during a borrow.
pub(crate) struct Core<P: Owned, T: ?Sized> {
    pub(crate) sync: Synchronizer<P>,
    pub(crate) data: RefCell<T>,
}

impl<P: Owned, T> Core<P, T> {
    pub(crate) const fn new(policy: P, value: T) -> Self {
        Self {
            sync: Synchronizer::new(policy, 0),
            data: RefCell::new(value),
        }
    }
}

impl<P: Owned, T: ?Sized> Core<P, T> {
    /// Whether the calling thread is the owner.
    #[inline]
    pub(crate) fn is_owned(&self) -> bool {
        self.sync.policy().owner().is_current()
    }

    /// The state to the owner, and zero to any other thread.
    #[inline]
    pub(crate) fn state_if_owned(&self) -> u32 {
        if self.is_owned() {
            self.sync.state()
        } else {
            0
        }
    }

    pub(crate) fn owner(&self) -> Option<Thread> {
        self.sync.policy().owner().thread()
    }

    pub(crate) fn is_fair(&self) -> bool {
        self.sync.policy().fairness() == Fairness::Fair
    }
}

/// One of the owner's exclusive holds, released when dropped.
pub(crate) struct Hold<'a, P: Owned, T: ?Sized> {
    pub(crate) core: &'a Core<P, T>,
    on_one_thread: PhantomData<*const ()>,
}

impl<'a, P: Owned, T: ?Sized> Hold<'a, P, T> {
    /// The calling thread has just acquired the hold.
    #[inline]
    pub(crate) fn new(core: &'a Core<P, T>) -> Self {
        Self {
            core,
            on_one_thread: PhantomData,
        }
    }

    /// Waits in `queue` without any of the owner's holds. No exclusive hook panics on a thread
    /// that has no hold, so they are back whenever this returns or unwinds.
    #[track_caller]
    pub(crate) fn suspend(&self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        assert!(
            self.core.data.try_borrow_mut().is_ok(),
            "waited on a condition while the lock's data is borrowed"
        );
        queue.wait_with(&self.core.sync, wait)
    }
}

impl<P: Owned, T: ?Sized> Drop for Hold<'_, P, T> {
    #[inline]
    fn drop(&mut self) {
        self.core.sync.release(1);
    }
}

impl<P: Owned, T: ?Sized + fmt::Debug> fmt::Debug for Hold<'_, P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.core.data.try_borrow() {
            Ok(data) => data.fmt(f),
            Err(_) => f.pad("<borrowed>"),
        }
    }
}
