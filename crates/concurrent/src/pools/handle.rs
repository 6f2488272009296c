//! [`TaskHandle`], and the task that comes with one.

#![forbid(unsafe_code)]

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use park::{Interrupted, Wait, WaitError};

use super::error::TaskError;
use super::panic::catch;
use super::promise::{Awaited, IfRunning, Promise, Runner};
use super::task::{Job, Task};
use super::timers::TimerKey;
use super::unshared::Unshared;

/// The right to wait for a task, take its result or cancel it. Dropping it lets the task go on.
///
/// Every method takes `&self`, so one thread can cancel while others wait, and a wait that fails
/// leaves the handle usable. The result is moved out once. A wait fails early if the waiting thread
/// is [interrupted](crate::ThreadPool#interrupts).
///
/// ```
/// use concurrent::{TaskError, ThreadPool};
/// use std::time::Duration;
///
/// let pool = ThreadPool::fixed(2);
/// assert_eq!(pool.submit(|| 6 * 7)?.join()?, 42);
///
/// let sleeper = pool.submit(|| concurrent::park::sleep(Duration::MAX))?;
/// assert!(sleeper.cancel_and_interrupt());
/// assert!(matches!(sleeper.join(), Err(TaskError::Cancelled)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// It is also a [`Future`] for any runtime, so async code can await blocking work:
///
/// ```
/// use concurrent::ThreadPool;
///
/// async fn read(pool: &ThreadPool, path: String) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
///     Ok(pool.submit(move || std::fs::read(path))?.await??)
/// }
/// ```
#[doc(alias = "Future")]
#[doc(alias = "FutureTask")]
#[doc(alias = "ScheduledFuture")]
pub struct TaskHandle<T> {
    pub(super) promise: Arc<Promise<T>>,
}

// The result is moved in and out whole, so a panic cannot leave it half changed.
impl<T> UnwindSafe for TaskHandle<T> {}
impl<T> RefUnwindSafe for TaskHandle<T> {}

impl<T> TaskHandle<T> {
    pub(super) fn new(runner: &Runner<T>) -> Self {
        let promise = Arc::clone(runner.promise());
        Self { promise }
    }

    /// Waits for the task and moves its value out.
    ///
    /// # Errors
    ///
    /// Fails if the task panicked or was cancelled, if its result has been taken, or if the caller
    /// is interrupted. A finished task's result is returned even if the interrupt flag is set.
    #[doc(alias = "get")]
    #[track_caller]
    pub fn join(&self) -> Result<T, TaskError> {
        self.join_with(Wait::forever())
    }

    /// Like [`join`](Self::join), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails as `join` does, or at the timeout.
    #[track_caller]
    pub fn join_for(&self, timeout: Duration) -> Result<T, TaskError> {
        self.join_with(Wait::timeout(timeout))
    }

    /// Like [`join`](Self::join), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as `join` does, or at the deadline.
    #[track_caller]
    pub fn join_until(&self, deadline: Instant) -> Result<T, TaskError> {
        self.join_with(Wait::deadline(deadline))
    }

    fn join_with(&self, wait: Wait) -> Result<T, TaskError> {
        self.wait_with(wait)?;
        self.promise.take()
    }

    /// Waits until the task [is finished](Self::is_finished), and leaves its result in place.
    ///
    /// # Errors
    ///
    /// Fails if the caller is interrupted first.
    #[track_caller]
    pub fn wait(&self) -> Result<(), Interrupted> {
        self.wait_with(Wait::forever()).map_err(|_| Interrupted)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.wait_with(Wait::timeout(timeout))
    }

    /// Like [`wait`](Self::wait), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.wait_with(Wait::deadline(deadline))
    }

    pub(super) fn wait_with(&self, wait: Wait) -> Result<(), WaitError> {
        self.promise.wait(wait.interruptibly())
    }

    fn poll_as(&self, how: Awaited, cx: &Context<'_>) -> Poll<Result<T, TaskError>> {
        match self.promise.subscribe(cx.waker(), how) {
            true => Poll::Pending,
            false => Poll::Ready(self.promise.take()),
        }
    }

    /// Cancels the task, and returns false if it had already finished or been cancelled.
    ///
    /// A task that has not started never will. One that is running goes on, but waiters are told of
    /// the cancellation at once and its result is dropped.
    pub fn cancel(&self) -> bool {
        self.promise.cancel(IfRunning::Leave)
    }

    /// Like [`cancel`](Self::cancel), and [interrupts](crate::ThreadPool#interrupts) the task's
    /// thread if the task is running.
    pub fn cancel_and_interrupt(&self) -> bool {
        self.promise.cancel(IfRunning::Interrupt)
    }

    /// Whether the task has returned, panicked or been cancelled, so that a join would not wait.
    #[doc(alias = "isDone")]
    #[must_use]
    pub fn is_finished(&self) -> bool {
        self.promise.is_settled()
    }

    /// Whether the task was cancelled, or dropped before it ran.
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.promise.is_cancelled()
    }
}

impl<T> Drop for TaskHandle<T> {
    #[inline]
    fn drop(&mut self) {
        self.promise.unsubscribe();
    }
}

impl<T> Future for TaskHandle<T> {
    type Output = Result<T, TaskError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_as(Awaited::Owned, cx)
    }
}

/// Awaiting a reference leaves others free to cancel the task. Any number of tasks may do so, and all
/// are woken. One gets the result, and the others [`TaskError::AlreadyTaken`]. Each distinct waker is
/// kept until the task ends or the handle is dropped.
impl<T> Future for &TaskHandle<T> {
    type Output = Result<T, TaskError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_as(Awaited::Shared, cx)
    }
}

impl<T> fmt::Debug for TaskHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TaskHandle")
            .field("finished", &self.is_finished())
            .field("cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}

struct Once<F, T> {
    f: Unshared<F>,
    runner: Runner<T>,
}

impl<F, T> Job for Once<F, T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    fn run(self) {
        if self.runner.begin() {
            self.runner.finish(catch(self.f.into_inner()));
        }
    }

    fn is_cancelled(&self) -> bool {
        self.runner.promise().is_cancelled()
    }
}

/// A task that calls `f` once, and the handle to its result.
pub(super) fn with_handle<T: Send + 'static>(
    f: impl FnOnce() -> T + Send + 'static,
    key: Option<TimerKey>,
) -> (Task, TaskHandle<T>) {
    let runner = Runner::new(key);
    let handle = TaskHandle::new(&runner);
    let f = Unshared::new(f);
    (Task::from_job(Once { f, runner }), handle)
}

impl Task {
    /// A task that calls `f`, and the handle to its value or its panic.
    #[doc(alias = "FutureTask")]
    pub fn with_handle<T: Send + 'static>(
        f: impl FnOnce() -> T + Send + 'static,
    ) -> (Self, TaskHandle<T>) {
        with_handle(f, None)
    }
}
