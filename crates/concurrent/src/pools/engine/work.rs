//! A worker's thread, from start to end.
//!
//! While tasks keep coming, a worker takes no lock of the pool's and writes only to its own cache
//! line. It marks itself idle only when it finds the queue empty.
//!
//! - W2. The interrupt flag is cleared before each task, unless the pool is stopping.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use locks::MutexGuard;
use park::internal::Relax;
use park::{JoinHandle, Wait};

use super::keep_alive::{IdleSpell, expiry};
use super::state::Engine;
use super::worker::{Idle, Worker};
use super::worker_set::{Entry, LastStep, WorkerSet};
use crate::pools::panic::{catch, contain, discard};
use crate::pools::queue::TaskQueue;
use crate::pools::running;
use crate::pools::status::PoolState;
use crate::pools::task::Task;
use crate::queues::TakeError;

/// The least and the most that a thread waits before it tries again to retire.
const RETRY: (Duration, Duration) = (Duration::from_millis(1), Duration::from_secs(10));

impl<Q: TaskQueue> Engine<Q> {
    /// Starts a thread, which takes `first` along if it does start.
    pub(super) fn start(
        self: &Arc<Self>,
        workers: &mut WorkerSet,
        first: &mut Option<Task>,
    ) -> io::Result<()> {
        let (number, builder) = workers.next_thread();
        let worker = Arc::new(Worker::new(number, first.is_some()));
        let (engine, own, guard) = (
            Arc::clone(self),
            Arc::clone(&worker),
            self.termination.guard(),
        );
        // The thread may be the one to drop the engine, and so the hooks.
        let body = move || {
            guard.run_worker(|| {
                contain(move || running::task(&|| engine.is_stopping(), || engine.work(&own)))
            })
        };
        let handle = park::spawn_with(builder, body).inspect_err(|_| workers.failed_starts += 1)?;
        workers.add(Entry {
            worker,
            handle,
            first: first.take(),
        });
        self.publish(workers);
        Ok(())
    }

    /// The body of a thread.
    fn work(&self, me: &Worker) {
        self.affinity.adopt();
        // The starter holds the lock until it has listed this thread and published the hints.
        let first = self.workers.lock().entry(me).first.take();
        if let Some(hook) = &self.hooks.on_thread_start {
            self.hooks.call(hook);
        }
        if let Some(task) = first {
            self.run(me, task);
        }
        let handle = loop {
            // Only a queue of the user's own can panic here.
            match catch(|| self.serve(me)) {
                Ok(handle) => break handle,
                Err(panic) => self.hooks.on_panic.report(panic),
            }
        };
        self.queue.tally().fell.notify();
        // An interrupt that was meant for a task must not reach the hooks.
        park::interrupted();
        if let Some(hook) = &self.hooks.on_thread_stop {
            self.hooks.call(hook);
            self.workers.lock().stopping -= 1;
        }
        self.terminate_if_over();
        self.termination.leave_for_joining(handle);
    }

    /// Runs tasks until the thread has left the worker set.
    fn serve(&self, me: &Worker) -> JoinHandle<()> {
        let mut checked = None;
        loop {
            if self.hints.oversized.load(Relaxed) {
                let workers = self.workers.lock();
                if workers.is_oversized() {
                    return self.leave(workers, me);
                }
            }
            let task = match self.queue.poll() {
                Some(task) => task,
                None => match self.await_task(me, &mut checked) {
                    Ok(task) => task,
                    Err(handle) => return handle,
                },
            };
            if self.hints.oversized.load(Relaxed) {
                self.hold_back(me);
            }
            self.run(me, task);
        }
    }

    /// Keeps a worker that got a task before it heard of a lower maximum from going beyond that.
    /// Each worker that ends a task meanwhile leaves, which makes room.
    #[cold]
    fn hold_back(&self, me: &Worker) {
        let mut workers = self.workers.lock();
        workers.held_back += 1;
        while workers.is_oversized() && workers.busy() >= workers.limits.max_size {
            let wait = Wait::forever().on(self.blocker());
            let _never_fails = self.resized.wait_with(&mut workers, wait);
        }
        workers.held_back -= 1;
        me.begin_task();
    }

    /// Waits for a task, or leaves the worker set.
    ///
    /// The worker asks whether it can be spared one keep-alive after `checked`, which lasts through
    /// its tasks.
    fn await_task(
        &self,
        me: &Worker,
        checked: &mut Option<Instant>,
    ) -> Result<Task, JoinHandle<()>> {
        let (mut spell, mut retry) = (None::<IdleSpell<'_>>, Duration::ZERO);
        loop {
            let idle = Idle::new(me);
            self.queue.tally().fell.notify();
            let wait = self.hints.idle_limit().map_or(Wait::forever(), |limit| {
                let start = spell.get_or_insert_with(|| self.idle_times.begin()).start;
                match retry {
                    Duration::ZERO => expiry(*checked.get_or_insert(start), limit),
                    _ => Wait::timeout(limit.max(retry)),
                }
            });
            let taken = self.queue.take(wait.interruptibly().on(self.blocker()));
            drop(idle);
            let mut workers = match taken {
                Ok(task) => return Ok(task),
                Err(TakeError::Interrupted) => {
                    retry = Duration::ZERO;
                    continue;
                }
                Err(_) => self.workers.lock(),
            };
            if let Err(TakeError::Closed) = taken {
                // Someone who shares the queue may have closed it.
                if workers.is_running() {
                    workers.state = PoolState::Shutdown;
                }
                return Err(self.leave(workers, me));
            }
            let (Some(limit), Some(idle)) = (workers.idle_limit(), &spell) else {
                continue;
            };
            let oldest = idle.oldest();
            if !expiry(oldest, limit).is_over() {
                (*checked, retry) = (Some(oldest.max(idle.start)), Duration::ZERO);
            } else if let Some(spell) = spell.take_if(|_| self.may_retire(&workers)) {
                spell.retire();
                return Err(self.leave(workers, me));
            } else {
                drop(workers);
                retry = (retry * 2).clamp(RETRY.0, RETRY.1);
                // A submitter that keeps this thread here may be waiting for the CPU.
                Relax::new().pause();
            }
        }
    }

    fn may_retire(&self, workers: &WorkerSet) -> bool {
        if workers.blocked > 0 && !workers.is_oversized() {
            return false; // B2
        }
        let spare = workers.size() > workers.limits.wanted();
        let free = spare || (self.submitters.divert() && self.queue.count() == 0); // S2
        if !free {
            self.publish(workers);
        }
        free
    }

    fn leave(&self, mut workers: MutexGuard<'_, WorkerSet>, me: &Worker) -> JoinHandle<()> {
        let handle = workers.remove(me);
        workers.stopping += usize::from(self.hooks.on_thread_stop.is_some());
        self.publish(&workers);
        handle
    }

    #[inline]
    fn run(&self, me: &Worker, task: Task) {
        me.begin_task();
        // W2. Taking the interrupt of `shutdown_now`, now or earlier, acquires its `stop`.
        park::interrupted();
        self.heed_stop();
        if let Some(hook) = &self.hooks.before_task {
            self.hooks.call(hook);
            // A wait in the hook may have taken the interrupt.
            self.heed_stop();
        }
        let panic = catch(|| task.run()).err();
        if let Some(hook) = &self.hooks.after_task {
            self.hooks.call(|| hook(panic.as_ref()));
        }
        if let Some(panic) = panic {
            self.hooks.on_panic.report(panic);
        }
        me.end_task();
    }

    #[inline]
    fn heed_stop(&self) {
        if self.is_stopping() {
            park::current().interrupt();
        }
    }

    pub(super) fn terminate_if_over(&self) {
        let last_step = self.workers.lock().take_last_step();
        if let Some(LastStep { hook, guard }) = last_step {
            self.termination.as_own_thread(|| {
                contain(|| discard(self.queue.halt()));
                if let Some(hook) = hook {
                    self.hooks.call(hook);
                }
            });
            drop(guard);
        }
    }
}
