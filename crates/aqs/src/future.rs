//! Acquiring from an async task. This follows the handshake of `acquire` (H1 to H5), with a waker in
//! place of a sleep, and no spinning. A task acquires only inside its own poll.
//!
//! A task has no timer, so it treats the gate in its own way:
//!
//! - G3. A first waiter closes the gate when it fails after [`PATIENCE`] of being passed over.
//! - G4. A newcomer never queues because of that gate. While the starving waiter has been woken and
//!   has yet to run, the newcomer yields to its executor, which may be what that waiter needs. After
//!   `GATE_EXPIRY` of that, it opens the gate.

#![forbid(unsafe_code)]

use std::fmt;
use std::pin::Pin;
use std::task::{self, Poll, Waker};
use std::time::{Duration, Instant};

use crate::acquire::GATE_EXPIRY;
use crate::context::Role;
use crate::node::{Mode, Status};
use crate::parts::Parts;
use crate::policy::{Policy, Release};
use crate::queue::Gate;
use crate::task_ticket::TaskTicket;

/// How long newcomers may go ahead of a task that is first (G3). Each closing of the gate costs a
/// trip through the executor for every task that then arrives.
const PATIENCE: Duration = Duration::from_micros(100);

/// The future of [`acquire_async`](crate::Synchronizer::acquire_async) and
/// [`acquire_shared_async`](crate::Synchronizer::acquire_shared_async).
///
/// It joins the queue when it is first polled, if it must wait. Dropping it leaves the queue and
/// acquires nothing.
///
/// # Panics
///
/// Polling it after it has finished panics.
#[must_use = "a future does nothing unless it is polled"]
pub struct Acquire<'a, P: Policy> {
    sync: &'a Parts<P>,
    mode: Mode,
    arg: P::State,
    stage: Stage<'a>,
    /// How long it has given way as a newcomer (G4), or been passed over as the first waiter (G3).
    waited: Stopwatch,
    #[cfg(feature = "diagnostics")]
    wait: park::Wait,
}

/// Changed in place, since moving it costs as much as the rest of a poll.
enum Stage<'a> {
    Newcomer,
    Queued {
        #[cfg(feature = "diagnostics")]
        _shown: park::internal::trace::TaskWait,
        ticket: TaskTicket<'a>,
    },
    Finished,
}

/// Leaves the queue when dropped, so that a panic in the policy or the waker does no harm.
struct Finish<'s, 'a>(&'s mut Stage<'a>);

impl Drop for Finish<'_, '_> {
    fn drop(&mut self) {
        *self.0 = Stage::Finished;
    }
}

/// Runs from the first time that it is read. Under loom, any time has passed by the second.
#[derive(Default)]
struct Stopwatch(Option<Instant>);

impl Stopwatch {
    fn has_reached(&mut self, limit: Duration) -> bool {
        let now = Instant::now();
        let reached = self
            .0
            .is_some_and(|start| cfg!(aqs_loom) || now - start >= limit);
        self.0.get_or_insert(now);
        reached
    }
}

/// Nothing in it is pinned.
impl<P: Policy> Unpin for Acquire<'_, P> {}

impl<'a, P: Policy> Acquire<'a, P> {
    #[inline]
    #[track_caller]
    pub(crate) fn new(sync: &'a Parts<P>, mode: Mode, arg: P::State) -> Self {
        const {
            assert!(
                !matches!(P::RELEASE, Release::ByHolder),
                "a task cannot wait on a policy with `Release::ByHolder`: use `Release::ByAnyone`"
            );
        }
        Self {
            sync,
            mode,
            arg,
            stage: Stage::Newcomer,
            waited: Stopwatch::default(),
            #[cfg(feature = "diagnostics")]
            wait: park::Wait::forever().on(sync.blocker()),
        }
    }

    fn join(&mut self) {
        self.waited = Stopwatch::default();
        self.stage = Stage::Queued {
            #[cfg(feature = "diagnostics")]
            _shown: park::internal::trace::TaskWait::begin(
                &self.wait,
                crate::serial::next_number(),
            ),
            ticket: TaskTicket::join(&self.sync.queue, self.mode),
        };
    }

    #[inline(never)]
    fn poll_queued(&mut self, waker: &Waker) -> Poll<()> {
        let is_new = match &self.stage {
            Stage::Newcomer => true,
            Stage::Queued { ticket, .. } => ticket.is_stranded(),
            Stage::Finished => false,
        };
        if is_new {
            self.join();
        }
        let (sync, finish) = (self.sync, Finish(&mut self.stage));
        let Stage::Queued { ticket, .. } = finish.0 else {
            panic!("an acquire was polled after it had finished");
        };
        let mut is_asleep = match is_new {
            true => !ticket.is_first() && ticket.sleep(waker),
            false => ticket.sleep_on(waker),
        };
        while !is_asleep {
            if ticket.node().status() == Status::Propagate {
                ticket.node().change(Status::Propagate, Status::Initial);
            }
            sync.queue.arm(); // H4
            ticket.acquired = sync.attempt(self.mode, self.arg, Role::First).ok();
            if ticket.acquired.is_some() {
                return Poll::Ready(());
            }
            if !sync.is_fair() && self.waited.has_reached(PATIENCE) {
                sync.queue.close_gate(Gate::Starving); // G3
            }
            is_asleep = ticket.sleep(waker);
        }
        std::mem::forget(finish);
        Poll::Pending
    }
}

impl<P: Policy> Future for Acquire<'_, P> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<()> {
        let this = self.get_mut();
        if let Stage::Newcomer = this.stage {
            let queue = &this.sync.queue;
            if queue.peek().awaits_starving_waiter() {
                if !this.waited.has_reached(GATE_EXPIRY) {
                    cx.waker().wake_by_ref(); // G4
                    return Poll::Pending;
                }
                queue.expire_gate();
            }
            if this.sync.attempt(this.mode, this.arg, Role::Task).is_ok() {
                this.stage = Stage::Finished;
                return Poll::Ready(());
            }
        }
        this.poll_queued(cx.waker())
    }
}

impl<P: Policy> fmt::Debug for Acquire<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Acquire")
            .field("queued", &matches!(self.stage, Stage::Queued { .. }))
            .finish_non_exhaustive()
    }
}
