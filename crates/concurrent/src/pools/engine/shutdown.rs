//! Shutting a pool down, and waiting for it to end.
//!
//! Shutdown closes the queue. That one step orders it against every submitter, and each worker
//! leaves when it finds the queue closed and empty.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use park::{Wait, WaitError};

use super::state::Engine;
use crate::pools::panic::discard;
use crate::pools::queue::TaskQueue;
use crate::pools::status::PoolState;
use crate::pools::task::Task;

impl<Q: TaskQueue> Engine<Q> {
    pub(in crate::pools) fn shutdown(self: &Arc<Self>) {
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
        let mut workers = self.workers.lock();
        workers.state = PoolState::Stop;
        self.publish(&workers);
        drop(workers);
        // Emptying the queue comes first, or an interrupted thread would go on to another task.
        let unrun = self.queue.halt();
        // The interrupts publish this: see `Engine::run`.
        self.hints.stop.store(true, Relaxed);
        for entry in self.workers.lock().entries.values() {
            entry.handle.thread().interrupt();
        }
        self.terminate_if_over();
        unrun
    }

    #[track_caller]
    pub(in crate::pools) fn await_termination(&self, wait: Wait) -> Result<(), WaitError> {
        let wait = wait.started();
        assert!(
            wait.is_timed() || !self.termination.is_own_thread(),
            "a pool's own thread would wait for ever for it to terminate"
        );
        self.termination.wait(wait.on(self.blocker()))
    }

    /// What dropping a pool does.
    pub(in crate::pools) fn close(self: &Arc<Self>) {
        self.shutdown();
        if self.termination.is_own_thread() {
            return;
        }
        let wait = Wait::forever();
        if self.await_termination(wait.interruptibly()).is_err() {
            discard(self.shutdown_now());
            let _never_fails = self.await_termination(wait);
            park::internal::current_for_waiting().interrupt();
        }
    }
}
