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
use park::internal::{Relax, current_for_waiting, raise_interrupt_flag, take_interrupt_flag};
use park::{JoinHandle, Wait};

use super::keep_alive::{IdleSpell, expiry};
use super::search::{Shift, Work};
use super::state::Engine;
use super::worker::{Idle, Worker};
use super::worker_set::{Entry, LastStep, WorkerSet};
use crate::pools::panic::{catch, contain, discard};
use crate::pools::queue::TaskQueue;
use crate::pools::scoped::{Claim, Group, stint};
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
        let body = move || guard.run_worker(|| contain(move || engine.take_seat(&own)));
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
    fn take_seat(&self, worker: &Worker) {
        self.affinity.adopt();
        let seat = self.crew.take_seat();
        let post = self.crew.post(seat);
        let handle = stint::as_worker(post, || self.work(&mut Shift::new(worker, post)));
        self.crew.vacate(seat);
        self.termination.leave_for_joining(handle);
    }

    fn work(&self, me: &mut Shift<'_>) -> JoinHandle<()> {
        // The starter holds the lock until it has listed this thread and published the hints.
        let first = self.workers.lock().entry(me.worker).first.take();
        if let Some(hook) = &self.hooks.on_thread_start {
            self.hooks.call(hook);
        }
        if let Some(task) = first {
            self.run(me, || task.run());
        }
        let handle = loop {
            // Only a queue of the user's own can panic here.
            match catch(|| self.serve(me)) {
                Ok(handle) => break handle,
                Err(panic) => self.hooks.on_panic.report(panic),
            }
        };
        self.rest(me);
        // An interrupt that was meant for a task must not reach the hooks.
        take_interrupt_flag();
        if let Some(hook) = &self.hooks.on_thread_stop {
            self.hooks.call(hook);
            self.workers.lock().stopping -= 1;
        }
        self.terminate_if_over();
        handle
    }

    /// Runs tasks until the thread has left the worker set.
    fn serve(&self, me: &mut Shift<'_>) -> JoinHandle<()> {
        let (mut checked, mut found) = (None, None);
        loop {
            if found.is_none() && self.hints.oversized.load(Relaxed) {
                // Its deque comes first. That is finite, as no spawn adds to it now.
                found = self.pop_own(me);
                let workers = self.workers.lock();
                if found.is_none() && workers.is_oversized() {
                    return self.leave(workers, me.worker);
                }
            }
            let work = match found.take().or_else(|| self.find_work(me)) {
                Some(work) => work,
                None => match self.await_task(me, &mut checked) {
                    Ok(Some(work)) => work,
                    Ok(None) => continue,
                    Err(handle) => return handle,
                },
            };
            // A child that is claimed must run: the only busy worker may be waiting for its scope.
            if matches!(work, Work::Task(_)) && self.hints.oversized.load(Relaxed) {
                self.hold_back(me.worker);
            }
            match work {
                Work::Task(task) => self.run(me, || task.run()),
                Work::Child(claim) => found = self.run_children(me, claim),
            }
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

    /// Waits for a task or for a reason to look again, or leaves the worker set.
    ///
    /// The worker asks whether it can be spared one keep-alive after `checked`, which lasts through
    /// its tasks.
    fn await_task(
        &self,
        me: &mut Shift<'_>,
        checked: &mut Option<Instant>,
    ) -> Result<Option<Work>, JoinHandle<()>> {
        let (mut spell, mut retry) = (None::<IdleSpell<'_>>, Duration::ZERO);
        loop {
            let idle = Idle::new(me.worker);
            self.rest(me);
            let wait = self.hints.idle_limit().map_or(Wait::forever(), |limit| {
                let start = spell.get_or_insert_with(|| self.idle_times.begin()).start;
                match retry {
                    Duration::ZERO => expiry(*checked.get_or_insert(start), limit),
                    _ => Wait::timeout(limit.max(retry)),
                }
            });
            let taken = self.await_work(me, wait.interruptibly().on(self.blocker()));
            drop(idle);
            let workers = match taken {
                Ok(work) => return Ok(Some(work)),
                Err(TakeError::Empty) => return Ok(None),
                Err(TakeError::Interrupted) => {
                    retry = Duration::ZERO;
                    continue;
                }
                Err(_) => self.workers.lock(),
            };
            if let Err(TakeError::Closed) = taken {
                return Err(self.leave(workers, me.worker));
            }
            let (Some(limit), Some(idle)) = (workers.idle_limit(), &spell) else {
                continue;
            };
            let oldest = idle.oldest();
            if !expiry(oldest, limit).is_over() {
                (*checked, retry) = (Some(oldest.max(idle.start)), Duration::ZERO);
            } else if let Some(spell) = spell.take_if(|_| self.may_retire(&workers)) {
                spell.retire();
                return Err(self.leave(workers, me.worker));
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
        if !workers.is_running() && !workers.is_oversized() && self.crew.has_open_scopes() {
            return false;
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
    fn run(&self, me: &mut Shift<'_>, task: impl FnOnce()) {
        me.worker.begin_task();
        // W2. Taking the interrupt of `shutdown_now`, now or earlier, acquires its `stop`.
        take_interrupt_flag();
        self.heed_stop();
        if let Some(hook) = &self.hooks.before_task {
            self.hooks.call(hook);
            // A wait in the hook may have taken the interrupt.
            self.heed_stop();
        }
        let panic = catch(task).err();
        if let Some(hook) = &self.hooks.after_task {
            self.hooks.call(|| hook(panic.as_ref()));
        }
        if let Some(panic) = panic {
            self.hooks.on_panic.report(panic);
        }
        self.end_task(me);
    }

    #[inline]
    fn end_task(&self, me: &mut Shift<'_>) {
        if me.post.has_entries() {
            self.book(me);
        }
        me.worker.end_task();
    }

    /// Runs a child, and those of the same scope that the worker finds next. Returns what it finds
    /// after them.
    #[inline]
    fn run_children(&self, me: &mut Shift<'_>, first: Claim) -> Option<Work> {
        if !self.hooks.skip_tasks() || !first.hold().has_host(&self.crew) {
            self.run(me, || stint::run(first));
            return None;
        }
        let mut other = None;
        me.worker.begin_task();
        let next = |group: &Group| {
            self.end_task(me);
            let is_oversized = self.hints.oversized.load(Relaxed);
            match (!is_oversized).then(|| self.find_work(me))?? {
                Work::Child(claim) if claim.hold().is_on(group) => {
                    me.worker.begin_task();
                    Some(claim)
                }
                work => {
                    other = Some(work);
                    None
                }
            }
        };
        stint::here(|here| here.run(first, next));
        other
    }

    #[inline]
    fn heed_stop(&self) {
        if self.is_stopping() {
            raise_interrupt_flag(&current_for_waiting());
        }
    }

    pub(super) fn terminate_if_over(&self) {
        let last_step = self.workers.lock().take_last_step(&self.crew);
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
