//! [`Receiver`].

use std::fmt;
use std::time::{Duration, Instant};

use park::Wait;

use super::ends::End;
use super::flavor::Flavor;
use super::futures::{RecvFuture, closed};
use super::iter::{IntoIter, Iter, TryIter};
#[cfg(feature = "stream")]
use super::stream::StreamWait;
use crate::TakeError;
use crate::queues::Side;

/// The receiving end of a [channel](super). Each value goes to one receiver. Dropping the last one
/// closes the channel and drops the values in it.
///
/// With the `stream` feature it is a `futures_core::Stream`. A stream that has returned `Pending`
/// is woken by the next value, even if another receiver is too. So one that is left idle holds up nobody.
pub struct Receiver<T> {
    #[cfg(feature = "stream")]
    stream: StreamWait<T>,
    end: End<Flavor<T>>,
}

impl<T> Receiver<T> {
    pub(super) fn new(end: End<Flavor<T>>) -> Self {
        Self {
            #[cfg(feature = "stream")]
            stream: StreamWait::new(),
            end,
        }
    }

    #[inline]
    pub(super) fn end(&self) -> &End<Flavor<T>> {
        &self.end
    }

    #[inline]
    pub(super) fn flavor(&self) -> &Flavor<T> {
        &self.end
    }

    /// Receives the next value, blocking until there is one.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed and empty, or on an interrupt.
    #[inline]
    #[track_caller]
    pub fn recv(&self) -> Result<T, TakeError> {
        self.end.take(Wait::forever().interruptibly())
    }

    /// Receives the next value if there is one now.
    ///
    /// # Errors
    ///
    /// Fails if there is none: with [`TakeError::Closed`] if there never will be.
    #[inline]
    pub fn try_recv(&self) -> Result<T, TakeError> {
        self.end.try_take()
    }

    /// Receives the next value, blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed and empty, on an interrupt or at the timeout.
    #[doc(alias = "recv_timeout")]
    #[inline]
    #[track_caller]
    pub fn recv_for(&self, timeout: Duration) -> Result<T, TakeError> {
        self.end.take(Wait::timeout(timeout).interruptibly())
    }

    /// Receives the next value, blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed and empty, on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    pub fn recv_until(&self, deadline: Instant) -> Result<T, TakeError> {
        self.end.take(Wait::deadline(deadline).interruptibly())
    }

    /// Receives the next value from async code.
    ///
    /// The future takes a value only in the poll that returns it. So dropping it loses nothing, and
    /// it is safe in a `select!` or under a timeout.
    ///
    /// # Errors
    ///
    /// The future fails if the channel is closed and empty.
    #[inline]
    pub fn recv_async(&self) -> RecvFuture<'_, T> {
        RecvFuture::new(&self.end)
    }

    /// An iterator that blocks for each value, until the channel is closed and empty.
    ///
    /// An interrupt also ends it, and then the flag stays set so that the caller can tell.
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter::new(&self.end)
    }

    /// An iterator that receives values for as long as that needs no wait.
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter::new(&self.end)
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

    /// A future that is ready once the channel [is closed](Self::is_closed). It may still hold values.
    pub fn closed_async(&self) -> impl Future<Output = ()> {
        closed(self.end.link())
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self::new(self.end.clone())
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.end.describe("Receiver", f)
    }
}

/// The same as [`Receiver::iter`].
impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    #[track_caller]
    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

/// Like [`Receiver::iter`].
impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    #[track_caller]
    fn into_iter(self) -> IntoIter<T> {
        IntoIter::new(self.end)
    }
}

/// The stream ends when the channel is closed and empty.
#[cfg(feature = "stream")]
impl<T: Send + 'static> futures_core::Stream for Receiver<T> {
    type Item = T;

    fn poll_next(
        self: std::pin::Pin<&mut Self>,
        cx: &mut std::task::Context<'_>,
    ) -> std::task::Poll<Option<T>> {
        let Self { stream, end } = self.get_mut();
        stream.poll_next(end.link(), cx)
    }
}
