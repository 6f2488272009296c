//! What happens to a task that a pool cannot take.

#![forbid(unsafe_code)]

use std::{fmt, io};

use super::task::Task;

/// What a running [`ThreadPool`](crate::ThreadPool) does with a task when its queue is full and it
/// can add no thread.
///
/// No policy applies after shutdown, or when the pool has no thread and cannot start one: the
/// submission then fails. For a policy of your own, see
/// [`on_rejection`](crate::ThreadPoolBuilder::on_rejection).
///
/// ```
/// use concurrent::{ArrayBlockingQueue, RejectionPolicy, ThreadPool};
///
/// let pool = ThreadPool::builder()
///     .queue(ArrayBlockingQueue::new(8))
///     .rejection_policy(RejectionPolicy::Block)
///     .build()?;
/// for n in 0..100 {
///     pool.execute(move || println!("{n}"))?; // Never more than 8 tasks ahead of the threads.
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "RejectedExecutionHandler")]
#[non_exhaustive]
pub enum RejectionPolicy {
    /// Fails with [`Rejected`], which hands the task back.
    #[default]
    #[doc(alias = "AbortPolicy")]
    Fail,
    /// Runs the task on the submitting thread, without the hooks. The panic of a task that has no
    /// handle reaches the submitter, and so does the interrupt of a cancellation.
    #[doc(alias = "CallerRunsPolicy")]
    CallerRuns,
    /// Drops the task and reports success.
    #[doc(alias = "DiscardPolicy")]
    Discard,
    /// Drops the task at the head of the queue and tries again. Where the queue has no capacity,
    /// the new task is itself the oldest, and is dropped.
    #[doc(alias = "DiscardOldestPolicy")]
    DiscardOldest,
    /// Waits for room in the queue or for another thread, until an interrupt or shutdown. Tasks
    /// that submit to their own pool can deadlock under this policy, by all waiting at once.
    Block,
}

/// Why a pool refused a task.
///
/// ```
/// use concurrent::{RejectReason, ThreadPool};
///
/// let pool = ThreadPool::cached();
/// pool.shutdown();
/// assert!(matches!(pool.execute(|| ()).unwrap_err().reason(), RejectReason::Shutdown));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum RejectReason {
    /// The pool has been shut down.
    Shutdown,
    /// The queue is full and the pool has all the threads it may.
    Saturated,
    /// The task needed a new thread, and the system could not start one.
    ThreadStart(io::Error),
    /// The submitter was interrupted while it waited for room. Its interrupt flag is now clear.
    Interrupted,
    /// This process is a forked child of the one that made the pool.
    Forked,
}

impl fmt::Display for RejectReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Shutdown => f.write_str("the pool is shut down"),
            Self::Saturated => f.write_str("the pool and its queue are full"),
            Self::ThreadStart(error) => write!(f, "a thread could not be started: {error}"),
            Self::Interrupted => f.write_str("the wait for room was interrupted"),
            Self::Forked => f.write_str("the pool was made before this process forked"),
        }
    }
}

/// A task that a pool refused, and the reason.
///
/// ```
/// use concurrent::ThreadPool;
///
/// let (old, new) = (ThreadPool::fixed(1), ThreadPool::fixed(1));
/// old.shutdown();
/// if let Err(rejected) = old.execute(|| println!("moved")) {
///     new.execute_task(rejected.into_task())?;
/// }
/// # Ok::<(), concurrent::Rejected>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[error("the task was rejected: {reason}")]
#[doc(alias = "RejectedExecutionException")]
pub struct Rejected {
    task: Task,
    reason: RejectReason,
}

impl Rejected {
    pub(super) fn new(task: Task, reason: RejectReason) -> Self {
        Self { task, reason }
    }

    /// Why the task was refused.
    #[must_use]
    pub fn reason(&self) -> &RejectReason {
        &self.reason
    }

    /// The task, which has not run.
    pub fn into_task(self) -> Task {
        self.task
    }
}
