//! Submitting a scope's children and waiting for them.
//!
//! The *owner* is the code that opened the scope. No other thread watches its deadline or its
//! interrupt flag, so each call here looks at both.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use park::internal::{current_for_waiting, shim};
use park::{Blocker, ThreadId, Wait, WaitError};

use super::group::{Child, Group, Stage};
use crate::pools::panic::contain;
use crate::pools::queue::{Origin, TaskQueue, until_recheck};
use crate::pools::rejection::RejectReason;
use crate::pools::running;
use crate::pools::status::PoolState;
use crate::pools::task::{Job, Task};
use crate::pools::thread_pool::{Refusal, ThreadPool};

/// How long a worker under a deadline leaves a task to an idle worker before it looks again.
const GRACE: Duration = Duration::from_millis(1);

/// What the pool's queue holds in place of a closure.
struct Stub(Arc<dyn Child>);

impl Job for Stub {
    fn run(self) {
        self.0.run();
    }

    fn is_cancelled(&self) -> bool {
        self.0.stage() != Stage::Unstarted
    }

    fn is_scoped(&self) -> bool {
        true
    }

    fn revoke(&self) {
        self.0.revoke();
    }
}

impl Drop for Stub {
    fn drop(&mut self) {
        self.0.revoke();
    }
}

pub(super) struct Context<'pool> {
    pub(super) pool: &'pool ThreadPool,
    pub(super) group: Group,
    deadline: Option<Instant>,
    /// The owner's thread, and the task that it is in. That thread may also run children.
    owner: (ThreadId, usize),
    pub(super) owner_is_worker: bool,
    /// How many of the tasks that such an owner is in had been interrupted before the scope opened.
    earlier_interrupts: usize,
    timed_out: AtomicBool,
    interrupted: AtomicBool,
}

fn caller() -> (ThreadId, usize) {
    (park::current_id(), running::innermost())
}

impl<'pool> Context<'pool> {
    pub(super) fn new(pool: &'pool ThreadPool, deadline: Option<Instant>) -> Self {
        let owner_is_worker = pool.engine.is_worker();
        Self {
            pool,
            group: Group::default(),
            deadline,
            owner: caller(),
            owner_is_worker,
            earlier_interrupts: match owner_is_worker {
                true => running::interrupted(),
                false => 0,
            },
            timed_out: AtomicBool::new(false),
            interrupted: AtomicBool::new(false),
        }
    }

    /// Ends at the scope's deadline, or on an interrupt.
    #[inline]
    #[track_caller]
    pub(super) fn terms(&self) -> Wait {
        let wait = match self.deadline {
            Some(deadline) => Wait::deadline(deadline),
            None => Wait::forever(),
        };
        wait.interruptibly().on(Blocker::new("Scope", self))
    }

    /// What has been noticed. An interrupt counts first, because its flag may have been cleared.
    pub(super) fn verdict(&self) -> Result<(), WaitError> {
        match (self.interrupted.load(Relaxed), self.timed_out.load(Relaxed)) {
            (true, _) => Err(WaitError::Interrupted),
            (false, true) => Err(WaitError::TimedOut),
            (false, false) => Ok(()),
        }
    }

    /// Cancels the scope if its deadline has passed or its owner's flag is set. The flag stays.
    #[inline]
    pub(super) fn notice(&self) {
        let terms = self.terms();
        if terms.is_interrupted() {
            self.give_up(WaitError::Interrupted);
        }
        if terms.remaining() == Some(Duration::ZERO) {
            self.give_up(WaitError::TimedOut);
        }
    }

    /// An owner that is running a child can notice nothing until that returns, and the child may be
    /// waiting for the very cancellation that the owner would make. So the child notices for it.
    #[inline]
    pub(super) fn notice_for_owner(&self) {
        if self.owner_is_worker && !self.group.is_cancelled() {
            self.notice_for_worker();
        }
    }

    fn notice_for_worker(&self) {
        let ((thread, task), terms) = (caller(), self.terms());
        if thread != self.owner.0 || task == self.owner.1 {
            return;
        }
        let is_set = terms.is_interrupted();
        let of_owner = running::interrupted_around(self.owner.1);
        // The flag is the owner's unless a task inside the owner's accounts for it.
        if of_owner > self.earlier_interrupts || (is_set && running::interrupted() == of_owner) {
            self.interrupted.store(true, Relaxed);
            self.group.cancel();
        }
        if terms.remaining() == Some(Duration::ZERO) {
            self.give_up(WaitError::TimedOut);
        }
    }

    #[cold]
    fn give_up(&self, cause: WaitError) {
        match cause {
            WaitError::Interrupted if caller() != self.owner => return,
            WaitError::Interrupted => self.interrupted.store(true, Relaxed),
            // A timed join has a deadline of its own, which is not the scope's.
            WaitError::TimedOut if self.terms().remaining() != Some(Duration::ZERO) => return,
            WaitError::TimedOut => self.timed_out.store(true, Relaxed),
        }
        self.group.cancel();
    }

    /// Lists `child` and gives the pool its stub. Dropping the stub instead cancels the child.
    ///
    /// `same` is the child again, without a count of its own.
    pub(super) fn submit(&self, child: Arc<dyn Child>, same: &dyn Child, terms: Wait) {
        self.group.add(Arc::clone(&child)); // C1
        let mut stub = Task::from_job(Stub(child));
        self.notice();
        if self.owner_is_worker {
            self.group.event.notify();
        }
        let is_worker = || self.pool.engine.is_worker();
        // Nothing can wake a thread inside the queue to tell it of a cancellation.
        let patience = || (!is_worker()).then(|| until_recheck(terms));
        while !self.group.is_cancelled()
            && let Err(Refusal::Full(rejected)) = self.pool.offer_without_policy(stub, patience)
        {
            if let RejectReason::Interrupted = rejected.reason() {
                current_for_waiting().interrupt();
                return self.notice();
            }
            stub = rejected.into_task();
            if is_worker() {
                return self.run_here(same);
            }
            self.notice();
        }
    }

    /// Runs a child inside the caller's own task, and keeps the interrupts of the two apart.
    fn run_here(&self, child: &dyn Child) {
        let before = running::interrupted();
        // The flag is cleared first. An interrupt that came between a look and the clearing would
        // be seen by neither the scope nor the child.
        let was_set = park::interrupted();
        if was_set {
            self.give_up(WaitError::Interrupted);
        }
        self.notice();
        self.notice_for_owner();
        if self.pool.engine.is_stopping() {
            child.revoke();
        } else if child.run() {
            park::interrupted();
        }
        if was_set || running::interrupted() > before {
            current_for_waiting().interrupt();
        }
        self.notice();
    }

    /// Waits until `ready`, for which the group's event must be notified. A worker meanwhile runs
    /// the children that `unstarted` gives.
    pub(super) fn wait<'a, C: Deref<Target = dyn Child + 'a>>(
        &self,
        terms: Wait,
        ready: impl Fn() -> bool,
        unstarted: impl Fn() -> Option<C>,
    ) -> Result<(), WaitError> {
        let engine = &self.pool.engine;
        let chore = || engine.is_worker().then(&unstarted).flatten();
        while !ready() {
            terms.check().inspect_err(|&cause| self.give_up(cause))?;
            let woken = match chore() {
                // Inside a child, this thread would not see the deadline pass.
                Some(_) if terms.is_timed() && engine.has_worker_without_task() => {
                    let terms = terms.no_later_than(Instant::now() + GRACE);
                    self.group.event.wait(terms, &ready)
                }
                Some(child) => {
                    self.run_here(&*child);
                    self.clear_stubs_now_and_then();
                    Ok(())
                }
                None => self.sleep(terms, || ready() || chore().is_some()),
            };
            if let Err(cause @ WaitError::Interrupted) = woken {
                self.give_up(cause);
                return Err(cause);
            }
        }
        Ok(())
    }

    /// May time out early.
    fn sleep(&self, terms: Wait, ready: impl Fn() -> bool) -> Result<(), WaitError> {
        let engine = &self.pool.engine;
        if engine.queue.origin() == Origin::Private {
            return self.group.event.wait(terms, ready);
        }
        // Someone may be keeping stubs that the pool should have run or handed back.
        let woken = self.group.event.wait(until_recheck(terms), ready);
        if woken.is_err() && matches!(engine.state(), PoolState::Stop | PoolState::Terminated) {
            while let Some(child) = self.group.oldest_unstarted() {
                child.revoke();
            }
        }
        woken
    }

    /// The stub of a child that was run here stays queued, and every worker may be too busy to
    /// reach it. This keeps such stubs to about half of the queue.
    fn clear_stubs_now_and_then(&self) {
        const EVERY: usize = 1024;
        shim::thread_local! {
            static LEFT_BEHIND: Cell<usize> = const { Cell::new(0) };
        }

        let left = LEFT_BEHIND.with(|left| left.replace(left.get() + 1)) + 1;
        if left.is_multiple_of(EVERY) {
            contain(|| {
                let queued = self.pool.engine.queue.count();
                if 2 * left >= queued {
                    LEFT_BEHIND.with(|left| left.set(0));
                    (self.pool).remove_tasks(|task| task.is_scoped() && task.is_cancelled());
                }
            });
        }
    }

    /// Waits until every child has finished, whatever is noticed meanwhile.
    pub(super) fn wait_for_children(&self, terms: Wait) {
        while let Some(child) = self.group.next_to_await() {
            let terms = match self.timed_out.load(Relaxed) {
                true => terms.unconditionally().interruptibly(),
                false => terms,
            };
            child.watch();
            let ready = || child.is_finished();
            let _noticed = self.wait(terms, ready, || self.group.oldest_unstarted());
        }
    }

    /// The last wait, which returns only when the list is empty (C3).
    pub(super) fn finish(&self, terms: Wait) {
        self.notice();
        self.wait_for_children(terms);
        while self.group.drop_results() {
            self.wait_for_children(terms);
        }
    }
}
