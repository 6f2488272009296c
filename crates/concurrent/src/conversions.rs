//! The conversions into this crate's errors, and from them into [`io::Error`].
//!
//! An error converts into each error that has a case for every one of its own. `PutError` is never
//! a target, since nothing else has a value to give it.

#![forbid(unsafe_code)]

use std::io::{self, ErrorKind};

use locks::UpgradeError;
use park::{Interrupted, JoinError, WaitError};

use crate::collections::IndexError;
use crate::coordination::BarrierError;
use crate::fanout::broadcast::RecvError;
use crate::pools::{
    InvokeError, MapError, PoolConfigError, RejectReason, Rejected, ScopeError, TaskError,
    TaskPanic,
};
use crate::queues::{PutError, TakeError};

/// Converts each error that means an interrupt or a timeout into errors that have both cases.
macro_rules! from_failed_waits {
    ($($target:ty),*) => {$(
        impl From<WaitError> for $target {
            #[inline]
            fn from(error: WaitError) -> Self {
                match error {
                    WaitError::Interrupted => Self::Interrupted,
                    WaitError::TimedOut => Self::TimedOut,
                }
            }
        }

        impl From<Interrupted> for $target {
            #[inline]
            fn from(_: Interrupted) -> Self {
                Self::Interrupted
            }
        }

        /// Detaches the thread and keeps the reason.
        impl<T> From<JoinError<T>> for $target {
            fn from(error: JoinError<T>) -> Self {
                error.reason().into()
            }
        }

        /// Drops the guard and keeps the reason.
        impl<G> From<UpgradeError<G>> for $target {
            fn from(error: UpgradeError<G>) -> Self {
                error.reason().into()
            }
        }
    )*};
}

from_failed_waits!(BarrierError, InvokeError, RecvError, TakeError, TaskError);

impl<E> From<Interrupted> for MapError<E> {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

impl<E> From<Interrupted> for ScopeError<E> {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

impl<E> From<WaitError> for ScopeError<E> {
    fn from(error: WaitError) -> Self {
        match error {
            WaitError::Interrupted => Self::Interrupted,
            WaitError::TimedOut => Self::TimedOut,
        }
    }
}

impl<E> From<MapError<E>> for ScopeError<E> {
    fn from(error: MapError<E>) -> Self {
        match error {
            MapError::Failed(error) => Self::Failed(error),
            MapError::Interrupted => Self::Interrupted,
            MapError::Cancelled => Self::Cancelled,
        }
    }
}

impl From<TaskPanic> for TaskError {
    fn from(panic: TaskPanic) -> Self {
        Self::Panicked(panic)
    }
}

impl From<Rejected> for InvokeError {
    fn from(rejected: Rejected) -> Self {
        Self::Rejected(rejected)
    }
}

// No conversion below gives `ErrorKind::Interrupted`: std's I/O loops retry on that, and so would
// swallow the request to stop.

/// Drops the value. The `io::Error` holds a `PutError<()>`.
impl<T> From<PutError<T>> for io::Error {
    fn from(error: PutError<T>) -> Self {
        let kind = match error {
            PutError::Full(_) => ErrorKind::WouldBlock,
            PutError::TimedOut(_) => ErrorKind::TimedOut,
            PutError::Interrupted(_) => ErrorKind::Other,
            PutError::Closed(_) => ErrorKind::BrokenPipe,
        };
        Self::new(kind, error.without_value())
    }
}

impl From<TakeError> for io::Error {
    fn from(error: TakeError) -> Self {
        let kind = match error {
            TakeError::Empty => ErrorKind::WouldBlock,
            TakeError::TimedOut => ErrorKind::TimedOut,
            TakeError::Interrupted => ErrorKind::Other,
            TakeError::Closed => ErrorKind::BrokenPipe,
        };
        Self::new(kind, error)
    }
}

impl From<RecvError> for io::Error {
    fn from(error: RecvError) -> Self {
        let kind = match error {
            RecvError::Empty => ErrorKind::WouldBlock,
            RecvError::TimedOut => ErrorKind::TimedOut,
            RecvError::Interrupted | RecvError::Lagged(_) => ErrorKind::Other,
            RecvError::Closed => ErrorKind::BrokenPipe,
        };
        Self::new(kind, error)
    }
}

impl From<BarrierError> for io::Error {
    fn from(error: BarrierError) -> Self {
        let kind = match error {
            BarrierError::TimedOut => ErrorKind::TimedOut,
            BarrierError::Interrupted | BarrierError::Broken => ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// Drops the value. The `io::Error` holds an `IndexError<()>`.
impl<T> From<IndexError<T>> for io::Error {
    fn from(error: IndexError<T>) -> Self {
        Self::new(ErrorKind::InvalidInput, error.without_value())
    }
}

impl From<PoolConfigError> for io::Error {
    fn from(error: PoolConfigError) -> Self {
        Self::new(ErrorKind::InvalidInput, error)
    }
}

fn kind_of_rejection(rejected: &Rejected) -> ErrorKind {
    match rejected.reason() {
        RejectReason::Saturated => ErrorKind::WouldBlock,
        RejectReason::Shutdown | RejectReason::Forked => ErrorKind::BrokenPipe,
        RejectReason::ThreadStart(_) | RejectReason::Interrupted => ErrorKind::Other,
    }
}

impl From<Rejected> for io::Error {
    fn from(rejected: Rejected) -> Self {
        Self::new(kind_of_rejection(&rejected), rejected)
    }
}

impl From<TaskPanic> for io::Error {
    fn from(panic: TaskPanic) -> Self {
        Self::other(panic)
    }
}

impl From<TaskError> for io::Error {
    fn from(error: TaskError) -> Self {
        let kind = match error {
            TaskError::TimedOut => ErrorKind::TimedOut,
            _ => ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

impl From<InvokeError> for io::Error {
    fn from(error: InvokeError) -> Self {
        let kind = match &error {
            InvokeError::NoTasks => ErrorKind::InvalidInput,
            InvokeError::Rejected(rejected) => kind_of_rejection(rejected),
            InvokeError::TimedOut => ErrorKind::TimedOut,
            InvokeError::Interrupted | InvokeError::AllFailed(_) => ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// `Failed` gives the function's own error. Otherwise the `io::Error` holds a `MapError<()>`.
impl<E: Into<io::Error>> From<MapError<E>> for io::Error {
    fn from(error: MapError<E>) -> Self {
        match error {
            MapError::Failed(error) => error.into(),
            error => Self::other(error.without_value()),
        }
    }
}

/// `Failed` gives the task's own error. Otherwise the `io::Error` holds a `ScopeError<()>`.
impl<E: Into<io::Error>> From<ScopeError<E>> for io::Error {
    fn from(error: ScopeError<E>) -> Self {
        match error {
            ScopeError::Failed(error) => error.into(),
            ScopeError::TimedOut => Self::new(ErrorKind::TimedOut, ScopeError::<()>::TimedOut),
            error => Self::other(error.without_value()),
        }
    }
}

/// Whether `error` was converted from an error of these crates that reported an interrupt.
///
/// The [`kind`](io::Error::kind) cannot say. It is [`ErrorKind::Other`] for an interrupt, because
/// std's I/O loops retry on [`ErrorKind::Interrupted`] and so would swallow the request to stop.
///
/// ```
/// use concurrent::{Semaphore, channel, is_interrupt, park};
///
/// let (sender, _receiver) = channel::bounded(1);
/// let producer = park::spawn(move || -> std::io::Result<()> {
///     let slots = Semaphore::new(1);
///     loop {
///         let _slot = slots.acquire(1)?; // The interrupt may end this call,
///         sender.send("news")?; // or this one, whose error has another type.
///     }
/// });
/// producer.thread().interrupt();
/// assert!(is_interrupt(&producer.join().unwrap().unwrap_err()));
/// ```
#[must_use]
pub fn is_interrupt(error: &io::Error) -> bool {
    let Some(held) = error.get_ref() else {
        return false;
    };
    let rejected = match held.downcast_ref() {
        Some(InvokeError::Rejected(rejected)) => Some(rejected),
        _ => held.downcast_ref(),
    };
    held.is::<Interrupted>()
        || matches!(held.downcast_ref(), Some(WaitError::Interrupted))
        || matches!(held.downcast_ref(), Some(PutError::Interrupted(())))
        || matches!(held.downcast_ref(), Some(TakeError::Interrupted))
        || matches!(held.downcast_ref(), Some(RecvError::Interrupted))
        || matches!(held.downcast_ref(), Some(BarrierError::Interrupted))
        || matches!(held.downcast_ref(), Some(TaskError::Interrupted))
        || matches!(held.downcast_ref(), Some(InvokeError::Interrupted))
        || matches!(held.downcast_ref(), Some(MapError::<()>::Interrupted))
        || matches!(held.downcast_ref(), Some(ScopeError::<()>::Interrupted))
        || matches!(
            rejected.map(Rejected::reason),
            Some(RejectReason::Interrupted)
        )
}
