//! The errors of configuration, of one task, and of a group of tasks.

#![forbid(unsafe_code)]

use std::fmt;

use super::panic::TaskPanic;
use super::rejection::Rejected;

/// A setting that a pool cannot take. The call that returns this has changed nothing.
///
/// ```
/// let error = concurrent::ThreadPool::builder().core_size(4).max_size(2).build().unwrap_err();
/// assert_eq!(error.field(), "max_size");
/// assert_eq!(error.to_string(), "`max_size` must be at least `core_size`");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("`{field}` must {rule}")]
#[doc(alias = "IllegalArgumentException")]
pub struct PoolConfigError {
    field: &'static str,
    rule: &'static str,
}

impl PoolConfigError {
    pub(super) fn new(field: &'static str, rule: &'static str) -> Self {
        Self { field, rule }
    }

    pub(super) fn unless(ok: bool, field: &'static str, rule: &'static str) -> Result<(), Self> {
        ok.then_some(()).ok_or(Self::new(field, rule))
    }

    /// The setting at fault, named as the builder's method is. A setter names its own.
    #[must_use]
    pub fn field(&self) -> &'static str {
        self.field
    }
}

/// Why a [`TaskHandle`](crate::TaskHandle) or a [`ScopedHandle`](crate::ScopedHandle) gave no
/// value.
///
/// ```
/// use concurrent::{ScheduledThreadPool, TaskError};
/// use std::time::Duration;
///
/// let pool = ScheduledThreadPool::new(1);
/// let handle = pool.schedule(Duration::from_secs(3600), || 1)?;
/// assert!(matches!(handle.join_for(Duration::ZERO), Err(TaskError::TimedOut)));
/// handle.cancel();
/// assert!(matches!(handle.join(), Err(TaskError::Cancelled)));
/// # Ok::<(), concurrent::Rejected>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TaskError {
    /// The task was cancelled, or dropped before it ran.
    #[error("the task was cancelled")]
    #[doc(alias = "CancellationException")]
    Cancelled,
    /// The task panicked.
    #[error(transparent)]
    #[doc(alias = "ExecutionException")]
    Panicked(TaskPanic),
    /// The waiting thread was interrupted, and its interrupt flag is now clear. A task outside a
    /// scope is untouched.
    #[error("the wait for the task was interrupted")]
    Interrupted,
    /// The deadline passed. A task outside a scope is untouched.
    #[error("the wait for the task timed out")]
    TimedOut,
    /// An earlier call has moved the value or the panic out.
    #[error("the task's result has already been taken")]
    AlreadyTaken,
}

/// Why `invoke_all` or `invoke_any` failed. Its unfinished tasks have been cancelled.
///
/// ```
/// use concurrent::{InvokeError, ThreadPool};
///
/// let nothing: [fn() -> u8; 0] = [];
/// assert!(matches!(ThreadPool::fixed(1).invoke_any(nothing), Err(InvokeError::NoTasks)));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InvokeError {
    /// `invoke_any` was given no task.
    #[error("`tasks` must not be empty")]
    NoTasks,
    /// The pool refused one of the tasks, which is handed back and not cancelled.
    #[error(transparent)]
    Rejected(Rejected),
    /// The calling thread was interrupted, and its interrupt flag is now clear.
    #[error("the wait for the tasks was interrupted")]
    Interrupted,
    /// The deadline of `invoke_any` passed.
    #[error("the wait for the tasks timed out")]
    TimedOut,
    /// Every task of `invoke_any` panicked or was cancelled. This is the last such failure.
    #[error("no task succeeded")]
    AllFailed(#[source] TaskError),
}

/// Why [`try_map`](crate::ThreadPool::try_map) gave no values. None of its calls is still running.
///
/// If `?` refuses this error because `E` borrows or is not `Send + Sync`, drop the `E` with
/// [`without_value`](Self::without_value).
///
/// ```
/// use concurrent::{MapError, ThreadPool};
///
/// let halve = |n| if n % 2 == 0 { Ok(n / 2) } else { Err(n) };
/// assert_eq!(ThreadPool::fixed(2).try_map([2, 3], halve), Err(MapError::Failed(3)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum MapError<E> {
    /// The error of the call that was the first to fail.
    #[error("the function failed on an item")]
    Failed(E),
    /// The calling thread was interrupted, and its interrupt flag is now clear.
    #[error("the map was interrupted")]
    Interrupted,
    /// The pool refused an item or dropped it, as it does when it is shut down.
    #[error("the pool did not run every item")]
    Cancelled,
}

impl<E> MapError<E> {
    /// Drops the function's error and keeps the case, so that `?` can put the result in a
    /// `Box<dyn Error + Send + Sync>` whatever `E` is.
    pub fn without_value(self) -> MapError<()> {
        match self {
            Self::Failed(_) => MapError::Failed(()),
            Self::Interrupted => MapError::Interrupted,
            Self::Cancelled => MapError::Cancelled,
        }
    }
}

impl<E> fmt::Debug for MapError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Failed(_) => "Failed(..)",
            Self::Interrupted => "Interrupted",
            Self::Cancelled => "Cancelled",
        })
    }
}

/// Why [`try_scope`](crate::ThreadPool::try_scope) or [`first_ok`](crate::ThreadPool::first_ok) gave
/// no value. None of its tasks is still running.
///
/// If `?` refuses this error because `E` borrows or is not `Send + Sync`, drop the `E` with
/// [`without_value`](Self::without_value).
///
/// ```
/// use concurrent::{ScopeError, ThreadPool};
///
/// let outcome = ThreadPool::fixed(2).try_scope(|scope| {
///     scope.spawn(|| Err::<(), _>("disk full"));
///     Ok(())
/// });
/// assert_eq!(outcome, Err(ScopeError::Failed("disk full")));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum ScopeError<E> {
    /// The first error of a task or of the body. For `first_ok`, the errors of all the items.
    #[error("a task of the scope failed")]
    Failed(E),
    /// The calling thread was interrupted, and its interrupt flag is now clear. Or a token that it
    /// is running under was cancelled.
    #[error("the scope was interrupted")]
    Interrupted,
    /// The scope's own deadline passed.
    #[error("the scope timed out")]
    TimedOut,
    /// The scope's own token was cancelled, or the pool did not run one of its tasks.
    #[error("the scope was cancelled")]
    Cancelled,
}

impl<E> ScopeError<E> {
    /// Drops the task's error and keeps the case, so that `?` can put the result in a
    /// `Box<dyn Error + Send + Sync>` whatever `E` is.
    pub fn without_value(self) -> ScopeError<()> {
        self.map(drop)
    }

    pub(super) fn map<F>(self, f: impl FnOnce(E) -> F) -> ScopeError<F> {
        match self {
            Self::Failed(error) => ScopeError::Failed(f(error)),
            Self::Interrupted => ScopeError::Interrupted,
            Self::TimedOut => ScopeError::TimedOut,
            Self::Cancelled => ScopeError::Cancelled,
        }
    }
}

impl<E> fmt::Debug for ScopeError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Failed(_) => "Failed(..)",
            Self::Interrupted => "Interrupted",
            Self::TimedOut => "TimedOut",
            Self::Cancelled => "Cancelled",
        })
    }
}
