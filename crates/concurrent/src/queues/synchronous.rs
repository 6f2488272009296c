//! [`SynchronousQueue`].

#![forbid(unsafe_code)]

use park::{Blocker, Wait};

use super::handoff::{Handoff, Order};
use super::std_traits::std_traits;
use super::{BlockingQueue, PutError, TakeError};

const NAME: &str = "SynchronousQueue";

/// A [`BlockingQueue`] that stores nothing: each insert waits for a take, and hands its value
/// straight over.
///
/// A `try_` call succeeds only if a thread is already waiting on the other side. The queue always
/// looks empty, even while producers wait, and `clear` leaves them alone; but `drain_to` takes
/// their values.
///
/// ```
/// use concurrent::{BlockingQueue, PutError, SynchronousQueue};
///
/// let queue = SynchronousQueue::new();
/// assert_eq!(queue.try_put(1), Err(PutError::Full(1)));
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.put(2));
///     assert_eq!(queue.take(), Ok(2));
/// });
/// ```
pub struct SynchronousQueue<T> {
    inner: Handoff<T>,
}

impl<T> SynchronousQueue<T> {
    /// A queue that promises no order among waiters. It favours those that came last, since they
    /// are the likeliest to be still awake. When more threads wait than are needed, the oldest
    /// therefore reach their timeouts, which lets a pool shrink.
    #[must_use]
    pub const fn new() -> Self {
        let inner = Handoff::direct(Order::NewestFirst);
        Self { inner }
    }

    /// A queue that serves waiters in order of arrival.
    #[must_use]
    pub const fn fair() -> Self {
        let inner = Handoff::direct(Order::OldestFirst);
        Self { inner }
    }

    /// Whether the queue was made by [`fair`](Self::fair).
    #[must_use]
    pub const fn is_fair(&self) -> bool {
        matches!(self.inner.order(), Order::OldestFirst)
    }
}

impl<T: Send> BlockingQueue<T> for SynchronousQueue<T> {
    #[inline]
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        self.inner.put(value, wait, Blocker::new(NAME, self))
    }

    #[inline]
    fn take_with(&self, wait: Wait) -> Result<T, TakeError> {
        self.inner.take(wait, Blocker::new(NAME, self))
    }

    fn len(&self) -> usize {
        0
    }

    fn remaining_capacity(&self) -> usize {
        0
    }

    fn close(&self) {
        self.inner.close();
    }

    fn is_closed(&self) -> bool {
        self.inner.is_closed()
    }

    fn extract_if(&self, _: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        Vec::new()
    }

    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        self.inner.drain_to(out, limit)
    }
}

/// An unfair queue.
impl<T> Default for SynchronousQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

std_traits! {
    SynchronousQueue,
    |queue| (0, queue.inner.is_closed())
}
