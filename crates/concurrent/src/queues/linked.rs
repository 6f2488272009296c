//! [`LinkedBlockingQueue`].

#![forbid(unsafe_code)]

use std::ops::ControlFlow;

use park::{Blocker, Wait};

use super::capacity::refuse_zero;
use super::split::Split;
use super::std_traits::{extend, std_traits};
use super::{BlockingQueue, PutError, TakeError};

const NAME: &str = "LinkedBlockingQueue";
const UNBOUNDED: usize = usize::MAX;

/// A first-in, first-out [`BlockingQueue`] that grows and shrinks with its contents, up to an
/// optional bound.
///
/// Each end has its own lock, so an insert and a take can run at the same time. Elements are kept
/// in linked blocks of up to 8 KiB, which are freed as they empty.
///
/// ```
/// use concurrent::{BlockingQueue, LinkedBlockingQueue};
///
/// static JOBS: LinkedBlockingQueue<&str> = LinkedBlockingQueue::unbounded();
///
/// std::thread::spawn(|| JOBS.put("sweep"));
/// assert_eq!(JOBS.take(), Ok("sweep"));
/// ```
pub struct LinkedBlockingQueue<T> {
    inner: Split<T>,
}

impl<T> LinkedBlockingQueue<T> {
    /// An empty queue whose inserts never wait.
    #[must_use]
    pub const fn unbounded() -> Self {
        Self::bounded(UNBOUNDED)
    }

    /// An empty queue that holds at most `capacity` elements. It allocates nothing in advance, and
    /// a capacity of `usize::MAX` is no bound.
    ///
    /// # Panics
    ///
    /// Panics if `capacity` is zero.
    #[must_use]
    #[track_caller]
    pub const fn bounded(capacity: usize) -> Self {
        refuse_zero(capacity);
        let inner = Split::chain(capacity);
        Self { inner }
    }

    /// The bound, if there is one.
    #[must_use]
    pub const fn capacity(&self) -> Option<usize> {
        match self.inner.capacity() {
            UNBOUNDED => None,
            bound => Some(bound),
        }
    }
}

impl<T: Send> BlockingQueue<T> for LinkedBlockingQueue<T> {
    #[inline]
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        self.inner.put(value, wait, Blocker::new(NAME, self))
    }

    #[inline]
    fn take_with(&self, wait: Wait) -> Result<T, TakeError> {
        self.inner.take(wait, Blocker::new(NAME, self))
    }

    fn len(&self) -> usize {
        self.inner.len()
    }

    fn remaining_capacity(&self) -> usize {
        self.capacity()
            .map_or(UNBOUNDED, |bound| bound - self.len())
    }

    fn close(&self) {
        self.inner.close();
    }

    fn is_closed(&self) -> bool {
        self.inner.is_closed()
    }

    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        self.inner.extract_if(select)
    }

    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        self.inner.drain_to(out, limit)
    }

    /// Removes every element in one step, and then drops them. This allocates nothing.
    fn clear(&self) {
        self.inner.clear();
    }

    fn remove(&self, value: &T) -> Option<T>
    where
        T: PartialEq,
    {
        self.inner.remove(value)
    }

    fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        self.inner.inspect(visit);
    }
}

/// An unbounded queue.
impl<T> Default for LinkedBlockingQueue<T> {
    fn default() -> Self {
        Self::unbounded()
    }
}

/// Panics if the queue is closed or runs out of room, keeping the values added so far.
impl<T: Send> Extend<T> for LinkedBlockingQueue<T> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        extend(self, values);
    }
}

/// An unbounded queue.
impl<T: Send> FromIterator<T> for LinkedBlockingQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut queue = Self::unbounded();
        queue.extend(values);
        queue
    }
}

std_traits! {
    LinkedBlockingQueue,
    |queue| (queue.inner.len(), queue.inner.is_closed())
}
