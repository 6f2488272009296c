//! Waiting until something is true, for as many waiters as it is true for.
//!
//! - E1. A waiter joins, fences, and looks again before it sleeps. A notifier makes its change,
//!   fences, and looks whether anyone has joined. One of them sees the other.
//! - E2. A notification is used by the first look that begins after it, once that look has returned.
//!   A listener that leaves with an unused one passes it on.
//! - E3. A listener that was notified in vain joins again at the front, and so keeps its place.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Waker};

use super::node::{ASLEEP, Kind};
use super::queue::Queue;
use super::ticket::{Label, TaskNode, Ticket};
use crate::blocker::Blocker;
use crate::error::WaitError;
use crate::idle::Idle;
use crate::shim::fence;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// What `aqs::Event` is made of, which describes these calls. This crate's own waits use it too.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct RawEvent {
    queue: Queue,
}

impl RawEvent {
    /// An event with nobody waiting.
    #[must_use]
    pub const fn new() -> Self {
        let queue = Queue::new();
        Self { queue }
    }

    /// The waiters that have not been notified.
    #[inline]
    #[must_use]
    pub fn queue(&self) -> &Queue {
        &self.queue
    }

    /// Wakes the watchers, and the `count` oldest of the other waiters.
    #[inline]
    pub fn notify(&self, count: usize) {
        fence(SeqCst); // E1
        self.notify_relaxed(count);
    }

    /// Wakes every waiter.
    #[inline]
    pub fn notify_all(&self) {
        self.notify(usize::MAX);
    }

    /// Like [`notify`](Self::notify), with no fence.
    #[inline]
    pub fn notify_relaxed(&self, count: usize) {
        if !self.queue.read().is_empty() {
            self.queue.notify(count);
        }
    }

    /// Blocks the calling thread until `look` finds something.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[inline]
    pub fn wait_with<R>(
        &self,
        wait: Wait,
        mut look: impl FnMut() -> Option<R>,
    ) -> Result<R, WaitError> {
        let mut found = look();
        if found.is_none() {
            self.block(wait, &mut || {
                found = look();
                found.is_some()
            })?;
        }
        Ok(found.expect("the last look found something"))
    }

    fn block(&self, wait: Wait, look: &mut dyn FnMut() -> bool) -> Result<(), WaitError> {
        let wait = wait.started().on(Blocker::new("Event", self));
        let listen = |ticket: &Ticket<'_>| {
            let _idle = Idle::begin(wait.blocker());
            let mut sleeper = Sleeper::new();
            enter(ticket, Place::Back, 0);
            while !look_as(ticket, &mut *look) {
                wait.check()?;
                match ticket.is_idle() {
                    true => enter(ticket, Place::Front, 0),
                    false => ticket.sleep(&mut sleeper, &wait),
                }
            }
            Ok(())
        };
        let outcome = (wait.check())
            .and_then(|()| self.queue.with_ticket(Kind::Listener.into(), &wait, listen));
        match outcome {
            // The thread may have stalled since it last looked.
            Err(WaitError::TimedOut) if look() => Ok(()),
            outcome => outcome,
        }
    }

    /// Runs `f`, during which [`notify_all`](Self::notify_all) ends the calling thread's current or
    /// next sleep. `f` must look before it sleeps.
    pub fn watching<R>(&self, f: impl FnOnce() -> R) -> R {
        let watch = |ticket: &Ticket<'_>| {
            enter(ticket, Place::Back, ASLEEP);
            Ok(f())
        };
        let outcome = (self.queue).with_ticket(Kind::Listener.into(), &Wait::forever(), watch);
        outcome.unwrap_or_else(|_| unreachable!("nothing ends this wait"))
    }

    /// A future that is ready once `look` finds something.
    #[inline]
    #[track_caller]
    pub fn wait_async<R>(&self, mut look: impl FnMut() -> Option<R>) -> impl Future<Output = R> {
        let mut listener = self.listener();
        std::future::poll_fn(move |cx| listener.poll_with(cx, &mut look))
    }

    /// A task's wait for one of the notifications.
    #[inline]
    #[track_caller]
    pub fn listener(&self) -> RawListener<'_> {
        RawListener::new(self, Kind::Listener)
    }

    /// A task's wait for any notification, which uses none up.
    #[inline]
    #[track_caller]
    pub fn watcher(&self) -> RawListener<'_> {
        RawListener::new(self, Kind::Watcher)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Front,
    Back,
}

/// Joins with the status `bits`. The caller must then look again (E1).
#[inline]
fn enter(ticket: &Ticket<'_>, place: Place, bits: u8) {
    match place {
        Place::Front => ticket.push_front(bits),
        Place::Back => _ = ticket.push_if(bits, |_| true),
    }
    fence(SeqCst);
}

/// Looks, and uses up a notification that came before that (E2).
#[inline]
fn look_as<R>(ticket: &Ticket<'_>, look: impl FnOnce() -> R) -> R {
    let is_notified = !ticket.is_queued();
    let found = look();
    if is_notified {
        ticket.node().reset(0);
    }
    found
}

/// What `aqs::Listener` is made of.
#[derive(Debug)]
#[must_use]
pub struct RawListener<'a> {
    event: &'a RawEvent,
    kind: Kind,
    label: Label,
    node: Option<TaskNode<'a>>,
}

impl<'a> RawListener<'a> {
    #[inline]
    #[track_caller]
    fn new(event: &'a RawEvent, kind: Kind) -> Self {
        Self {
            event,
            kind,
            label: Label::here(),
            node: None,
        }
    }

    /// Labels the wait for thread dumps.
    #[inline]
    pub fn on(mut self, blocker: Blocker) -> Self {
        self.label = self.label.on(blocker);
        self
    }

    /// Whether the task has joined, and has not been notified since.
    #[inline]
    pub fn is_waiting(&mut self) -> bool {
        self.node.as_mut().is_some_and(TaskNode::is_queued)
    }

    /// Gives what `look` finds, or else has the next notification wake the task.
    #[inline]
    pub fn poll_with<R>(
        &mut self,
        cx: &mut Context<'_>,
        mut look: impl FnMut() -> Option<R>,
    ) -> Poll<R> {
        loop {
            let found = match &mut self.node {
                Some(node) => look_as(node.ticket(), &mut look),
                None => look(),
            };
            if let Some(found) = found {
                if self.node.is_some() {
                    self.leave();
                }
                return Poll::Ready(found);
            }
            if self.sleep(cx.waker()) {
                return Poll::Pending;
            }
        }
    }

    #[inline(never)]
    fn leave(&mut self) {
        self.node = None;
    }

    /// Returns false if the caller must look again first.
    #[inline(never)]
    fn sleep(&mut self, waker: &Waker) -> bool {
        let place = match (&self.node, self.kind) {
            (None, Kind::Listener) => Place::Back,
            _ => Place::Front, // E3, W4
        };
        let node = self.node.get_or_insert_with(|| {
            let label = self.label.on(Blocker::new("Event", self.event));
            TaskNode::new(&self.event.queue, self.kind.into(), &label)
        });
        if !node.ticket().is_idle() {
            return node.sleep(waker);
        }
        node.keep(waker);
        enter(node.ticket(), place, ASLEEP);
        false
    }
}
