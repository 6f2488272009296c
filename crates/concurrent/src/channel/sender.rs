//! [`Sender`].

use std::fmt;
use std::time::{Duration, Instant};

use park::Wait;

use super::ends::End;
use super::futures::SendFuture;
use crate::PutError;

/// The sending end of a [channel](super). Dropping the last one closes the channel.
///
/// A send that fails hands its value back in the error. If `?` refuses the error for that reason, use
/// [`PutError::without_value`].
pub struct Sender<T> {
    end: End<T>,
}

impl<T> Sender<T> {
    pub(super) fn new(end: End<T>) -> Self {
        Self { end }
    }

    /// Sends `value`, blocking until there is room.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, or on an interrupt.
    #[inline]
    #[track_caller]
    pub fn send(&self, value: T) -> Result<(), PutError<T>> {
        self.end.put(value, Wait::forever().interruptibly())
    }

    /// Sends `value` if there is room now.
    ///
    /// A rendezvous has room only while a thread is blocked in `recv` or one of its timed forms. A
    /// task, or a thread in [`recv_any`](super::recv_any), takes values only from sends that wait.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed or full.
    #[inline]
    pub fn try_send(&self, value: T) -> Result<(), PutError<T>> {
        self.end.try_put(value)
    }

    /// Sends `value`, blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, on an interrupt or at the timeout.
    #[doc(alias = "send_timeout")]
    #[inline]
    #[track_caller]
    pub fn send_for(&self, value: T, timeout: Duration) -> Result<(), PutError<T>> {
        self.end.put(value, Wait::timeout(timeout).interruptibly())
    }

    /// Sends `value`, blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    pub fn send_until(&self, value: T, deadline: Instant) -> Result<(), PutError<T>> {
        self.end
            .put(value, Wait::deadline(deadline).interruptibly())
    }

    /// Sends `value` from async code, once there is room.
    ///
    /// Dropping the future drops the value, unless a receiver of a rendezvous has just taken it.
    ///
    /// # Errors
    ///
    /// The future fails if the channel is closed.
    #[inline]
    pub fn send_async(&self, value: T) -> SendFuture<'_, T> {
        SendFuture::new(&self.end, value)
    }

    /// Sends `value` without waiting. If the channel is full, this removes the oldest value and
    /// returns it.
    ///
    /// ```
    /// let (sender, receiver) = concurrent::channel::bounded(1);
    /// assert_eq!(sender.force_send("stale"), Ok(None));
    /// assert_eq!(sender.force_send("fresh"), Ok(Some("stale")));
    /// assert_eq!(receiver.recv(), Ok("fresh"));
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed. A rendezvous has no value to remove, so there this fails as
    /// [`try_send`](Self::try_send) does.
    pub fn force_send(&self, value: T) -> Result<Option<T>, PutError<T>> {
        self.end.force_put(value)
    }

    /// How many values the channel holds. A rendezvous never holds any.
    #[must_use]
    pub fn len(&self) -> usize {
        self.end.len()
    }

    /// Whether the channel holds no values.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The most values that the channel holds, or `None` if it has no bound.
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        self.end.capacity()
    }

    /// Closes the channel for all its ends. Sends fail from now on, waiting ones too. Receives get
    /// what is left, and then fail.
    pub fn close(&self) {
        self.end.close();
    }

    /// Whether the channel has been closed, or has lost all the ends of one side.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.end.is_closed()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self::new(self.end.clone())
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.end.describe("Sender", f)
    }
}
