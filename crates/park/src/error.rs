//! The errors that every layer shares.

#![forbid(unsafe_code)]

/// The thread was interrupted. The call that returns this has cleared the interrupt flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the thread was interrupted")]
#[doc(alias = "InterruptedException")]
pub struct Interrupted;

/// Why a timed, interruptible wait gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum WaitError {
    /// The thread was interrupted. The call that returns this has cleared the interrupt flag.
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
