//! [`PriorityBlockingQueue`].

#![forbid(unsafe_code)]

use std::ops::ControlFlow;

use park::{Blocker, Wait};

use super::capacity::allocate;
use super::engine::{Engine, putting, taking};
use super::heap::Heap;
use super::look::{Call, Look, Miss};
use super::ordered::{Ordered, Ranked, Ranking};
use super::std_traits::{extend, std_traits};
use super::{BlockingQueue, PutError, TakeError};

const NAME: &str = "PriorityBlockingQueue";

/// An unbounded [`BlockingQueue`] that gives out its least element first, and equal ones in order of
/// arrival.
///
/// Wrap elements in [`Reverse`](std::cmp::Reverse) to take the greatest first.
///
/// An element costs O(log n) comparisons on average. Sorting is put off until it is needed, so now
/// and then one take, such as the first after many inserts, does O(n) of them at once.
/// A removal by value looks at every element, and the next insert may compare O(n) of them. If an `Ord`
/// is not a total order, a take may panic as std's sorts do, and nothing is lost.
///
/// ```
/// use concurrent::{BlockingQueue, PriorityBlockingQueue};
///
/// let queue = PriorityBlockingQueue::new();
/// queue.put((2, "later"))?;
/// queue.put((1, "urgent"))?;
/// assert_eq!(queue.take()?, (1, "urgent"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct PriorityBlockingQueue<T> {
    inner: Ordered<T>,
}

impl<T> PriorityBlockingQueue<T> {
    /// An empty queue.
    #[must_use]
    pub const fn new() -> Self {
        let inner = Ordered::new();
        Self { inner }
    }

    /// An empty queue with room for its first `capacity` elements. It still grows beyond that.
    ///
    /// # Panics
    ///
    /// Panics if `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        let inner = Ordered::over(Heap::new(allocate(capacity)));
        Self { inner }
    }
}

impl<T: Ord> PriorityBlockingQueue<T> {
    #[inline]
    fn ranked(&self) -> Ranked<'_, T> {
        Ranked(&self.inner, &Ranking::NATURAL)
    }

    #[inline]
    fn make(&self, call: &mut Call<'_, T>, wait: Wait) -> Result<(), Miss> {
        wait.check_interrupt()?;
        (self.ranked().look(call, Look::AT_ONCE))
            .or_else(|_| (self.ranked()).block(call, wait.on(Blocker::new(NAME, self))))
    }
}

impl<T: Ord + Send> BlockingQueue<T> for PriorityBlockingQueue<T> {
    #[inline]
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        putting(value, |call| self.make(call, wait))
    }

    #[inline]
    fn take_with(&self, wait: Wait) -> Result<T, TakeError> {
        taking(|call| self.make(call, wait))
    }

    fn len(&self) -> usize {
        self.inner.len()
    }

    fn remaining_capacity(&self) -> usize {
        usize::MAX
    }

    fn close(&self) {
        self.inner.close();
    }

    fn is_closed(&self) -> bool {
        self.inner.is_closed()
    }

    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        self.inner.change().state.heap.extract_if(select)
    }

    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let before = out.len();
        let _ = (self.ranked()).look(&mut Call::TakeMany(out, limit), Look::TRY);
        out.len() - before
    }

    fn clear(&self) {
        self.inner.clear();
    }

    fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = self.inner.change().state.heap.values().try_for_each(visit);
    }
}

impl<T> Default for PriorityBlockingQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// Panics if the queue is closed.
impl<T: Ord + Send> Extend<T> for PriorityBlockingQueue<T> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        extend(self, values);
    }
}

impl<T: Ord + Send> FromIterator<T> for PriorityBlockingQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut queue = Self::new();
        queue.extend(values);
        queue
    }
}

std_traits! {
    PriorityBlockingQueue,
    |queue| (queue.inner.len(), queue.inner.is_closed())
}
