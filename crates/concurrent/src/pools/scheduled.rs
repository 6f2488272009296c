//! [`ScheduledThreadPool`] and its periodic tasks.

#![forbid(unsafe_code)]

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::Wait;

use super::common::common_methods;
use super::engine::Engine;
use super::invoke::Intake;
use super::panic::catch;
use super::promise::{self, Runner};
use super::task::{Job, Unshared};
use super::timers::{Kind, Ticket, Time, Timers};
use super::{RejectReason, Rejected, ScheduledThreadPoolBuilder, Task, TaskHandle};

/// Runs tasks after a delay or periodically, on a fixed number of threads.
///
/// Its queue is unbounded, so it has no maximum size and no rejection policy. Tasks that are due at
/// the same instant start in order of submission, and a cancelled task leaves the queue at once. A
/// periodic task that the pool hands back can be run once more, and is then cancelled. A task
/// given to `execute_task` is due at once and stays queued even if it is cancelled.
///
/// By default a shutdown cancels periodic tasks and lets the others run when they are due, so
/// **dropping the pool waits for its last timer**. To avoid that, cancel the timer, call
/// [`shutdown_now`](Self::shutdown_now), or turn
/// [`run_delayed_after_shutdown`](ScheduledThreadPoolBuilder::run_delayed_after_shutdown) off.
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
    /// Runs never overlap: after a slow one, those that are overdue follow at once. The series ends
    /// only with a panic or a cancellation, which the handle reports.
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
        self.periodic(delay, period, Since::DueTime, f)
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
        self.periodic(delay, period, Since::EndOfRun, f)
    }

    fn timers(&self) -> &Arc<Timers> {
        &self.engine.source
    }

    fn once<T: Send + 'static>(
        &self,
        due: Time,
        f: impl FnOnce() -> T + Send + 'static,
    ) -> Result<TaskHandle<T>, Rejected> {
        let (task, handle) = promise::with_handle(f, Some(self.timers().ticket(due)));
        self.enqueue(task, Kind::OneShot, handle.promise.ticket.as_ref())?;
        Ok(handle)
    }

    #[track_caller]
    fn periodic(
        &self,
        delay: Duration,
        period: Duration,
        since: Since,
        f: impl FnMut() + Send + 'static,
    ) -> Result<TaskHandle<Infallible>, Rejected> {
        assert!(!period.is_zero(), "`period` must be positive");
        let ticket = self.timers().ticket(self.timers().now().after(delay));
        let (runner, handle) = Runner::new(Some(ticket));
        let task = Task::from_job(Box::new(Series {
            f: Unshared::new(f),
            runner,
            period,
            since,
        }));
        self.enqueue(task, Kind::Periodic, handle.promise.ticket.as_ref())?;
        Ok(handle)
    }

    fn enqueue(&self, task: Task, kind: Kind, ticket: Option<&Ticket>) -> Result<(), Rejected> {
        let pass = self.engine.gate.enter();
        if pass.diverted
            && let Err(reason) = self.engine.staff(&pass, &mut None)
        {
            return Err(Rejected::new(task, reason));
        }
        let queued = self.timers().insert(task, kind, ticket);
        queued.map_err(|task| Rejected::new(task, RejectReason::Shutdown))
    }
}

impl Intake for ScheduledThreadPool {
    fn ticket(&self) -> Option<Ticket> {
        Some(self.timers().ticket(self.timers().now()))
    }

    fn offer(&self, task: Task, ticket: Option<&Ticket>, _: &Wait) -> Result<(), Rejected> {
        self.enqueue(task, Kind::OneShot, ticket)
    }
}

common_methods!(ScheduledThreadPool);

/// What a period is counted from.
#[derive(Clone, Copy)]
enum Since {
    DueTime,
    EndOfRun,
}

/// A periodic task. It queues itself again after each run, so its runs cannot overlap.
struct Series<F> {
    f: Unshared<F>,
    runner: Runner<Infallible>,
    period: Duration,
    since: Since,
}

/// Only the box is a job, so that one allocation serves every run.
impl<F: FnMut() + Send + 'static> Job for Box<Series<F>> {
    fn run(mut self) {
        if !self.runner.begin() {
            return;
        }
        if let Err(panic) = catch(self.f.get_mut()) {
            return self.runner.finish(Err(panic));
        }
        let promise = Arc::clone(self.runner.promise());
        if self.runner.suspend()
            && let Some(ticket) = &promise.ticket
            && let Some(timers) = ticket.timers.upgrade()
        {
            let due = match self.since {
                Since::DueTime => ticket.due().after(self.period),
                Since::EndOfRun => timers.now().after(self.period),
            };
            // Dropping a task that is handed back cancels the series.
            drop(timers.repeat(Task::from_job(self), ticket, due));
        }
    }

    fn is_cancelled(&self) -> bool {
        self.runner.promise().is_cancelled()
    }
}
