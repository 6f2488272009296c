//! Making either pool.

#![forbid(unsafe_code)]

use std::fmt;
use std::time::Duration;

use super::engine::{Config, Engine};
use super::error::PoolConfigError;
use super::panic::{PanicHook, TaskPanic};
use super::queue::WorkQueue;
use super::rejection::{Rejected, RejectionPolicy};
use super::scheduled::ScheduledThreadPool;
use super::task::Task;
use super::thread_pool::{ThreadPool, WhenFull};
use super::timers::{AfterShutdown, Timers};
use crate::queues::{BlockingQueue, SynchronousQueue};

/// The methods that both builders have.
macro_rules! shared_settings {
    () => {
        /// Sets how long a thread beyond the core size stays idle before it retires. The
        /// default is a minute.
        pub fn keep_alive(mut self, time: Duration) -> Self {
            self.config.limits.keep_alive = time;
            self
        }

        /// Lets the keep-alive also retire threads within the core size, while the queue is empty, so
        /// that an idle pool has no threads. The default is off.
        #[doc(alias = "allowCoreThreadTimeOut")]
        pub fn core_timeout(mut self, on: bool) -> Self {
            self.config.limits.core_timeout = on;
            self
        }

        /// Names the threads `prefix-1`, `prefix-2` and so on.
        #[doc(alias = "ThreadFactory")]
        pub fn thread_name(mut self, prefix: impl Into<String>) -> Self {
            self.config.name = prefix.into();
            self
        }

        /// Sets the threads' stack size. The default is that of [`std::thread::spawn`].
        pub fn stack_size(mut self, bytes: usize) -> Self {
            self.config.limits.stack_size = Some(bytes);
            self
        }

        /// Has each thread call `hook` when it starts, before any task. The thread goes on even if the
        /// hook panics.
        pub fn on_thread_start(mut self, hook: impl Fn() + Send + Sync + 'static) -> Self {
            self.config.hooks.on_thread_start = Some(Box::new(hook));
            self
        }

        /// Has each thread call `hook` when it retires or the pool shuts down, after its last task and
        /// before the termination hook.
        pub fn on_thread_stop(mut self, hook: impl Fn() + Send + Sync + 'static) -> Self {
            self.config.hooks.on_thread_stop = Some(Box::new(hook));
            self
        }

        /// Has each thread call `hook` before each task. The task runs even if the hook panics.
        #[doc(alias = "beforeExecute")]
        pub fn before_task(mut self, hook: impl Fn() + Send + Sync + 'static) -> Self {
            self.config.hooks.before_task = Some(Box::new(hook));
            self
        }

        /// Has each thread call `hook` after each task, with the task's panic unless a handle
        /// has captured it.
        #[doc(alias = "afterExecute")]
        pub fn after_task(
            mut self,
            hook: impl Fn(Option<&TaskPanic>) + Send + Sync + 'static,
        ) -> Self {
            self.config.hooks.after_task = Some(Box::new(hook));
            self
        }

        /// Gives `hook` each panic that no handle captures: those of tasks given to
        /// `execute`, and of the other hooks. By default they are
        /// dropped, once the process's panic hook has printed them.
        ///
        /// On a scheduled pool it also gets the panic of a periodic task whose handle is dropped without having returned
        /// it, even after the pool has been dropped. The thread that is the last to let go of the task
        /// makes that call.
        #[doc(alias = "UncaughtExceptionHandler")]
        pub fn on_panic(mut self, hook: impl Fn(TaskPanic) + Send + Sync + 'static) -> Self {
            self.config.hooks.on_panic = PanicHook::new(hook);
            self
        }

        /// Calls `hook` after shutdown, when the last task has ended and before the pool
        /// reports that it has terminated.
        #[doc(alias = "terminated")]
        pub fn on_termination(mut self, hook: impl FnOnce() + Send + 'static) -> Self {
            self.config.on_termination = Some(Box::new(hook));
            self
        }
    };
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
}

/// Describes a [`ThreadPool`].
///
/// ```
/// use concurrent::{ArrayBlockingQueue, RejectionPolicy, ThreadPool};
/// use std::time::Duration;
///
/// let pool = ThreadPool::builder()
///     .core_size(2)
///     .max_size(8)
///     .keep_alive(Duration::from_secs(10))
///     .queue(ArrayBlockingQueue::new(100))
///     .rejection_policy(RejectionPolicy::CallerRuns)
///     .thread_name("resizer")
///     .on_panic(|panic| eprintln!("{panic}"))
///     .build()?;
/// assert_eq!(pool.max_size(), 8);
/// # Ok::<(), concurrent::PoolConfigError>(())
/// ```
#[must_use]
pub struct ThreadPoolBuilder {
    config: Config,
    core_size: Option<usize>,
    max_size: Option<usize>,
    queue: Option<WorkQueue>,
    when_full: WhenFull,
}

impl Default for ThreadPoolBuilder {
    fn default() -> Self {
        Self {
            config: Config::named("pool"),
            core_size: None,
            max_size: None,
            queue: None,
            when_full: WhenFull::Policy(RejectionPolicy::default()),
        }
    }
}

impl ThreadPoolBuilder {
    /// Sets how many threads the pool keeps even when they are idle. The default is the number of
    /// CPUs, or the maximum size if that is less.
    pub fn core_size(mut self, size: usize) -> Self {
        self.core_size = Some(size);
        self
    }

    /// Sets how many threads the pool may grow to. The default is the core size, or one if that is
    /// zero.
    ///
    /// The pool grows beyond its core size only while its queue is full, and the default queue is
    /// never full. So do one of these:
    ///
    /// - To add threads when a backlog builds up, give the pool a bounded [`queue`](Self::queue).
    /// - To start up to *n* threads as tasks arrive, and let them exit when idle, leave this alone
    ///   and set [`core_size(n)`](Self::core_size) and [`core_timeout(true)`](Self::core_timeout).
    pub fn max_size(mut self, size: usize) -> Self {
        self.max_size = Some(size);
        self
    }

    /// Sets the work queue. The default is an unbounded
    /// [`LinkedBlockingQueue`](crate::LinkedBlockingQueue).
    ///
    /// A queue that is set here bounds and orders the tasks of [scopes](crate::Scope) too. With the
    /// default, those that the pool's own threads spawn bypass it, which is faster.
    ///
    /// The pool closes the queue at shutdown. A queue of your own must not call the pool. It need
    /// not wake for an interrupt, since idle threads leave it four times a second to look around.
    pub fn queue(mut self, queue: impl BlockingQueue<Task> + 'static) -> Self {
        self.queue = Some(WorkQueue::new(queue));
        self
    }

    /// Sets what a full pool does with a task. The default is to fail.
    pub fn rejection_policy(mut self, policy: RejectionPolicy) -> Self {
        self.when_full = WhenFull::Policy(policy);
        self
    }

    /// Sets a policy of your own, in place of a [`RejectionPolicy`]. It runs on the submitting
    /// thread, and its result is the submission's.
    pub fn on_rejection(
        mut self,
        policy: impl Fn(Rejected, &ThreadPool) -> Result<(), Rejected> + Send + Sync + 'static,
    ) -> Self {
        self.when_full = WhenFull::Custom(Box::new(policy));
        self
    }

    shared_settings!();

    /// Makes the pool, which has no threads yet. They will have the caller's CPU affinity.
    ///
    /// # Errors
    ///
    /// Fails if the maximum size is zero or below the core size, if the core timeout is on with a
    /// keep-alive of zero, or if the thread name contains a NUL.
    pub fn build(mut self) -> Result<ThreadPool, PoolConfigError> {
        let limits = &mut self.config.limits;
        limits.core_size = self.core_size.unwrap_or_else(|| {
            let cpus = std::thread::available_parallelism().map_or(1, usize::from);
            cpus.min(self.max_size.unwrap_or(cpus))
        });
        limits.max_size = self.max_size.unwrap_or(limits.wanted());
        let queue = self.queue.unwrap_or_default();
        ThreadPool::assemble(self.config, queue, self.when_full)
    }
}

impl fmt::Debug for ThreadPoolBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPoolBuilder")
            .field("thread_name", &self.config.name)
            .field("core_size", &self.core_size)
            .field("max_size", &self.max_size)
            .finish_non_exhaustive()
    }
}

impl ScheduledThreadPool {
    /// A pool of `core_size` threads, started as tasks arrive. With a size of zero, it has one
    /// thread while there are tasks.
    #[doc(alias = "newScheduledThreadPool")]
    #[must_use]
    pub fn new(core_size: usize) -> Self {
        let pool = Self::builder().core_size(core_size).build();
        pool.expect("any core size is valid")
    }

    /// Starts to describe a pool.
    pub fn builder() -> ScheduledThreadPoolBuilder {
        ScheduledThreadPoolBuilder::default()
    }
}

/// Describes a [`ScheduledThreadPool`].
///
/// ```
/// use concurrent::ScheduledThreadPool;
/// use std::time::Duration;
///
/// let pool = ScheduledThreadPool::builder().run_delayed_after_shutdown(false).build()?;
/// let reminder = pool.schedule(Duration::from_secs(3600), || println!("an hour has passed"))?;
/// drop(pool); // Does not take an hour.
/// assert!(reminder.is_cancelled());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct ScheduledThreadPoolBuilder {
    config: Config,
    after_shutdown: AfterShutdown,
    skip_missed_runs: bool,
}

impl Default for ScheduledThreadPoolBuilder {
    fn default() -> Self {
        let builder = Self {
            config: Config::named("timer"),
            after_shutdown: AfterShutdown {
                delayed: true,
                periodic: false,
            },
            skip_missed_runs: false,
        };
        builder.core_size(1)
    }
}

impl ScheduledThreadPoolBuilder {
    /// Sets the number of threads. The default is one. With zero, the pool has one thread while
    /// there are tasks.
    pub fn core_size(mut self, size: usize) -> Self {
        self.config.limits.core_size = size;
        self
    }

    /// Sets whether one-shot tasks that are not yet due at shutdown still run, or are cancelled.
    /// The default is that they run.
    #[doc(alias = "setExecuteExistingDelayedTasksAfterShutdownPolicy")]
    pub fn run_delayed_after_shutdown(mut self, run: bool) -> Self {
        self.after_shutdown.delayed = run;
        self
    }

    /// Sets whether periodic tasks go on after shutdown, and so put termination off until they are
    /// cancelled. The default is that shutdown cancels them.
    #[doc(alias = "setContinueExistingPeriodicTasksAfterShutdownPolicy")]
    pub fn run_periodic_after_shutdown(mut self, run: bool) -> Self {
        self.after_shutdown.periodic = run;
        self
    }

    /// Sets whether a fixed-rate task that has fallen behind skips the runs that it missed. It then
    /// finishes its one late run, and next runs at the first of its original times that is still to
    /// come. The default is that the missed runs follow at once.
    pub fn skip_missed_runs(mut self, skip: bool) -> Self {
        self.skip_missed_runs = skip;
        self
    }

    shared_settings!();

    /// Makes the pool, which has no threads yet. They will have the caller's CPU affinity.
    ///
    /// # Errors
    ///
    /// Fails if the core timeout is on with a keep-alive of zero, or if the thread name contains a
    /// NUL.
    pub fn build(self) -> Result<ScheduledThreadPool, PoolConfigError> {
        let timers = Timers::new(self.after_shutdown, self.config.hooks.on_panic.clone());
        let engine = Engine::new(timers, self.config)?;
        Ok(ScheduledThreadPool {
            engine,
            skip_missed_runs: self.skip_missed_runs,
        })
    }
}

impl fmt::Debug for ScheduledThreadPoolBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScheduledThreadPoolBuilder")
            .field("thread_name", &self.config.name)
            .field("core_size", &self.config.limits.core_size)
            .field("after_shutdown", &self.after_shutdown)
            .field("skip_missed_runs", &self.skip_missed_runs)
            .finish_non_exhaustive()
    }
}
