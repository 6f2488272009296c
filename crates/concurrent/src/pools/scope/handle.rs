//! [`ScopedHandle`].

#![forbid(unsafe_code)]

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use park::WaitError;
use park::internal::restore_interrupt;

use super::waiting::Context;
use crate::pools::error::TaskError;
use crate::pools::scoped::{Ending, Group, Handle};

/// The right to wait for the task of a [`Scope`](crate::Scope) or a
/// [`TryScope`](crate::TryScope), and take its result.
///
/// Dropping it lets the task go on. The task's value is then dropped, and its panic is left for the
/// scope to resume.
///
/// ```
/// let pool = concurrent::ThreadPool::fixed(2);
/// let text = "to be or not to be";
/// let words = pool.scope(|scope| scope.spawn(|| text.split(' ').count()).join())?;
/// assert_eq!(words, 6);
/// # Ok::<(), concurrent::TaskError>(())
/// ```
#[doc(alias = "Subtask")]
pub struct ScopedHandle<'scope, T> {
    pub(super) task: Handle<'scope, Group, T>,
    pub(super) context: &'scope Context<'scope>,
}

// The result is moved in and out whole, so a panic cannot leave it half changed.
impl<T> UnwindSafe for ScopedHandle<'_, T> {}
impl<T> RefUnwindSafe for ScopedHandle<'_, T> {}

impl<T> ScopedHandle<'_, T> {
    /// Waits for the task and moves its value out. A task that was running when the scope was
    /// cancelled still gives whatever it returns.
    ///
    /// # Errors
    ///
    /// Fails if the task panicked, if it was cancelled before it started, or if its result has been
    /// taken. The task of a `TryScope` that returned an error gives [`TaskError::Cancelled`], since the
    /// error is the scope's. The scope does not resume a panic that this has returned.
    ///
    /// While the task is unfinished, it also fails at the scope's deadline and on an interrupt. The
    /// cancellation of a `TryScope` counts as an interrupt for its body and its tasks.
    #[doc(alias = "get")]
    #[track_caller]
    pub fn join(&self) -> Result<T, TaskError> {
        self.wait()?;
        self.take()
    }

    /// Like [`join`](Self::join), for at most `timeout`. This timeout cancels nothing, and the
    /// handle stays usable.
    ///
    /// If the caller is one of the pool's own threads and no other is idle, it runs an unstarted
    /// task itself, however long that takes.
    ///
    /// # Errors
    ///
    /// Fails as `join` does, or at the timeout.
    #[track_caller]
    pub fn join_for(&self, timeout: Duration) -> Result<T, TaskError> {
        self.wait_for(timeout)?;
        self.take()
    }

    /// Like [`join_for`](Self::join_for), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as [`join`](Self::join) does, or at the deadline.
    #[track_caller]
    pub fn join_until(&self, deadline: Instant) -> Result<T, TaskError> {
        self.wait_until(deadline)?;
        self.take()
    }

    /// Waits as [`join`](Self::join) does, and leaves the result in place.
    ///
    /// # Errors
    ///
    /// While the task is unfinished, fails at the scope's deadline and on an interrupt.
    #[track_caller]
    pub fn wait(&self) -> Result<(), WaitError> {
        self.wait_before(None)
    }

    /// Waits as [`join_for`](Self::join_for) does, and leaves the result in place.
    ///
    /// # Errors
    ///
    /// Fails as [`wait`](Self::wait) does, or at the timeout.
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.wait_before(Instant::now().checked_add(timeout))
    }

    /// Waits as [`join_until`](Self::join_until) does, and leaves the result in place.
    ///
    /// # Errors
    ///
    /// Fails as [`wait`](Self::wait) does, or at the deadline.
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.wait_before(Some(deadline))
    }

    /// Whether the task has returned, panicked or been dropped unrun, so that a join would not
    /// wait.
    #[must_use]
    pub fn is_finished(&self) -> bool {
        self.task.child().is_finished()
    }

    #[track_caller]
    fn wait_before(&self, deadline: Option<Instant>) -> Result<(), WaitError> {
        let (child, context) = (self.task.child(), self.context);
        let terms = context.terms();
        let waited = context.wait_for_child(child, terms, deadline);
        if waited.is_err() && self.task.is_doomed() {
            // The task's own failure has cancelled the caller, just ahead of its result.
            if waited == Err(WaitError::Interrupted) {
                restore_interrupt();
            }
            return context.wait_for_child(child, terms.unconditionally(), None);
        }
        waited
    }

    fn take(&self) -> Result<T, TaskError> {
        match self.task.take() {
            Ending::Value(value) => Ok(value),
            Ending::Panicked(panic) => Err(TaskError::Panicked(panic)),
            Ending::AlreadyTaken => Err(TaskError::AlreadyTaken),
            Ending::Cancelled => Err(TaskError::Cancelled),
            Ending::Lost => {
                self.context.group.report_loss();
                Err(TaskError::Cancelled)
            }
        }
    }
}

impl<T> fmt::Debug for ScopedHandle<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScopedHandle")
            .field("finished", &self.is_finished())
            .finish_non_exhaustive()
    }
}
