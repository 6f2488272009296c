//! A value that changes, such as a configuration, and that threads and async tasks can wait on.
//!
//! ```
//! use concurrent::{TakeError, watch};
//!
//! let (settings, view) = watch::channel("quiet");
//! assert_eq!(*view.get(), "quiet");
//!
//! settings.send("verbose");
//! settings.send("debug");
//! assert_eq!(*view.changed()?, "debug");
//!
//! drop(settings);
//! assert_eq!(view.changed(), Err(TakeError::Closed));
//! # Ok::<(), TakeError>(())
//! ```
//!
//! The channel keeps only the latest value, so a receiver may skip others. To get them all, use
//! [`broadcast`](crate::broadcast). A reader gets an [`Arc`], and so never holds a sender up, however
//! long it keeps the value.
//!
//! Each receiver remembers the last value that it has *seen*: the one that was current when the
//! receiver was made, or that [`changed`](Receiver::changed) last gave it.

#![forbid(unsafe_code)]

mod latest;
mod receiver;
mod sender;

#[cfg(doc)]
use std::sync::Arc;

pub use receiver::{Receiver, Ref};
pub use sender::Sender;

/// A channel whose value is `initial`. The receiver has seen that value.
#[must_use]
pub fn channel<T>(initial: T) -> (Sender<T>, Receiver<T>) {
    let sender = Sender::new(initial);
    let receiver = sender.subscribe();
    (sender, receiver)
}
