//! A pool's workers and settings: everything that its one lock guards.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use park::JoinHandle;

use super::config::Limits;
use super::submitters::Submissions;
use super::termination::Guard;
use super::worker::Worker;
use crate::pools::scoped::Crew;
use crate::pools::status::{PoolState, PoolStats};
use crate::pools::task::Task;

pub(super) struct Entry {
    pub(super) worker: Arc<Worker>,
    pub(super) handle: JoinHandle<()>,
    /// The task that the thread was started for, until it collects it.
    pub(super) first: Option<Task>,
}

/// What the thread that ends the pool takes, so that only one does.
pub(super) struct LastStep {
    pub(super) hook: Option<Box<dyn FnOnce() + Send>>,
    pub(super) guard: Guard,
}

pub(super) struct WorkerSet {
    /// Never `Terminated`, which only the [`Termination`](super::termination::Termination) knows.
    pub(super) state: PoolState,
    pub(super) limits: Limits,
    /// By the number in the thread's name.
    pub(super) entries: BTreeMap<u64, Entry>,
    pub(super) failed_starts: u64,
    /// How many submitters are waiting for room in the queue.
    pub(super) blocked: usize,
    /// How many workers of an oversized pool have taken a task that they may not start yet.
    pub(super) held_back: usize,
    /// How many threads have left the set and have yet to finish with the stop hook.
    pub(super) stopping: usize,
    /// The submissions and the completed tasks when the workers were last probed.
    pub(super) probed: Option<(Submissions, u64)>,
    name: String,
    started: u64,
    /// How many threads a lowered core size has left over. They skip the keep-alive.
    surplus: usize,
    largest: usize,
    completed_by_retired: u64,
    last_step: Option<LastStep>,
}

impl WorkerSet {
    pub(super) fn new(limits: Limits, name: String, last_step: LastStep) -> Self {
        Self {
            state: PoolState::Running,
            limits,
            entries: BTreeMap::new(),
            failed_starts: 0,
            blocked: 0,
            held_back: 0,
            stopping: 0,
            probed: None,
            name,
            started: 0,
            surplus: 0,
            largest: 0,
            completed_by_retired: 0,
            last_step: Some(last_step),
        }
    }

    pub(super) fn size(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn is_running(&self) -> bool {
        self.state == PoolState::Running
    }

    pub(super) fn can_grow(&self) -> bool {
        self.size() < self.limits.max_size
    }

    /// Whether a new task should start a thread before it tries the queue.
    pub(super) fn wants_thread(&self) -> bool {
        self.size() < self.limits.wanted() || (self.blocked > 0 && self.can_grow())
    }

    /// How many workers have started a task.
    pub(super) fn busy(&self) -> usize {
        let busy = |entry: &&Entry| entry.worker.progress().busy;
        self.entries.values().filter(busy).count()
    }

    pub(super) fn is_oversized(&self) -> bool {
        self.size() > self.limits.max_size
    }

    /// How long a thread may be idle before it retires, or `None` for no limit.
    pub(super) fn idle_limit(&self) -> Option<Duration> {
        if self.surplus > 0 || self.is_oversized() {
            return Some(Duration::ZERO);
        }
        let may_expire = self.limits.core_timeout || self.size() > self.limits.core_size;
        may_expire.then_some(self.limits.keep_alive)
    }

    pub(super) fn set_limits(&mut self, limits: Limits) {
        let lowered_by = self.limits.core_size.saturating_sub(limits.core_size);
        let beyond_core = self.size().saturating_sub(limits.core_size);
        self.surplus = self.surplus.saturating_add(lowered_by).min(beyond_core);
        self.limits = limits;
    }

    /// The number and the settings of the next thread.
    pub(super) fn next_thread(&self) -> (u64, thread::Builder) {
        let number = self.started + 1;
        let builder = thread::Builder::new().name(format!("{}-{number}", self.name));
        match self.limits.stack_size {
            Some(bytes) => (number, builder.stack_size(bytes)),
            None => (number, builder),
        }
    }

    pub(super) fn add(&mut self, entry: Entry) {
        self.started = entry.worker.number;
        self.entries.insert(self.started, entry);
        self.largest = self.largest.max(self.size());
    }

    pub(super) fn entry(&mut self, worker: &Worker) -> &mut Entry {
        let entry = self.entries.get_mut(&worker.number);
        entry.expect("a worker is listed until it removes itself")
    }

    pub(super) fn remove(&mut self, worker: &Worker) -> JoinHandle<()> {
        self.completed_by_retired += worker.progress().completed;
        self.surplus = self.surplus.saturating_sub(1);
        let entry = self.entries.remove(&worker.number);
        entry.expect("a worker removes itself once").handle
    }

    pub(super) fn take_last_step(&mut self, crew: &Crew) -> Option<LastStep> {
        let over = !self.is_running() && self.entries.is_empty() && self.stopping == 0;
        self.last_step.take_if(|_| over && !crew.has_open_scopes())
    }

    pub(super) fn stats(&self, queued: usize) -> PoolStats {
        let mut stats = PoolStats {
            size: self.size(),
            active: 0,
            largest: self.largest,
            queued: queued + self.held_back,
            completed: self.completed_by_retired,
            rejected: 0,
            failed_starts: self.failed_starts,
        };
        for entry in self.entries.values() {
            let progress = entry.worker.progress();
            stats.active += usize::from(progress.busy);
            stats.completed += progress.completed;
        }
        stats
    }
}
