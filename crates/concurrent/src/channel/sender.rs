//! [`Sender`].

use std::fmt;
use std::time::{Duration, Instant};

use park::Wait;

use super::ends::End;
use super::flavor::Flavor;
use super::futures::{SendFuture, closed};
use crate::PutError;
use crate::queues::Side;

/// The sending end of a [channel](super). Dropping the last one closes the channel.
///
/// A send that fails hands its value back in the error. If `?` refuses the error for that reason, use
/// [`PutError::without_value`].
pub struct Sender<T> {
    end: End<Flavor<T>>,
}

impl<T> Sender<T> {
    pub(super) fn new(end: End<Flavor<T>>) -> Self {
        Self { end }
    }

    #[inline]
    pub(super) fn end(&self) -> &End<Flavor<T>> {
        &self.end
    }

    #[inline]
    pub(super) fn flavor(&self) -> &Flavor<T> {
        &self.end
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
    /// Fails if the channel is closed. A rendezvous has no value to remove, and nor has a channel
    /// whose places are all reserved. There this fails as [`try_send`](Self::try_send) does.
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

    /// How many more values fit now, or `None` if the channel has no bound. A place that a
    /// [`SendPermit`](super::SendPermit) holds is not free.
    #[must_use]
    pub fn remaining_capacity(&self) -> Option<usize> {
        self.end.room()
    }

    /// Whether no place is free. That is always so on a rendezvous, and never with no bound.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.remaining_capacity() == Some(0)
    }

    /// How many senders the channel has.
    #[doc(alias = "strong_count")]
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.end.link().count(Side::Back)
    }

    /// How many receivers the channel has.
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        self.end.link().count(Side::Front)
    }

    /// Whether `other` is an end of the same channel.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        self.end.link().is_same(other.end.link())
    }

    /// Closes the channel for all its ends. Sends fail from now on, waiting ones too. Receives get
    /// what is left, and what any [`SendPermit`](super::SendPermit) still sends, and then fail.
    pub fn close(&self) {
        self.end.close();
    }

    /// Whether the channel has been closed, or has lost all the ends of one side.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.end.is_closed()
    }

    /// A future that is ready once the channel [is closed](Self::is_closed), so that a task can stop
    /// making values that nobody wants.
    ///
    /// ```
    /// use concurrent::{channel, park};
    ///
    /// let (sender, receiver) = channel::bounded::<u8>(1);
    /// std::thread::spawn(move || drop(receiver));
    /// park::block_on(sender.closed_async())?;
    /// assert!(sender.is_closed());
    /// # Ok::<(), park::Interrupted>(())
    /// ```
    #[doc(alias = "closed")]
    pub fn closed_async(&self) -> impl Future<Output = ()> {
        closed(self.end.link())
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
