//! How a worker finds a task, and sleeps when there is none.
//!
//! With the default queue a worker sleeps on the crew's event, so that a task in any deque can wake
//! it. With another queue it sleeps in that queue, since only the queue knows when it has a task to
//! give. Once that is closed and empty, the worker sleeps on the event until the last scope ends.
//!
//! Nobody submits the children in a deque, so the [tally](crate::pools::tally) would miss them. A
//! worker therefore *books* a block of tasks before it takes a child or leaves one in its deque, and
//! returns the unused part when it falls idle.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use park::Wait;
use park::internal::Spin;

use super::state::Engine;
use super::worker::Worker;
use crate::pools::queue::TaskQueue;
use crate::pools::scoped::{Claim, Effort, Post};
use crate::pools::task::Task;
use crate::queues::TakeError;

/// How many tasks a worker books at once.
const BLOCK: usize = 1 << 16;
/// A worker with a deque of its own to work through takes one task in this many from the queue.
const QUEUE_EVERY: u32 = 61;
/// How long an idle worker lets tasks pile up between looks, in nanoseconds. Each look takes cache lines
/// from the submitter.
const PILE_UP: usize = 500;

pub(super) enum Work {
    Task(Task),
    Child(Claim),
}

/// What a worker keeps to itself.
pub(super) struct Shift<'a> {
    pub(super) worker: &'a Worker,
    pub(super) post: Post<'a>,
    turns: u32,
    booked: usize,
    /// Whether it has seen the queue closed and empty.
    is_drained: bool,
}

impl<'a> Shift<'a> {
    pub(super) fn new(worker: &'a Worker, post: Post<'a>) -> Self {
        Self {
            worker,
            post,
            turns: 0,
            booked: 0,
            is_drained: false,
        }
    }
}

impl<Q: TaskQueue> Engine<Q> {
    /// Takes from the worker's deque, the queue, the other deques, and after a shutdown from the
    /// lists of open scopes.
    #[inline]
    pub(super) fn find_work(&self, me: &mut Shift<'_>) -> Option<Work> {
        let post = me.post;
        me.turns = me.turns.wrapping_add(1);
        if !me.turns.is_multiple_of(QUEUE_EVERY)
            && let own @ Some(_) = self.pop_own(me)
        {
            return own;
        }
        if let Some(task) = self.queue.poll() {
            return Some(self.unwrap(task));
        }
        if let own @ Some(_) = self.pop_own(me) {
            return own;
        }
        if self.crew.seems_to_have_entries()
            && let stolen @ Some(_) = self.take_child(me, || post.steal(None, Effort::Glance))
        {
            return stolen;
        }
        let may_be_listed = me.is_drained && self.crew.has_listed();
        may_be_listed.then(|| self.take_child(me, || self.crew.claim_listed(None)))?
    }

    #[inline]
    pub(super) fn pop_own(&self, me: &mut Shift<'_>) -> Option<Work> {
        let post = me.post;
        let pop = || post.pop(|_| true, Effort::Glance);
        post.has_entries().then(|| self.take_child(me, pop))?
    }

    #[inline]
    fn take_child(&self, me: &mut Shift<'_>, take: impl FnOnce() -> Option<Claim>) -> Option<Work> {
        self.book(me);
        let child = take()?;
        me.booked -= 1;
        Some(Work::Child(child))
    }

    /// Claims the child of a stub, so that it can share a stint with its siblings.
    #[inline]
    pub(super) fn unwrap(&self, task: Task) -> Work {
        // A worker that may be held back leaves the child for the scope's own threads to claim.
        let is_plain = || self.hooks.skip_tasks() && !self.hints.oversized.load(Relaxed);
        let child = task.child().filter(|_| is_plain());
        match child.and_then(Claim::listed) {
            Some(claim) => Work::Child(claim),
            None => Work::Task(task),
        }
    }

    #[inline]
    pub(super) fn book(&self, me: &mut Shift<'_>) {
        if me.booked <= 1 {
            self.queue.tally().add(BLOCK);
            me.booked += BLOCK;
        }
    }

    /// Tells those who wait for idleness that the worker has no task.
    pub(super) fn rest(&self, me: &mut Shift<'_>) {
        match std::mem::take(&mut me.booked) {
            0 => self.queue.tally().fell.notify_all(),
            unused => self.queue.tally().remove(unused),
        }
    }

    /// Fails with `Closed` only when the worker is to leave. It may time out before `wait` does, and
    /// fails with `Empty` if there seems to be a child to find.
    pub(super) fn await_work(&self, me: &mut Shift<'_>, wait: Wait) -> Result<Work, TakeError> {
        if me.is_drained {
            let wait = Wait::forever().interruptibly().on(self.blocker());
            return Err(self.crew.idle.wait_with(wait, || {
                let is_over = || (!self.crew.has_open_scopes()).then_some(TakeError::Closed);
                let has_work = self.crew.has_entries() || self.crew.has_listed();
                let is_oversized = self.hints.oversized.load(Relaxed);
                (has_work || is_oversized)
                    .then_some(TakeError::Empty)
                    .or_else(is_over)
            })?);
        }
        let taken = match self.queue.is_default() {
            true => self.await_on_event(me, wait.started()),
            false => self.queue.take(wait).map(|task| self.unwrap(task)),
        };
        if let Err(TakeError::Closed) = taken {
            me.is_drained = true;
            self.note_closed_queue();
            return Err(TakeError::Empty);
        }
        taken
    }

    fn await_on_event(&self, me: &mut Shift<'_>, wait: Wait) -> Result<Work, TakeError> {
        let mut found = None;
        let glance = || {
            if self.queue.count() > 0 || self.crew.seems_to_have_entries() {
                found = self.find_work(me);
                if found.is_none() && me.booked > 0 {
                    self.rest(me);
                }
            }
            found.is_some()
        };
        if !wait.is_over() {
            let search = || _ = Spin::watch_every(PILE_UP).until(glance);
            self.crew.search(search, || self.queue.count());
        }
        // A worker that is woken for a task that another has taken searches again. If it slept at
        // once, a stream of short tasks would pay for a wake-up with each.
        let mut looks = 0;
        let look = || match self.queue.take(Wait::timeout(Duration::ZERO)) {
            Err(TakeError::TimedOut) => {
                looks += 1;
                // A take with no time may also give up on another worker's hold of the queue.
                let has_work = self.queue.count() > 0 || self.crew.has_entries();
                (has_work || (looks > 2 && !wait.is_over())).then_some(Err(TakeError::Empty))
            }
            taken => Some(taken.map(|task| self.unwrap(task))),
        };
        found.map_or_else(|| self.crew.idle.wait_with(wait, look)?, Ok)
    }
}
