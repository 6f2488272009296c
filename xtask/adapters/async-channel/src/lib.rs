//! Our channel with async-channel's names and errors, for its tests. A call whose name and signature
//! are the same in both is reached through `Deref`.

use std::ops::Deref;
use std::pin::Pin;
use std::task::{Context, Poll};

use concurrent::channel;
pub use concurrent::{PutError as TrySendError, TakeError as TryRecvError};
use futures_lite::Stream;

#[derive(Debug, PartialEq)]
pub struct SendError<T>(pub T);

#[derive(Debug, PartialEq)]
pub struct RecvError;

pub struct Sender<T>(channel::Sender<T>);

pub struct Receiver<T>(channel::Receiver<T>);

pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = channel::bounded(capacity);
    (Sender(sender), Receiver(receiver))
}

pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = channel::unbounded();
    (Sender(sender), Receiver(receiver))
}

fn send_error<T>(error: TrySendError<T>) -> SendError<T> {
    assert!(matches!(error, TrySendError::Closed(_)), "{error}");
    SendError(error.into_inner())
}

fn recv_error(error: TryRecvError) -> RecvError {
    assert_eq!(error, TryRecvError::Closed);
    RecvError
}

impl<T> Sender<T> {
    pub async fn send(&self, value: T) -> Result<(), SendError<T>> {
        self.0.send_async(value).await.map_err(send_error)
    }

    pub fn send_blocking(&self, value: T) -> Result<(), SendError<T>> {
        self.0.send(value).map_err(send_error)
    }

    pub fn closed(&self) -> impl Future<Output = ()> {
        self.0.closed_async()
    }
}

impl<T> Receiver<T> {
    pub async fn recv(&self) -> Result<T, RecvError> {
        self.0.recv_async().await.map_err(recv_error)
    }

    pub fn recv_blocking(&self) -> Result<T, RecvError> {
        self.0.recv().map_err(recv_error)
    }
}

impl<T: Send + 'static> Stream for Receiver<T> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        Pin::new(&mut self.get_mut().0).poll_next(cx)
    }
}

macro_rules! stand_for_ours {
    ($($end:ident $weak:ident),*) => {$(
        pub struct $weak<T>(channel::$weak<T>);

        impl<T> $end<T> {
            pub fn downgrade(&self) -> $weak<T> {
                $weak(self.0.downgrade())
            }
        }

        impl<T> $weak<T> {
            pub fn upgrade(&self) -> Option<$end<T>> {
                self.0.upgrade().map($end)
            }
        }

        impl<T> Deref for $end<T> {
            type Target = channel::$end<T>;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl<T> Clone for $end<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }
    )*};
}

stand_for_ours!(Sender WeakSender, Receiver WeakReceiver);
