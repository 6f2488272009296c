//! Submitting to either pool: one task, or a group of which all or any are waited for.

#![forbid(unsafe_code)]

use std::mem;
use std::sync::Arc;
use std::task::{Wake, Waker};

use park::internal::current_token;
use park::{Blocker, CancelToken, Wait, WaitError};

use super::error::InvokeError;
use super::handle::{TaskHandle, with_handle};
use super::panic::discard;
use super::promise::Awaited;
use super::rejection::{RejectReason, Rejected};
use super::task::Task;
use super::timers::TimerKey;
use crate::queues::{BlockingQueue, LinkedBlockingQueue, TakeError};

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
pub(super) fn with_result<T: Send + 'static>(
    pool: &impl Executor,
    f: impl FnOnce() -> T + Send + 'static,
) -> Result<TaskHandle<T>, Rejected> {
    let (task, handle) = with_handle(f, pool.key());
    let wait = Wait::forever().interruptibly();
    pool.offer(task, handle.promise.key.as_ref(), &wait)?;
    Ok(handle)
}

/// Cancels whatever is unfinished when it is dropped.
struct Group<T> {
    handles: Vec<TaskHandle<T>>,
    /// Stands for the tokens that the caller is running under.
    token: Option<CancelToken>,
}

impl<T: Send + 'static> Group<T> {
    fn add(&mut self, pool: &impl Executor, f: impl FnOnce() -> T + Send + 'static) -> Task {
        let (task, handle) = match self.token.clone() {
            Some(token) => with_handle(move || token.run(f), pool.key()),
            None => with_handle(f, pool.key()),
        };
        self.handles.push(handle);
        task
    }

    /// Submits the task that was added last.
    fn offer(&mut self, pool: &impl Executor, task: Task, wait: &Wait) -> Result<(), InvokeError> {
        let key = self
            .handles
            .last()
            .and_then(|last| last.promise.key.as_ref());
        let offered = pool.offer(task, key, wait);
        let offered = offered.map_err(|rejected| explain(rejected, wait));
        if let Err(InvokeError::Rejected(_)) = offered {
            // The caller gets the task back, so it must not be cancelled with the others.
            self.handles.pop();
        }
        offered
    }
}

impl<T> Group<T> {
    fn new() -> Self {
        Self {
            handles: Vec::new(),
            token: current_token(),
        }
    }

    /// A task that the caller's token has cut short must not pass for a success.
    fn check_token(&self) -> Result<(), InvokeError> {
        Ok(self.token.iter().try_for_each(CancelToken::check)?)
    }

    /// Newest first, so that a thread freed by an interrupt finds the queued ones cancelled.
    fn cancel(&self) {
        for handle in self.handles.iter().rev() {
            handle.cancel_and_interrupt();
        }
    }
}

impl<T> Drop for Group<T> {
    fn drop(&mut self) {
        self.cancel();
        discard(self.handles.drain(..));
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
    let mut group = Group::new();
    let mut tasks = tasks.into_iter().fuse();
    let submitted = tasks.by_ref().try_for_each(|f| {
        let task = group.add(pool, f);
        group.offer(pool, task, &wait)?;
        Ok(wait.check()?)
    });
    let finished = submitted.and_then(|()| {
        // Newest first makes one long wait. Many short ones would keep a CPU from the workers.
        let mut handles = group.handles.iter().rev();
        let finished = handles.try_for_each(|handle| handle.wait_with(wait));
        finished?;
        group.check_token()
    });
    match finished {
        Ok(()) => {}
        Err(InvokeError::TimedOut) => {
            group.cancel();
            tasks.for_each(|f| drop(group.add(pool, f)));
        }
        Err(error) => return Err(error),
    }
    Ok(mem::take(&mut group.handles))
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
    let mut group = Group::new();
    let mut tasks = tasks.into_iter().fuse();
    let (mut failures, mut error) = (0, InvokeError::NoTasks);
    loop {
        // Results come first: there is no need to submit the rest once one has succeeded.
        let index = if let Ok(index) = settled.try_take() {
            index
        } else if let Some(f) = tasks.next() {
            let index = group.handles.len();
            if index > 0 {
                wait.check()?;
            }
            let (task, settled) = (group.add(pool, f), Arc::clone(&settled));
            let waker = Waker::from(Arc::new(Notice { index, settled }));
            group.handles[index]
                .promise
                .subscribe(&waker, Awaited::Owned);
            group.offer(pool, task, &wait)?;
            continue;
        } else if failures == group.handles.len() {
            return Err(error);
        } else {
            settled.take_with(wait).map_err(|error| match error {
                TakeError::Interrupted => WaitError::Interrupted,
                _ => WaitError::TimedOut,
            })?
        };
        group.check_token()?;
        match group.handles[index].promise.take() {
            Ok(value) => return Ok(value),
            Err(failure) => error = InvokeError::AllFailed(failure),
        }
        failures += 1;
    }
}
