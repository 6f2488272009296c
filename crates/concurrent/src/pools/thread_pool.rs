//! [`ThreadPool`], and the way a task gets into it.

#![forbid(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use park::internal::Relax;
use park::internal::shim::fence;
use park::{Blocker, Wait};

use super::engine::{Config, Engine, Submission};
use super::error::PoolConfigError;
use super::panic::discard;
use super::queue::{TaskQueue, WorkQueue, until_recheck};
use super::rejection::{RejectReason, Rejected, RejectionPolicy};
use super::submit::Executor;
use super::task::Task;
use super::timers::TimerKey;
use crate::queues::{BlockingQueue, PutError};

type Handler = dyn Fn(Rejected, &ThreadPool) -> Result<(), Rejected> + Send + Sync;

pub(super) enum WhenFull {
    Policy(RejectionPolicy),
    Custom(Box<Handler>),
}

/// Why a task has found no place.
pub(super) enum Refusal {
    /// The pool is running, and waiting may help.
    Full(Rejected),
    Final(Rejected),
}

/// Runs tasks on a set of threads that grows and shrinks within limits.
///
/// [`fixed`](Self::fixed) makes the usual pool, and [`builder`](Self::builder) any other. A pool
/// starts its threads as tasks arrive. It keeps as many as its *core size* even when they are idle,
/// and never has more than its *maximum size*. A thread beyond the core size *retires*, or exits,
/// once it has been idle for a time called the *keep-alive*.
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
///
/// # Ways to run tasks
///
/// | To | Call |
/// |---|---|
/// | Start a task and forget it | [`execute`](Self::execute) |
/// | Get a task's value later, or cancel it | [`submit`](Self::submit) |
/// | Run tasks that borrow, or that are cancelled together | [`scope`](Self::scope) |
/// | Run tasks that can fail, and cancel the rest at the first error | [`try_scope`](Self::try_scope) |
/// | Take the first success, and cancel the rest | [`first_ok`](Self::first_ok) |
/// | Map many items, and stop at the first error | [`try_map`](Self::try_map) |
/// | Take the value of whichever task returns first | [`invoke_any`](Self::invoke_any) |
///
/// # Interrupts
///
/// A pool stops a running task only by asking. It [interrupts](park::Thread::interrupt) the task's
/// thread, which sets that thread's *interrupt flag*. A blocking call of this crate then fails and
/// clears the flag, and a task that computes can poll [`park::interrupted`]. An interrupt does not
/// end a blocking call of `std`, such as its I/O. The pool clears the flag between tasks.
///
/// The first call that fails uses an interrupt up. The cancellation of a
/// [`try_scope`](Self::try_scope) lasts, and fails every blocking call of its tasks.
///
/// # Threads
///
/// On Linux a pool's threads have the CPU affinity that its builder had, even if the process's has been
/// changed since. They inherit their priority and signal mask from the thread that starts them, so
/// [`prestart`](Self::prestart) them if that matters. If the system refuses a thread, a blocked
/// submitter tries again four times a second.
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
        self.remove_tasks(Task::is_cancelled)
    }

    pub(super) fn remove_tasks(&self, mut select: fn(&Task) -> bool) -> usize {
        if self.engine.is_forked() {
            return 0;
        }
        let removed = self.queue().extract_if(&mut select);
        let count = removed.len();
        discard(removed);
        self.engine.queue.tally().remove(count);
        count
    }

    #[inline]
    fn queue(&self) -> &dyn BlockingQueue<Task> {
        &*self.engine.queue.tasks
    }

    /// Gives `task` to a new thread or to the queue, in the order that the type's docs give.
    #[inline]
    fn place(&self, submission: &Submission<'_>, task: Task) -> Result<(), Refusal> {
        if submission.diverted {
            return self.place_diverted(submission, task);
        }
        self.enqueue(task)
    }

    #[inline]
    fn enqueue(&self, task: Task) -> Result<(), Refusal> {
        if let Err(error) = self.queue().try_put(task) {
            return self.overflow(error);
        }
        if self.engine.queue.is_default() {
            fence(SeqCst); // Pairs with that of a worker that is about to sleep.
            self.engine.crew.wake_idle(1);
        }
        Ok(())
    }

    #[cold]
    fn place_diverted(&self, submission: &Submission<'_>, task: Task) -> Result<(), Refusal> {
        let mut task = Some(task);
        match (self.engine.ensure_worker(submission, &mut task), task) {
            (_, None) => Ok(()),
            (Err(reason), Some(task)) => Err(Refusal::Final(Rejected::new(task, reason))),
            (Ok(()), Some(task)) => self.enqueue(task),
        }
    }

    /// Starts a thread for a task that the queue has refused.
    #[inline(never)]
    fn overflow(&self, error: PutError<Task>) -> Result<(), Refusal> {
        let PutError::Full(task) = error else {
            return Err(Refusal::Final(rejection(error)));
        };
        let mut task = Some(task);
        match (self.engine.grow(&mut task), task) {
            (Err(reason @ RejectReason::Shutdown), Some(task)) => {
                Err(Refusal::Final(Rejected::new(task, reason)))
            }
            (Err(reason), Some(task)) => Err(Refusal::Full(Rejected::new(task, reason))),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn apply_policy(
        &self,
        submission: Submission<'_>,
        refusal: Refusal,
        wait: &Wait,
    ) -> Result<(), Rejected> {
        use RejectionPolicy::{Block, CallerRuns, Discard, DiscardOldest, Fail};
        let (rejected, when_full) = match refusal {
            Refusal::Final(rejected) => (rejected, &WhenFull::Policy(Fail)),
            Refusal::Full(rejected) => (rejected, &self.when_full),
        };
        let placed = match when_full {
            WhenFull::Policy(Block) => self.wait_for_room(rejected.into_task(), wait),
            WhenFull::Policy(DiscardOldest) => self.displace(rejected.into_task()),
            _ => Err(rejected),
        };
        // What follows may take long, and a submission keeps idle threads from retiring.
        drop(submission);
        let Err(rejected) = placed else {
            return Ok(());
        };
        self.engine.count_rejection();
        match when_full {
            WhenFull::Policy(Fail | Block | DiscardOldest) => return Err(rejected),
            WhenFull::Policy(Discard) => discard([rejected]),
            WhenFull::Policy(CallerRuns) => rejected.into_task().run(),
            WhenFull::Custom(handler) => return handler(rejected, self),
        }
        Ok(())
    }

    /// Submits `task` whatever the rejection policy, and counts no rejection. If the pool is full, it
    /// waits on the terms of `patience`.
    #[inline]
    pub(super) fn offer_without_policy(
        &self,
        task: Task,
        patience: Option<&Wait>,
    ) -> Result<(), Refusal> {
        let submission = self.engine.submitters.enter();
        let placed = match self.place(&submission, task) {
            Err(Refusal::Full(rejected)) if let Some(wait) = patience => {
                let placed = self.wait_for_room(rejected.into_task(), wait);
                placed.map_err(|rejected| match rejected.reason() {
                    RejectReason::Shutdown => Refusal::Final(rejected),
                    _ => Refusal::Full(rejected),
                })
            }
            placed => placed,
        };
        placed.inspect_err(|_| self.engine.queue.tally().remove(1))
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
                done => return done.map_err(rejection),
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
                Ok(oldest) => {
                    self.engine.count_rejection();
                    discard([oldest]);
                }
                Err(_) => relax.pause(),
            }
            match self.queue().try_put(task) {
                Err(PutError::Full(again)) => task = again,
                done => return done.map_err(rejection),
            }
        }
    }
}

/// The maximum size.
impl ThreadPool {
    /// The most threads that the pool may have.
    #[doc(alias = "getMaximumPoolSize")]
    #[must_use]
    pub fn max_size(&self) -> usize {
        self.engine.limits().max_size
    }

    /// Sets the maximum size. Threads beyond it retire as their present tasks end, and with
    /// the default queue, the scoped tasks that those have spawned.
    ///
    /// # Errors
    ///
    /// Fails if `size` is zero or below the core size.
    #[doc(alias = "setMaximumPoolSize")]
    pub fn set_max_size(&self, size: usize) -> Result<(), PoolConfigError> {
        self.engine.configure(|limits| limits.max_size = size)
    }

    /// Sets the core size and the maximum size in one step.
    ///
    /// # Errors
    ///
    /// Fails if `max_size` is zero or below `core_size`.
    pub fn resize(&self, core_size: usize, max_size: usize) -> Result<(), PoolConfigError> {
        (self.engine)
            .configure(|limits| (limits.core_size, limits.max_size) = (core_size, max_size))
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
        if self.engine.is_forked() {
            return Err(Rejected::new(task, RejectReason::Forked));
        }
        let submission = self.engine.submitters.enter();
        let placed = self.place(&submission, task);
        placed.or_else(|refusal| self.apply_policy(submission, refusal, wait))
    }
}

fn rejection(error: PutError<Task>) -> Rejected {
    let reason = match error {
        PutError::Closed(_) => RejectReason::Shutdown,
        PutError::Interrupted(_) => RejectReason::Interrupted,
        _ => RejectReason::Saturated,
    };
    Rejected::new(error.into_inner(), reason)
}
