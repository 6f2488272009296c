//! The guards of [`ReentrantRwLock`](crate::ReentrantRwLock).
//!
//! A read guard never lives beside a mutable borrow. Other threads are kept apart by the state. The
//! writer gets no read guard during a mutable borrow, and no mutable borrow while the state shows a
//! read hold, which can only be its own.

use std::cell::{BorrowError, BorrowMutError, Ref, RefMut};
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use aqs::ConditionQueue;
use park::{Wait, WaitError};

use super::ledger::{self, Key};
use super::policy::ReentrantReadWrite;
use crate::lock::Suspend;
use crate::readers::{READER, reads};
use crate::reentrant::core::{Core, Hold};

type RwCore<T> = Core<ReentrantReadWrite, T>;

impl<T: ?Sized> RwCore<T> {
    #[inline(always)]
    #[track_caller]
    pub(super) fn read(&self) -> ReentrantRwLockReadGuard<'_, T> {
        self.assert_readable();
        self.sync.acquire_shared(READER);
        // SAFETY: the hold is new, and the data is readable.
        unsafe { ReentrantRwLockReadGuard::new(self) }
    }

    /// Whether a read hold would let the calling thread read: it has no mutable borrow.
    #[inline]
    pub(super) fn is_readable(&self) -> bool {
        !self.is_owned() || self.data.try_borrow().is_ok()
    }

    #[inline]
    #[track_caller]
    pub(super) fn assert_readable(&self) {
        assert!(
            self.is_readable(),
            "asked for a read hold of a ReentrantRwLock whose data is mutably borrowed"
        );
    }
}

/// One read hold of a [`ReentrantRwLock`](crate::ReentrantRwLock).
///
/// It cannot be sent to another thread.
#[must_use = "the hold ends when the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ReentrantRwLockReadGuard<'a, T: ?Sized> {
    lock: &'a RwCore<T>,
    /// A copy, so that a release touches the lock's cache line only to write it.
    key: Key,
    on_one_thread: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives nothing but `&T`.
unsafe impl<T: ?Sized + Sync> Sync for ReentrantRwLockReadGuard<'_, T> {}

impl<'a, T: ?Sized> ReentrantRwLockReadGuard<'a, T> {
    /// # Safety
    ///
    /// The calling thread must have a read hold that no guard has, and no mutable borrow of the data.
    #[inline]
    pub(super) unsafe fn new(lock: &'a RwCore<T>) -> Self {
        let key = lock.sync.policy().key.get();
        ledger::add(key);
        Self {
            lock,
            key,
            on_one_thread: PhantomData,
        }
    }
}

impl<T: ?Sized> Deref for ReentrantRwLockReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: no mutable borrow exists while this guard does: see the module.
        unsafe { &*self.lock.data.as_ptr() }
    }
}

impl<T: ?Sized> Drop for ReentrantRwLockReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        ledger::remove(self.key);
        self.lock.sync.release_shared(READER);
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantRwLockReadGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for ReentrantRwLockReadGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

/// One write hold of a [`ReentrantRwLock`](crate::ReentrantRwLock).
///
/// It can be neither sent to nor shared with another thread.
#[must_use = "the hold ends when the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ReentrantRwLockWriteGuard<'a, T: ?Sized>(Hold<'a, ReentrantReadWrite, T>);

impl<'a, T: ?Sized> ReentrantRwLockWriteGuard<'a, T> {
    /// # Safety
    ///
    /// The calling thread must have a write hold that no guard has.
    #[inline]
    pub(super) unsafe fn new(lock: &'a RwCore<T>) -> Self {
        Self(Hold::new(lock))
    }

    /// Borrows the data.
    ///
    /// # Panics
    ///
    /// Panics if any of this thread's write guards has lent it mutably.
    #[allow(clippy::should_implement_trait, reason = "as on a `RefCell`")]
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.0.core.data.borrow()
    }

    /// Borrows the data mutably.
    ///
    /// # Panics
    ///
    /// Panics if any of this thread's write guards has lent it, or if the thread has a read hold.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn borrow_mut(&self) -> RefMut<'_, T> {
        assert!(
            !self.is_also_reading(),
            "the data of a ReentrantRwLock is already borrowed by a read hold"
        );
        self.0.core.data.borrow_mut()
    }

    /// Borrows the data.
    ///
    /// # Errors
    ///
    /// Fails where [`borrow`](Self::borrow) would panic.
    #[inline]
    pub fn try_borrow(&self) -> Result<Ref<'_, T>, BorrowError> {
        self.0.core.data.try_borrow()
    }

    /// Borrows the data mutably.
    ///
    /// # Errors
    ///
    /// Fails where [`borrow_mut`](Self::borrow_mut) would panic.
    #[inline]
    pub fn try_borrow_mut(&self) -> Result<RefMut<'_, T>, BorrowMutError> {
        // Only a cell can make the error, so show it the borrow that the read hold stands for.
        let _reading = self.is_also_reading().then(|| self.try_borrow());
        self.0.core.data.try_borrow_mut()
    }

    /// Turns this hold into a read hold, with no gap in which another writer could get in. Other
    /// readers get in once the thread has no write hold left.
    ///
    /// # Panics
    ///
    /// Panics, and gives up the hold, where [`read`](crate::ReentrantRwLock::read) would.
    #[inline]
    #[track_caller]
    pub fn downgrade(self) -> ReentrantRwLockReadGuard<'a, T> {
        self.0.core.read()
    }

    #[inline]
    fn is_also_reading(&self) -> bool {
        reads(self.0.core.sync.state()) != 0
    }
}

impl<T: ?Sized> Suspend for ReentrantRwLockWriteGuard<'_, T> {
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        assert!(
            !self.is_also_reading(),
            "waited on a condition with a read hold of the same lock"
        );
        self.0.suspend(queue, wait)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantRwLockWriteGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
