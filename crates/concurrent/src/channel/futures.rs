//! The futures of a send, of a receive and of a close.

use std::fmt;
use std::future::poll_fn;
use std::hint::cold_path;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::ends::Link;
use super::flavor::Flavor;
use crate::queues::{Call, Handoff, Miss, Offer, Pause, Side, outcome_of_put};
use crate::{PutError, TakeError};

const ENDED: &str = "a send was polled after it had ended";

/// The future of [`Sender::send_async`](super::Sender::send_async).
#[must_use = "a future does nothing unless it is polled"]
pub struct SendFuture<'a, T> {
    flavor: &'a Flavor<T>,
    /// How it waits for room in a buffer.
    visit: Pause<'a>,
    /// How it waits on a rendezvous, where the offer has the value.
    offer: Option<Offer<'a, T>>,
    value: Option<T>,
}

/// The value is never pinned.
impl<T> Unpin for SendFuture<'_, T> {}

impl<'a, T> SendFuture<'a, T> {
    #[inline]
    pub(super) fn new(flavor: &'a Flavor<T>, value: T) -> Self {
        Self {
            flavor,
            visit: Pause::default(),
            offer: None,
            value: Some(value),
        }
    }

    #[inline(never)]
    fn poll_slowly(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), PutError<T>>> {
        assert!(self.value.is_some() || self.offer.is_some(), "{ENDED}");
        let value = &mut self.value;
        let outcome = ready!(match self.flavor {
            Flavor::Rendezvous(queue) => poll_offer(queue, &mut self.offer, value, cx),
            flavor => flavor.poll(&mut self.visit.0, &mut Call::Put(value), cx),
        });
        Poll::Ready(outcome_of_put(outcome, value))
    }
}

/// Polls a send on a rendezvous. The value is in `slot` whenever it is not on `offer`.
pub(super) fn poll_offer<'a, T>(
    queue: &'a Handoff<T>,
    offer: &mut Option<Offer<'a, T>>,
    slot: &mut Option<T>,
    cx: &mut Context<'_>,
) -> Poll<Result<(), Miss>> {
    loop {
        if let Some(pending) = offer {
            *slot = ready!(pending.poll(cx.waker()));
            *offer = None;
        }
        let Some(value) = slot.take() else {
            return Poll::Ready(Ok(()));
        };
        *offer = (queue.offer(value))
            .map_err(|error| Miss::from(error.map(|value| *slot = Some(value))))?;
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), PutError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        if this.visit.0.is_none()
            && let Some(back) = this.flavor.at_once(Side::Back)
            && let Some(value) = this.value.take()
        {
            back.put(value);
            return Poll::Ready(Ok(()));
        }
        cold_path();
        this.poll_slowly(cx)
    }
}

impl<T> fmt::Debug for SendFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendFuture").finish_non_exhaustive()
    }
}

/// The future of [`Receiver::recv_async`](super::Receiver::recv_async).
#[must_use = "a future does nothing unless it is polled"]
pub struct RecvFuture<'a, T> {
    flavor: &'a Flavor<T>,
    visit: Pause<'a>,
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    pub(super) fn new(flavor: &'a Flavor<T>) -> Self {
        Self {
            flavor,
            visit: Pause::default(),
        }
    }

    #[inline(never)]
    fn poll_slowly(&mut self, cx: &mut Context<'_>) -> Poll<Result<T, TakeError>> {
        let mut slot = None;
        let _ = ready!((self.flavor).poll(&mut self.visit.0, &mut Call::Take(&mut slot), cx));
        Poll::Ready(slot.ok_or(TakeError::Closed))
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, TakeError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        if this.visit.0.is_none()
            && let Some(front) = this.flavor.at_once(Side::Front)
        {
            return Poll::Ready(Ok(front.take()));
        }
        cold_path();
        this.poll_slowly(cx)
    }
}

impl<T> fmt::Debug for RecvFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvFuture").finish_non_exhaustive()
    }
}

/// A future that is ready once the channel is closed.
pub(super) fn closed<T>(link: &Link<Flavor<T>>) -> impl Future<Output = ()> {
    let mut listener = link.closing().listener().on(link.blocker());
    poll_fn(move |cx| listener.poll_with(cx, || link.is_closed().then_some(())))
}
