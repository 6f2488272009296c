//! The life of one thread of a pool.
//!
//! While tasks keep coming, a thread takes no lock of the pool's and writes only to its own cache
//! line. It marks itself idle only when it finds the source empty.
//!
//! - W1. A change of settings reaches an idle thread as an interrupt, sent under that thread's
//!   `idle` lock. So the thread either gets it or reads the new orders, and never gets it late.
//! - W2. The interrupt flag is cleared before each task, unless the pool is stopping.

#![forbid(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use locks::{Mutex, MutexGuard};
use park::internal::shim::{self, AtomicBool, AtomicU64};
use park::{JoinHandle, Thread, Wait};

use super::engine::{Engine, Source};
use super::panic::{catch, contain};
use super::roster::Roster;
use super::{Task, TaskPanic};
use crate::TakeError;

/// The least and the most that a thread waits before it tries again to retire.
const RETRY: (Duration, Duration) = (Duration::from_millis(1), Duration::from_secs(10));

type AfterTask = dyn Fn(Option<&TaskPanic>) + Send + Sync;

#[derive(Default)]
pub(super) struct Hooks {
    pub(super) before_task: Option<Box<dyn Fn() + Send + Sync>>,
    pub(super) after_task: Option<Box<AfterTask>>,
    pub(super) on_panic: Option<Box<dyn Fn(TaskPanic) + Send + Sync>>,
}

/// What threads need of the roster between tasks. They check under its lock before they retire.
#[derive(Default)]
pub(super) struct Orders {
    /// In nanoseconds, with the maximum for no limit.
    idle_limit: AtomicU64,
    oversized: AtomicBool,
    pub(super) stop: AtomicBool,
}

impl Orders {
    pub(super) fn follow(&self, roster: &Roster) {
        let limit = roster.idle_limit().unwrap_or(Duration::MAX);
        let nanos = limit.as_nanos().try_into().unwrap_or(u64::MAX);
        self.idle_limit.store(nanos, Relaxed);
        self.oversized.store(roster.is_oversized(), Relaxed);
    }

    fn idle_limit(&self) -> Option<Duration> {
        let nanos = self.idle_limit.load(Relaxed);
        (nanos != u64::MAX).then(|| Duration::from_nanos(nanos))
    }
}

/// Aligned so that no two threads share a cache line.
#[repr(align(128))]
pub(super) struct Worker {
    pub(super) number: u64,
    /// Twice the tasks completed, plus one during a task. Only the thread itself writes it.
    progress: AtomicU64,
    idle: Mutex<bool>,
}

pub(super) struct Progress {
    pub(super) completed: u64,
    pub(super) busy: bool,
}

impl Worker {
    pub(super) fn new(number: u64, busy: bool) -> Self {
        Self {
            number,
            progress: AtomicU64::new(busy.into()),
            idle: Mutex::new(false),
        }
    }

    pub(super) fn progress(&self) -> Progress {
        let progress = self.progress.load(Relaxed);
        Progress {
            completed: progress / 2,
            busy: progress % 2 == 1,
        }
    }

    /// Makes `thread`, which is this worker's, read its orders again if it is idle (W1).
    pub(super) fn rouse(&self, thread: &Thread) {
        let idle = self.idle.lock();
        if *idle {
            thread.interrupt();
        }
    }
}

/// Marks a worker as idle until it is dropped.
struct Idle<'a>(&'a Worker);

impl<'a> Idle<'a> {
    fn new(worker: &'a Worker) -> Self {
        *worker.idle.lock() = true;
        Self(worker)
    }
}

impl Drop for Idle<'_> {
    fn drop(&mut self) {
        *self.0.idle.lock() = false;
    }
}

impl<S: Source> Engine<S> {
    /// The body of a thread.
    pub(super) fn work(self: &Arc<Self>, me: &Worker) {
        // The starter holds the lock until it has listed this thread and published its orders.
        let first = self.roster.lock().member(me).first.take();
        if let Some(task) = first {
            self.run(me, task);
        }
        let handle = loop {
            // Only a queue of the user's own can panic here.
            match catch(|| self.serve(me)) {
                Ok(handle) => break handle,
                Err(panic) => self.report(panic),
            }
        };
        // An interrupt that was meant for a task must not reach the termination hook.
        park::interrupted();
        self.terminate_if_over();
        self.exit.depart(handle);
    }

    /// Runs tasks until the thread has left the roster.
    fn serve(self: &Arc<Self>, me: &Worker) -> JoinHandle<()> {
        loop {
            if self.orders.oversized.load(Relaxed) {
                let roster = self.roster.lock();
                if roster.is_oversized() {
                    return self.leave(roster, me);
                }
            }
            match self.source.poll().map_or_else(|| self.await_task(me), Ok) {
                Ok(task) => self.run(me, task),
                Err(handle) => return handle,
            }
        }
    }

    /// Waits for a task, or leaves the roster.
    fn await_task(self: &Arc<Self>, me: &Worker) -> Result<Task, JoinHandle<()>> {
        let mut least = Duration::ZERO;
        loop {
            let idle = Idle::new(me);
            let limit = self.orders.idle_limit().map(|limit| limit.max(least));
            let wait = limit.map_or(Wait::forever(), Wait::timeout);
            let taken = self.source.take(wait.interruptibly().on(self.blocker()));
            drop(idle);
            match taken {
                Ok(task) => return Ok(task),
                Err(TakeError::Closed) => {
                    // Someone who shares the queue may have closed it.
                    if self.roster.lock().is_running() {
                        self.shutdown();
                    }
                    return Err(self.leave(self.roster.lock(), me));
                }
                Err(TakeError::Interrupted) => least = Duration::ZERO,
                Err(_) => {
                    let roster = self.roster.lock();
                    if self.may_retire(&roster, limit.unwrap_or_default()) {
                        return Err(self.leave(roster, me));
                    }
                    drop(roster);
                    least = (least * 2).clamp(RETRY.0, RETRY.1);
                    // A submitter that keeps this thread here may be waiting for the CPU.
                    shim::yield_now();
                }
            }
        }
    }

    fn may_retire(&self, roster: &Roster, idle_for: Duration) -> bool {
        if roster.idle_limit().is_none_or(|limit| idle_for < limit) {
            return false;
        }
        let spare = roster.size() > roster.limits.wanted();
        let free = spare || (self.gate.divert() && self.source.count() == 0); // G2
        if !free {
            self.publish(roster);
        }
        free
    }

    fn leave(&self, mut roster: MutexGuard<'_, Roster>, me: &Worker) -> JoinHandle<()> {
        let handle = roster.remove(me);
        self.publish(&roster);
        handle
    }

    #[inline]
    fn run(&self, me: &Worker, task: Task) {
        let busy = me.progress.load(Relaxed) | 1;
        me.progress.store(busy, Relaxed);
        // W2. Taking the interrupt of `shutdown_now`, here or earlier, acquires its store to `stop`.
        park::interrupted();
        self.heed_stop();
        if let Some(hook) = &self.hooks.before_task {
            self.call(hook);
            // A wait in the hook may have taken the interrupt.
            self.heed_stop();
        }
        let panic = catch(|| task.run()).err();
        if let Some(hook) = &self.hooks.after_task {
            self.call(|| hook(panic.as_ref()));
        }
        if let Some(panic) = panic {
            self.report(panic);
        }
        me.progress.store(busy + 1, Relaxed);
    }

    #[inline]
    fn heed_stop(&self) {
        if self.orders.stop.load(Relaxed) {
            park::current().interrupt();
        }
    }

    pub(super) fn call(&self, hook: impl FnOnce()) {
        if let Err(panic) = catch(hook) {
            self.report(panic);
        }
    }

    #[cold]
    fn report(&self, panic: TaskPanic) {
        contain(|| match &self.hooks.on_panic {
            Some(hook) => hook(panic),
            None => drop(panic),
        });
    }
}
