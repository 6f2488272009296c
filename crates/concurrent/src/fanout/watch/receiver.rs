//! [`Receiver`].

use std::convert::identity;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use park::Wait;
use park::internal::shim::AtomicU64;

use super::latest::{Entry, Latest};
use crate::queues::TakeError;

/// The end that reads the value of a [watch channel](super), and waits for it to change.
///
/// A clone is a new receiver, which has seen the current value. Threads that share one receiver share
/// what it has seen, so only one of them is told of each change.
pub struct Receiver<T> {
    latest: Arc<Latest<T>>,
    /// The version that it has seen.
    seen: AtomicU64,
}

impl<T> Receiver<T> {
    pub(super) fn new(latest: &Arc<Latest<T>>) -> Self {
        let latest = Arc::clone(latest);
        latest.receivers.join();
        let seen = AtomicU64::new(latest.version());
        Self { latest, seen }
    }

    /// The latest value. This never waits, and does not mark the value as seen.
    #[inline]
    #[must_use]
    pub fn get(&self) -> Arc<T> {
        self.latest.get()
    }

    /// Like [`get`](Self::get), for a short look. It writes nothing that other readers share, so it
    /// stays fast however many threads read at once.
    ///
    /// ```
    /// let (_limits, limit) = concurrent::watch::channel(100);
    /// assert!(42 < *limit.peek());
    /// ```
    #[doc(alias = "borrow")]
    #[inline]
    #[must_use]
    pub fn peek(&self) -> Ref<T> {
        Ref(self.latest.entry.load())
    }

    /// Waits for a value that this receiver has not seen, marks it as seen and returns it.
    ///
    /// # Errors
    ///
    /// Fails if the senders have gone and nothing is unseen, or on an interrupt.
    #[track_caller]
    pub fn changed(&self) -> Result<Arc<T>, TakeError> {
        self.changed_with(Wait::forever())
    }

    /// Like [`changed`](Self::changed), but never waits. This ignores the interrupt flag.
    ///
    /// # Errors
    ///
    /// Fails if nothing is unseen: with [`TakeError::Closed`] if the senders have gone.
    #[inline]
    pub fn try_changed(&self) -> Result<Arc<T>, TakeError> {
        self.look().unwrap_or(Err(TakeError::Empty))
    }

    /// Like [`changed`](Self::changed), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails as `changed` does, or at the timeout.
    #[track_caller]
    pub fn changed_for(&self, timeout: Duration) -> Result<Arc<T>, TakeError> {
        self.changed_with(Wait::timeout(timeout))
    }

    /// Like [`changed`](Self::changed), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as `changed` does, or at the deadline.
    #[track_caller]
    pub fn changed_until(&self, deadline: Instant) -> Result<Arc<T>, TakeError> {
        self.changed_with(Wait::deadline(deadline))
    }

    /// Like [`changed`](Self::changed), without blocking the thread.
    ///
    /// The future marks a value as seen only in the poll that returns it. So dropping it loses
    /// nothing, and it is safe in a `select!`.
    ///
    /// # Errors
    ///
    /// The future fails if the senders have gone and nothing is unseen.
    #[track_caller]
    pub fn changed_async(&self) -> impl Future<Output = Result<Arc<T>, TakeError>> {
        self.latest.senders.wait_async(|| self.look(), identity)
    }

    /// Whether there is a value that this receiver has not seen. This is two loads.
    #[inline]
    #[must_use]
    pub fn has_changed(&self) -> bool {
        self.latest.version() > self.seen.load(Relaxed)
    }

    /// Forgets having seen the current value, so that the next [`changed`](Self::changed) returns it
    /// at once. A loop over `changed` then begins with the current value.
    pub fn mark_changed(&mut self) {
        self.seen.store(0, Relaxed);
    }

    /// Whether the senders have all gone. A value may still be unseen.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.latest.senders.is_gone()
    }

    fn changed_with(&self, wait: Wait) -> Result<Arc<T>, TakeError> {
        self.latest.senders.wait_with(wait, || self.look())?
    }

    #[inline]
    fn look(&self) -> Option<Result<Arc<T>, TakeError>> {
        // Read first, so that a send before the close is not missed.
        let is_closed = self.is_closed();
        while self.has_changed() {
            let entry = self.latest.entry.load();
            let see = |seen| (seen < entry.version).then_some(entry.version);
            if self.seen.try_update(Relaxed, Relaxed, see).is_ok() {
                return Some(Ok(Arc::clone(&entry.value)));
            }
        }
        is_closed.then_some(Err(TakeError::Closed))
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self::new(&self.latest)
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.latest.receivers.leave();
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.latest.describe("Receiver", f)
    }
}

/// A value of a watch channel, from [`Receiver::peek`].
///
/// It holds no sender up, and goes on showing the same value after a send. A thread that keeps more
/// than a few at once reads more slowly.
pub struct Ref<T>(arc_swap::Guard<Arc<Entry<T>>>);

impl<T> Deref for Ref<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0.value
    }
}

impl<T: fmt::Debug> fmt::Debug for Ref<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
