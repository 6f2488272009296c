//! What an engine asks of its queue, and how a [`BlockingQueue`] supplies it.

#![forbid(unsafe_code)]

use park::Wait;

use super::task::Task;
use crate::queues::{BlockingQueue, TakeError};

/// Where a pool's threads get their tasks.
pub(super) trait TaskQueue: Send + Sync + 'static {
    /// The pool's name as a blocker.
    const KIND: &'static str;

    fn poll(&self) -> Option<Task>;

    /// Fails with `Closed` only when no task is left.
    fn take(&self, wait: Wait) -> Result<Task, TakeError>;

    fn count(&self) -> usize;

    /// Refuses new tasks.
    fn close(&self);

    /// Refuses new tasks and gives up the queued ones.
    fn halt(&self) -> Vec<Task>;
}

pub(super) type WorkQueue = Box<dyn BlockingQueue<Task>>;

impl TaskQueue for WorkQueue {
    const KIND: &'static str = "ThreadPool";

    #[inline]
    fn poll(&self) -> Option<Task> {
        (**self).try_take().ok()
    }

    fn take(&self, wait: Wait) -> Result<Task, TakeError> {
        (**self).take_with(wait)
    }

    fn count(&self) -> usize {
        (**self).len()
    }

    fn close(&self) {
        (**self).close();
    }

    fn halt(&self) -> Vec<Task> {
        (**self).close();
        let mut tasks = Vec::new();
        (**self).drain_to(&mut tasks, usize::MAX);
        // A drain leaves behind whatever a delay queue holds back.
        tasks.extend((**self).extract_if(&mut |_| true));
        tasks
    }
}
