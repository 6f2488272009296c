//! Acquiring from an async task. This steps a [`Turn`], with a waker in place of a sleep, and no
//! spinning. A task acquires only inside its own poll.
//!
//! A task has no timer, so it treats the gate in its own way:
//!
//! - G3. A first waiter closes the gate when it fails after [`PATIENCE`] of being passed over.
//! - G4. A newcomer never queues because of that gate. While the starving waiter has been woken and
//!   has yet to run, the newcomer yields to its executor, which may be what that waiter needs. After
//!   `GATE_EXPIRY` of that, it opens the gate. With room for all, it need not yield.

#![forbid(unsafe_code)]

use std::fmt;
use std::pin::Pin;
use std::task::{self, Poll, Waker};
use std::time::{Duration, Instant};

use park::internal::contain;
use park::internal::waiting::{Gate, Label, TaskNode};

use crate::acquire::GATE_EXPIRY;
use crate::context::Role;
use crate::mode::Mode;
use crate::parts::Parts;
use crate::policy::{Policy, Release};
use crate::timing::Timing;
use crate::turn::{Departure, Next, Turn};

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
    turn: Turn<'a, P>,
    progress: Progress<'a, P>,
    /// How long it has given way as a newcomer (G4), or been passed over as the first waiter (G3).
    waited: Stopwatch,
    label: Label,
}

/// Changed in place, since moving it costs as much as the rest of a poll.
enum Progress<'a, P: Policy> {
    Newcomer,
    Queued(
        TaskNode<'a>,
        #[expect(dead_code, reason = "it acts when dropped")] Departure<'a, P>,
        Timing,
    ),
    Finished,
}

/// Leaves the queue when dropped, so that a panic in the policy or the waker does no harm.
struct Finish<'s, 'a, P: Policy>(&'s mut Progress<'a, P>);

impl<P: Policy> Drop for Finish<'_, '_, P> {
    fn drop(&mut self) {
        *self.0 = Progress::Finished;
    }
}

/// Runs from the first time that it is read. With no clock, any time has passed by the second.
#[derive(Default)]
enum Stopwatch {
    #[default]
    Stopped,
    Running(Option<Instant>),
}

impl Stopwatch {
    const HAS_CLOCK: bool = cfg!(not(any(
        aqs_loom,
        all(target_family = "wasm", target_os = "unknown")
    )));

    fn has_reached(&mut self, limit: Duration) -> bool {
        match self {
            Self::Running(start) => start.is_none_or(|start| start.elapsed() >= limit),
            Self::Stopped => {
                *self = Self::Running(Self::HAS_CLOCK.then(Instant::now));
                false
            }
        }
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
            turn: Turn::new(sync, mode, arg),
            progress: Progress::Newcomer,
            waited: Stopwatch::Stopped,
            label: Label::here().on(sync.blocker()),
        }
    }

    /// G4, at a gate that a starving waiter has closed.
    #[cold]
    fn gives_way(&mut self) -> bool {
        let Turn {
            sync, mode, arg, ..
        } = self.turn;
        let is_spare = |room| sync.queue.has_spare_room(room, sync.policy.share_of(arg));
        if mode == Mode::Shared && sync.room().is_some_and(is_spare) {
            return false;
        }
        let is_over = self.waited.has_reached(GATE_EXPIRY);
        if is_over {
            sync.queue.expire_gate();
        }
        !is_over
    }

    fn join(&mut self, waker: &Waker) {
        let Turn {
            sync, mode, arg, ..
        } = self.turn;
        (self.turn, self.waited) = (Turn::new(sync, mode, arg), Stopwatch::Stopped);
        let mut want = sync.want(mode, arg);
        want.task = waker.data().addr();
        let mut node = TaskNode::new(&sync.queue, want, &self.label);
        node.ticket().join();
        let mut timing = Timing::default();
        timing.queued(sync, None);
        self.progress = Progress::Queued(node, Departure(sync), timing);
    }

    #[inline(never)]
    fn poll_queued(&mut self, waker: &Waker) -> Poll<()> {
        let is_out = match &mut self.progress {
            Progress::Newcomer => true,
            Progress::Queued(node, ..) => !node.is_queued(),
            Progress::Finished => false,
        };
        if is_out {
            self.join(waker);
        }
        let (turn, finish) = (&mut self.turn, Finish(&mut self.progress));
        let Progress::Queued(node, _, timing) = finish.0 else {
            panic!("an acquire was polled after it had finished");
        };
        let mut next = match node.ticket().status().is_asleep() {
            true => Next::Sleep,
            false => Next::TryAgain,
        };
        while next != Next::Sleep || !node.sleep(waker) {
            let ticket = node.ticket();
            let Err(seen) = turn.attempt(ticket) else {
                timing.acquired();
                // A task may poll just one of its futures for each time that it runs.
                if turn.sync.room().is_some() && ticket.is_followed_by_own_task() {
                    contain(|| waker.wake_by_ref());
                }
                return Poll::Ready(());
            };
            let is_timed = turn.is_first() && !turn.sync.is_fair();
            let is_patient = !(is_timed && self.waited.has_reached(PATIENCE)); // G3
            next = turn.settle(ticket, seen, is_patient);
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
        if let Progress::Newcomer = this.progress {
            let Turn {
                sync, mode, arg, ..
            } = this.turn;
            let word = sync.queue.peek();
            if word.has_gate(Gate::Starving) && word.is_first_due() && this.gives_way() {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            if sync.attempt(mode, arg, Role::Task).is_ok() {
                this.progress = Progress::Finished;
                return Poll::Ready(());
            }
        }
        this.poll_queued(cx.waker())
    }
}

impl<P: Policy> fmt::Debug for Acquire<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Acquire")
            .field("queued", &matches!(self.progress, Progress::Queued(..)))
            .finish_non_exhaustive()
    }
}
