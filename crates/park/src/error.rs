//! The errors that every layer shares.

#![forbid(unsafe_code)]

use std::io::{self, ErrorKind};

/// The thread was interrupted, or is running under a cancelled [token](crate::CancelToken). The call
/// that returns this has cleared the interrupt flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the thread was interrupted")]
#[doc(alias = "InterruptedException")]
pub struct Interrupted;

/// Why a timed, interruptible wait gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum WaitError {
    /// The thread was interrupted, or is running under a cancelled [token](crate::CancelToken). The
    /// call that returns this has cleared the interrupt flag.
    #[error("the thread was interrupted")]
    Interrupted,
    /// The deadline passed.
    #[error("the wait timed out")]
    #[doc(alias = "TimeoutException")]
    TimedOut,
}

impl From<Interrupted> for WaitError {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

/// The kind is [`ErrorKind::Other`]. It is not [`ErrorKind::Interrupted`], on which std's I/O loops
/// retry: they would swallow the request to stop.
///
/// ```
/// let error = std::io::Error::from(park::Interrupted);
/// assert_eq!(error.downcast::<park::Interrupted>().ok(), Some(park::Interrupted));
/// ```
impl From<Interrupted> for io::Error {
    fn from(error: Interrupted) -> Self {
        Self::other(error)
    }
}

/// A timeout has the kind [`ErrorKind::TimedOut`]. An interrupt has [`ErrorKind::Other`], so that
/// std's I/O loops do not retry it.
impl From<WaitError> for io::Error {
    fn from(error: WaitError) -> Self {
        let kind = match error {
            WaitError::Interrupted => ErrorKind::Other,
            WaitError::TimedOut => ErrorKind::TimedOut,
        };
        Self::new(kind, error)
    }
}
