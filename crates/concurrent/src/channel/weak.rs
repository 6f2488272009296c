//! Handles that do not keep a channel open.

use std::fmt;

use super::ends::WeakEnd;
use super::flavor::Flavor;
use super::receiver::Receiver;
use super::sender::Sender;
use crate::queues::Side;

/// A handle that can make a [`Sender`] for as long as the channel has another, but does not itself
/// keep the channel open.
///
/// ```
/// let (sender, receiver) = concurrent::channel::unbounded::<u8>();
/// let weak = sender.downgrade();
/// assert!(weak.upgrade().is_some());
///
/// drop(sender);
/// assert!(weak.upgrade().is_none() && receiver.is_closed());
/// ```
pub struct WeakSender<T>(WeakEnd<Flavor<T>>);

impl<T> Sender<T> {
    /// A handle to the channel that does not count as one of its senders.
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender(self.end().downgrade())
    }

    /// How many [`WeakSender`]s the channel has.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.end().link().weak_count(Side::Back)
    }
}

impl<T> Receiver<T> {
    /// How many [`WeakSender`]s the channel has.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.end().link().weak_count(Side::Back)
    }
}

impl<T> WeakSender<T> {
    /// A new sender, or `None` if the last one has gone. The channel may have been closed even so.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        self.0.upgrade().map(Sender::new)
    }

    /// How many [`Sender`]s the channel has.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.0.link().count(Side::Back)
    }

    /// How many `WeakSender`s the channel has, this one included.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.0.link().weak_count(Side::Back)
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for WeakSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.link().describe("WeakSender", f)
    }
}

/// A handle that can make a [`Receiver`] for as long as the channel has another, but does not itself
/// keep the channel open.
///
/// ```
/// let (sender, receiver) = concurrent::channel::unbounded::<u8>();
/// let weak = receiver.downgrade();
/// assert!(weak.upgrade().is_some());
///
/// drop(receiver);
/// assert!(weak.upgrade().is_none() && sender.is_closed());
/// ```
pub struct WeakReceiver<T>(WeakEnd<Flavor<T>>);

impl<T> Receiver<T> {
    /// A handle to the channel that does not count as one of its receivers.
    #[must_use]
    pub fn downgrade(&self) -> WeakReceiver<T> {
        WeakReceiver(self.end().downgrade())
    }

    /// How many [`WeakReceiver`]s the channel has.
    #[must_use]
    pub fn weak_receiver_count(&self) -> usize {
        self.end().link().weak_count(Side::Front)
    }
}

impl<T> WeakReceiver<T> {
    /// A new receiver, or `None` if the last one has gone. The channel may have been closed even so.
    #[must_use]
    pub fn upgrade(&self) -> Option<Receiver<T>> {
        self.0.upgrade().map(Receiver::new)
    }

    /// How many [`Receiver`]s the channel has.
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        self.0.link().count(Side::Front)
    }

    /// How many `WeakReceiver`s the channel has, this one included.
    #[must_use]
    pub fn weak_receiver_count(&self) -> usize {
        self.0.link().weak_count(Side::Front)
    }
}

impl<T> Clone for WeakReceiver<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for WeakReceiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.link().describe("WeakReceiver", f)
    }
}
