//! Running a group of tasks and waiting for all of them, or for any.

#![forbid(unsafe_code)]

use std::mem;
use std::sync::Arc;
use std::task::{Wake, Waker};

use park::{Wait, WaitError};

use super::{InvokeError, RejectReason, Rejected, Task, TaskHandle, promise};
use crate::{BlockingQueue, LinkedBlockingQueue, TakeError};

/// Cancels whatever is unfinished when it is dropped.
struct Group<T>(Vec<TaskHandle<T>>);

impl<T: Send + 'static> Group<T> {
    fn add(&mut self, f: impl FnOnce() -> T + Send + 'static) -> Task {
        let (task, handle) = promise::with_handle(f, None);
        self.0.push(handle);
        task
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
    offer: impl Fn(Task, &Wait) -> Result<(), Rejected>,
) -> Result<Vec<TaskHandle<T>>, InvokeError> {
    let wait = wait.interruptibly().started();
    let mut group = Group(Vec::new());
    let mut tasks = tasks.into_iter();
    let submitted = tasks.by_ref().try_for_each(|f| {
        offer(group.add(f), &wait).map_err(|rejected| explain(rejected, &wait))?;
        Ok(wait.check()?)
    });
    let finished = submitted.and_then(|()| {
        let finished = group.0.iter().try_for_each(|handle| handle.wait_with(wait));
        Ok(finished?)
    });
    match finished {
        Ok(()) => {}
        Err(InvokeError::TimedOut) => {
            group.cancel();
            tasks.for_each(|f| drop(group.add(f)));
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
    offer: impl Fn(Task, &Wait) -> Result<(), Rejected>,
) -> Result<T, InvokeError> {
    let wait = wait.interruptibly().started();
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
            let (task, settled) = (group.add(f), Arc::clone(&settled));
            let waker = Waker::from(Arc::new(Notice { index, settled }));
            group.0[index].promise.subscribe(&waker);
            offer(task, &wait).map_err(|rejected| explain(rejected, &wait))?;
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
