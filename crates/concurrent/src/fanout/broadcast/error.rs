//! [`RecvError`].

#![forbid(unsafe_code)]

/// Why a receive from a broadcast channel gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum RecvError {
    /// The receiver fell behind, and has lost this many values. It goes on from the oldest one kept.
    #[error("the receiver fell behind and lost {0} of the channel's values")]
    Lagged(u64),
    /// The senders have gone, and the receiver has had every value.
    #[error("the channel is closed and empty")]
    Closed,
    /// No value was available, and the call was one that does not wait.
    #[error("the channel has no value available")]
    Empty,
    /// There was still no value at the deadline.
    #[error("timed out waiting for a value of the channel")]
    TimedOut,
    /// The thread was interrupted. Its flag is now clear.
    #[error("interrupted while receiving from the channel")]
    Interrupted,
}
