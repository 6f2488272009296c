//! The blocking iterator.

#![forbid(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;

use park::Wait;

use super::{BlockingQueue, TakeError};

/// An iterator that takes from a queue, waiting for each element, until it is closed and empty.
///
/// [`BlockingQueue::iter`] and `for element in &queue` make one. An interrupt also ends the
/// iteration, with no error. The interrupt flag then stays set, so [`park::interrupted`] tells the
/// two endings apart.
///
/// ```
/// use concurrent::{BlockingQueue, LinkedBlockingQueue};
///
/// let queue = LinkedBlockingQueue::from_iter([1, 2]);
/// queue.close();
/// assert_eq!(queue.iter().collect::<Vec<_>>(), [1, 2]);
/// assert!(!concurrent::park::interrupted());
/// ```
#[must_use = "an iterator takes nothing until it is consumed"]
pub struct Takes<'a, T, Q: ?Sized> {
    queue: &'a Q,
    wait: Wait,
    element: PhantomData<fn() -> T>,
}

impl<'a, T, Q: ?Sized> Takes<'a, T, Q> {
    #[track_caller]
    pub(super) fn new(queue: &'a Q) -> Self {
        Self {
            queue,
            wait: Wait::forever().interruptibly(),
            element: PhantomData,
        }
    }
}

impl<T, Q: BlockingQueue<T> + ?Sized> Iterator for Takes<'_, T, Q> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        ending_on_interrupt(self.queue.take_with(self.wait))
    }
}

/// Takes elements as [`BlockingQueue::iter`] does.
impl<'a, 'q, T> IntoIterator for &'a (dyn BlockingQueue<T> + 'q) {
    type Item = T;
    type IntoIter = Takes<'a, T, dyn BlockingQueue<T> + 'q>;

    #[track_caller]
    fn into_iter(self) -> Self::IntoIter {
        Takes::new(self)
    }
}

impl<T, Q: ?Sized> fmt::Debug for Takes<'_, T, Q> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Takes").finish_non_exhaustive()
    }
}

/// What a blocking iterator makes of a take. It has no error to return, so it sets the flag again.
#[inline]
pub(crate) fn ending_on_interrupt<T>(taken: Result<T, TakeError>) -> Option<T> {
    if let Err(TakeError::Interrupted) = taken {
        park::internal::restore_interrupt();
    }
    taken.ok()
}
