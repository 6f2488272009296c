//! Channels whose values come from the clock.

use std::time::{Duration, Instant};

use super::clock::Clock;
use super::ends;
use super::flavor::Flavor;
use super::receiver::Receiver;

fn over<T>(clock: Clock<T>) -> Receiver<T> {
    Receiver::new(ends::lone_receiver(Flavor::Timer(clock)))
}

/// A channel that gets one value, the time at which it was due, once `delay` has passed.
///
/// ```
/// use concurrent::{channel, select};
/// use std::time::Duration;
///
/// let (_sender, replies) = channel::bounded::<u32>(1);
/// let patience = channel::after(Duration::from_millis(5));
/// let reply = select! {
///     recv(replies) -> reply => reply.ok(),
///     recv(patience) -> _ => None,
/// };
/// assert_eq!(reply, Ok(None));
/// ```
///
/// The channel stays open afterwards, so a loop may go on selecting on it. A delay too large for a
/// deadline never passes. Dropping the last receiver, or closing the channel, cancels the timer.
///
/// # Panics
///
/// A receive that has to wait for a timer uses the timer thread, and panics if that cannot start.
#[must_use]
pub fn after(delay: Duration) -> Receiver<Instant> {
    over(Clock::new(Instant::now().checked_add(delay), None))
}

/// Like [`after`], but the value comes at `deadline`.
///
/// ```
/// let now = std::time::Instant::now();
/// assert_eq!(concurrent::channel::at(now).try_recv(), Ok(now));
/// ```
#[must_use]
pub fn at(deadline: Instant) -> Receiver<Instant> {
    over(Clock::new(Some(deadline), None))
}

/// A channel that gets a value, the time at which it was due, once in every `period`.
///
/// ```
/// use std::time::Duration;
///
/// let period = Duration::from_millis(2);
/// let ticks = concurrent::channel::tick(period);
/// let (first, second) = (ticks.recv()?, ticks.recv()?);
/// assert!(second - first >= period);
/// # Ok::<(), concurrent::TakeError>(())
/// ```
///
/// The first comes after one period, and the beat does not drift. The channel holds one value at most:
/// a reader that is a whole period late gets that one, and the next a period later. With a period of
/// zero it is always ready. Otherwise it is like [`after`].
#[doc(alias = "interval")]
#[must_use]
pub fn tick(period: Duration) -> Receiver<Instant> {
    over(Clock::new(Instant::now().checked_add(period), Some(period)))
}

/// A channel that never gets a value and stays open, to switch an arm of a select off.
///
/// ```
/// use concurrent::channel::{self, Receiver};
///
/// let orders: Option<Receiver<u32>> = None;
/// let order = concurrent::select! {
///     recv(orders.unwrap_or_else(channel::never)) -> order => order.ok(),
///     default => None,
/// };
/// assert_eq!(order, Ok(None));
/// ```
#[must_use]
pub fn never<T>() -> Receiver<T> {
    over(Clock::stopped())
}
