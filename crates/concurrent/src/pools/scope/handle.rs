//! [`ScopedHandle`].

#![forbid(unsafe_code)]

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::WaitError;

use super::child::Joinable;
use super::context::Context;
use super::group::{Child, Stage};
use crate::pools::error::TaskError;

/// The right to wait for the task of a [`Scope`](crate::Scope) and take its result.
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
    pub(super) child: Arc<dyn Joinable<T> + 'scope>,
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
    /// taken. The scope does not resume a panic that this has returned.
    ///
    /// While the task is unfinished, it also fails at the scope's deadline and on an interrupt. The
    /// deadline cancels the scope, and so does an interrupt of its owner.
    #[doc(alias = "get")]
    #[track_caller]
    pub fn join(&self) -> Result<T, TaskError> {
        self.wait()?;
        self.child.take()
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
        self.child.take()
    }

    /// Like [`join_for`](Self::join_for), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as [`join`](Self::join) does, or at the deadline.
    #[track_caller]
    pub fn join_until(&self, deadline: Instant) -> Result<T, TaskError> {
        self.wait_until(deadline)?;
        self.child.take()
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
        self.child.is_finished()
    }

    #[track_caller]
    fn wait_before(&self, deadline: Option<Instant>) -> Result<(), WaitError> {
        if self.is_finished() {
            self.context.notice();
            return Ok(());
        }
        self.child.watch();
        let (child, terms) = (&self.child, self.context.terms());
        let terms = deadline.map_or(terms, |deadline| terms.no_later_than(deadline));
        let unstarted = || (child.stage() == Stage::Unstarted).then_some(&**child as &dyn Child);
        self.context.wait(terms, || self.is_finished(), unstarted)
    }
}

impl<T> Drop for ScopedHandle<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // The scope finds a panic by itself, so only a value is worth the child's lock.
        if std::mem::needs_drop::<T>() {
            self.child.abandon(&self.context.group);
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
