//! Submitting a task to either pool.

#![forbid(unsafe_code)]

use park::{Blocker, Wait};

use super::handle::{TaskHandle, with_handle};
use super::rejection::Rejected;
use super::task::Task;
use super::timers::TimerKey;

/// A pool, as those who submit to it see it.
pub(super) trait Executor {
    fn blocker(&self) -> Blocker;

    /// A place in the queue for a task that is due now, if a cancelled task can leave the queue.
    fn key(&self) -> Option<TimerKey>;

    /// Submits `task`, waiting for room on the terms of `wait` if the pool ever does.
    fn offer(&self, task: Task, key: Option<&TimerKey>, wait: &Wait) -> Result<(), Rejected>;
}

#[inline]
#[track_caller]
pub(super) fn execute(pool: &impl Executor, task: Task) -> Result<(), Rejected> {
    pool.offer(task, None, &Wait::forever().interruptibly())
}

#[track_caller]
pub(super) fn submit<T: Send + 'static>(
    pool: &impl Executor,
    f: impl FnOnce() -> T + Send + 'static,
) -> Result<TaskHandle<T>, Rejected> {
    let (task, handle) = with_handle(f, pool.key());
    let wait = Wait::forever().interruptibly();
    pool.offer(task, handle.promise.key.as_ref(), &wait)?;
    Ok(handle)
}
