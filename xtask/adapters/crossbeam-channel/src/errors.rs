//! The peer's errors.

use std::fmt;

use concurrent::{PutError, TakeError};

#[derive(Debug, PartialEq)]
pub struct RecvError;

#[derive(Debug, PartialEq)]
pub enum TryRecvError {
    Empty,
    Disconnected,
}

#[derive(Debug, PartialEq)]
pub enum RecvTimeoutError {
    Timeout,
    Disconnected,
}

#[derive(PartialEq)]
pub struct SendError<T>(pub T);

#[derive(PartialEq)]
pub enum TrySendError<T> {
    Full(T),
    Disconnected(T),
}

#[derive(PartialEq)]
pub enum SendTimeoutError<T> {
    Timeout(T),
    Disconnected(T),
}

/// Converts the failures that a call may have. Any other is a fault, and panics.
macro_rules! convert {
    ($from:ty => $to:ident $(<$t:ident>)? { $($ours:pat => $theirs:expr),* }) => {
        impl$(<$t>)? From<$from> for $to$(<$t>)? {
            fn from(error: $from) -> Self {
                match error {
                    $($ours => $theirs,)*
                    other => panic!("{other:?} is no {}", stringify!($to)),
                }
            }
        }

        $(impl<$t> fmt::Debug for $to<$t> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(stringify!($to))
            }
        })?
    };
}

convert!(TakeError => RecvError { TakeError::Closed => Self });
convert!(TakeError => TryRecvError {
    TakeError::Empty => Self::Empty,
    TakeError::Closed => Self::Disconnected
});
convert!(TakeError => RecvTimeoutError {
    TakeError::TimedOut => Self::Timeout,
    TakeError::Closed => Self::Disconnected
});
convert!(PutError<T> => SendError<T> { PutError::Closed(value) => Self(value) });
convert!(PutError<T> => TrySendError<T> {
    PutError::Full(value) => Self::Full(value),
    PutError::Closed(value) => Self::Disconnected(value)
});
convert!(PutError<T> => SendTimeoutError<T> {
    PutError::TimedOut(value) => Self::Timeout(value),
    PutError::Closed(value) => Self::Disconnected(value)
});
