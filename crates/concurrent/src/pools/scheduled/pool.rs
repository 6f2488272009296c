//! [`ScheduledThreadPool`], and the way a task gets into it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use park::{Blocker, Wait};

use super::series::{Series, Since};
use crate::pools::engine::Engine;
use crate::pools::executor::Executor;
use crate::pools::handle::{TaskHandle, with_handle};
use crate::pools::promise::Runner;
use crate::pools::rejection::{RejectReason, Rejected};
use crate::pools::task::Task;
use crate::pools::timers::{Kind, Time, TimerKey, Timers};
use crate::pools::unshared::Unshared;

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

impl ScheduledThreadPool {
    pub(super) fn timers(&self) -> &Arc<Timers> {
        &self.engine.queue
    }

    /// What a fixed rate is counted from.
    pub(super) fn fixed_rate(&self) -> Since {
        match self.skip_missed_runs {
            true => Since::LastBeat,
            false => Since::DueTime,
        }
    }

    pub(super) fn once<T: Send + 'static>(
        &self,
        due: Time,
        f: impl FnOnce() -> T + Send + 'static,
    ) -> Result<TaskHandle<T>, Rejected> {
        let (task, handle) = with_handle(f, Some(self.timers().key(due, Kind::OneShot)));
        self.enqueue(task, handle.promise.key.as_ref())?;
        Ok(handle)
    }

    #[track_caller]
    pub(super) fn periodic<T: Send + 'static>(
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
