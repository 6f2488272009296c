//! Shutting a pool down, and waiting for it to end.
//!
//! Shutdown closes the queue. That one step orders it against every submitter, and each worker
//! leaves when it finds the queue closed and empty, and no scope open.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, thread};

use park::internal::{
    current_for_waiting, raise_interrupt_flag, restore_interrupt, take_interrupt_flag,
};
use park::{Wait, WaitError};

use super::state::Engine;
use super::termination::OnCycle;
use crate::pools::panic::discard;
use crate::pools::queue::TaskQueue;
use crate::pools::rejection::RejectReason;
use crate::pools::scoped::{Cause, Claim, Group, Hold, stint};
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
        self.crew.idle.notify_all();
        self.terminate_if_over();
    }

    pub(in crate::pools) fn shutdown_now(&self) -> Vec<Task> {
        if self.is_forked() {
            return Vec::new();
        }
        let mut workers = self.workers.lock();
        workers.state = PoolState::Stop;
        self.publish(&workers);
        // Before a worker can finish a task, and start the next of its scope.
        let scopes = self.crew.dismiss_all();
        let marked = Vec::from_iter(
            scopes
                .iter()
                .filter_map(|scope| scope.mark(Cause::Requested)),
        );
        drop(workers);
        // Emptying the queue comes first, or an interrupted thread would go on to another task.
        let unrun = self.queue.halt();
        self.interrupt_tasks();
        self.crew.idle.notify_all();
        Hold::spread(marked);
        scopes.iter().for_each(|scope| scope.take_back_once());
        // These are of scopes that the interrupts have cancelled, or else of a pool that shares the
        // queue, whose scopes must learn of the loss.
        let stubs = unrun.iter().filter_map(Task::child);
        (stubs.filter_map(Claim::listed)).for_each(|claim| claim.lose(&RejectReason::Shutdown));
        self.terminate_if_over();
        unrun
    }

    /// Interrupts the running tasks, and each that starts from now on.
    fn interrupt_tasks(&self) {
        // The interrupts publish this: see `Engine::run`.
        self.hints.stop.store(true, Relaxed);
        let workers = self.workers.lock();
        let threads = workers.entries.values().map(|entry| entry.handle.thread());
        stint::interrupt(&Vec::from_iter(threads.cloned()), workers);
    }

    /// Takes a scope that has ended off the roster.
    pub(in crate::pools) fn dismiss(&self, scope: &Group) {
        if !self.is_forked() && self.crew.dismiss(scope) {
            self.crew.idle.notify_all();
            self.terminate_if_over();
        }
    }

    #[track_caller]
    pub(in crate::pools) fn await_termination(&self, wait: Wait) -> Result<(), WaitError> {
        if self.is_forked() {
            return Ok(());
        }
        let wait = wait.started().on(self.blocker());
        let is_inside = || stint::peek(|here| here.is_some_and(|here| here.is_inside(&self.crew)));
        assert!(
            wait.is_timed()
                || !is_inside()
                || !self.crew.is_closed()
                || !self.crew.has_open_scopes(),
            "a scope's own thread would wait for ever for its pool to terminate"
        );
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
            // A token may have ended the wait, and must leave no flag behind.
            restore_interrupt();
            let was_set = take_interrupt_flag();
            discard(self.shutdown_now());
            let _never_fails = self.termination.wait(wait, OnCycle::Return);
            if was_set {
                raise_interrupt_flag(&current_for_waiting());
            }
        }
    }
}
