//! Making a [`ScheduledThreadPool`].

use std::fmt;
use std::time::Duration;

use super::pool::ScheduledThreadPool;
use crate::pools::engine::{Config, Engine};
use crate::pools::error::PoolConfigError;
use crate::pools::panic::{PanicHook, TaskPanic};
use crate::pools::timers::{AfterShutdown, Timers};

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
    pub fn after_task(mut self, hook: impl Fn(Option<&TaskPanic>) + Send + Sync + 'static) -> Self {
        self.config.hooks.after_task = Some(Box::new(hook));
        self
    }

    /// Gives `hook` each panic that no handle captures: those of tasks given to
    /// [`execute`](ScheduledThreadPool::execute), and of the other hooks. By default they are
    /// dropped, once the process's panic hook has printed them.
    ///
    /// It also gets the panic of a periodic task whose handle is dropped without having returned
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
