//! What one worker shows to other threads.
//!
//! - W1. A change of settings reaches an idle worker as an interrupt, sent under that worker's
//!   `idle` lock. So the worker either gets it or reads the new hints, and never gets it late.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use locks::Mutex;
use park::Thread;
use park::internal::raise_interrupt_flag;
use park::internal::shim::AtomicU64;

/// Aligned so that no two threads share a cache line.
#[repr(align(128))]
pub(super) struct Worker {
    pub(super) number: u64,
    /// Twice the tasks completed, plus one during a task. Only the thread itself writes it.
    progress: AtomicU64,
    idle: Mutex<Idleness>,
}

#[derive(Default)]
struct Idleness {
    is_idle: bool,
    /// Whether the worker has yet to fall idle since it was [probed](Worker::probe).
    owes_answer: bool,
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
            idle: Mutex::default(),
        }
    }

    pub(super) fn progress(&self) -> Progress {
        let progress = self.progress.load(Acquire);
        Progress {
            completed: progress / 2,
            busy: progress % 2 == 1,
        }
    }

    #[inline]
    pub(super) fn begin_task(&self) {
        self.progress
            .store(self.progress.load(Relaxed) | 1, Release);
    }

    #[inline]
    pub(super) fn end_task(&self) {
        self.progress
            .store(self.progress.load(Relaxed) + 1, Release);
    }

    /// Makes `thread`, which is this worker's, read the hints again if it is idle (W1).
    pub(super) fn interrupt_if_idle(&self, thread: &Thread) {
        let idle = self.idle.lock();
        if idle.is_idle {
            raise_interrupt_flag(thread);
        }
    }

    /// Asks the worker to fall idle afresh, which shows that it has no task in hand.
    pub(super) fn probe(&self, thread: &Thread) {
        self.idle.lock().owes_answer = true;
        self.interrupt_if_idle(thread);
    }

    pub(super) fn owes_answer(&self) -> bool {
        self.idle.lock().owes_answer
    }
}

/// Marks a worker as idle until it is dropped.
pub(super) struct Idle<'a>(&'a Worker);

impl<'a> Idle<'a> {
    pub(super) fn new(worker: &'a Worker) -> Self {
        *worker.idle.lock() = Idleness {
            is_idle: true,
            owes_answer: false,
        };
        Self(worker)
    }
}

impl Drop for Idle<'_> {
    fn drop(&mut self) {
        self.0.idle.lock().is_idle = false;
    }
}
