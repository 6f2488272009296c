//! A pool's settings and threads: everything that its one lock guards.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use park::JoinHandle;

use super::exit::Hold;
use super::worker::Worker;
use super::{PoolConfigError, PoolState, PoolStats, Task};

/// The settings that can change while a pool runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) core_size: usize,
    pub(super) max_size: usize,
    pub(super) keep_alive: Duration,
    pub(super) core_timeout: bool,
    pub(super) stack_size: Option<usize>,
}

impl Limits {
    pub(super) fn validate(&self) -> Result<(), PoolConfigError> {
        PoolConfigError::unless(self.max_size > 0, "max_size", "be positive")?;
        let ordered = self.max_size >= self.core_size;
        PoolConfigError::unless(ordered, "max_size", "be at least `core_size`")?;
        let lasts = !(self.core_timeout && self.keep_alive.is_zero());
        PoolConfigError::unless(lasts, "keep_alive", "be positive under `core_timeout`")
    }

    /// With fewer threads than this, a new task starts another.
    pub(super) fn wanted(&self) -> usize {
        self.core_size.max(1)
    }
}

pub(super) struct Member {
    pub(super) worker: Arc<Worker>,
    pub(super) handle: JoinHandle<()>,
    /// The task that the thread was started for, until it collects it.
    pub(super) first: Option<Task>,
}

/// What the thread that ends the pool takes, so that only one does.
pub(super) struct Finale {
    pub(super) hook: Option<Box<dyn FnOnce() + Send>>,
    pub(super) hold: Hold,
}

pub(super) struct Roster {
    /// Never `Terminated`, which only the [`Exit`](super::exit::Exit) knows.
    pub(super) state: PoolState,
    pub(super) limits: Limits,
    /// By the number in the thread's name.
    pub(super) members: BTreeMap<u64, Member>,
    pub(super) failed_starts: u64,
    name: String,
    started: u64,
    /// How many threads a lowered core size has left over. They skip the keep-alive.
    surplus: usize,
    largest: usize,
    completed_by_departed: u64,
    finale: Option<Finale>,
}

impl Roster {
    pub(super) fn new(limits: Limits, name: String, finale: Finale) -> Self {
        Self {
            state: PoolState::Running,
            limits,
            members: BTreeMap::new(),
            failed_starts: 0,
            name,
            started: 0,
            surplus: 0,
            largest: 0,
            completed_by_departed: 0,
            finale: Some(finale),
        }
    }

    pub(super) fn size(&self) -> usize {
        self.members.len()
    }

    pub(super) fn is_running(&self) -> bool {
        self.state == PoolState::Running
    }

    pub(super) fn is_short(&self) -> bool {
        self.size() < self.limits.wanted()
    }

    pub(super) fn is_oversized(&self) -> bool {
        self.size() > self.limits.max_size
    }

    /// How long a thread may be idle before it retires, or `None` for no limit.
    pub(super) fn idle_limit(&self) -> Option<Duration> {
        if self.surplus > 0 || self.is_oversized() {
            return Some(Duration::ZERO);
        }
        let mortal = self.limits.core_timeout || self.size() > self.limits.core_size;
        mortal.then_some(self.limits.keep_alive)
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

    pub(super) fn add(&mut self, member: Member) {
        self.started = member.worker.number;
        self.members.insert(self.started, member);
        self.largest = self.largest.max(self.size());
    }

    pub(super) fn member(&mut self, worker: &Worker) -> &mut Member {
        let member = self.members.get_mut(&worker.number);
        member.expect("a worker is listed until it removes itself")
    }

    pub(super) fn remove(&mut self, worker: &Worker) -> JoinHandle<()> {
        self.completed_by_departed += worker.progress().completed;
        self.surplus = self.surplus.saturating_sub(1);
        let member = self.members.remove(&worker.number);
        member.expect("a worker removes itself once").handle
    }

    pub(super) fn take_finale(&mut self) -> Option<Finale> {
        let over = !self.is_running() && self.members.is_empty();
        self.finale.take_if(|_| over)
    }

    pub(super) fn stats(&self, queued: usize) -> PoolStats {
        let mut stats = PoolStats {
            size: self.size(),
            active: 0,
            largest: self.largest,
            queued,
            completed: self.completed_by_departed,
            failed_starts: self.failed_starts,
        };
        for member in self.members.values() {
            let progress = member.worker.progress();
            stats.active += usize::from(progress.busy);
            stats.completed += progress.completed;
        }
        stats
    }
}
