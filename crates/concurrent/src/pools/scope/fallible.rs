//! [`TryScope`], whose cancellation is a token.

#![forbid(unsafe_code)]

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use locks::Mutex;
use park::CancelToken;
use park::internal::take_interrupt_flag;

use super::context::Route;
use super::handle::ScopedHandle;
use super::plain::Scope;
use super::waiting::Context;
use crate::pools::error::ScopeError;
use crate::pools::panic::discard;
use crate::pools::scoped::{Cause, Group, Hold, Reach};
use crate::pools::thread_pool::ThreadPool;

/// The error that has cancelled a scope.
pub(super) struct FirstError<E>(Mutex<Option<E>>);

impl<E> FirstError<E> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// Cancels `group` on account of `error`. After another cancellation the error is dropped, since
    /// it may be only the effect of that.
    #[cold]
    pub(super) fn offer(&self, error: E, group: &Group) {
        group.heed_token();
        if let Some(hold) = group.mark(Cause::Failed) {
            *self.0.lock() = Some(error);
            Hold::spread([hold]);
            group.take_back_once();
        }
    }

    /// Why the scope, which has ended, was cancelled.
    pub(super) fn verdict(&self, context: &Context<'_>) -> Result<(), ScopeError<E>> {
        Err(match context.group.cause() {
            None => return Ok(()),
            Some(Cause::Failed) => {
                ScopeError::Failed(self.0.lock().take().expect("`offer` keeps it"))
            }
            Some(Cause::TimedOut) => ScopeError::TimedOut,
            Some(Cause::Requested) => ScopeError::Cancelled,
            Some(Cause::Inherited) => ScopeError::Interrupted,
            // That is how `shutdown_now` reaches a scope of one of the pool's own threads.
            Some(Cause::Interrupted)
                if context.pool.engine.is_stopping() && context.pool.engine.is_worker() =>
            {
                ScopeError::Cancelled
            }
            Some(Cause::Interrupted) => {
                take_interrupt_flag();
                ScopeError::Interrupted
            }
        })
    }
}

/// A later panic may unwind past the error, whose destructor may panic too.
impl<E> Drop for FirstError<E> {
    fn drop(&mut self) {
        discard(self.0.get_mut().take());
    }
}

/// A [`Scope`] whose tasks can fail, and that succeeds only if they all ran and none failed.
///
/// [`ThreadPool::try_scope`] opens one. Its body and its tasks run under one
/// [token](Self::token). The first `Err` of any of them cancels that token, and is the scope's result.
/// From then on every interruptible call in the scope fails, however often it is tried, so code that
/// ignores one error still stops at its next wait.
///
/// ```
/// use concurrent::{ScopeError, ThreadPool, park};
/// use std::time::Duration;
///
/// let outcome = ThreadPool::fixed(2).try_scope(|scope| {
///     scope.spawn(|| park::sleep(Duration::from_secs(3600)).map_err(|_| "woken early"));
///     scope.spawn(|| Err::<(), _>("no such host"));
///     Ok(())
/// });
/// assert_eq!(outcome, Err(ScopeError::Failed("no such host")));
/// ```
///
/// Whatever cancels a `Scope` also cancels the token, and so does a task that the pool
/// [loses](Scope::spawn). Borrowing, panics, nesting and shutdown are as for a `Scope`.
#[doc(alias = "errgroup")]
#[doc(alias = "nursery")]
#[doc(alias = "ShutdownOnFailure")]
pub struct TryScope<'scope, 'env: 'scope, E> {
    scope: Scope<'scope, 'env>,
    error: FirstError<E>,
}

// A panic in a task or in the body leaves the scope consistent, and cancelled.
impl<E> UnwindSafe for TryScope<'_, '_, E> {}
impl<E> RefUnwindSafe for TryScope<'_, '_, E> {}

impl<'scope, E> TryScope<'scope, '_, E> {
    /// Has the pool run `f`, as [`Scope::spawn`] does. An `Err` goes to the scope and not to the
    /// handle, so it counts whether or not anyone joins the task.
    ///
    /// # Panics
    ///
    /// Panics in a forked child of the process that made the pool.
    #[inline]
    #[track_caller]
    pub fn spawn<F, T>(&'scope self, f: F) -> ScopedHandle<'scope, T>
    where
        F: FnOnce() -> Result<T, E> + Send + 'scope,
        T: Send + 'scope,
        E: Send,
    {
        let context = &self.scope.context;
        context.spawn(Route::Nearest, move |doom| {
            let fail = |error| {
                doom.announce();
                self.error.offer(error, &context.group);
            };
            f().map_err(fail).ok()
        })
    }

    /// The token that the body and the tasks run under. Cancelling it cancels the scope. The end of
    /// the scope does not cancel it, though its deadline still may.
    #[must_use]
    pub fn token(&self) -> CancelToken {
        let token = self.scope.context.group.tokens.own.clone();
        token.expect("this kind of scope always has a token")
    }

    /// Whether the scope has been cancelled. A task that never waits can poll this.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.scope.is_cancelled()
    }
}

impl<E> fmt::Debug for TryScope<'_, '_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TryScope")
            .field("cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}

/// Tasks that borrow, and can fail.
impl ThreadPool {
    /// Calls `body` with a [`TryScope`] to spawn tasks on, and waits for them all.
    ///
    /// ```
    /// let pool = concurrent::ThreadPool::fixed(2);
    /// let (mut width, mut height) = (0_u32, 0_u32);
    /// pool.try_scope(|scope| {
    ///     scope.spawn(|| "640".parse().map(|n| width = n));
    ///     scope.spawn(|| "480".parse().map(|n| height = n));
    ///     Ok(())
    /// })?;
    /// assert_eq!(width * height, 307_200);
    /// # Ok::<(), concurrent::ScopeError<std::num::ParseIntError>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails with the first `Err` of `body` or of a task. If the scope was cancelled before that, or
    /// at any time before the body and the tasks had all ended, it fails with the cause of the
    /// cancellation, whatever they returned.
    ///
    /// # Panics
    ///
    /// Resumes the first panic that no [`join`](ScopedHandle::join) has returned, as
    /// [`scope`](Self::scope) does. Also panics in a forked child of the process that made the pool.
    #[track_caller]
    pub fn try_scope<'env, F, R, E>(&self, body: F) -> Result<R, ScopeError<E>>
    where
        F: for<'scope> FnOnce(&'scope TryScope<'scope, 'env, E>) -> Result<R, E>,
    {
        self.fallible_scope(None, body)
    }

    /// Like [`try_scope`](Self::try_scope), but the scope's token is cancelled after `timeout`. That
    /// also ends a wait in `body`.
    ///
    /// ```
    /// use concurrent::{ScopeError, ThreadPool, channel};
    /// use std::time::Duration;
    ///
    /// let (_sender, silent) = channel::unbounded::<u8>();
    /// let pool = ThreadPool::fixed(1);
    /// let outcome = pool.try_scope_for(Duration::from_millis(1), |_| silent.recv());
    /// assert_eq!(outcome, Err(ScopeError::TimedOut));
    /// ```
    ///
    /// # Errors
    ///
    /// Fails as `try_scope` does, or at the timeout.
    ///
    /// # Panics
    ///
    /// Panics as `try_scope` does. Also panics, before it calls `body`, if the system cannot start the
    /// timer thread.
    #[track_caller]
    pub fn try_scope_for<'env, F, R, E>(
        &self,
        timeout: Duration,
        body: F,
    ) -> Result<R, ScopeError<E>>
    where
        F: for<'scope> FnOnce(&'scope TryScope<'scope, 'env, E>) -> Result<R, E>,
    {
        self.fallible_scope(Instant::now().checked_add(timeout), body)
    }

    /// Like [`try_scope_for`](Self::try_scope_for), with a deadline.
    ///
    /// # Errors
    ///
    /// Fails as `try_scope_for` does.
    ///
    /// # Panics
    ///
    /// Panics as `try_scope_for` does.
    #[track_caller]
    pub fn try_scope_until<'env, F, R, E>(
        &self,
        deadline: Instant,
        body: F,
    ) -> Result<R, ScopeError<E>>
    where
        F: for<'scope> FnOnce(&'scope TryScope<'scope, 'env, E>) -> Result<R, E>,
    {
        self.fallible_scope(Some(deadline), body)
    }

    #[track_caller]
    fn fallible_scope<'env, R, E>(
        &self,
        deadline: Option<Instant>,
        body: impl for<'scope> FnOnce(&'scope TryScope<'scope, 'env, E>) -> Result<R, E>,
    ) -> Result<R, ScopeError<E>> {
        let (scope, opening) = Scope::open(self, deadline, Reach::Token);
        let error = FirstError::new();
        let scope = TryScope { scope, error };
        let context = &scope.scope.context;
        let fail = |error| {
            context.notice();
            scope.error.offer(error, &context.group);
        };
        let value = context.run(opening, || body(&scope).map_err(fail));
        scope.error.verdict(context)?;
        Ok(value.expect("an error cancels the scope"))
    }
}
