//! [`Sender`].

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::{Interrupted, Wait, WaitError};

use super::latest::Latest;
use super::receiver::Receiver;

/// The end that changes the value of a [watch channel](super). Dropping the last one closes the
/// channel.
pub struct Sender<T> {
    latest: Arc<Latest<T>>,
}

impl<T> Sender<T> {
    /// A channel whose value is `initial`, and that has no receiver yet.
    #[must_use]
    pub fn new(initial: T) -> Self {
        let latest = Arc::new(Latest::new(initial));
        Self { latest }
    }

    /// Replaces the value, and wakes every receiver that is waiting.
    ///
    /// This cannot fail: with no receiver, the value is kept for those that subscribe later. It
    /// waits only for another sender's call.
    ///
    /// # Panics
    ///
    /// Panics if it is called inside this channel's [`send_modify`](Self::send_modify).
    #[track_caller]
    pub fn send(&self, value: T) {
        self.send_replace(value);
    }

    /// Like [`send`](Self::send), and returns the old value.
    ///
    /// # Panics
    ///
    /// Panics as `send` does.
    #[track_caller]
    pub fn send_replace(&self, value: T) -> Arc<T> {
        let value = Arc::new(value);
        Arc::clone(&self.latest.publish(self.latest.take_turn(), value).value)
    }

    /// Sends a clone of the value, as `modify` leaves it. No other send comes in between.
    ///
    /// ```
    /// let (hosts, view) = concurrent::watch::channel(vec!["a"]);
    /// let before = view.get();
    /// hosts.send_modify(|hosts| hosts.push("b"));
    /// assert_eq!((before.len(), view.get().len()), (1, 2));
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if `modify` sends on this channel. A panic in `modify` sends nothing, and goes on.
    #[track_caller]
    pub fn send_modify(&self, modify: impl FnOnce(&mut T))
    where
        T: Clone,
    {
        self.send_if_modified(|value| {
            modify(value);
            true
        });
    }

    /// Like [`send_modify`](Self::send_modify), but sends only if `modify` returns true. Returns what
    /// `modify` did.
    ///
    /// # Panics
    ///
    /// Panics as `send_modify` does.
    #[track_caller]
    pub fn send_if_modified(&self, modify: impl FnOnce(&mut T) -> bool) -> bool
    where
        T: Clone,
    {
        // Declared first, so that a clone that is not sent is dropped after the turn has ended.
        let mut value;
        let turn = self.latest.take_turn();
        value = T::clone(&self.get());
        let is_modified = modify(&mut value);
        if is_modified {
            self.latest.publish(turn, Arc::new(value));
        }
        is_modified
    }

    /// The latest value.
    #[must_use]
    pub fn get(&self) -> Arc<T> {
        self.latest.get()
    }

    /// A new receiver, which has seen the current value.
    #[must_use]
    pub fn subscribe(&self) -> Receiver<T> {
        Receiver::new(&self.latest)
    }

    /// How many senders the channel has.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.latest.senders.count()
    }

    /// How many receivers the channel has.
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        self.latest.receivers.count()
    }

    /// Whether there is no receiver. That lasts only until one [subscribes](Self::subscribe).
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.latest.receivers.is_gone()
    }

    /// Waits until there is no receiver.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[track_caller]
    pub fn closed(&self) -> Result<(), Interrupted> {
        let outcome = self.latest.receivers.outwait(Wait::forever());
        outcome.map_err(|_| Interrupted)
    }

    /// Like [`closed`](Self::closed), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[track_caller]
    pub fn closed_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.latest.receivers.outwait(Wait::timeout(timeout))
    }

    /// Like [`closed`](Self::closed), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[track_caller]
    pub fn closed_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.latest.receivers.outwait(Wait::deadline(deadline))
    }

    /// Like [`closed`](Self::closed), without blocking the thread.
    #[track_caller]
    pub fn closed_async(&self) -> impl Future<Output = ()> {
        self.latest.receivers.outwait_async()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        let latest = Arc::clone(&self.latest);
        latest.senders.join();
        Self { latest }
    }
}

impl<T: Default> Default for Sender<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.latest.senders.leave();
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.latest.describe("Sender", f)
    }
}
