//! `mpsc`.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use concurrent::{channel, PutError, TakeError};

use self::error::{SendTimeoutError, TryRecvError};

pub mod error {
    pub use concurrent::PutError as TrySendError;

    #[derive(Debug, PartialEq)]
    pub enum TryRecvError {
        Empty,
        Disconnected,
    }

    #[derive(Debug, PartialEq)]
    pub enum SendTimeoutError<T> {
        Timeout(T),
        Closed(T),
    }
}

pub fn channel<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = channel::bounded(capacity);
    (Sender(sender), Receiver(receiver))
}

pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (sender, receiver) = channel::unbounded();
    (UnboundedSender(sender), UnboundedReceiver(receiver))
}

macro_rules! senders {
    ($($sender:ident $weak:ident),*) => {$(
        wrapper!($sender(channel::Sender<T>): Clone);
        wrapper!($weak(channel::WeakSender<T>): Clone);

        impl<T> $sender<T> {
            pub fn downgrade(&self) -> $weak<T> {
                $weak(self.0.downgrade())
            }
        }

        impl<T> $weak<T> {
            pub fn upgrade(&self) -> Option<$sender<T>> {
                self.0.upgrade().map($sender)
            }
        }

        senders!(counts: $sender $weak);
    )*};
    (counts: $($end:ident)*) => {$(
        impl<T> $end<T> {
            pub fn strong_count(&self) -> usize {
                self.0.sender_count()
            }

            pub fn weak_count(&self) -> usize {
                self.0.weak_sender_count()
            }
        }
    )*};
}

senders!(Sender WeakSender, UnboundedSender WeakUnboundedSender);

pub type Permit<'a, T> = channel::SendPermit<T>;
pub type PermitIterator<'a, T> = channel::SendPermits<T>;

pub struct OwnedPermit<T>(channel::SendPermit<T>, Sender<T>);

impl<T> OwnedPermit<T> {
    pub fn send(self, value: T) -> Sender<T> {
        self.0.send(value);
        self.1
    }

    pub fn release(self) -> Sender<T> {
        self.1
    }
}

impl<T> Sender<T> {
    pub async fn send(&self, value: T) -> Result<(), PutError<T>> {
        self.0.send_async(value).await
    }

    pub fn blocking_send(&self, value: T) -> Result<(), PutError<T>> {
        self.0.send(value)
    }

    pub async fn send_timeout(
        &self,
        value: T,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>> {
        match crate::time::timeout(timeout, self.reserve()).await {
            Ok(Ok(permit)) => Ok(permit.send(value)),
            Ok(Err(_)) => Err(SendTimeoutError::Closed(value)),
            Err(_) => Err(SendTimeoutError::Timeout(value)),
        }
    }

    pub async fn reserve(&self) -> Result<Permit<'_, T>, PutError<()>> {
        self.0.reserve_async().await
    }

    pub async fn reserve_many(&self, count: usize) -> Result<PermitIterator<'_, T>, PutError<()>> {
        self.0.reserve_many_async(count).await
    }

    pub async fn reserve_owned(self) -> Result<OwnedPermit<T>, PutError<()>> {
        let permit = self.reserve().await?;
        Ok(OwnedPermit(permit, self))
    }

    pub fn try_reserve_owned(self) -> Result<OwnedPermit<T>, PutError<()>> {
        Ok(OwnedPermit(self.0.try_reserve()?, self))
    }

    pub fn capacity(&self) -> usize {
        self.0.remaining_capacity().unwrap()
    }

    pub fn max_capacity(&self) -> usize {
        self.0.capacity().unwrap()
    }
}

macro_rules! receivers {
    ($($receiver:ident),*) => {$(
        wrapper!($receiver(channel::Receiver<T>));

        impl<T> $receiver<T> {
            pub async fn recv(&mut self) -> Option<T> {
                self.0.recv_async().await.ok()
            }

            pub fn blocking_recv(&mut self) -> Option<T> {
                self.0.recv().ok()
            }

            pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
                self.0.try_recv().map_err(|error| match error {
                    TakeError::Closed => TryRecvError::Disconnected,
                    _ => TryRecvError::Empty,
                })
            }

            pub async fn recv_many(&mut self, values: &mut Vec<T>, limit: usize) -> usize {
                self.0.recv_many_async(values, limit).await.unwrap_or(0)
            }

            pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>>
            where
                T: Send + 'static,
            {
                futures::Stream::poll_next(Pin::new(&mut self.0), cx)
            }

            pub fn sender_strong_count(&self) -> usize {
                self.0.sender_count()
            }

            pub fn sender_weak_count(&self) -> usize {
                self.0.weak_sender_count()
            }
        }
    )*};
}

receivers!(Receiver, UnboundedReceiver);
