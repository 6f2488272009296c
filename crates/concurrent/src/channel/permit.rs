//! Reserving a place in a channel before the value for it exists.

use std::fmt;
use std::future::poll_fn;
use std::iter::FusedIterator;
use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use park::Wait;

use super::ends::Link;
use super::flavor::Flavor;
use super::sender::Sender;
use crate::PutError;
use crate::queues::{Call, Look, Miss};

/// One place in a channel, which [`Sender::reserve`] has set aside. Dropping it gives the place back.
///
/// It borrows nothing, so it can move to another thread or task. It outlasts a close, and the last
/// [`Sender`]: receivers fail with `Closed` only once every permit has been used or dropped.
/// So a leaked permit keeps its place, and keeps them waiting, for ever.
#[doc(alias = "Permit")]
#[doc(alias = "OwnedPermit")]
#[must_use = "dropping a permit gives its place back"]
pub struct SendPermit<T>(SendPermits<T>);

impl<T> SendPermit<T> {
    /// Sends `value`, which needs no wait for room and cannot fail.
    ///
    /// The value goes behind those that are in the channel now. If the last receiver has gone, it is
    /// dropped, as they were.
    pub fn send(mut self, value: T) {
        self.0.count = 0;
        let _ = self.0.link.fill(value);
    }
}

impl<T> fmt::Debug for SendPermit<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendPermit").finish_non_exhaustive()
    }
}

/// The places that [`Sender::reserve_many`] has set aside, as an iterator of [`SendPermit`]s. Dropping
/// it gives back those that are left.
#[doc(alias = "PermitIterator")]
#[must_use = "dropping the permits gives their places back"]
pub struct SendPermits<T> {
    link: Link<Flavor<T>>,
    count: usize,
}

impl<T> Iterator for SendPermits<T> {
    type Item = SendPermit<T>;

    fn next(&mut self) -> Option<SendPermit<T>> {
        self.count = self.count.checked_sub(1)?;
        let link = self.link.clone();
        Some(SendPermit(Self { link, count: 1 }))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.count, Some(self.count))
    }
}

impl<T> ExactSizeIterator for SendPermits<T> {}
impl<T> FusedIterator for SendPermits<T> {}

impl<T> Drop for SendPermits<T> {
    fn drop(&mut self) {
        if self.count > 0 {
            self.link.free(self.count);
        }
    }
}

impl<T> fmt::Debug for SendPermits<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendPermits")
            .field("len", &self.count)
            .finish_non_exhaustive()
    }
}

impl<T> Sender<T> {
    /// Sets one place aside, blocking until one is free. Sending through the permit then needs no
    /// wait, so a value is made only once there is room for it.
    ///
    /// ```
    /// use concurrent::{PutError, channel};
    ///
    /// let (sender, receiver) = channel::bounded(1);
    /// let permit = sender.reserve()?;
    /// assert_eq!(sender.try_send("other"), Err(PutError::Full("other")));
    /// permit.send("reserved");
    /// assert_eq!(receiver.recv(), Ok("reserved"));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, or on an interrupt.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous, which has no places. So does every other form of `reserve`.
    #[doc(alias = "reserve_owned")]
    #[track_caller]
    pub fn reserve(&self) -> Result<SendPermit<T>, PutError<()>> {
        self.reserve_many(1).map(SendPermit)
    }

    /// Sets one place aside if one is free now.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed or full.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn try_reserve(&self) -> Result<SendPermit<T>, PutError<()>> {
        self.try_reserve_many(1).map(SendPermit)
    }

    /// Like [`reserve`](Self::reserve), blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, on an interrupt or at the timeout.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn reserve_for(&self, timeout: Duration) -> Result<SendPermit<T>, PutError<()>> {
        self.reserve_many_for(1, timeout).map(SendPermit)
    }

    /// Like [`reserve`](Self::reserve), blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, on an interrupt or at the deadline.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn reserve_until(&self, deadline: Instant) -> Result<SendPermit<T>, PutError<()>> {
        self.reserve_many_until(1, deadline).map(SendPermit)
    }

    /// Like [`reserve`](Self::reserve), from async code.
    ///
    /// Unlike that of [`send_async`](Self::send_async), this future holds no value. So dropping it, as
    /// a `select!` or a timeout does, loses nothing.
    ///
    /// # Errors
    ///
    /// The future fails if the channel is closed.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn reserve_async(&self) -> impl Future<Output = Result<SendPermit<T>, PutError<()>>> {
        self.reserving(1, SendPermit)
    }

    /// Sets `count` places aside, blocking until that many are free at once. It holds none of them
    /// while it waits. But once other senders have gone ahead of it three times, those that wait leave
    /// `count` places to it, so a thread that holds permits should use them before it waits for more.
    ///
    /// ```
    /// let (sender, receiver) = concurrent::channel::bounded(4);
    /// for (permit, word) in sender.reserve_many(2)?.zip(["both", "or neither"]) {
    ///     permit.send(word);
    /// }
    /// assert_eq!(receiver.len(), 2);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// Each place that comes free wakes every call that waits for more than one.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, or on an interrupt. If `count` is over the capacity, every form
    /// of this call fails at once with [`PutError::Full`].
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn reserve_many(&self, count: usize) -> Result<SendPermits<T>, PutError<()>> {
        self.reserve_with(count, Wait::forever())
    }

    /// Sets `count` places aside if that many are free now.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, or has fewer free places.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn try_reserve_many(&self, count: usize) -> Result<SendPermits<T>, PutError<()>> {
        let look = |()| (self.flavor()).look(&mut Call::Reserve(count), Look::TRY);
        self.permits(count, self.check_fit(count).and_then(look))
    }

    /// Like [`reserve_many`](Self::reserve_many), blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails as `reserve_many` does, or at the timeout.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn reserve_many_for(
        &self,
        count: usize,
        timeout: Duration,
    ) -> Result<SendPermits<T>, PutError<()>> {
        self.reserve_with(count, Wait::timeout(timeout))
    }

    /// Like [`reserve_many`](Self::reserve_many), blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as `reserve_many` does, or at the deadline.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn reserve_many_until(
        &self,
        count: usize,
        deadline: Instant,
    ) -> Result<SendPermits<T>, PutError<()>> {
        self.reserve_with(count, Wait::deadline(deadline))
    }

    /// Like [`reserve_many`](Self::reserve_many), from async code. Dropping the future loses nothing.
    ///
    /// # Errors
    ///
    /// The future fails if the channel is closed, or if `count` is over its capacity.
    ///
    /// # Panics
    ///
    /// Panics on a rendezvous.
    #[track_caller]
    pub fn reserve_many_async(
        &self,
        count: usize,
    ) -> impl Future<Output = Result<SendPermits<T>, PutError<()>>> {
        self.reserving(count, |permits| permits)
    }

    #[track_caller]
    fn reserve_with(&self, count: usize, wait: Wait) -> Result<SendPermits<T>, PutError<()>> {
        let wait = wait.interruptibly();
        let block = |()| {
            wait.check_interrupt()?;
            self.flavor().block(&mut Call::Reserve(count), wait)
        };
        self.permits(count, self.check_fit(count).and_then(block))
    }

    #[track_caller]
    fn reserving<P>(
        &self,
        count: usize,
        wrap: fn(SendPermits<T>) -> P,
    ) -> impl Future<Output = Result<P, PutError<()>>> {
        let (fit, mut visit) = (self.check_fit(count), None);
        poll_fn(move |cx| {
            let outcome = match fit {
                Ok(()) => ready!((self.flavor()).poll(&mut visit, &mut Call::Reserve(count), cx)),
                never => never,
            };
            Poll::Ready(self.permits(count, outcome).map(wrap))
        })
    }

    /// Fails if no wait could ever give `count` places.
    #[track_caller]
    fn check_fit(&self, count: usize) -> Result<(), Miss> {
        match self.flavor().can_reserve(count) {
            true => Ok(()),
            false if self.is_closed() => Err(Miss::Closed),
            false => Err(Miss::Blocked),
        }
    }

    /// Takes charge of the `count` places that a call has reserved, if it has.
    fn permits(
        &self,
        count: usize,
        outcome: Result<(), Miss>,
    ) -> Result<SendPermits<T>, PutError<()>> {
        outcome.map_err(|miss| miss.of_put(()))?;
        let link = self.end().link().clone();
        Ok(SendPermits { link, count })
    }
}
