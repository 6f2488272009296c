//! Receiving from whichever of several channels has a value.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;
use std::time::{Duration, Instant};

use park::{Blocker, Wait};

use super::receiver::Receiver;
use crate::{TakeError, ThreadLocalRandom};

/// Receives one value from any of `receivers`, blocking until one has a value. Returns the index of
/// that receiver too.
///
/// Each call begins its search at a random receiver, so a busy channel starves no other. For
/// channels of different types, give [`block_on`](park::block_on) a `select!` of their
/// [`recv_async`](Receiver::recv_async) calls. Unlike a plain receive, this allocates if it sleeps.
///
/// ```
/// use concurrent::channel::{self, recv_any};
///
/// let (_orders, order_queue) = channel::unbounded();
/// let (alarms, alarm_queue) = channel::bounded(1);
/// std::thread::spawn(move || alarms.send("fire"));
/// assert_eq!(recv_any(&[&order_queue, &alarm_queue]), Ok((1, "fire")));
/// ```
///
/// # Errors
///
/// Fails on an interrupt, or with `Closed` if every channel is closed and empty or `receivers` is
/// empty.
#[doc(alias = "select")]
#[track_caller]
pub fn recv_any<T>(receivers: &[&Receiver<T>]) -> Result<(usize, T), TakeError> {
    recv_any_with(receivers, Wait::forever())
}

/// Like [`recv_any`], for at most `timeout`.
///
/// # Errors
///
/// Fails as `recv_any` does, or at the timeout.
#[track_caller]
pub fn recv_any_for<T>(
    receivers: &[&Receiver<T>],
    timeout: Duration,
) -> Result<(usize, T), TakeError> {
    recv_any_with(receivers, Wait::timeout(timeout))
}

/// Like [`recv_any`], until `deadline` at the latest.
///
/// # Errors
///
/// Fails as `recv_any` does, or at the deadline.
#[track_caller]
pub fn recv_any_until<T>(
    receivers: &[&Receiver<T>],
    deadline: Instant,
) -> Result<(usize, T), TakeError> {
    recv_any_with(receivers, Wait::deadline(deadline))
}

fn recv_any_with<T>(receivers: &[&Receiver<T>], wait: Wait) -> Result<(usize, T), TakeError> {
    let wait = wait.interruptibly();
    wait.check_interrupt()?;
    let count = receivers.len();
    // A model must make the same choices in every execution.
    let start = match cfg!(aqs_loom) || count == 0 {
        true => 0,
        false => ThreadLocalRandom::current().range(0..count),
    };
    let try_each = || {
        search(start, count, |index| {
            Some(receivers[index].try_recv())
                .filter(|taken| !matches!(taken, Err(TakeError::Empty)))
        })
    };
    if let Some(outcome) = try_each() {
        return outcome;
    }

    let wait = wait.started().on(Blocker::new("channels", receivers));
    let mut outcome = None;
    wait.watch(|| {
        outcome = try_each();
        outcome.is_some()
    });
    if let Some(outcome) = outcome {
        return outcome;
    }
    wait.check()?;

    // The future of a closed channel says so as often as it is polled.
    let mut futures: Vec<_> = receivers.iter().map(|end| end.recv_async()).collect();
    let any = poll_fn(|cx| {
        let poll = |index: usize| match Pin::new(&mut futures[index]).poll(cx) {
            Poll::Ready(outcome) => Some(outcome),
            Poll::Pending => None,
        };
        search(start, count, poll).map_or(Poll::Pending, Poll::Ready)
    });
    park::internal::block_on_with(any, wait)?
}

/// Asks each of `count` channels in turn, from `start`, until one gives a value. `None`, from a
/// channel or from this, means that a receive would have to wait.
#[inline]
fn search<T>(
    start: usize,
    count: usize,
    mut ask: impl FnMut(usize) -> Option<Result<T, TakeError>>,
) -> Option<Result<(usize, T), TakeError>> {
    let mut all_closed = true;
    for index in (start..count).chain(0..start) {
        match ask(index) {
            Some(Ok(value)) => return Some(Ok((index, value))),
            Some(Err(_)) => {}
            None => all_closed = false,
        }
    }
    all_closed.then_some(Err(TakeError::Closed))
}
