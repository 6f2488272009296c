//! An open scope, and the waits of its owner and its tasks.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::internal::shim;
use park::{Blocker, Wait, WaitError};

use crate::pools::panic::contain;
use crate::pools::queue::TaskQueue;
use crate::pools::scoped::{Cause, Child, Claim, Effort, Group, Post, stint};
use crate::pools::thread_pool::ThreadPool;

/// How long a worker in a timed join leaves the task to an idle worker before it looks again.
const GRACE: Duration = Duration::from_millis(1);

pub(super) struct Context<'pool> {
    pub(super) pool: &'pool ThreadPool,
    pub(super) group: Arc<Group>,
    pub(super) deadline: Option<Instant>,
    /// Whether the scope was opened before the pool was shut down.
    pub(super) is_admitted: bool,
    /// Whether it was entered in the crew's roster as it opened.
    pub(super) is_on_roster: bool,
}

impl Context<'_> {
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

    /// Does what a cancellation has left to the scope's own threads, and stands in for a timer thread
    /// that is late or could not start.
    #[inline]
    pub(super) fn notice(&self) {
        if (self.deadline).is_some_and(|at| Wait::deadline(at).remaining() == Some(Duration::ZERO))
        {
            self.group.cancel(Cause::TimedOut);
        }
        self.group.take_back_once();
    }

    /// Whether `post` is that of a worker of the scope's pool.
    #[inline]
    pub(super) fn is_home(&self, post: Post<'_>) -> bool {
        self.group.has_host(post.crew)
    }

    /// Waits until `ready`, for which the group's event must be notified. A worker of any pool
    /// meanwhile runs the descendants of the scope that belong to its own.
    #[inline]
    pub(super) fn wait(&self, terms: Wait, ready: impl Fn() -> bool) -> Result<(), WaitError> {
        stint::peek(|here| self.wait_helping(here.and_then(|here| here.post), terms, ready))
    }

    #[inline]
    fn wait_helping(
        &self,
        post: Option<Post<'_>>,
        terms: Wait,
        ready: impl Fn() -> bool,
    ) -> Result<(), WaitError> {
        while !ready() {
            self.group.take_back_once();
            let mut chore = post.and_then(|post| post.find_descendant(&self.group, Effort::Glance));
            if chore.is_none() {
                let waited = self.await_chore(post, terms, &ready);
                chore = waited.inspect_err(|_| self.notice())?;
            }
            if let Some(chore) = chore {
                self.run_here(chore);
                if terms.is_over() && !ready() {
                    terms.check().inspect_err(|_| self.notice())?;
                }
            }
        }
        Ok(())
    }

    /// Returns `None` if there is something else to do.
    #[inline(never)]
    fn await_chore(
        &self,
        post: Option<Post<'_>>,
        terms: Wait,
        ready: &dyn Fn() -> bool,
    ) -> Result<Option<Claim>, WaitError> {
        let group = &*self.group;
        let look = |effort| match ready() || group.needs_taking_back() {
            true => Some(None),
            false => post?.find_descendant(group, effort).map(Some),
        };
        let mut found = None;
        terms.watch(|| {
            found = look(Effort::Glance);
            found.is_some()
        });
        if let Some(found) = found {
            return Ok(found);
        }
        group.watch();
        let _helper = post.map(|post| post.enlist(group));
        group.event.wait_with(terms, || look(Effort::Search))
    }

    /// Runs a child of the calling worker's pool inside the worker's own task.
    #[inline]
    pub(super) fn run_here(&self, claim: Claim) {
        let is_own = claim.hold().is_on(&self.group);
        stint::here(|here| here.run(claim, |_| None));
        if is_own && !self.pool.engine.queue.is_default() {
            self.clear_stubs_now_and_then();
        }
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
                if 2 * left >= self.pool.engine.queue.count() {
                    LEFT_BEHIND.with(|left| left.set(0));
                    (self.pool).remove_tasks(|task| task.child().is_some_and(Child::is_claimed));
                }
            });
        }
    }

    /// Waits for one child, until `limit` at the latest. A worker of the scope's pool runs that child
    /// and no other, since a sibling may be waiting for what the worker does after the join.
    pub(super) fn wait_for_child(
        &self,
        child: &Child,
        terms: Wait,
        limit: Option<Instant>,
    ) -> Result<(), WaitError> {
        self.notice();
        if child.is_finished() {
            return Ok(());
        }
        let terms = limit.map_or(terms, |limit| terms.no_later_than(limit));
        terms.check_interrupt()?;
        let ready = || child.is_finished();
        stint::peek(|here| {
            let post = here.and_then(|here| here.post);
            let home = post.filter(|&post| self.is_home(post));
            while let Some(home) = home
                && !child.is_claimed()
            {
                terms.check().inspect_err(|_| self.notice())?;
                if limit.is_some() && self.pool.engine.has_worker_without_task() {
                    // Inside the child, this thread would not see its limit pass.
                    child.watch();
                    let brief = terms.no_later_than(Instant::now() + GRACE);
                    if let Err(error @ WaitError::Interrupted) =
                        self.wait_helping(None, brief, ready)
                    {
                        return Err(error);
                    }
                } else if let Some(claim) = Claim::wherever(child, &self.group) {
                    home.drop_claimed();
                    self.run_here(claim);
                }
            }
            if !ready() {
                child.watch();
            }
            self.wait_helping(post.filter(|_| home.is_none()), terms, ready)
        })
    }

    /// The last wait, which returns only when no hold and no result is left (C1, C2).
    #[inline]
    pub(super) fn finish(&self, terms: Wait) {
        let (terms, mut deadline) = (terms.unconditionally(), self.deadline);
        loop {
            // The owner's interrupt cancels the scope with no help from this thread.
            let bounded = deadline.take().map_or(terms, |at| terms.no_later_than(at));
            if self.wait(bounded, || self.group.is_done()).is_ok() && !self.group.drop_results() {
                return;
            }
        }
    }
}
