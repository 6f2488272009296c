//! [`PriorityBlockingQueue`].

#![forbid(unsafe_code)]

use std::ops::ControlFlow;

use condvar::Condvar;
use locks::Mutex;
use park::{Blocker, Wait};

use super::capacity::allocate;
use super::heap::Heap;
use super::reentry::enter;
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
    state: Mutex<State<T>>,
    not_empty: Condvar,
}

struct State<T> {
    heap: Heap<T>,
    closed: bool,
}

impl<T> PriorityBlockingQueue<T> {
    /// An empty queue.
    #[must_use]
    pub const fn new() -> Self {
        Self::over(Heap::new(Vec::new()))
    }

    /// An empty queue with room for its first `capacity` elements. It still grows beyond that.
    ///
    /// # Panics
    ///
    /// Panics if `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::over(Heap::new(allocate(capacity)))
    }

    const fn over(heap: Heap<T>) -> Self {
        Self {
            state: Mutex::new(State {
                heap,
                closed: false,
            }),
            not_empty: Condvar::new(),
        }
    }
}

impl<T: Ord + Send> BlockingQueue<T> for PriorityBlockingQueue<T> {
    #[inline]
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        if wait.check_interrupt().is_err() {
            return Err(PutError::Interrupted(value));
        }
        let mut value = Some(value);
        let mut state = enter(&self.state);
        if !state.closed {
            state.heap.push(&mut value);
        }
        drop(state);
        if let Some(refused) = value {
            return Err(PutError::Closed(refused));
        }
        self.not_empty.notify_one();
        Ok(())
    }

    #[inline]
    fn take_with(&self, mut wait: Wait) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        let mut state = enter(&self.state);
        while state.heap.is_empty() && !state.closed {
            wait = wait.started().on(Blocker::new(NAME, self));
            wait.check()?;
            self.not_empty.wait_with(&mut state, wait)?;
        }
        let unwinding = NotifyOnUnwind(&self.not_empty);
        let least = state.heap.pop();
        std::mem::forget(unwinding);
        least.ok_or(TakeError::Closed)
    }

    fn len(&self) -> usize {
        enter(&self.state).heap.len()
    }

    fn remaining_capacity(&self) -> usize {
        usize::MAX
    }

    fn close(&self) {
        enter(&self.state).closed = true;
        self.not_empty.notify_all();
    }

    fn is_closed(&self) -> bool {
        enter(&self.state).closed
    }

    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        enter(&self.state).heap.extract_if(select)
    }

    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let mut state = enter(&self.state);
        let count = limit.min(state.heap.len());
        out.reserve(count);
        out.extend((0..count).map_while(|_| state.heap.pop()));
        count
    }

    fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = enter(&self.state).heap.values().try_for_each(visit);
    }
}

/// A taker whose comparison panics leaves its element behind, and may have used up the notification
/// that came with it.
struct NotifyOnUnwind<'a>(&'a Condvar);

impl Drop for NotifyOnUnwind<'_> {
    fn drop(&mut self) {
        self.0.notify_one();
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
    |queue| {
        let state = enter(&queue.state);
        (state.heap.len(), state.closed)
    }
}
