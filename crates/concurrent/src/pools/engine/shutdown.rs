//! Shutting a pool down, and waiting for it to end.
//!
//! Shutdown closes the queue. That one step orders it against every submitter, and each worker
//! leaves when it finds the queue closed and empty.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, thread};

use park::{Wait, WaitError};

use super::state::Engine;
use super::termination::OnCycle;
use crate::pools::panic::discard;
use crate::pools::queue::TaskQueue;
use crate::pools::status::PoolState;
use crate::pools::task::Task;

impl<Q: TaskQueue> Engine<Q> {
    pub(in crate::pools) fn shutdown(self: &Arc<Self>) {
        if self.is_forked() {
            return;
        }
        let mut workers = self.workers.lock();
        // Closing may cancel tasks, whose handles must say so before the pool has terminated.
        let _guard = workers.is_running().then(|| self.termination.guard());
        if workers.is_running() {
            workers.state = PoolState::Shutdown;
            self.publish(&workers);
            // Only a queue that was filled behind the pool's back has tasks and no thread. If none
            // starts, termination drops them.
            if workers.size() == 0 && self.queue.count() > 0 {
                let _ = self.start(&mut workers, &mut None);
            }
        }
        drop(workers);
        self.termination.as_own_thread(|| self.queue.close());
        self.terminate_if_over();
    }

    pub(in crate::pools) fn shutdown_now(&self) -> Vec<Task> {
        if self.is_forked() {
            return Vec::new();
        }
        let mut workers = self.workers.lock();
        workers.state = PoolState::Stop;
        self.publish(&workers);
        drop(workers);
        // Emptying the queue comes first, or an interrupted thread would go on to another task.
        let unrun = self.queue.halt();
        self.interrupt_tasks();
        unrun.iter().for_each(Task::revoke);
        self.terminate_if_over();
        unrun
    }

    /// Interrupts the running tasks, and each that starts from now on.
    fn interrupt_tasks(&self) {
        // The interrupts publish this: see `Engine::run`.
        self.hints.stop.store(true, Relaxed);
        for entry in self.workers.lock().entries.values() {
            entry.handle.thread().interrupt();
        }
    }

    #[track_caller]
    pub(in crate::pools) fn await_termination(&self, wait: Wait) -> Result<(), WaitError> {
        if self.is_forked() {
            return Ok(());
        }
        let wait = wait.started().on(self.blocker());
        self.termination.wait(wait, OnCycle::Panic)
    }

    pub(in crate::pools) fn detach(self: &Arc<Self>) {
        self.detached.store(true, Relaxed);
        self.shutdown();
    }

    /// What dropping a pool does.
    pub(in crate::pools) fn close(self: &Arc<Self>) {
        if self.is_forked() {
            // The tasks and hooks are the parent's to drop.
            return mem::forget(Arc::clone(self));
        }
        self.shutdown();
        if thread::panicking() {
            self.queue.cancel_timers();
            self.interrupt_tasks();
        }
        if self.detached.load(Relaxed) {
            return;
        }
        let wait = Wait::forever().on(self.blocker());
        if (self.termination.wait(wait.interruptibly(), OnCycle::Return)).is_err() {
            discard(self.shutdown_now());
            let _never_fails = self.termination.wait(wait, OnCycle::Return);
            park::internal::current_for_waiting().interrupt();
        }
    }
}
