//! Running a group of tasks and waiting for all of them, or for any.

#![forbid(unsafe_code)]

use std::mem;
use std::sync::Arc;
use std::task::{Wake, Waker};

use park::{Wait, WaitError};

use super::error::InvokeError;
use super::executor::Executor;
use super::handle::{TaskHandle, with_handle};
use super::panic::discard;
use super::rejection::{RejectReason, Rejected};
use super::task::Task;
use crate::queues::{BlockingQueue, LinkedBlockingQueue, TakeError};

/// Cancels whatever is unfinished when it is dropped.
struct Group<T>(Vec<TaskHandle<T>>);

impl<T: Send + 'static> Group<T> {
    fn add(&mut self, pool: &impl Executor, f: impl FnOnce() -> T + Send + 'static) -> Task {
        let (task, handle) = with_handle(f, pool.key());
        self.0.push(handle);
        task
    }

    /// Submits the task that was added last.
    fn offer(&mut self, pool: &impl Executor, task: Task, wait: &Wait) -> Result<(), InvokeError> {
        let key = self.0.last().and_then(|last| last.promise.key.as_ref());
        let offered = pool.offer(task, key, wait);
        let offered = offered.map_err(|rejected| explain(rejected, wait));
        if let Err(InvokeError::Rejected(_)) = offered {
            // The caller gets the task back, so it must not be cancelled with the others.
            self.0.pop();
        }
        offered
    }
}

impl<T> Group<T> {
    /// Newest first, so that a thread freed by an interrupt finds the queued ones cancelled.
    fn cancel(&self) {
        for handle in self.0.iter().rev() {
            handle.cancel_and_interrupt();
        }
    }
}

impl<T> Drop for Group<T> {
    fn drop(&mut self) {
        self.cancel();
        discard(self.0.drain(..));
    }
}

/// Tells a wait for room that ended from a refusal.
fn explain(rejected: Rejected, wait: &Wait) -> InvokeError {
    match rejected.reason() {
        RejectReason::Interrupted => InvokeError::Interrupted,
        RejectReason::Saturated if let Err(error) = wait.check() => error.into(),
        _ => InvokeError::Rejected(rejected),
    }
}

pub(super) fn all<T: Send + 'static>(
    tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
    wait: Wait,
    pool: &impl Executor,
) -> Result<Vec<TaskHandle<T>>, InvokeError> {
    let wait = wait.interruptibly().started();
    let mut group = Group(Vec::new());
    let mut tasks = tasks.into_iter().fuse();
    let submitted = tasks.by_ref().try_for_each(|f| {
        let task = group.add(pool, f);
        group.offer(pool, task, &wait)?;
        Ok(wait.check()?)
    });
    let finished = submitted.and_then(|()| {
        // Newest first makes one long wait. Many short ones would keep a CPU from the workers.
        let mut handles = group.0.iter().rev();
        let finished = handles.try_for_each(|handle| handle.wait_with(wait));
        Ok(finished?)
    });
    match finished {
        Ok(()) => {}
        Err(InvokeError::TimedOut) => {
            group.cancel();
            tasks.for_each(|f| drop(group.add(pool, f)));
        }
        Err(error) => return Err(error),
    }
    Ok(mem::take(&mut group.0))
}

/// Posts the index of a task when it settles.
struct Notice {
    index: usize,
    settled: Arc<LinkedBlockingQueue<usize>>,
}

impl Wake for Notice {
    fn wake(self: Arc<Self>) {
        let _never_full_or_closed = self.settled.try_put(self.index);
    }
}

pub(super) fn any<T: Send + 'static>(
    tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
    wait: Wait,
    pool: &impl Executor,
) -> Result<T, InvokeError> {
    let wait = wait.interruptibly().started().on(pool.blocker());
    let settled = Arc::new(LinkedBlockingQueue::<usize>::unbounded());
    let mut group = Group(Vec::new());
    let mut tasks = tasks.into_iter().fuse();
    let (mut failures, mut error) = (0, InvokeError::NoTasks);
    loop {
        // Results come first: there is no need to submit the rest once one has succeeded.
        let index = if let Ok(index) = settled.try_take() {
            index
        } else if let Some(f) = tasks.next() {
            let index = group.0.len();
            if index > 0 {
                wait.check()?;
            }
            let (task, settled) = (group.add(pool, f), Arc::clone(&settled));
            let waker = Waker::from(Arc::new(Notice { index, settled }));
            group.0[index].promise.subscribe(&waker);
            group.offer(pool, task, &wait)?;
            continue;
        } else if failures == group.0.len() {
            return Err(error);
        } else {
            settled.take_with(wait).map_err(|error| match error {
                TakeError::Interrupted => WaitError::Interrupted,
                _ => WaitError::TimedOut,
            })?
        };
        match group.0[index].promise.take() {
            Ok(value) => return Ok(value),
            Err(failure) => error = InvokeError::AllFailed(failure),
        }
        failures += 1;
    }
}
