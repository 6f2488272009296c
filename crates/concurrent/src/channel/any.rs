//! Receiving from whichever of several channels has a value.

use std::time::{Duration, Instant};

use park::{Blocker, Wait};

use super::receiver::Receiver;
use super::select::{Arms, Attempt, Bias, Order, Run, Source};
use crate::TakeError;
use crate::queues::{Manner, Miss, Side};

/// Receives one value from any of `receivers`, blocking until one has a value. Returns the index of
/// that receiver too.
///
/// Each of the channels that have a value is equally likely, and those that are closed are passed
/// over. For channels of different types, use [`select!`](crate::select!). Unlike a plain receive, this
/// allocates if it has to wait, or if there are more than 64 receivers.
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

/// The most receivers whose order is kept on the stack.
const FEW: usize = 64;

fn recv_any_with<T>(receivers: &[&Receiver<T>], wait: Wait) -> Result<(usize, T), TakeError> {
    let wait = (wait.interruptibly()).on(Blocker::new("channels", receivers));
    let (mut few, mut many);
    let indices: &mut [usize] = match receivers.len() {
        0 => {
            wait.check_interrupt()?;
            return Err(TakeError::Closed);
        }
        count @ ..=FEW => {
            few = std::array::from_fn::<_, FEW, _>(|index| index);
            &mut few[..count]
        }
        count => {
            many = Vec::from_iter(0..count);
            &mut many
        }
    };
    let mut any = Any {
        receivers,
        open: receivers.len(),
        value: None,
    };
    let index =
        Run::new(&mut any, Order::new(indices, Bias::Random), Manner::Defers).until(wait)?;
    Ok((index, any.value.ok_or(TakeError::Closed)?))
}

/// Arms of which a closed one wins only if it is the last.
struct Any<'a, T> {
    receivers: &'a [&'a Receiver<T>],
    /// How many have not been found closed and empty.
    open: usize,
    value: Option<T>,
}

impl<'a, T> Arms<'a> for Any<'a, T> {
    fn len(&self) -> usize {
        self.receivers.len()
    }

    fn source(&self, index: usize) -> Option<(&'a dyn Source, Side)> {
        Some((self.receivers[index].flavor(), Side::Front))
    }

    fn attempt(&mut self, index: usize, attempt: Attempt<'_>) -> Result<(), Miss> {
        match self.receivers[index].flavor().win_value(attempt)? {
            Ok(value) => self.value = Some(value),
            Err(_) if self.open == 1 => {}
            Err(_) => {
                self.open -= 1;
                return Err(Miss::Closed);
            }
        }
        Ok(())
    }
}
