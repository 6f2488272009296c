//! [`Engine`]: the state that a pool shares with its workers.

use std::sync::Arc;
use std::sync::atomic;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use condvar::Condvar;
use crossbeam_utils::CachePadded;
use locks::Mutex;
use park::Blocker;
use park::internal::shim::{AtomicBool, AtomicU64};
use park::internal::{Affinity, fork};

use super::config::{Config, Hooks, Limits};
use super::keep_alive::IdleTimes;
use super::submitters::Submitters;
use super::termination::Termination;
use super::worker_set::{LastStep, WorkerSet};
use crate::pools::error::PoolConfigError;
use crate::pools::queue::TaskQueue;
use crate::pools::rejection::RejectReason;
use crate::pools::scoped::Crew;
use crate::pools::status::{PoolState, PoolStats};

/// What workers read between tasks. They check under the lock before they retire.
#[derive(Default)]
pub(super) struct Hints {
    /// In nanoseconds, with the maximum for no limit.
    idle_limit: AtomicU64,
    pub(super) oversized: AtomicBool,
    /// Whether a scoped task must be submitted, so that the pool can reach the size that it should be.
    missized: AtomicBool,
    /// Whether every task is to be interrupted.
    pub(super) stop: AtomicBool,
}

impl Hints {
    fn follow(&self, workers: &WorkerSet) {
        let limit = workers.idle_limit().unwrap_or(Duration::MAX);
        let nanos = limit.as_nanos().try_into().unwrap_or(u64::MAX);
        self.idle_limit.store(nanos, Relaxed);
        self.oversized.store(workers.is_oversized(), Relaxed);
        let missized = workers.is_oversized() || workers.wants_thread();
        self.missized.store(missized, Relaxed);
    }

    pub(super) fn idle_limit(&self) -> Option<Duration> {
        let nanos = self.idle_limit.load(Relaxed);
        (nanos != u64::MAX).then(|| Duration::from_nanos(nanos))
    }
}

pub(in crate::pools) struct Engine<Q> {
    pub(in crate::pools) queue: Q,
    pub(in crate::pools) crew: Crew,
    pub(super) hooks: Hooks,
    pub(super) hints: Hints,
    pub(super) termination: Arc<Termination>,
    /// That of the thread that built the pool.
    pub(super) affinity: Affinity,
    /// That of the process that built the pool.
    generation: usize,
    /// Whether a drop leaves the workers to themselves.
    pub(super) detached: atomic::AtomicBool,
    /// Only submitters write to this line, while every thread reads the fields above.
    pub(in crate::pools) submitters: CachePadded<Submitters>,
    pub(super) workers: CachePadded<Mutex<WorkerSet>>,
    /// Tells the workers that are held back that the worker set has changed.
    pub(super) resized: Condvar,
    pub(super) idle_times: IdleTimes,
    rejected: atomic::AtomicU64,
}

impl<Q: TaskQueue> Engine<Q> {
    pub(in crate::pools) fn new(queue: Q, config: Config) -> Result<Arc<Self>, PoolConfigError> {
        config.limits.validate()?;
        let printable = !config.name.contains('\0');
        PoolConfigError::unless(printable, "thread_name", "not contain a NUL")?;
        let termination = Arc::<Termination>::default();
        let last_step = LastStep {
            hook: config.on_termination,
            guard: termination.guard(),
        };
        let workers = WorkerSet::new(config.limits, config.name, last_step);
        let engine = Arc::new(Self {
            crew: Crew::new(queue.is_default()),
            queue,
            hooks: config.hooks,
            hints: Hints::default(),
            termination,
            affinity: Affinity::current(),
            generation: fork::generation(),
            detached: false.into(),
            submitters: Submitters::new().into(),
            workers: Mutex::new(workers).into(),
            resized: Condvar::new(),
            idle_times: IdleTimes::default(),
            rejected: 0.into(),
        });
        engine.publish(&engine.workers.lock());
        Ok(engine)
    }

    pub(in crate::pools) fn blocker(&self) -> Blocker {
        Blocker::new(Q::KIND, self)
    }

    /// Whether the caller is one of the workers.
    #[inline]
    pub(in crate::pools) fn is_worker(&self) -> bool {
        self.termination.is_worker()
    }

    /// Whether every task is to be interrupted.
    #[inline]
    pub(in crate::pools) fn is_stopping(&self) -> bool {
        self.hints.stop.load(Relaxed)
    }

    /// Whether a worker may keep a scoped task in its deque.
    #[inline]
    pub(in crate::pools) fn may_use_deque(&self) -> bool {
        self.crew.has_deques && !self.hints.missized.load(Relaxed)
    }

    pub(in crate::pools) fn has_worker_without_task(&self) -> bool {
        let workers = self.workers.lock();
        workers.busy() + workers.held_back < workers.size()
    }

    /// Whether this is a forked child's copy of the pool. Its workers do not exist, and may have
    /// left any of its locks held.
    #[inline]
    pub(in crate::pools) fn is_forked(&self) -> bool {
        self.generation != fork::generation()
    }

    #[track_caller]
    pub(in crate::pools) fn assert_not_forked(&self) {
        assert!(!self.is_forked(), "{}", RejectReason::Forked);
    }

    /// Counts a submitted task that the pool turns away.
    pub(in crate::pools) fn count_rejection(&self) {
        self.count_refusal();
        self.queue.tally().remove(1);
    }

    /// The same, for a task that the tally does not count.
    pub(in crate::pools) fn count_refusal(&self) {
        self.rejected.fetch_add(1, Relaxed);
    }

    /// Copies out what submitters and threads read without the lock.
    pub(super) fn publish(&self, workers: &WorkerSet) {
        self.hints.follow(workers);
        if !workers.is_running() {
            self.crew.close();
        }
        if workers.held_back > 0 {
            self.resized.notify_all();
        }
        if workers.wants_thread() || !workers.is_running() {
            self.submitters.divert(); // S1
        } else {
            self.submitters.stop_diverting();
        }
    }

    /// Shuts the pool down if someone who shares the queue has closed it.
    pub(super) fn note_closed_queue(&self) {
        let mut workers = self.workers.lock();
        if workers.is_running() {
            workers.state = PoolState::Shutdown;
            self.publish(&workers);
        }
    }

    pub(in crate::pools) fn limits(&self) -> Limits {
        self.assert_not_forked();
        self.workers.lock().limits
    }

    pub(in crate::pools) fn stats(&self) -> PoolStats {
        if self.is_forked() {
            return PoolStats::default();
        }
        let queued = self.queue.count() + self.crew.queued();
        PoolStats {
            rejected: self.rejected.load(Relaxed),
            ..self.workers.lock().stats(queued)
        }
    }

    pub(in crate::pools) fn state(&self) -> PoolState {
        if self.is_forked() {
            return PoolState::Terminated;
        }
        let state = self.workers.lock().state;
        if state != PoolState::Running && self.termination.has_ended() {
            return PoolState::Terminated;
        }
        state
    }

    pub(in crate::pools) fn is_shutdown(&self) -> bool {
        self.is_forked() || !self.workers.lock().is_running()
    }

    /// Calls `f` and holds off a shutdown meanwhile, unless there has been one.
    pub(in crate::pools) fn while_running<R>(&self, f: impl FnOnce() -> R) -> Option<R> {
        let workers = self.workers.lock();
        workers.is_running().then(f)
    }
}
