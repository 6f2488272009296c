//! [`ThreadPool`], and the way a task gets into it.

#![forbid(unsafe_code)]

use std::sync::Arc;

use park::Wait;
use park::internal::Relax;

use super::common::common_methods;
use super::engine::{Config, Engine, Source};
use super::gate::Pass;
use super::invoke::Intake;
use super::panic::discard;
use super::timers::Ticket;
use super::{PoolConfigError, RejectReason, Rejected, RejectionPolicy, Task, ThreadPoolBuilder};
use crate::{BlockingQueue, PutError, SynchronousQueue, TakeError};

pub(super) type WorkQueue = Box<dyn BlockingQueue<Task>>;

impl Source for WorkQueue {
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
    engine: Arc<Engine<WorkQueue>>,
    when_full: WhenFull,
}

impl ThreadPool {
    /// A pool of `size` threads, started as tasks arrive, with an unbounded queue.
    ///
    /// # Panics
    ///
    /// Panics if `size` is zero.
    #[doc(alias = "newFixedThreadPool")]
    #[must_use]
    #[track_caller]
    pub fn fixed(size: usize) -> Self {
        assert!(size > 0, "`size` must be positive");
        let pool = Self::builder().core_size(size).build();
        pool.expect("any positive size is valid")
    }

    /// A pool that queues nothing: a task gets an idle thread or a new one, and a thread retires
    /// after a minute without a task.
    #[doc(alias = "newCachedThreadPool")]
    #[must_use]
    pub fn cached() -> Self {
        let builder = Self::builder().core_size(0).max_size(usize::MAX);
        let pool = builder.queue(SynchronousQueue::new()).build();
        pool.expect("these settings are valid")
    }

    /// Starts to describe a pool.
    pub fn builder() -> ThreadPoolBuilder {
        ThreadPoolBuilder::default()
    }

    pub(super) fn assemble(
        config: Config,
        queue: WorkQueue,
        mut when_full: WhenFull,
    ) -> Result<Self, PoolConfigError> {
        if let WhenFull::Policy(policy @ RejectionPolicy::DiscardOldest) = &mut when_full
            && queue.is_empty()
            && queue.remaining_capacity() == 0
        {
            *policy = RejectionPolicy::Discard;
        }
        let engine = Engine::new(queue, config)?;
        Ok(Self { engine, when_full })
    }

    /// The most threads that the pool may have.
    #[doc(alias = "getMaximumPoolSize")]
    #[must_use]
    pub fn max_size(&self) -> usize {
        self.engine.limits().max_size
    }

    /// Sets the maximum size. Threads beyond it retire as their present tasks end.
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
        &*self.engine.source
    }

    #[cold]
    fn offer_diverted(&self, pass: Pass<'_>, task: Task, wait: &Wait) -> Result<(), Rejected> {
        let mut task = Some(task);
        match (self.engine.staff(&pass, &mut task), task) {
            (_, None) => Ok(()),
            (Err(reason), Some(task)) => Err(Rejected::new(task, reason)),
            (Ok(()), Some(task)) => {
                (self.queue().try_put(task)).or_else(|error| self.overflow(pass, error, wait))
            }
        }
    }

    /// Finds another place for a task that the queue has refused.
    #[inline(never)]
    fn overflow(&self, pass: Pass<'_>, error: PutError<Task>, wait: &Wait) -> Result<(), Rejected> {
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
                let wait = wait.on(self.engine.blocker());
                (self.queue().put_with(rejected.into_task(), wait)).map_err(refusal)
            }
            WhenFull::Policy(RejectionPolicy::DiscardOldest) => self.displace(rejected.into_task()),
            WhenFull::Policy(RejectionPolicy::Discard) => {
                discard([rejected]);
                Ok(())
            }
            // These two may take long, and a pass keeps idle threads from retiring.
            WhenFull::Policy(RejectionPolicy::CallerRuns) => {
                drop(pass);
                rejected.into_task().run();
                Ok(())
            }
            WhenFull::Custom(handler) => {
                drop(pass);
                handler(rejected, self)
            }
        }
    }

    /// Drops tasks from the head of the queue until `task` fits.
    fn displace(&self, mut task: Task) -> Result<(), Rejected> {
        let mut relax = Relax::new();
        loop {
            // The lock holds off a shutdown, after which every accepted task must run.
            let roster = self.engine.roster.lock();
            if !roster.is_running() {
                return Err(Rejected::new(task, RejectReason::Shutdown));
            }
            let oldest = self.queue().try_take();
            drop(roster);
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

impl Intake for ThreadPool {
    #[inline]
    fn ticket(&self) -> Option<Ticket> {
        None
    }

    /// Only [`RejectionPolicy::Block`] uses `wait`.
    #[inline]
    fn offer(&self, task: Task, _: Option<&Ticket>, wait: &Wait) -> Result<(), Rejected> {
        let pass = self.engine.gate.enter();
        if pass.diverted {
            return self.offer_diverted(pass, task, wait);
        }
        (self.queue().try_put(task)).or_else(|error| self.overflow(pass, error, wait))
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

common_methods!(ThreadPool);
