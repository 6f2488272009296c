//! [`ThreadPool`], and the way a task gets into it.

use std::sync::Arc;
use std::time::Duration;

use park::internal::Relax;
use park::{Blocker, Wait};

use crate::pools::engine::{Config, Engine, Submission};
use crate::pools::error::PoolConfigError;
use crate::pools::executor::Executor;
use crate::pools::panic::discard;
use crate::pools::queue::{WorkQueue, until_recheck};
use crate::pools::rejection::{RejectReason, Rejected, RejectionPolicy};
use crate::pools::task::Task;
use crate::pools::timers::TimerKey;
use crate::queues::{BlockingQueue, PutError};

type Handler = dyn Fn(Rejected, &ThreadPool) -> Result<(), Rejected> + Send + Sync;

pub(super) enum WhenFull {
    Policy(RejectionPolicy),
    Custom(Box<Handler>),
}

/// Runs tasks on a set of threads that grows and shrinks within limits.
///
/// A new task goes to the first of these that can take it:
///
/// 1. A new thread, while there are fewer than the core size, or none.
/// 2. The queue.
/// 3. A new thread, while there are fewer than the maximum size.
/// 4. The [`RejectionPolicy`].
///
/// A task's panic never costs the pool a thread. Dropping the pool shuts it down and waits for its
/// tasks.
///
/// ```
/// use concurrent::ThreadPool;
///
/// let pool = ThreadPool::fixed(4);
/// pool.execute(|| println!("in the background"))?;
///
/// let squares = pool.invoke_all((1..=3).map(|n| move || n * n))?;
/// assert_eq!(squares[2].join()?, 9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[doc(alias = "ThreadPoolExecutor")]
#[doc(alias = "ExecutorService")]
pub struct ThreadPool {
    pub(super) engine: Arc<Engine<WorkQueue>>,
    when_full: WhenFull,
}

impl ThreadPool {
    pub(super) fn assemble(
        config: Config,
        queue: WorkQueue,
        mut when_full: WhenFull,
    ) -> Result<Self, PoolConfigError> {
        if let WhenFull::Policy(policy @ RejectionPolicy::DiscardOldest) = &mut when_full
            && queue.tasks.is_empty()
            && queue.tasks.remaining_capacity() == 0
        {
            *policy = RejectionPolicy::Discard;
        }
        let engine = Engine::new(queue, config)?;
        Ok(Self { engine, when_full })
    }

    /// Removes cancelled tasks from the queue, and says how many. Otherwise they keep their places
    /// until a thread reaches them.
    pub fn purge(&self) -> usize {
        let cancelled = self.queue().extract_if(&mut Task::is_cancelled);
        let count = cancelled.len();
        discard(cancelled);
        count
    }

    #[inline]
    fn queue(&self) -> &dyn BlockingQueue<Task> {
        &*self.engine.queue.tasks
    }

    #[cold]
    fn offer_diverted(
        &self,
        submission: Submission<'_>,
        task: Task,
        wait: &Wait,
    ) -> Result<(), Rejected> {
        let mut task = Some(task);
        match (self.engine.ensure_worker(&submission, &mut task), task) {
            (_, None) => Ok(()),
            (Err(reason), Some(task)) => Err(Rejected::new(task, reason)),
            (Ok(()), Some(task)) => {
                (self.queue().try_put(task)).or_else(|error| self.overflow(submission, error, wait))
            }
        }
    }

    /// Finds another place for a task that the queue has refused.
    #[inline(never)]
    fn overflow(
        &self,
        submission: Submission<'_>,
        error: PutError<Task>,
        wait: &Wait,
    ) -> Result<(), Rejected> {
        let PutError::Full(task) = error else {
            return Err(refusal(error));
        };
        let mut task = Some(task);
        let rejected = match (self.engine.grow(&mut task), task) {
            (Err(reason), Some(task)) => Rejected::new(task, reason),
            _ => return Ok(()),
        };
        if matches!(rejected.reason(), RejectReason::Shutdown) {
            return Err(rejected);
        }
        match &self.when_full {
            WhenFull::Policy(RejectionPolicy::Fail) => Err(rejected),
            WhenFull::Policy(RejectionPolicy::Block) => {
                self.wait_for_room(rejected.into_task(), wait)
            }
            WhenFull::Policy(RejectionPolicy::DiscardOldest) => self.displace(rejected.into_task()),
            WhenFull::Policy(RejectionPolicy::Discard) => {
                discard([rejected]);
                Ok(())
            }
            // These two may take long, and a submission keeps idle threads from retiring.
            WhenFull::Policy(RejectionPolicy::CallerRuns) => {
                drop(submission);
                rejected.into_task().run();
                Ok(())
            }
            WhenFull::Custom(handler) => {
                drop(submission);
                handler(rejected, self)
            }
        }
    }

    /// Waits until the queue or a new thread takes `task`. A submission must be under way.
    fn wait_for_room(&self, task: Task, wait: &Wait) -> Result<(), Rejected> {
        let (wait, mut slot) = (wait.started().on(self.engine.blocker()), Some(task));
        while let Err((reason, _blocked)) = self.engine.grow_or_block(&mut slot)
            && let Some(task) = slot.take()
        {
            let attempt = match reason {
                RejectReason::Shutdown => return Err(Rejected::new(task, reason)),
                // Nothing tells when the system can start a thread again.
                RejectReason::ThreadStart(_) => until_recheck(wait),
                _ => self.engine.queue.responsive(wait),
            };
            match self.queue().put_with(task, attempt) {
                Err(PutError::TimedOut(task)) if wait.remaining() != Some(Duration::ZERO) => {
                    slot = Some(task);
                }
                done => return done.map_err(refusal),
            }
        }
        Ok(())
    }

    /// Drops tasks from the head of the queue until `task` fits.
    fn displace(&self, mut task: Task) -> Result<(), Rejected> {
        let mut relax = Relax::new();
        loop {
            // After a shutdown, every accepted task must run.
            let Some(oldest) = self.engine.while_running(|| self.queue().try_take()) else {
                return Err(Rejected::new(task, RejectReason::Shutdown));
            };
            match oldest {
                Ok(oldest) => discard([oldest]),
                Err(_) => relax.pause(),
            }
            match self.queue().try_put(task) {
                Err(PutError::Full(again)) => task = again,
                done => return done.map_err(refusal),
            }
        }
    }
}

impl Executor for ThreadPool {
    fn blocker(&self) -> Blocker {
        self.engine.blocker()
    }

    #[inline]
    fn key(&self) -> Option<TimerKey> {
        None
    }

    /// Only [`RejectionPolicy::Block`] uses `wait`.
    #[inline]
    fn offer(&self, task: Task, _: Option<&TimerKey>, wait: &Wait) -> Result<(), Rejected> {
        let submission = self.engine.submitters.enter();
        if submission.diverted {
            return self.offer_diverted(submission, task, wait);
        }
        (self.queue().try_put(task)).or_else(|error| self.overflow(submission, error, wait))
    }
}

fn refusal(error: PutError<Task>) -> Rejected {
    let reason = match error {
        PutError::Closed(_) => RejectReason::Shutdown,
        PutError::Interrupted(_) => RejectReason::Interrupted,
        _ => RejectReason::Saturated,
    };
    Rejected::new(error.into_inner(), reason)
}
