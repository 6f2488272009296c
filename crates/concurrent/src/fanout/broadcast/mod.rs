//! A channel in which every receiver gets every value, for threads and async tasks.
//!
//! ```
//! use concurrent::broadcast::{self, RecvError};
//!
//! let (news, prompt) = broadcast::channel(2);
//! let slow = news.subscribe();
//! for story in 1..=3 {
//!     assert_eq!(news.send(story)?, 2);
//!     assert_eq!(prompt.recv()?, story);
//! }
//! assert_eq!(slow.recv(), Err(RecvError::Lagged(1)));
//! assert_eq!(slow.recv()?, 2);
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! A receiver gets, in order, the values that are sent after it subscribed. A send never waits for a
//! receiver: the channel keeps the newest values up to its capacity, and a receiver that falls further
//! behind is told how many it has lost.
//!
//! Each receiver clones the value, but for the last, which takes it. So a value is gone once all have
//! read it. If cloning is dear, send an [`Arc`](std::sync::Arc). Room for all the values is allocated at
//! the start, and a send allocates only when it displaces a value that some receiver has not finished
//! with.

mod error;
mod receiver;
mod ring;
mod sender;
mod slot;

pub use error::RecvError;
pub use receiver::Receiver;
pub use sender::{Sender, WeakSender};

/// A channel that keeps the newest `capacity` values.
///
/// # Panics
///
/// Panics if `capacity` is zero, or too large to allocate.
#[must_use]
#[track_caller]
pub fn channel<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let sender = Sender::new(capacity);
    let receiver = sender.subscribe();
    (sender, receiver)
}
