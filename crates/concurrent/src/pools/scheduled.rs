//! [`ScheduledThreadPool`], and the way a task gets into it.

#![forbid(unsafe_code)]

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::{Blocker, Wait};

use super::engine::Engine;
use super::handle::{TaskHandle, with_handle};
use super::promise::Runner;
use super::rejection::{RejectReason, Rejected};
use super::series::{Series, Since, endless, fallible};
use super::submit::Executor;
use super::task::Task;
use super::timers::{Kind, Time, TimerKey, Timers};
use super::unshared::Unshared;

/// Runs tasks after a delay or periodically, on a fixed number of threads.
///
/// A *timer* is a task that is waiting until it is due, and a *series* is all the runs of one
/// periodic task. [`ThreadPool`](crate::ThreadPool) explains the core size, the keep-alive and
/// interrupts. This pool's queue is unbounded, so it has no maximum size and no rejection policy.
///
/// Tasks that are due at the same instant start in order of submission, and a cancelled task leaves
/// the queue at once. A periodic task that the pool hands back can be run once more, and is then
/// cancelled. A task given to `execute_task` is due at once and stays queued even if it is
/// cancelled.
///
/// By default a shutdown cancels periodic tasks and lets the others run when they are due, so
/// **dropping the pool waits for its last timer**. To avoid that, cancel the timer, call
/// [`shutdown_now`](Self::shutdown_now), or turn
/// [`run_delayed_after_shutdown`](crate::ScheduledThreadPoolBuilder::run_delayed_after_shutdown)
/// off.
///
/// ```
/// use concurrent::ScheduledThreadPool;
/// use std::time::Duration;
///
/// let pool = ScheduledThreadPool::new(1);
/// let period = Duration::from_millis(1);
/// let ticker = pool.schedule_at_fixed_rate(Duration::ZERO, period, || println!("tick"))?;
/// let alarm = pool.schedule(5 * period, || "ring")?;
/// assert_eq!(alarm.join()?, "ring");
/// assert!(ticker.cancel());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[doc(alias = "ScheduledThreadPoolExecutor")]
#[doc(alias = "ScheduledExecutorService")]
pub struct ScheduledThreadPool {
    pub(super) engine: Arc<Engine<Arc<Timers>>>,
    pub(super) skip_missed_runs: bool,
}

/// Scheduling tasks.
impl ScheduledThreadPool {
    /// Has the pool run `f` once, no sooner than `delay` from now.
    ///
    /// # Errors
    ///
    /// Hands the task back if the pool is shut down, or has no thread and cannot start one.
    pub fn schedule<T: Send + 'static>(
        &self,
        delay: Duration,
        f: impl FnOnce() -> T + Send + 'static,
    ) -> Result<TaskHandle<T>, Rejected> {
        self.once(self.timers().now().after(delay), f)
    }

    /// Has the pool run `f` once, no sooner than `due`.
    ///
    /// # Errors
    ///
    /// Fails as [`schedule`](Self::schedule) does.
    pub fn schedule_at<T: Send + 'static>(
        &self,
        due: Instant,
        f: impl FnOnce() -> T + Send + 'static,
    ) -> Result<TaskHandle<T>, Rejected> {
        self.once(self.timers().time_of(due), f)
    }

    /// Has the pool run `f` after `delay`, and then at each multiple of `period` from that time.
    ///
    /// Runs never overlap: after a slow one, those that are overdue follow at once, unless the pool
    /// [skips](crate::ScheduledThreadPoolBuilder::skip_missed_runs) them. The series ends only with
    /// a panic or a cancellation, which the handle reports.
    ///
    /// # Errors
    ///
    /// Fails as [`schedule`](Self::schedule) does.
    ///
    /// # Panics
    ///
    /// Panics if `period` is zero.
    #[doc(alias = "scheduleAtFixedRate")]
    #[track_caller]
    pub fn schedule_at_fixed_rate(
        &self,
        delay: Duration,
        period: Duration,
        f: impl FnMut() + Send + 'static,
    ) -> Result<TaskHandle<Infallible>, Rejected> {
        self.periodic(delay, period, self.fixed_rate(), endless(f))
    }

    /// Has the pool run `f` after `delay`, and then `period` after the end of each run.
    ///
    /// The series ends only with a panic or a cancellation, which the handle reports.
    ///
    /// # Errors
    ///
    /// Fails as [`schedule`](Self::schedule) does.
    ///
    /// # Panics
    ///
    /// Panics if `period` is zero.
    #[doc(alias = "scheduleWithFixedDelay")]
    #[track_caller]
    pub fn schedule_with_fixed_delay(
        &self,
        delay: Duration,
        period: Duration,
        f: impl FnMut() + Send + 'static,
    ) -> Result<TaskHandle<Infallible>, Rejected> {
        self.periodic(delay, period, Since::EndOfRun, endless(f))
    }

    /// Like [`schedule_at_fixed_rate`](Self::schedule_at_fixed_rate), for a task that can fail or
    /// end its own series. The handle gives the first error, or the value of the first `Break`.
    ///
    /// ```
    /// use std::num::ParseIntError;
    /// use std::ops::ControlFlow::{Break, Continue};
    /// use std::time::Duration;
    ///
    /// let pool = concurrent::ScheduledThreadPool::new(1);
    /// let mut replies = ["40", "75", "100"].into_iter();
    /// let poll = pool.repeat_at_fixed_rate(Duration::ZERO, Duration::from_millis(1), move || {
    ///     let percent: u8 = replies.next().unwrap_or_default().parse()?;
    ///     Ok::<_, ParseIntError>(if percent < 100 { Continue(()) } else { Break("done") })
    /// })?;
    /// assert_eq!(poll.join()?, Ok("done"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails as [`schedule`](Self::schedule) does.
    ///
    /// # Panics
    ///
    /// Panics if `period` is zero.
    #[track_caller]
    pub fn repeat_at_fixed_rate<T: Send + 'static, E: Send + 'static>(
        &self,
        delay: Duration,
        period: Duration,
        f: impl FnMut() -> Result<ControlFlow<T>, E> + Send + 'static,
    ) -> Result<TaskHandle<Result<T, E>>, Rejected> {
        self.periodic(delay, period, self.fixed_rate(), fallible(f))
    }

    /// Like [`repeat_at_fixed_rate`](Self::repeat_at_fixed_rate), with `period` counted from the
    /// end of each run.
    ///
    /// # Errors
    ///
    /// Fails as [`schedule`](Self::schedule) does.
    ///
    /// # Panics
    ///
    /// Panics if `period` is zero.
    #[track_caller]
    pub fn repeat_with_fixed_delay<T: Send + 'static, E: Send + 'static>(
        &self,
        delay: Duration,
        period: Duration,
        f: impl FnMut() -> Result<ControlFlow<T>, E> + Send + 'static,
    ) -> Result<TaskHandle<Result<T, E>>, Rejected> {
        self.periodic(delay, period, Since::EndOfRun, fallible(f))
    }
}

impl ScheduledThreadPool {
    fn timers(&self) -> &Arc<Timers> {
        &self.engine.queue
    }

    /// What a fixed rate is counted from.
    fn fixed_rate(&self) -> Since {
        match self.skip_missed_runs {
            true => Since::LastBeat,
            false => Since::DueTime,
        }
    }

    fn once<T: Send + 'static>(
        &self,
        due: Time,
        f: impl FnOnce() -> T + Send + 'static,
    ) -> Result<TaskHandle<T>, Rejected> {
        let (task, handle) = with_handle(f, Some(self.timers().key(due, Kind::OneShot)));
        self.enqueue(task, handle.promise.key.as_ref())?;
        Ok(handle)
    }

    #[track_caller]
    fn periodic<T: Send + 'static>(
        &self,
        delay: Duration,
        period: Duration,
        since: Since,
        f: impl FnMut() -> ControlFlow<T> + Send + 'static,
    ) -> Result<TaskHandle<T>, Rejected> {
        assert!(!period.is_zero(), "`period` must be positive");
        let due = self.timers().now().after(delay);
        let key = self.timers().key(due, Kind::Periodic);
        let runner = Runner::new(Some(key));
        let handle = TaskHandle::new(&runner);
        let task = Task::from_job(Box::new(Series {
            f: Unshared::new(f),
            runner,
            period,
            since,
        }));
        self.enqueue(task, handle.promise.key.as_ref())?;
        Ok(handle)
    }

    fn enqueue(&self, task: Task, key: Option<&TimerKey>) -> Result<(), Rejected> {
        if self.engine.is_forked() {
            return Err(Rejected::new(task, RejectReason::Forked));
        }
        let submission = self.engine.submitters.enter();
        let queued = if submission.diverted
            && let Err(reason) = self.engine.ensure_worker(&submission, &mut None)
        {
            Err(Rejected::new(task, reason))
        } else {
            let queued = self.timers().insert(task, key);
            queued.map_err(|task| Rejected::new(task, RejectReason::Shutdown))
        };
        queued.inspect_err(|_| self.engine.count_rejection())
    }
}

impl Executor for ScheduledThreadPool {
    fn blocker(&self) -> Blocker {
        self.engine.blocker()
    }

    fn key(&self) -> Option<TimerKey> {
        Some(self.timers().key(self.timers().now(), Kind::OneShot))
    }

    fn offer(&self, task: Task, key: Option<&TimerKey>, _: &Wait) -> Result<(), Rejected> {
        self.enqueue(task, key)
    }
}
