//! The futures of a send and of a receive.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::flavor::Flavor;
use crate::queues::{Offer, Side, Sleep, poll_call};
use crate::{PutError, TakeError};

const ENDED: &str = "a send was polled after it had ended";

/// The future of [`Sender::send_async`](super::Sender::send_async).
#[must_use = "a future does nothing unless it is polled"]
pub struct SendFuture<'a, T> {
    flavor: &'a Flavor<T>,
    /// How it waits for room in a buffer.
    sleep: Option<Sleep<'a>>,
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
            sleep: None,
            offer: None,
            value: Some(value),
        }
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), PutError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self {
            flavor,
            sleep,
            offer,
            value,
        } = self.get_mut();
        let take = |value: &mut Option<T>| value.take().expect(ENDED);
        match *flavor {
            Flavor::Buffered(queue) => {
                assert!(value.is_some(), "{ENDED}");
                let attempt = || queue.poll_put(value);
                poll_call(sleep, cx, attempt, || queue.enlist(Side::Back))
            }
            Flavor::Rendezvous(queue) => loop {
                if offer.is_none() {
                    *offer = queue.offer(take(value))?;
                }
                if let Some(pending) = offer {
                    *value = ready!(pending.poll(cx.waker()));
                    *offer = None;
                }
                if value.is_none() {
                    return Poll::Ready(Ok(()));
                }
            },
            Flavor::Priority(_) => Poll::Ready(flavor.try_put(take(value))),
        }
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
    sleep: Option<Sleep<'a>>,
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    pub(super) fn new(flavor: &'a Flavor<T>) -> Self {
        Self {
            flavor,
            sleep: None,
        }
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, TakeError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { flavor, sleep } = self.get_mut();
        let flavor = *flavor;
        poll_call(sleep, cx, || flavor.try_take(), || flavor.enlist_taker())
    }
}

impl<T> fmt::Debug for RecvFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvFuture").finish_non_exhaustive()
    }
}
