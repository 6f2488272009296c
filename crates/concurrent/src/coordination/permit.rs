//! Permits that go back to their [`Semaphore`] when dropped.

use std::sync::Arc;
use std::time::{Duration, Instant};

use park::{Interrupted, WaitError};

use super::Semaphore;

/// Permits taken from a [`Semaphore`], which are released when this is dropped, on any thread.
///
/// ```
/// let tokens = concurrent::Semaphore::new(5);
/// drop(tokens.acquire(2)?);
/// tokens.acquire(1)?.forget();
/// assert_eq!(tokens.available_permits(), 4);
/// # Ok::<(), concurrent::Interrupted>(())
/// ```
///
/// # Panics
///
/// Dropping it panics as [`Semaphore::release`] does, unless the thread is already panicking.
#[derive(Debug)]
#[must_use = "the permits are released at once unless this is kept"]
pub struct Permit<'a> {
    semaphore: &'a Semaphore,
    count: usize,
}

impl<'a> Permit<'a> {
    #[inline]
    pub(super) fn new(semaphore: &'a Semaphore, count: usize) -> Self {
        Self { semaphore, count }
    }

    /// How many permits this holds.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Uses the permits up, so that the semaphore does not get them back.
    #[inline]
    pub fn forget(self) {
        std::mem::forget(self);
    }

    /// Moves `count` of the permits to a new `Permit`, or gives `None` if this holds fewer.
    ///
    /// ```
    /// let memory = concurrent::Semaphore::new(10);
    /// let mut estimate = memory.acquire(8)?;
    /// drop(estimate.split(3));
    /// estimate.merge(memory.acquire(1)?);
    /// assert_eq!((estimate.count(), memory.available_permits()), (6, 4));
    /// # Ok::<(), concurrent::Interrupted>(())
    /// ```
    pub fn split(&mut self, count: usize) -> Option<Self> {
        self.count = self.count.checked_sub(count)?;
        Some(Self::new(self.semaphore, count))
    }

    /// Takes over the permits of `other`.
    ///
    /// # Panics
    ///
    /// Panics, and releases `other`, if that is of another semaphore or the sum would overflow.
    #[track_caller]
    pub fn merge(&mut self, other: Self) {
        self.count = sum((self.semaphore, self.count), (other.semaphore, other.count));
        other.forget();
    }

    pub(super) fn owned_by(self, semaphore: &Arc<Semaphore>) -> OwnedPermit {
        let (semaphore, count) = (Arc::clone(semaphore), self.count);
        self.forget();
        OwnedPermit { semaphore, count }
    }
}

impl Drop for Permit<'_> {
    #[inline]
    fn drop(&mut self) {
        self.semaphore.give_back(self.count);
    }
}

/// A [`Permit`] that keeps its semaphore alive, and so can move to a thread or a task.
///
/// ```
/// use std::sync::Arc;
///
/// let slots = Arc::new(concurrent::Semaphore::new(1));
/// let slot = slots.acquire_owned(1)?;
/// std::thread::spawn(move || drop(slot));
/// assert_eq!(slots.acquire(1)?.count(), 1);
/// # Ok::<(), concurrent::Interrupted>(())
/// ```
///
/// # Panics
///
/// Dropping it panics as [`Semaphore::release`] does, unless the thread is already panicking.
#[derive(Debug)]
#[must_use = "the permits are released at once unless this is kept"]
pub struct OwnedPermit {
    semaphore: Arc<Semaphore>,
    count: usize,
}

impl OwnedPermit {
    /// How many permits this holds.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Uses the permits up, so that the semaphore does not get them back.
    pub fn forget(mut self) {
        self.count = 0;
    }

    /// Moves `count` of the permits to a new `OwnedPermit`, or gives `None` if this holds fewer.
    pub fn split(&mut self, count: usize) -> Option<Self> {
        self.count = self.count.checked_sub(count)?;
        let semaphore = Arc::clone(&self.semaphore);
        Some(Self { semaphore, count })
    }

    /// Takes over the permits of `other`.
    ///
    /// # Panics
    ///
    /// Panics, and releases `other`, if that is of another semaphore or the sum would overflow.
    #[track_caller]
    pub fn merge(&mut self, other: Self) {
        self.count = sum(
            (&self.semaphore, self.count),
            (&other.semaphore, other.count),
        );
        other.forget();
    }
}

/// The count of two permits that are merged.
#[track_caller]
fn sum((first, count): (&Semaphore, usize), (second, more): (&Semaphore, usize)) -> usize {
    assert!(
        std::ptr::eq(first, second),
        "permits of different semaphores cannot be merged"
    );
    (count.checked_add(more)).expect("merging these permits would overflow their count")
}

impl Drop for OwnedPermit {
    fn drop(&mut self) {
        if self.count != 0 {
            self.semaphore.give_back(self.count);
        }
    }
}

/// # Owned permits
///
/// Each of these waits, fails and panics as the form that it names does.
impl Semaphore {
    /// [`acquire`](Self::acquire), for an [`OwnedPermit`].
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[track_caller]
    pub fn acquire_owned(self: &Arc<Self>, permits: usize) -> Result<OwnedPermit, Interrupted> {
        Ok(self.acquire(permits)?.owned_by(self))
    }

    /// [`acquire_for`](Self::acquire_for), for an [`OwnedPermit`].
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[track_caller]
    pub fn acquire_owned_for(
        self: &Arc<Self>,
        permits: usize,
        timeout: Duration,
    ) -> Result<OwnedPermit, WaitError> {
        Ok(self.acquire_for(permits, timeout)?.owned_by(self))
    }

    /// [`acquire_until`](Self::acquire_until), for an [`OwnedPermit`].
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[track_caller]
    pub fn acquire_owned_until(
        self: &Arc<Self>,
        permits: usize,
        deadline: Instant,
    ) -> Result<OwnedPermit, WaitError> {
        Ok(self.acquire_until(permits, deadline)?.owned_by(self))
    }

    /// [`acquire_uninterruptibly`](Self::acquire_uninterruptibly), for an [`OwnedPermit`].
    #[track_caller]
    pub fn acquire_owned_uninterruptibly(self: &Arc<Self>, permits: usize) -> OwnedPermit {
        self.acquire_uninterruptibly(permits).owned_by(self)
    }

    /// [`acquire_async`](Self::acquire_async), for an [`OwnedPermit`].
    #[track_caller]
    pub fn acquire_owned_async(
        self: &Arc<Self>,
        permits: usize,
    ) -> impl Future<Output = OwnedPermit> {
        let acquire = self.acquire_async(permits);
        async move { acquire.await.owned_by(self) }
    }

    /// [`try_acquire`](Self::try_acquire), for an [`OwnedPermit`].
    #[must_use]
    pub fn try_acquire_owned(self: &Arc<Self>, permits: usize) -> Option<OwnedPermit> {
        Some(self.try_acquire(permits)?.owned_by(self))
    }
}
