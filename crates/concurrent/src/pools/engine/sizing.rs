//! Adding workers, and changing the limits on their number.
//!
//! A submitter that waits for room is inside the queue, where the pool cannot wake it. It is served
//! by a worker that takes from the queue, so:
//!
//! - B1. It counts itself as blocked under the same lock under which it failed to add a worker.
//! - B2. While any is blocked, no worker retires unless the pool is oversized, and a change of
//!   settings starts as many workers as it allows and submitters can use.

use std::io;
use std::sync::Arc;

use super::config::Limits;
use super::state::Engine;
use super::submitters::Submission;
use super::worker_set::WorkerSet;
use crate::pools::error::PoolConfigError;
use crate::pools::queue::TaskQueue;
use crate::pools::rejection::RejectReason;
use crate::pools::scoped::Group;
use crate::pools::status::PoolState;
use crate::pools::task::Task;

/// Counts a submitter as waiting for room, until it is dropped.
pub(in crate::pools) struct Blocked<'a, Q: TaskQueue>(&'a Engine<Q>);

impl<Q: TaskQueue> Drop for Blocked<'_, Q> {
    fn drop(&mut self) {
        let mut workers = self.0.workers.lock();
        workers.blocked -= 1;
        if workers.can_grow() {
            self.0.publish(&workers);
        }
    }
}

impl<Q: TaskQueue> Engine<Q> {
    /// Serves a submitter that has been diverted. After `Ok`, either a new thread has taken
    /// `task`, or the pool keeps a thread for as long as the submission lasts.
    #[cold]
    pub(in crate::pools) fn ensure_worker(
        self: &Arc<Self>,
        _: &Submission<'_>,
        task: &mut Option<Task>,
    ) -> Result<(), RejectReason> {
        let mut workers = self.workers.lock();
        if !workers.is_running() {
            return Err(RejectReason::Shutdown);
        }
        if workers.wants_thread()
            && let Err(error) = self.start(&mut workers, task)
            && workers.size() == 0
        {
            return Err(RejectReason::ThreadStart(error));
        }
        Ok(())
    }

    /// Starts a thread for a task that the queue has no room for.
    pub(in crate::pools) fn grow(
        self: &Arc<Self>,
        task: &mut Option<Task>,
    ) -> Result<(), RejectReason> {
        self.grow_locked(&mut self.workers.lock(), task)
    }

    /// Like [`grow`](Self::grow), for a submitter that will wait for room if that fails (B1).
    pub(in crate::pools) fn grow_or_block(
        self: &Arc<Self>,
        task: &mut Option<Task>,
    ) -> Result<(), (RejectReason, Blocked<'_, Q>)> {
        let mut workers = self.workers.lock();
        self.grow_locked(&mut workers, task).map_err(|reason| {
            workers.blocked += 1;
            (reason, Blocked(self))
        })
    }

    fn grow_locked(
        self: &Arc<Self>,
        workers: &mut WorkerSet,
        task: &mut Option<Task>,
    ) -> Result<(), RejectReason> {
        if !workers.is_running() {
            return Err(RejectReason::Shutdown);
        }
        if !workers.can_grow() {
            return Err(RejectReason::Saturated);
        }
        self.start(workers, task).map_err(RejectReason::ThreadStart)
    }

    /// Sees that a worker will come for a child of `scope` that is listed after a shutdown, when the
    /// queue takes no more stubs.
    #[cold]
    pub(in crate::pools) fn serve_late(
        self: &Arc<Self>,
        scope: &Group,
    ) -> Result<(), RejectReason> {
        self.note_closed_queue();
        let mut workers = self.workers.lock();
        let idle = workers.size() - workers.busy();
        let is_full = || !self.queue.is_default() && scope.unclaimed(idle + 1) > idle;
        if workers.state == PoolState::Shutdown
            && (workers.wants_thread() || (workers.can_grow() && is_full()))
            && let Err(error) = self.start(&mut workers, &mut None)
            && workers.size() == 0
        {
            return Err(RejectReason::ThreadStart(error));
        }
        drop(workers);
        self.crew.idle.notify(1);
        Ok(())
    }

    /// Starts all missing core threads, and says how many.
    pub(in crate::pools) fn prestart_all(self: &Arc<Self>) -> io::Result<usize> {
        let most = if self.is_forked() {
            0
        } else {
            self.limits().core_size
        };
        self.prestart(most)
    }

    /// Starts up to `most` of the missing core threads, and says how many.
    pub(in crate::pools) fn prestart(self: &Arc<Self>, most: usize) -> io::Result<usize> {
        if self.is_forked() {
            return Err(io::Error::other(RejectReason::Forked.to_string()));
        }
        for started in 0..most {
            let mut workers = self.workers.lock();
            if !workers.is_running() || workers.size() >= workers.limits.core_size {
                return Ok(started);
            }
            self.start(&mut workers, &mut None)?;
        }
        Ok(most)
    }

    pub(in crate::pools) fn configure(
        self: &Arc<Self>,
        change: impl FnOnce(&mut Limits),
    ) -> Result<(), PoolConfigError> {
        self.assert_not_forked();
        let mut workers = self.workers.lock();
        let (old, mut new) = (workers.limits, workers.limits);
        change(&mut new);
        new.validate()?;
        let idle_limit = workers.idle_limit();
        workers.set_limits(new);
        self.publish(&workers);
        if workers.idle_limit() != idle_limit || new.core_size < old.core_size {
            for entry in workers.entries.values() {
                entry.worker.interrupt_if_idle(entry.handle.thread());
            }
        }
        if workers.blocked > 0 {
            // B2. One that is not blocked yet may take the room that a new worker makes.
            let mut submitters = 0..self.submitters.read().under_way();
            let _ = submitters.try_for_each(|_| self.grow_locked(&mut workers, &mut None));
        }
        drop(workers);
        if new.core_size > old.core_size {
            // The statistics show a failure, and the present threads still serve the queue.
            let _ = self.prestart(self.queue.count() + self.crew.queued());
        }
        Ok(())
    }

    pub(in crate::pools) fn set_core_size(
        self: &Arc<Self>,
        size: usize,
    ) -> Result<(), PoolConfigError> {
        let changed = self.configure(|limits| limits.core_size = size);
        changed.map_err(|_| PoolConfigError::new("core_size", "be at most `max_size`"))
    }

    pub(in crate::pools) fn set_core_timeout(
        self: &Arc<Self>,
        on: bool,
    ) -> Result<(), PoolConfigError> {
        let changed = self.configure(|limits| limits.core_timeout = on);
        let rule = "be off while `keep_alive` is zero";
        changed.map_err(|_| PoolConfigError::new("core_timeout", rule))
    }

    pub(in crate::pools) fn set_stack_size(self: &Arc<Self>, bytes: usize) {
        let _always_valid = self.configure(|limits| limits.stack_size = Some(bytes));
    }
}
