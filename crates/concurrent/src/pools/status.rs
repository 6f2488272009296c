//! What a pool says about itself.

#![forbid(unsafe_code)]

/// A stage of a pool's life. A pool only moves forward, and may skip a stage.
///
/// ```
/// use concurrent::{PoolState, ThreadPool};
///
/// let pool = ThreadPool::fixed(2);
/// assert_eq!(pool.state(), PoolState::Running);
/// pool.shutdown();
/// assert_eq!(pool.state(), PoolState::Terminated); // It had no thread to wait for.
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PoolState {
    /// It accepts tasks.
    Running,
    /// It accepts no task, and finishes those that it has.
    Shutdown,
    /// It has handed back its queued tasks and interrupted the running ones.
    Stop,
    /// The builder's `on_termination` has run, and all the pool's threads have been joined.
    Terminated,
}

/// A pool's statistics. They are exact while no task is arriving, starting or ending.
///
/// ```
/// let pool = concurrent::ThreadPool::fixed(2);
/// pool.execute(|| ())?;
/// pool.shutdown();
/// pool.await_termination()?;
/// let stats = pool.stats();
/// assert_eq!((stats.size, stats.largest, stats.completed), (0, 1, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PoolStats {
    /// The number of threads.
    #[doc(alias = "getPoolSize")]
    pub size: usize,
    /// The number of threads that have a task.
    #[doc(alias = "getActiveCount")]
    pub active: usize,
    /// The most threads that the pool has had at once.
    #[doc(alias = "getLargestPoolSize")]
    pub largest: usize,
    /// The number of tasks in the queue.
    pub queued: usize,
    /// The number of tasks that threads have finished with, counting those that panicked or turned
    /// out to be cancelled, and each run of a periodic task.
    #[doc(alias = "getCompletedTaskCount")]
    pub completed: u64,
    /// How often the pool has turned a task away: by failing the submission, or by leaving the task
    /// to the rejection policy. A task that waits for room and gets it does not count. Under
    /// `DiscardOldest`, the task that counts is the one dropped.
    pub rejected: u64,
    /// How often the system has failed to start a thread.
    pub failed_starts: u64,
}

impl PoolStats {
    /// The number of queued, running and completed tasks.
    #[doc(alias = "getTaskCount")]
    #[must_use]
    pub fn task_count(&self) -> u64 {
        self.completed + (self.queued + self.active) as u64
    }
}
