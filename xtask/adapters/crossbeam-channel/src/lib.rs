//! Our channels under crossbeam-channel's names. Nothing here waits or chooses: it only renames calls
//! and converts errors. No test interrupts a thread.

mod errors;
mod select;

use std::ops::Deref;
use std::time::{Duration, Instant};

#[doc(hidden)]
pub use concurrent;
use concurrent::channel;
pub use errors::*;
pub use select::{Select, SelectedOperation};

#[derive(Debug)]
pub struct Sender<T>(channel::Sender<T>);

#[derive(Debug)]
pub struct Receiver<T>(channel::Receiver<T>);

pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = channel::bounded(capacity);
    (Sender(sender), Receiver(receiver))
}

pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = channel::unbounded();
    (Sender(sender), Receiver(receiver))
}

pub fn after(delay: Duration) -> Receiver<Instant> {
    Receiver(channel::after(delay))
}

pub fn tick(period: Duration) -> Receiver<Instant> {
    Receiver(channel::tick(period))
}

pub fn never<T>() -> Receiver<T> {
    Receiver(channel::never())
}

impl<T> Sender<T> {
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        Ok(self.0.send(value)?)
    }

    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        Ok(self.0.try_send(value)?)
    }

    pub fn send_timeout(&self, value: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        Ok(self.0.send_for(value, timeout)?)
    }
}

impl<T> Receiver<T> {
    pub fn recv(&self) -> Result<T, RecvError> {
        Ok(self.0.recv()?)
    }

    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        Ok(self.0.try_recv()?)
    }

    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        Ok(self.0.recv_for(timeout)?)
    }
}

/// The other calls have the same names and signatures already.
impl<T> Deref for Sender<T> {
    type Target = channel::Sender<T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> Deref for Receiver<T> {
    type Target = channel::Receiver<T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = channel::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = channel::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
