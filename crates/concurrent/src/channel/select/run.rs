//! One select, from its first look to its last.
//!
//! It tries each arm, stays awake for a moment, and then *watches* every arm with one waker and sleeps.
//!
//! - R1. The watches stay until the select ends. A wake-up costs a look only at the arms that were
//!   notified, so a select that loses a value to another pays little for it.
//! - R2. While it has an arm on a rendezvous the select is open, but for the moment of each attempt
//!   (C1 in `choice`). It never ends while it is open.
//! - R3. Before it gives up, it tries every arm a second time at least. So a value that came in time is
//!   found however late the thread runs, and so is one that came just after its arm's first look.

use std::mem;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use aqs::Listener;
use park::internal::{Idle, Sleeper, Spin};
use park::{Wait, WaitError};

use super::order::Order;
use super::source::{Attempt, Signal, Source};
use crate::queues::{Choice, Look, Manner, Miss, Rendezvous, Seat, Side};

/// The most arms that one turn of a spin looks at, so that a turn is short however many there are.
const GLANCES: usize = 64;

/// The most arms at which a select grabs. Among more, most are idle, and a glance costs less.
const GRABS: usize = 8;
/// A spin leaves this long between polls for each value that every channel can gather meanwhile, as a
/// plain receive's does, so that one cache miss finds a run of them.
const NANOS_PER_SLOT: usize = 4;

/// The arms of a select, which keep what the winner gives.
pub(in crate::channel) trait Arms<'a> {
    /// More than any index.
    fn len(&self) -> usize;

    /// The channel of an arm, unless it is a future.
    fn source(&self, index: usize) -> Option<(&'a dyn Source, Side)>;

    /// Completes a channel's arm if it can.
    fn attempt(&mut self, index: usize, attempt: Attempt<'_>) -> Result<(), Miss>;

    /// Polls a future's arm.
    fn poll(&mut self, _index: usize, _cx: &mut Context<'_>) -> Poll<()> {
        Poll::Pending
    }
}

/// How a sleeping select learns that an arm may be ready.
enum Watch<'a> {
    /// Not yet. A future sees to that itself.
    None,
    Event(Listener<'a>),
    Rendezvous(&'a dyn Rendezvous),
}

/// What a select needs only if it sleeps or polls a future.
struct Alert {
    choice: Arc<Choice>,
    waker: Waker,
}

impl Alert {
    #[cold]
    fn new() -> Self {
        let choice = Choice::new();
        let waker = Arc::clone(&choice).into();
        Self { choice, waker }
    }
}

pub(in crate::channel) struct Run<'r, 'a> {
    arms: &'r mut dyn Arms<'a>,
    order: Order<'r>,
    manner: Manner,
    alert: Option<Alert>,
}

impl<'r, 'a> Run<'r, 'a> {
    #[inline]
    pub(in crate::channel) fn new(
        arms: &'r mut dyn Arms<'a>,
        order: Order<'r>,
        manner: Manner,
    ) -> Self {
        Self {
            arms,
            order,
            manner,
            alert: None,
        }
    }

    /// Completes one arm on the terms of `wait`, and returns its index.
    #[inline]
    pub(in crate::channel) fn until(mut self, wait: Wait) -> Result<usize, WaitError> {
        wait.check_interrupt()?;
        let attempt = match self.order.indices().len() {
            ..=GRABS => Attempt::Grab,
            _ => Attempt::Glance,
        };
        match self.search(attempt, true) {
            Some(index) => Ok(index),
            None => self.wait(wait),
        }
    }

    #[inline]
    fn search(&mut self, attempt: Attempt<'_>, polls: bool) -> Option<usize> {
        self.order.search(|index| match self.arms.source(index) {
            Some(_) => self.arms.attempt(index, attempt),
            None if polls => poll(self.arms, index, self.alert.get_or_insert_with(Alert::new)),
            None => Err(Miss::Blocked),
        })
    }

    #[inline(never)]
    fn wait(&mut self, wait: Wait) -> Result<usize, WaitError> {
        let mut last_look = Look::without_time(&wait);
        if wait.remaining() != Some(Duration::ZERO) {
            let wait = wait.started();
            let sources = || (self.order.indices().iter()).map(|&index| self.arms.source(index));
            let has_futures = sources().any(|source| source.is_none());
            let slack = sources().flatten().map(|(source, _)| source.slack()).min();
            let has_rendezvous = slack == Some(0);
            // A partner on a rendezvous can find only a select that is watching.
            if !has_rendezvous && let Some(index) = self.spin(slack.unwrap_or(0)) {
                return Ok(index);
            }
            let mut watching = Watching {
                watches: (0..self.arms.len()).map(|_| Watch::None).collect(),
                arms: self.arms,
                alert: self.alert.get_or_insert_with(Alert::new),
                manner: self.manner,
                opens: has_rendezvous && self.manner != Manner::Observes,
                // Its own future might use up a notification that another task needs.
                tasks: if has_futures { usize::MAX } else { 1 },
                is_due: false,
                wait,
            };
            match watching.sleep(&mut self.order) {
                Err(WaitError::TimedOut) => last_look = Look::POLL,
                outcome => return outcome,
            }
        }
        // R3
        (self.search(Attempt::Look(last_look.barging()), true)).ok_or(WaitError::TimedOut)
    }

    fn spin(&mut self, slack: usize) -> Option<usize> {
        let mut spin = Spin::watch_every(slack.saturating_mul(NANOS_PER_SLOT));
        let mut next = 0;
        while spin.pause() {
            let indices = self.order.indices();
            let some = indices.get(next..).unwrap_or_default();
            next = if some.len() > GLANCES {
                next + GLANCES
            } else {
                0
            };
            let mut sources =
                (some.iter().take(GLANCES)).filter_map(|&index| self.arms.source(index));
            let is_woken = (self.alert.as_ref()).is_some_and(|alert| alert.choice.take_woken());
            if (is_woken || sources.any(|(source, side)| source.seems_ready(side)))
                && let Some(index) = self.search(Attempt::Glance, is_woken)
            {
                return Some(index);
            }
        }
        None
    }
}

fn poll(arms: &mut dyn Arms<'_>, index: usize, alert: &Alert) -> Result<(), Miss> {
    match arms.poll(index, &mut Context::from_waker(&alert.waker)) {
        Poll::Ready(()) => Ok(()),
        Poll::Pending => Err(Miss::Blocked),
    }
}

/// A select that watches its arms. Dropping it ends the watches.
struct Watching<'w, 'a> {
    arms: &'w mut dyn Arms<'a>,
    /// For each arm.
    watches: Vec<Watch<'a>>,
    alert: &'w Alert,
    manner: Manner,
    /// Whether partners may choose an arm (R2).
    opens: bool,
    /// How many tasks a send arm notifies.
    tasks: usize,
    /// Whether an arm has not been looked at, because the holder of an inner lock is not running.
    is_due: bool,
    /// It has started.
    wait: Wait,
}

impl<'a> Watching<'_, 'a> {
    fn sleep(&mut self, order: &mut Order<'_>) -> Result<usize, WaitError> {
        let (choice, wait) = (&*self.alert.choice, self.wait);
        let mut polls = false;
        self.open();
        loop {
            polls |= choice.take_woken();
            if let Some(index) = order.search(|index| self.try_arm(index, polls)) {
                return Ok(index);
            }
            polls = false;
            if !mem::take(&mut self.is_due) && choice.chosen().is_none() {
                self.await_news(&wait);
            }
            if choice.chosen().is_some() || wait.is_over() {
                if let Err(index) = self.shut()
                    && self.collect(index)
                {
                    return Ok(index);
                }
                wait.check()?;
                polls = true;
                self.open();
            }
        }
    }

    fn open(&self) {
        if self.opens {
            self.alert.choice.open();
        }
    }

    fn shut(&self) -> Result<(), usize> {
        match self.opens {
            true => self.alert.choice.shut(),
            false => Ok(()),
        }
    }

    fn await_news(&self, wait: &Wait) {
        let is_woken = || self.alert.choice.is_woken();
        // Any other select has had its spin.
        if !(self.opens && wait.watch(is_woken)) {
            let (_idle, mut sleeper) = (Idle::begin(wait.blocker()), Sleeper::new());
            while !is_woken() && !wait.is_over() {
                sleeper.sleep(wait);
            }
        }
    }

    /// Completes the arm that a partner has chosen. If that comes to nothing, the select is busy.
    fn collect(&mut self, index: usize) -> bool {
        let choice = &self.alert.choice;
        loop {
            choice.take_woken();
            match self
                .arms
                .attempt(index, Attempt::Collect(Seat { choice, index }))
            {
                Err(Miss::Blocked) => self.await_news(&self.wait.unconditionally()),
                Ok(()) => return true,
                Err(_) => break,
            }
        }
        for (index, watch) in self.watches.iter().enumerate() {
            if let (Watch::Rendezvous(queue), Some((_, side))) = (watch, self.arms.source(index)) {
                queue.renew(side);
            }
        }
        false
    }

    /// Tries an arm if there is news of it, and leaves it watched.
    fn try_arm(&mut self, index: usize, polls: bool) -> Result<(), Miss> {
        if self.alert.choice.chosen().is_some() {
            return Err(Miss::Blocked);
        }
        if let Watch::Event(listener) = &mut self.watches[index]
            && listener.is_waiting()
        {
            return Err(Miss::Blocked); // R1
        }
        let outcome = match self.arms.source(index) {
            None if polls => self.while_busy(|this| poll(this.arms, index, this.alert)),
            None => Err(Miss::Blocked),
            Some((source, side)) => match source.signal(side) {
                Signal::Event(event) => {
                    if matches!(self.watches[index], Watch::None) {
                        self.watches[index] = Watch::Event(event.watcher().on(source.name()));
                    }
                    self.while_busy(|this| this.look_and_listen(index))
                }
                Signal::Rendezvous(queue) => self.meet(index, queue, side),
            },
        };
        self.is_due |= matches!(outcome, Err(Miss::GaveUp(_)));
        outcome
    }

    /// R2
    fn while_busy(
        &mut self,
        attempt: impl FnOnce(&mut Self) -> Result<(), Miss>,
    ) -> Result<(), Miss> {
        self.shut().map_err(|_| Miss::Blocked)?;
        attempt(self).inspect_err(|_| self.open())
    }

    fn look_and_listen(&mut self, index: usize) -> Result<(), Miss> {
        let Watch::Event(listener) = &mut self.watches[index] else {
            unreachable!("the arm has a listener");
        };
        // The first look comes before the listener has registered.
        let mut attempt = Attempt::Glance;
        let look = || {
            let attempt = mem::replace(&mut attempt, Attempt::Look(Look::POLL.registered()));
            Some(self.arms.attempt(index, attempt)).filter(|outcome| *outcome != Err(Miss::Blocked))
        };
        match listener.poll_with(&mut Context::from_waker(&self.alert.waker), look) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Err(Miss::Blocked),
        }
    }

    fn meet(&mut self, index: usize, queue: &'a dyn Rendezvous, side: Side) -> Result<(), Miss> {
        let has_partner = match self.watches[index] {
            Watch::None => {
                let choice = &self.alert.choice;
                let found = queue.enter(Seat { choice, index }, side, self.manner, self.tasks)?;
                self.watches[index] = Watch::Rendezvous(queue);
                found
            }
            _ => queue.has_partner(side, Look::POLL)?,
        };
        match has_partner {
            true => self.while_busy(|this| this.arms.attempt(index, Attempt::Look(Look::POLL))),
            false => Err(Miss::Blocked),
        }
    }
}

impl Drop for Watching<'_, '_> {
    fn drop(&mut self) {
        let choice = &self.alert.choice;
        for (index, watch) in self.watches.iter().enumerate() {
            if let Watch::Rendezvous(queue) = watch {
                queue.leave(Seat { choice, index });
            }
        }
    }
}
