//! Channels: queues that know who uses them, for threads and async tasks alike.
//!
//! A channel has [`Sender`]s and [`Receiver`]s, and both can be cloned. When the last sender is
//! dropped, even by a panic, receivers get what is left and then fail with `Closed`. When the last
//! receiver is dropped, the queued values are dropped, and sends fail and hand their value back.
//!
//! Each call chooses for itself whether to block its thread or to be awaited, on any executor:
//!
//! ```
//! use concurrent::{channel, park};
//!
//! let (sender, receiver) = channel::bounded(2);
//! std::thread::spawn(move || (1..=10).try_for_each(|n| sender.send(n)));
//!
//! let total = park::block_on(async {
//!     let mut total = 0;
//!     while let Ok(n) = receiver.recv_async().await {
//!         total += n;
//!     }
//!     total
//! });
//! assert_eq!(total, Ok(55));
//! ```
//!
//! | | Never waits | Blocks | Blocks for a time | Is awaited |
//! |---|---|---|---|---|
//! | [`Sender`] | `try_send`, `force_send` | `send` | `send_for`, `send_until` | `send_async` |
//! | [`Receiver`] | `try_recv` | `recv` | `recv_for`, `recv_until` | `recv_async` |
//! | Batches | | `send_many`, `recv_many` | the same with `_for`, `_until` | the same with `_async` |
//! | [`SendPermit`] | `try_reserve` | `reserve` | `reserve_for`, `reserve_until` | `reserve_async` |
//! | Several receivers | | [`recv_any`] | [`recv_any_for`], [`recv_any_until`] | any async `select!` |
//! | Any operations | [`select!`](crate::select!) with `default` | `select!`, [`Select`] | `select!` with `default(timeout)` | |
//!
//! [`after`], [`at`] and [`tick`] make channels whose values come from the clock.
//!
//! The calls that block fail on a set interrupt flag even if they need not wait, and clear it. The
//! others ignore it.
//!
//! Each value, and each place that comes free, wakes one waiting thread or task, in order of arrival.
//! A pending future that nothing polls keeps only that one value or place from the waiters behind it.
//! A rendezvous departs from that order: a thread that is blocked in `recv` gets a value before any
//! task or [`recv_any`] does.
//!
//! A call that is running may go ahead of one that has been woken. Once a waiter has lost three times
//! in that way, the next value or place is kept for it. Only a `try_` call, or a call that has waited
//! until its deadline, still takes that.
//!
//! A future that need not wait is ready at once, and does not yield to its executor. So a task that
//! loops over a channel that is always ready should yield now and then.

#![deny(unsafe_code)]

mod any;
mod batch;
mod clock;
mod ends;
mod flavor;
mod futures;
mod iter;
mod permit;
mod receiver;
mod select;
mod sender;
#[cfg(feature = "stream")]
mod stream;
mod timers;
mod weak;

pub use any::{recv_any, recv_any_for, recv_any_until};
pub use futures::{RecvFuture, SendFuture};
pub use iter::{IntoIter, Iter, TryIter};
pub use permit::{SendPermit, SendPermits};
pub use receiver::Receiver;
#[doc(hidden)]
pub use select::arms as __select;
pub use select::{Select, Selected};
pub use sender::Sender;
pub use timers::{after, at, never, tick};
pub use weak::{WeakReceiver, WeakSender};

use self::flavor::Flavor;

fn over<T>(flavor: Flavor<T>) -> (Sender<T>, Receiver<T>) {
    let (sending, receiving) = ends::pair(flavor);
    (Sender::new(sending), Receiver::new(receiving))
}

/// A first-in, first-out channel that holds at most `capacity` values.
///
/// With a capacity of zero it is a *rendezvous*: each send waits for a receive to take its value.
///
/// ```
/// use concurrent::{PutError, channel};
///
/// let (sender, receiver) = channel::bounded(1);
/// assert_eq!(sender.try_send('a'), Ok(()));
/// assert_eq!(sender.try_send('b'), Err(PutError::Full('b')));
/// assert_eq!(receiver.recv(), Ok('a'));
/// ```
#[doc(alias = "sync_channel")]
#[must_use]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    over(Flavor::bounded(capacity))
}

/// A first-in, first-out channel whose sends never wait. Its memory follows its contents.
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    bounded(usize::MAX)
}

/// A channel with no bound whose least value is received first. Equal ones keep their order.
///
/// `Ord` runs under the channel's lock, and panics if it calls back into the channel.
#[must_use]
pub fn priority<T: Ord + Send>() -> (Sender<T>, Receiver<T>) {
    over(Flavor::priority())
}
