//! Sending and receiving many values at a time.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::mem;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use park::Wait;

use super::flavor::Flavor;
use super::futures::poll_offer;
use super::receiver::Receiver;
use super::sender::Sender;
use crate::queues::{Call, Miss, Offer, Visit};
use crate::{PutError, TakeError};

impl<T> Receiver<T> {
    /// Appends up to `limit` values to `out`, blocking until there is at least one, and says how many.
    ///
    /// It takes them in one step, which costs far less than a `recv` for each. With a `limit` of zero
    /// it returns zero at once.
    ///
    /// ```
    /// let (sender, receiver) = concurrent::channel::bounded(8);
    /// sender.send_many(&mut vec![1, 2, 3])?;
    ///
    /// let mut batch = Vec::new();
    /// assert_eq!(receiver.recv_many(&mut batch, 2)?, 2);
    /// assert_eq!(receiver.recv_many(&mut batch, 2)?, 1);
    /// assert_eq!(batch, [1, 2, 3]);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed and empty, or on an interrupt. It has then received nothing.
    #[doc(alias = "drain_into")]
    #[track_caller]
    pub fn recv_many(&self, out: &mut Vec<T>, limit: usize) -> Result<usize, TakeError> {
        self.recv_many_with(out, limit, Wait::forever())
    }

    /// Like [`recv_many`](Self::recv_many), blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails as `recv_many` does, or if there is no value at the timeout.
    #[track_caller]
    pub fn recv_many_for(
        &self,
        out: &mut Vec<T>,
        limit: usize,
        timeout: Duration,
    ) -> Result<usize, TakeError> {
        self.recv_many_with(out, limit, Wait::timeout(timeout))
    }

    /// Like [`recv_many`](Self::recv_many), blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as `recv_many` does, or if there is no value at the deadline.
    #[track_caller]
    pub fn recv_many_until(
        &self,
        out: &mut Vec<T>,
        limit: usize,
        deadline: Instant,
    ) -> Result<usize, TakeError> {
        self.recv_many_with(out, limit, Wait::deadline(deadline))
    }

    /// Like [`recv_many`](Self::recv_many), from async code.
    ///
    /// The future takes values only in the poll that ends it, so dropping it loses nothing.
    ///
    /// # Errors
    ///
    /// The future fails if the channel is closed and empty.
    pub fn recv_many_async(
        &self,
        out: &mut Vec<T>,
        limit: usize,
    ) -> impl Future<Output = Result<usize, TakeError>> {
        let (flavor, mut visit) = (self.flavor(), None);
        poll_fn(move |cx| {
            let before = out.len();
            if limit > 0 {
                let call = &mut Call::TakeMany(out, limit);
                ready!(flavor.poll(&mut visit, call, cx)).map_err(Miss::of_take)?;
            }
            Poll::Ready(Ok(out.len() - before))
        })
    }

    fn recv_many_with(
        &self,
        out: &mut Vec<T>,
        limit: usize,
        wait: Wait,
    ) -> Result<usize, TakeError> {
        let (wait, before) = (wait.interruptibly(), out.len());
        wait.check_interrupt()?;
        if limit > 0 {
            let call = &mut Call::TakeMany(out, limit);
            self.flavor().block(call, wait).map_err(Miss::of_take)?;
        }
        Ok(out.len() - before)
    }
}

impl<T> Sender<T> {
    /// Sends all of `values` in order, blocking for room as often as needed, and leaves the vector
    /// empty.
    ///
    /// It fills all the places that are free in one step. If it has to wait, the values of other
    /// senders may come between its own.
    ///
    /// ```
    /// use concurrent::{PutError, channel};
    /// use std::time::Duration;
    ///
    /// let (sender, receiver) = channel::bounded(2);
    /// let mut values = vec![1, 2, 3];
    /// let sent = sender.send_many_for(&mut values, Duration::from_millis(1));
    /// assert_eq!((sent, &values[..]), (Err(PutError::TimedOut(())), &[3][..]));
    ///
    /// assert_eq!(receiver.recv(), Ok(1));
    /// assert_eq!(sender.send_many(&mut values), Ok(()));
    /// assert!(values.is_empty());
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed before the last value is sent, or on an interrupt. The values
    /// that were not sent are then still in the vector.
    #[track_caller]
    pub fn send_many(&self, values: &mut Vec<T>) -> Result<(), PutError<()>> {
        self.send_many_with(values, Wait::forever())
    }

    /// Like [`send_many`](Self::send_many), blocking for at most `timeout` in all.
    ///
    /// # Errors
    ///
    /// Fails as `send_many` does, or at the timeout.
    #[track_caller]
    pub fn send_many_for(
        &self,
        values: &mut Vec<T>,
        timeout: Duration,
    ) -> Result<(), PutError<()>> {
        self.send_many_with(values, Wait::timeout(timeout))
    }

    /// Like [`send_many`](Self::send_many), blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as `send_many` does, or at the deadline.
    #[track_caller]
    pub fn send_many_until(
        &self,
        values: &mut Vec<T>,
        deadline: Instant,
    ) -> Result<(), PutError<()>> {
        self.send_many_with(values, Wait::deadline(deadline))
    }

    /// Like [`send_many`](Self::send_many), from async code.
    ///
    /// Dropping the future leaves the values that were not sent in the vector.
    ///
    /// # Errors
    ///
    /// The future fails if the channel is closed before the last value is sent.
    pub fn send_many_async(
        &self,
        values: &mut Vec<T>,
    ) -> impl Future<Output = Result<(), PutError<()>>> + Unpin {
        let mut sending = Sending {
            flavor: self.flavor(),
            visit: None,
            offer: None,
            unsent: Unsent::new(values),
        };
        poll_fn(move |cx| sending.poll(cx).map_err(|miss| miss.of_put(())))
    }

    fn send_many_with(&self, values: &mut Vec<T>, mut wait: Wait) -> Result<(), PutError<()>> {
        wait = wait.interruptibly();
        let mut unsent = Unsent::new(values);
        let mut send = || {
            wait.check_interrupt()?;
            wait = wait.started();
            while !unsent.rest.is_empty() {
                (self.flavor()).block(&mut Call::PutMany(&mut unsent.rest), wait)?;
                if !unsent.rest.is_empty() {
                    wait.check_interrupt()?;
                    self.check_progress(&wait)?;
                }
            }
            Ok(())
        };
        send().map_err(|miss: Miss| miss.of_put(()))
    }

    /// Ends a batch at its deadline, even if a fast receiver would keep making room for it. On a
    /// rendezvous, which passes one value a step, it goes on while receivers are waiting.
    fn check_progress(&self, wait: &Wait) -> Result<(), Miss> {
        match self.flavor() {
            Flavor::Rendezvous(_) => Ok(()),
            _ => wait.check().map_err(Miss::GaveUp),
        }
    }
}

/// The values of a batch, in a list that gives up its first without moving the others. Dropping it
/// puts those that are left back in their vector.
struct Unsent<'a, T> {
    home: &'a mut Vec<T>,
    rest: VecDeque<T>,
}

impl<'a, T> Unsent<'a, T> {
    fn new(home: &'a mut Vec<T>) -> Self {
        let rest = mem::take(home).into();
        Self { home, rest }
    }

    /// Takes back the first value, if there is one.
    fn restore(&mut self, first: Option<T>) {
        if let Some(first) = first {
            self.rest.push_front(first);
        }
    }
}

impl<T> Drop for Unsent<'_, T> {
    fn drop(&mut self) {
        *self.home = mem::take(&mut self.rest).into();
    }
}

/// A task's batch.
struct Sending<'a, 'v, T> {
    flavor: &'a Flavor<T>,
    visit: Option<Visit<'a>>,
    /// On a rendezvous, this has the first value.
    offer: Option<Offer<'a, T>>,
    unsent: Unsent<'v, T>,
}

/// The values are never pinned.
impl<T> Unpin for Sending<'_, '_, T> {}

impl<T> Sending<'_, '_, T> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Miss>> {
        while !self.unsent.rest.is_empty() || self.offer.is_some() {
            let rest = &mut self.unsent.rest;
            if let Flavor::Rendezvous(queue) = self.flavor {
                let mut slot = self.offer.is_none().then(|| rest.pop_front()).flatten();
                let poll = poll_offer(queue, &mut self.offer, &mut slot, cx);
                self.unsent.restore(slot);
                ready!(poll)?;
            } else {
                ready!((self.flavor).poll(&mut self.visit, &mut Call::PutMany(rest), cx))?;
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl<T> Drop for Sending<'_, '_, T> {
    fn drop(&mut self) {
        self.unsent
            .restore(self.offer.take().and_then(Offer::withdraw));
    }
}
