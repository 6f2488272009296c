//! [`Receiver`].

#![forbid(unsafe_code)]

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::Wait;

use super::error::RecvError;
use super::ring::{Cursor, Ring};
use super::slot::Shares;

/// The receiving end of a [broadcast channel](super), with a place of its own among the values.
///
/// Threads that share one receiver share that place, so each value goes to only one of them. If a
/// value's `clone` panics, the panic reaches the caller and the receiver goes on from the next value.
pub struct Receiver<T> {
    cursor: Cursor<T>,
}

impl<T: Clone> Receiver<T> {
    /// Receives the next value, blocking until there is one.
    ///
    /// # Errors
    ///
    /// Fails if the receiver has lost values, if the senders have gone and it has had all the rest, or
    /// on an interrupt.
    #[inline]
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_with(Wait::forever())
    }

    /// Receives the next value if there is one now. This ignores the interrupt flag.
    ///
    /// # Errors
    ///
    /// Fails if the receiver has lost values, or if there is none: with [`RecvError::Closed`] if there
    /// never will be.
    #[inline]
    pub fn try_recv(&self) -> Result<T, RecvError> {
        open(self.cursor.look().unwrap_or(Err(RecvError::Empty)))
    }

    /// Receives the next value, blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails as [`recv`](Self::recv) does, or at the timeout.
    #[inline]
    #[track_caller]
    pub fn recv_for(&self, timeout: Duration) -> Result<T, RecvError> {
        self.recv_with(Wait::timeout(timeout))
    }

    /// Receives the next value, blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as [`recv`](Self::recv) does, or at the deadline.
    #[inline]
    #[track_caller]
    pub fn recv_until(&self, deadline: Instant) -> Result<T, RecvError> {
        self.recv_with(Wait::deadline(deadline))
    }

    /// Receives the next value from async code.
    ///
    /// The future takes a value only in the poll that returns it. So dropping it loses nothing, and
    /// it is safe in a `select!`.
    ///
    /// # Errors
    ///
    /// The future fails if the receiver has lost values, or if the senders have gone and it has had
    /// all the rest.
    #[inline]
    #[track_caller]
    pub fn recv_async(&self) -> impl Future<Output = Result<T, RecvError>> {
        (self.ring().senders).wait_async(|| self.cursor.look(), open)
    }

    #[inline]
    fn recv_with(&self, wait: Wait) -> Result<T, RecvError> {
        open(self.ring().senders.wait_with(wait, || self.cursor.look())?)
    }
}

/// Runs the caller's `clone`, and so comes after the wait.
#[inline]
fn open<T: Clone>(claim: Result<Shares<'_, T>, RecvError>) -> Result<T, RecvError> {
    claim.map(Shares::into_value)
}

impl<T> Receiver<T> {
    pub(super) fn new(ring: &Arc<Ring<T>>) -> Self {
        let cursor = Cursor::new(ring);
        Self { cursor }
    }

    #[inline]
    fn ring(&self) -> &Arc<Ring<T>> {
        self.cursor.ring()
    }

    /// A new receiver, which gets the values that are sent from now on.
    #[must_use]
    pub fn resubscribe(&self) -> Self {
        Self::new(self.ring())
    }

    /// How many values this receiver is behind. If that is above the capacity, the next receive
    /// reports the difference as lost.
    #[must_use]
    pub fn len(&self) -> usize {
        usize::try_from(self.cursor.behind()).unwrap_or(usize::MAX)
    }

    /// Whether this receiver has had every value so far.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The most values that the channel keeps.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.ring().capacity()
    }

    /// How many senders the channel has.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.ring().senders.count()
    }

    /// How many [`WeakSender`](super::WeakSender)s the channel has.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        Arc::weak_count(self.ring())
    }

    /// Whether the senders have all gone. Values may still be left.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.ring().senders.is_gone()
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ring().describe("Receiver", f)
    }
}
