//! Why an insert or a take failed.

#![forbid(unsafe_code)]

use std::fmt;

use park::WaitError;
use thiserror::Error;

/// Why an insert or a send failed, with the value that was not inserted.
///
/// [`into_inner`](Self::into_inner) gives the value back. If `?` refuses this error because the
/// value borrows or is not `Send + Sync`, drop the value with
/// [`without_value`](Self::without_value).
///
/// ```
/// use concurrent::{ArrayBlockingQueue, BlockingQueue, PutError};
///
/// let queue = ArrayBlockingQueue::new(1).with_contents(["first"]);
/// let error = queue.try_put("second").unwrap_err();
/// assert!(matches!(error, PutError::Full(_)));
/// assert_eq!(error.into_inner(), "second");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, Error)]
pub enum PutError<T> {
    /// There was no room, and the call was one that does not wait.
    #[error("the queue is full")]
    Full(T),
    /// There was still no room at the deadline.
    #[error("timed out waiting for room in the queue")]
    TimedOut(T),
    /// The thread was interrupted. Its flag is now clear.
    #[error("interrupted while inserting into the queue")]
    Interrupted(T),
    /// The queue is closed.
    #[error("the queue is closed")]
    Closed(T),
}

impl<T> PutError<T> {
    /// The value that was not inserted.
    #[inline]
    pub fn into_inner(self) -> T {
        let (Self::Full(value)
        | Self::TimedOut(value)
        | Self::Interrupted(value)
        | Self::Closed(value)) = self;
        value
    }

    /// Drops the value and keeps the cause, so that `?` can put the error in a
    /// `Box<dyn Error + Send + Sync>` whatever the value's type.
    ///
    /// ```
    /// use concurrent::{BlockingQueue, LinkedBlockingQueue, PutError};
    /// use std::error::Error;
    ///
    /// fn split<'a>(
    ///     text: &'a str,
    ///     words: &LinkedBlockingQueue<&'a str>,
    /// ) -> Result<(), Box<dyn Error + Send + Sync>> {
    ///     words.put_all(text.split(' ')).map_err(PutError::without_value)?;
    ///     words.put(".").map_err(PutError::without_value)?;
    ///     Ok(())
    /// }
    /// ```
    pub fn without_value(self) -> PutError<()> {
        self.map(drop)
    }

    /// The same failure, carrying what `f` makes of the value.
    pub fn map<U>(self, f: impl FnOnce(T) -> U) -> PutError<U> {
        match self {
            Self::Full(value) => PutError::Full(f(value)),
            Self::TimedOut(value) => PutError::TimedOut(f(value)),
            Self::Interrupted(value) => PutError::Interrupted(f(value)),
            Self::Closed(value) => PutError::Closed(f(value)),
        }
    }

    pub(super) fn from_wait(error: WaitError, value: T) -> Self {
        match error {
            WaitError::Interrupted => Self::Interrupted(value),
            WaitError::TimedOut => Self::TimedOut(value),
        }
    }
}

impl<T> fmt::Debug for PutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Full(_) => "Full(..)",
            Self::TimedOut(_) => "TimedOut(..)",
            Self::Interrupted(_) => "Interrupted(..)",
            Self::Closed(_) => "Closed(..)",
        })
    }
}

/// Why a take or a receive failed.
///
/// ```
/// use concurrent::{BlockingQueue, LinkedBlockingQueue, TakeError};
///
/// let queue = LinkedBlockingQueue::<u8>::unbounded();
/// assert_eq!(queue.try_take(), Err(TakeError::Empty));
/// queue.close();
/// assert_eq!(queue.take(), Err(TakeError::Closed));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Error)]
pub enum TakeError {
    /// No element was available, and the call was one that does not wait.
    #[error("the queue has no element available")]
    Empty,
    /// There was still no element at the deadline.
    #[error("timed out waiting for an element of the queue")]
    TimedOut,
    /// The thread was interrupted. Its flag is now clear.
    #[error("interrupted while taking from the queue")]
    Interrupted,
    /// The queue is closed and has no elements left.
    #[error("the queue is closed and empty")]
    Closed,
}
