//! [`Sender`] and [`WeakSender`].

#![forbid(unsafe_code)]

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use park::{Interrupted, Wait, WaitError};

use super::receiver::Receiver;
use super::ring::Ring;
use crate::queues::PutError;

/// The sending end of a [broadcast channel](super). Dropping the last one closes the channel.
///
/// Receivers clone a value at the same time, so the ends can move to other threads only if the values
/// can be shared:
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(concurrent::broadcast::Sender::<std::cell::Cell<u8>>::new(1));
/// ```
pub struct Sender<T> {
    ring: Arc<Ring<T>>,
}

impl<T> Sender<T> {
    /// A channel that keeps the newest `capacity` values, and has no receiver yet.
    ///
    /// # Panics
    ///
    /// Panics if `capacity` is zero, or too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        let ring = Arc::new(Ring::new(capacity));
        Self { ring }
    }

    /// Sends `value` to every receiver, and returns how many there are.
    ///
    /// This never waits for a receiver, and ignores the interrupt flag. If the channel is full, its
    /// oldest value is lost to those that have not read it.
    ///
    /// # Errors
    ///
    /// Fails with [`PutError::Closed`] if there is no receiver. It works again once one subscribes.
    #[inline]
    pub fn send(&self, value: T) -> Result<usize, PutError<T>> {
        self.ring.send(value).map_err(PutError::Closed)
    }

    /// A new receiver, which gets the values that are sent from now on.
    #[must_use]
    pub fn subscribe(&self) -> Receiver<T> {
        Receiver::new(&self.ring)
    }

    /// A handle that does not keep the channel open.
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        let ring = Arc::downgrade(&self.ring);
        WeakSender { ring }
    }

    /// How many values the channel is keeping for its slowest receiver. This counts them one by one.
    #[must_use]
    pub fn len(&self) -> usize {
        self.ring.unread()
    }

    /// Whether every receiver has had every value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The most values that the channel keeps.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.ring.capacity()
    }

    /// How many senders the channel has.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.ring.senders.count()
    }

    /// How many [`WeakSender`]s the channel has.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        Arc::weak_count(&self.ring)
    }

    /// How many receivers the channel has.
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        self.ring.receivers.count()
    }

    /// Whether there is no receiver. That lasts only until one [subscribes](Self::subscribe).
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.ring.receivers.is_gone()
    }

    /// Waits until there is no receiver.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[track_caller]
    pub fn closed(&self) -> Result<(), Interrupted> {
        let outcome = self.ring.receivers.outwait(Wait::forever());
        outcome.map_err(|_| Interrupted)
    }

    /// Like [`closed`](Self::closed), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[track_caller]
    pub fn closed_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.ring.receivers.outwait(Wait::timeout(timeout))
    }

    /// Like [`closed`](Self::closed), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[track_caller]
    pub fn closed_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.ring.receivers.outwait(Wait::deadline(deadline))
    }

    /// Like [`closed`](Self::closed), without blocking the thread.
    #[track_caller]
    pub fn closed_async(&self) -> impl Future<Output = ()> {
        self.ring.receivers.outwait_async()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        let ring = Arc::clone(&self.ring);
        ring.senders.join();
        Self { ring }
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.ring.senders.leave();
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ring.describe("Sender", f)
    }
}

/// A way to get a [`Sender`] for as long as another exists. It does not keep the channel open.
///
/// ```
/// let (sender, _receiver) = concurrent::broadcast::channel::<u8>(1);
/// let weak = sender.downgrade();
/// assert!(weak.upgrade().is_some());
/// drop(sender);
/// assert!(weak.upgrade().is_none());
/// ```
pub struct WeakSender<T> {
    ring: Weak<Ring<T>>,
}

impl<T> WeakSender<T> {
    /// A sender, unless they have all gone.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        let ring = self.ring.upgrade()?;
        ring.senders.try_join().then(|| Sender { ring })
    }

    /// How many senders the channel has.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.ring.upgrade().map_or(0, |ring| ring.senders.count())
    }

    /// How many weak senders the channel has, or zero once it has no other end.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.ring.weak_count()
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        let ring = Weak::clone(&self.ring);
        Self { ring }
    }
}

impl<T> fmt::Debug for WeakSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakSender").finish_non_exhaustive()
    }
}
