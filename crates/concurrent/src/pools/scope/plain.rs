//! [`Scope`], whose cancellation is one interrupt.

#![forbid(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use park::WaitError;
use park::internal::take_interrupt_flag;

use super::context::{Opening, Route};
use super::handle::ScopedHandle;
use super::waiting::Context;
use crate::pools::scoped::{Cause, Reach};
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
/// running ones. It is cancelled by [`cancel`](Self::cancel), by a panic in a task or in the *body*,
/// which is the closure that the owner passed, at its deadline, by
/// [`shutdown_now`](ThreadPool::shutdown_now), and by an interrupt of its owner. Through the last of
/// these, cancellation reaches the scopes that its tasks have opened. All of them take effect whatever
/// the body is doing, though only the owner's own interrupt ends a wait in the body.
///
/// The tasks run under the [tokens](park::CancelToken) of the owner, and the cancellation of one of
/// those counts as an interrupt of the owner.
///
/// Each running task gets one interrupt, and one that ignores it runs on. A task that returns an `Err`
/// cancels nothing. [`TryScope`](crate::TryScope) differs in both.
///
/// # Scopes on a pool's own threads
///
/// One of the pool's own threads runs an unstarted task itself when it joins that task, waits for
/// its scope, or spawns it on a full pool. While it waits for a scope of any pool, it also runs those
/// tasks of its own pool whose scopes were opened inside that one. So nested scopes never run out of
/// threads. Such a task runs inside the caller's, on the same stack, and without the `before_task` and
/// `after_task` hooks. An interrupt of the outer task reaches both, and one of the inner task only that.
/// While the pool stays full, a chain of tasks that each spawn the next uses stack as recursion does.
///
/// A waiting thread runs no unrelated task. So if a task of one pool opens a scope on a second, while an
/// unrelated task of the second opens one on the first, each pool needs a thread to spare.
///
/// With the default queue, a task that one of the pool's own threads spawns stays with that thread
/// until an idle one takes it, so such tasks start in no fixed order.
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
    #[inline]
    #[track_caller]
    pub(super) fn open(
        pool: &'scope ThreadPool,
        deadline: Option<Instant>,
        reach: Reach,
    ) -> (Self, Opening) {
        let (context, opening) = Context::open(pool, deadline, reach);
        let (scope, env) = (PhantomData, PhantomData);
        (
            Self {
                context,
                scope,
                env,
            },
            opening,
        )
    }

    /// Has the pool run `f`, which may borrow anything that outlives the scope, and the scope too.
    ///
    /// On a full pool this waits for room, whatever the rejection policy. The task is cancelled, as
    /// its handle then reports, if the scope is. It is *lost*, which its handle reports in the same
    /// way, if the scope was opened after a shutdown, if the pool has no thread and cannot start one,
    /// if [`DiscardOldest`](crate::RejectionPolicy::DiscardOldest) drops it for another task, or if
    /// an interrupt ends the wait for room. In that last case, the caller's interrupt flag stays set.
    ///
    /// # Panics
    ///
    /// Panics in a forked child of the process that made the pool.
    #[doc(alias = "fork")]
    #[inline]
    #[track_caller]
    pub fn spawn<F, T>(&'scope self, f: F) -> ScopedHandle<'scope, T>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        self.context.spawn(Route::Nearest, |_| Some(f()))
    }

    /// Drops the unstarted tasks, interrupts the running ones, and cancels later spawns. It does
    /// not wait, and does nothing the second time. A task that calls it is interrupted too.
    pub fn cancel(&self) {
        self.context.group.cancel(Cause::Requested);
    }

    /// Whether the scope has been cancelled. A task that never waits can poll this, even in a
    /// nested scope.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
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
    /// of a task, or of the destructor of a closure or a result.
    ///
    /// Panics, naming the cause, if a task was [lost](Scope::spawn), no `join` has reported that, and
    /// the scope was not cancelled. Also panics in a forked child of the process that made the pool.
    #[track_caller]
    pub fn scope<'env, F, R>(&self, body: F) -> R
    where
        F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    {
        let (scope, opening) = Scope::open(self, None, Reach::Interrupt);
        scope.context.run(opening, || body(&scope))
    }

    /// Like [`scope`](Self::scope), but the scope is cancelled after `timeout`. It still waits for
    /// the tasks that are running.
    ///
    /// If the system cannot start the timer thread, the deadline takes effect when the scope next
    /// spawns, joins or waits for its tasks.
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
    /// Fails, and drops the value of `body`, if the deadline or an interrupt came before the body and
    /// the tasks had all ended.
    ///
    /// # Panics
    ///
    /// Panics as `scope` does.
    #[track_caller]
    pub fn scope_for<'env, F, R>(&self, timeout: Duration, body: F) -> Result<R, WaitError>
    where
        F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    {
        self.timed_scope(Instant::now().checked_add(timeout), body)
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
        self.timed_scope(Some(deadline), body)
    }

    #[track_caller]
    fn timed_scope<'env, R>(
        &self,
        deadline: Option<Instant>,
        body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R,
    ) -> Result<R, WaitError> {
        let (scope, opening) = Scope::open(self, deadline, Reach::Interrupt);
        let value = scope.context.run(opening, || body(&scope));
        let has_met = |cause| scope.context.group.has_met(cause);
        if has_met(Cause::Interrupted) {
            take_interrupt_flag();
        }
        if has_met(Cause::Interrupted) || has_met(Cause::Inherited) {
            Err(WaitError::Interrupted)
        } else if has_met(Cause::TimedOut) {
            Err(WaitError::TimedOut)
        } else {
            Ok(value)
        }
    }
}
