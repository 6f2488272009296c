//! [`Scope`]: opening one, and spawning on it. This is where lifetimes are erased.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe, resume_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fmt, mem, process};

use park::WaitError;
use park::internal::current_for_waiting;

use super::child::ScopedTask;
use super::context::Context;
use super::group::Child;
use super::handle::ScopedHandle;
use crate::pools::panic::{catch, discard};
use crate::pools::thread_pool::ThreadPool;

/// A group of tasks that may borrow, that end before it does, and that are cancelled together.
///
/// [`ThreadPool::scope`] opens one, and its caller is the scope's *owner*. The lifetimes are those
/// of [`std::thread::Scope`]: `'scope` is the scope's own, and `'env` that of what its tasks
/// borrow.
///
/// ```
/// use concurrent::{ThreadPool, park};
/// use std::time::Duration;
///
/// let pool = ThreadPool::fixed(2);
/// let mut answer = None;
/// pool.scope(|scope| {
///     scope.spawn(|| park::sleep(Duration::from_secs(3600))); // A slow source,
///     scope.spawn(|| {
///         answer = Some(42); // and a quick one, which makes it needless.
///         scope.cancel();
///     });
/// });
/// assert_eq!(answer, Some(42));
/// ```
///
/// # Cancellation
///
/// Cancelling a scope drops the tasks that have not started, [interrupts](ThreadPool#interrupts)
/// those that are running, and cancels those that are spawned later. The scope still waits for the
/// running ones. It is cancelled by [`cancel`](Self::cancel), by a panic in a task or in the
/// closure that the owner passed, at its deadline, and by an interrupt of its owner. Through the
/// last of these, cancellation reaches the scopes that its tasks have opened. A task that returns
/// an `Err` cancels nothing.
///
/// There is no timer thread. The owner notices a deadline or an interrupt when it spawns, joins, or
/// waits at the end of the scope.
///
/// # Scopes on a pool's own threads
///
/// One of the pool's own threads runs an unstarted task itself when it joins that task, waits for
/// its scope, or spawns it on a full pool. So nested scopes never run out of threads. Such a task
/// runs inside the caller's, on the same stack, and without the `before_task` and `after_task`
/// hooks.
///
/// Meanwhile the thread notices a deadline only if the task spawns, joins or polls
/// [`is_cancelled`](Self::is_cancelled). So a wait under a deadline leaves the task to an idle
/// thread if there is any.
///
/// The two tasks share one interrupt flag. An interrupt that comes from cancelling the outer task
/// or its scope, or from [`shutdown_now`](ThreadPool::shutdown_now), reaches both. One that is sent
/// straight to the [`Thread`](park::Thread) is lost to the outer task if the inner one clears it.
#[doc(alias = "StructuredTaskScope")]
pub struct Scope<'scope, 'env: 'scope> {
    pub(super) context: Context<'scope>,
    /// Invariance keeps `'scope` from shrinking to let a task borrow from the body.
    scope: PhantomData<&'scope mut &'scope ()>,
    env: PhantomData<&'env mut &'env ()>,
}

// A panic in a task or in the body leaves the scope consistent, and cancelled.
impl UnwindSafe for Scope<'_, '_> {}
impl RefUnwindSafe for Scope<'_, '_> {}

impl<'scope> Scope<'scope, '_> {
    /// Has the pool run `f`, which may borrow anything that outlives the scope, and the scope too.
    ///
    /// On a full pool this waits for room, whatever the rejection policy. The task is cancelled, as
    /// its handle then reports, if the scope is, if the pool is shut down or has no thread and
    /// cannot start one, or if an interrupt ends the wait for room. In that last case, the
    /// caller's interrupt flag stays set.
    ///
    /// # Panics
    ///
    /// Panics in a forked child of the process that made the pool.
    #[doc(alias = "fork")]
    #[track_caller]
    pub fn spawn<F, T>(&'scope self, f: F) -> ScopedHandle<'scope, T>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        let context = &self.context;
        context.pool.engine.assert_not_forked();
        let child = Arc::new(ScopedTask::new(f, &context.group));
        let borrowing: Arc<dyn Child + 'scope> = child.clone();
        // SAFETY: only the lifetime changes. `submit` lists the child first (C1), so it is spent
        // before `'scope` ends (C3), and from then on it touches nothing that it borrowed (C2).
        let erased =
            unsafe { mem::transmute::<Arc<dyn Child + 'scope>, Arc<dyn Child>>(borrowing) };
        let handle = ScopedHandle { child, context };
        context.submit(erased, &*handle.child, context.terms());
        handle
    }

    /// Drops the unstarted tasks, interrupts the running ones, and cancels later spawns. It does
    /// not wait, and does nothing the second time. A task that calls it is interrupted too.
    pub fn cancel(&self) {
        self.context.group.cancel();
    }

    /// Whether the scope has been cancelled. A task that never waits can poll this, even in a
    /// nested scope.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.context.notice_for_owner();
        self.context.group.is_cancelled()
    }
}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope")
            .field("cancelled", &self.context.group.is_cancelled())
            .finish_non_exhaustive()
    }
}

/// Tasks that borrow.
impl ThreadPool {
    /// Calls `body` with a [`Scope`] to spawn tasks on, and waits for them all.
    ///
    /// By the time it returns, every closure and every result that was not taken has been dropped,
    /// even if its handle was leaked. An interrupt cancels the scope, which still waits and then
    /// leaves the interrupt flag set.
    ///
    /// ```
    /// let pool = concurrent::ThreadPool::fixed(2);
    /// let mut numbers = [1, 2, 3, 4, 5, 6];
    /// pool.scope(|scope| {
    ///     for chunk in numbers.chunks_mut(2) {
    ///         scope.spawn(|| chunk.reverse());
    ///     }
    /// });
    /// assert_eq!(numbers, [2, 1, 4, 3, 6, 5]);
    /// ```
    ///
    /// # Panics
    ///
    /// Resumes the first panic that no [`join`](ScopedHandle::join) has returned: that of `body`,
    /// of a task, or of the destructor of a closure or a result. Also panics in a forked child of
    /// the process that made the pool.
    #[track_caller]
    pub fn scope<'env, F, R>(&self, body: F) -> R
    where
        F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    {
        self.run_scope(None, body).0
    }

    /// Like [`scope`](Self::scope), but the scope is cancelled after `timeout`. It still waits for
    /// the tasks that are running.
    ///
    /// ```
    /// use concurrent::{ThreadPool, WaitError, park};
    /// use std::time::Duration;
    ///
    /// let outcome = ThreadPool::fixed(1).scope_for(Duration::from_millis(1), |scope| {
    ///     scope.spawn(|| park::sleep(Duration::from_secs(3600)));
    /// });
    /// assert_eq!(outcome, Err(WaitError::TimedOut));
    /// ```
    ///
    /// # Errors
    ///
    /// Fails, and drops the value of `body`, if the scope has noticed its deadline or an interrupt.
    ///
    /// # Panics
    ///
    /// Panics as `scope` does.
    #[track_caller]
    pub fn scope_for<'env, F, R>(&self, timeout: Duration, body: F) -> Result<R, WaitError>
    where
        F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    {
        self.try_scope(Instant::now().checked_add(timeout), body)
    }

    /// Like [`scope_for`](Self::scope_for), with a deadline.
    ///
    /// # Errors
    ///
    /// Fails as `scope_for` does.
    ///
    /// # Panics
    ///
    /// Panics as [`scope`](Self::scope) does.
    #[track_caller]
    pub fn scope_until<'env, F, R>(&self, deadline: Instant, body: F) -> Result<R, WaitError>
    where
        F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    {
        self.try_scope(Some(deadline), body)
    }

    #[track_caller]
    pub(super) fn try_scope<'env, R>(
        &self,
        deadline: Option<Instant>,
        body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    ) -> Result<R, WaitError> {
        let (value, verdict) = self.run_scope(deadline, body);
        if verdict == Err(WaitError::Interrupted) {
            park::interrupted();
        }
        verdict.map(|()| value)
    }

    /// Leaves the flag set if the owner was interrupted.
    #[track_caller]
    fn run_scope<'env, R>(
        &self,
        deadline: Option<Instant>,
        body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    ) -> (R, Result<(), WaitError>) {
        self.engine.assert_not_forked();
        let scope = Scope {
            context: Context::new(self, deadline),
            scope: PhantomData,
            env: PhantomData,
        };
        let (context, terms) = (&scope.context, scope.context.terms());
        let ended = catch(|| {
            let value = context.group.guard(|| body(&scope));
            context.finish(terms);
            value
        });
        // The caller's panics have all been caught. After one of ours, tasks may still borrow (C3).
        let value = ended.unwrap_or_else(|_| process::abort());
        let verdict = context.verdict();
        if verdict == Err(WaitError::Interrupted) {
            current_for_waiting().interrupt();
        }
        if let Some(panic) = context.group.take_panic() {
            discard(value);
            resume_unwind(panic.into_payload());
        }
        (value.expect("a body with no value has panicked"), verdict)
    }
}
