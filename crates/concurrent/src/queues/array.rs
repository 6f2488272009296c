//! [`ArrayBlockingQueue`].

#![forbid(unsafe_code)]

use std::ops::ControlFlow;

use park::{Blocker, Wait};

use super::capacity::refuse_zero;
use super::handoff::Handoff;
use super::split::Split;
use super::std_traits::{extend, std_traits};
use super::{BlockingQueue, PutError, TakeError};

const NAME: &str = "ArrayBlockingQueue";

/// A first-in, first-out [`BlockingQueue`] in a ring of fixed capacity.
///
/// The ring is allocated once. After that only `retain` and the calls that fill a `Vec` allocate.
///
/// ```
/// use concurrent::{ArrayBlockingQueue, BlockingQueue, PutError};
///
/// let queue = ArrayBlockingQueue::new(2);
/// queue.put('a')?;
/// queue.put('b')?;
/// assert_eq!(queue.try_put('c'), Err(PutError::Full('c')));
/// assert_eq!(queue.take()?, 'a');
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ArrayBlockingQueue<T> {
    mode: Mode<T>,
}

#[allow(clippy::large_enum_variant, reason = "the large one is the usual one")]
enum Mode<T> {
    Unfair(Split<T>),
    Fair(Handoff<T>),
}

/// Makes the same call in either mode.
macro_rules! either {
    ($queue:ident.$($call:tt)*) => {
        match &$queue.mode {
            Mode::Unfair(inner) => inner.$($call)*,
            Mode::Fair(inner) => inner.$($call)*,
        }
    };
}

impl<T> ArrayBlockingQueue<T> {
    /// An empty queue with room for `capacity` elements.
    ///
    /// It is *unfair*: a thread that has just arrived may go ahead of blocked ones, which is faster
    /// than [`fair`](Self::fair). An insert and a take can run at the same time.
    ///
    /// # Panics
    ///
    /// Panics if `capacity` is zero or too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        refuse_zero(capacity);
        let mode = Mode::Unfair(Split::ring(capacity));
        Self { mode }
    }

    /// An empty queue that serves blocked producers, and blocked consumers, in order of arrival. Not
    /// even a `try_` call goes ahead of them.
    ///
    /// # Panics
    ///
    /// Panics if `capacity` is zero or too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn fair(capacity: usize) -> Self {
        refuse_zero(capacity);
        let mode = Mode::Fair(Handoff::buffered(capacity));
        Self { mode }
    }

    /// The same queue with `values` added.
    ///
    /// # Panics
    ///
    /// Panics if the `values` do not fit, or the queue is closed.
    #[must_use]
    #[track_caller]
    pub fn with_contents(self, values: impl IntoIterator<Item = T>) -> Self
    where
        T: Send,
    {
        extend(&self, values);
        self
    }

    /// The most elements that the queue holds.
    #[must_use]
    pub const fn capacity(&self) -> usize {
        either!(self.capacity())
    }

    /// Whether the queue was made by [`fair`](Self::fair).
    #[must_use]
    pub const fn is_fair(&self) -> bool {
        matches!(self.mode, Mode::Fair(_))
    }
}

impl<T: Send> BlockingQueue<T> for ArrayBlockingQueue<T> {
    #[inline]
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        either!(self.put(value, wait, Blocker::new(NAME, self)))
    }

    #[inline]
    fn take_with(&self, wait: Wait) -> Result<T, TakeError> {
        either!(self.take(wait, Blocker::new(NAME, self)))
    }

    fn len(&self) -> usize {
        either!(self.len())
    }

    fn remaining_capacity(&self) -> usize {
        self.capacity() - self.len()
    }

    fn close(&self) {
        either!(self.close());
    }

    fn is_closed(&self) -> bool {
        either!(self.is_closed())
    }

    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        either!(self.extract_if(select))
    }

    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        either!(self.drain_to(out, limit))
    }

    /// Takes and drops, one at a time so as not to allocate, as many elements as there are now.
    fn clear(&self) {
        let _ = (0..self.len()).all(|_| self.try_take().is_ok());
    }

    fn remove(&self, value: &T) -> Option<T>
    where
        T: PartialEq,
    {
        either!(self.remove(value))
    }

    fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        either!(self.inspect(visit));
    }
}

/// Panics if the queue is closed or runs out of room, keeping the values added so far.
impl<T: Send> Extend<T> for ArrayBlockingQueue<T> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        extend(self, values);
    }
}

std_traits! {
    ArrayBlockingQueue,
    |queue| (either!(queue.len()), either!(queue.is_closed()))
}
