//! What a `Once` and a `OnceLock` share: attempts that run one at a time, until one succeeds.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use aqs::{Claim, Event, Policy, Synchronizer};
use park::internal::thread_mark;
use park::{Blocker, Wait, WaitError};

use super::state::OnceState;

/// Zero, so that the test for it is the shortest.
const DONE: u32 = 0;
const NEW: u32 = 1;
const RUNNING: u32 = 2;
const POISONED: u32 = 3;

/// The [mark](thread_mark) of the thread that is inside an attempt's code, or zero. A thread compares
/// it only with its own, so no other's write matters to it.
#[derive(Debug)]
struct Runner(AtomicU64);

/// It has no hooks, since nobody queues. The synchronizer is what deadlock detection knows.
impl Policy for Runner {
    type State = u32;

    const KIND: &'static str = "Once";
}

/// The state of a one-time set-up, and its waiters. The end of each attempt wakes them all.
#[derive(Debug)]
pub struct RawOnce {
    state: Synchronizer<Runner>,
    ended: Event,
}

impl RawOnce {
    /// One that has made no attempt, or else that needs none.
    #[must_use]
    pub const fn new(completed: bool) -> Self {
        let state = if completed { DONE } else { NEW };
        Self {
            state: Synchronizer::new(Runner(AtomicU64::new(0)), state),
            ended: Event::new(),
        }
    }

    /// How far it has got.
    #[inline]
    pub fn state(&self) -> OnceState {
        match self.state.state() {
            NEW => OnceState::New,
            RUNNING => OnceState::InProgress,
            POISONED => OnceState::Poisoned,
            _ => OnceState::Done,
        }
    }

    /// Whether an attempt has succeeded. If so, the caller sees all that it wrote.
    #[inline]
    pub fn is_completed(&self) -> bool {
        self.state.state() == DONE
    }

    /// Begins an attempt, if the state is still `found` and that is `New` or `Poisoned`.
    pub fn try_begin(&self, found: OnceState) -> Option<Attempt<'_>> {
        let from = match found {
            OnceState::New => NEW,
            OnceState::Poisoned => POISONED,
            OnceState::InProgress | OnceState::Done => return None,
        };
        let begun = (self.state).with_state(|cx| cx.compare_and_set(from, RUNNING));
        begun.then(|| Attempt {
            once: self,
            outcome: POISONED,
        })
    }

    /// Waits until `look` gives an answer. It is called at once, and after each attempt.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    ///
    /// # Panics
    ///
    /// Panics if the wait has no deadline and is inside the attempt that it waits for.
    #[track_caller]
    pub fn wait_with<R>(
        &self,
        label: Blocker,
        wait: Wait,
        mut look: impl FnMut() -> Option<R>,
    ) -> Result<R, WaitError> {
        if let Some(answer) = look() {
            return Ok(answer);
        }
        if !wait.is_timed() {
            self.refuse_reentry(label);
        }
        let wait = self
            .state
            .record_wait(wait.started().on(label), Claim::read(0));
        wait.watch(|| self.state.state() != RUNNING);
        self.ended.wait_with(wait, look)
    }

    /// The event that the end of each attempt notifies.
    pub fn ended(&self) -> &Event {
        &self.ended
    }

    /// # Panics
    ///
    /// Panics if the calling thread is inside an attempt's code.
    #[track_caller]
    pub fn refuse_reentry(&self, label: Blocker) {
        assert!(
            self.state.policy().0.load(Relaxed) != thread_mark(),
            "this {} was re-entered by its own initializer, which would wait for itself",
            label.kind()
        );
    }
}

/// The sole right to initialize. Dropping it uncompleted leaves the state `Poisoned`.
#[derive(Debug)]
pub struct Attempt<'a> {
    once: &'a RawOnce,
    outcome: u32,
}

impl Attempt<'_> {
    /// Runs the caller's code, or one poll of it, with this thread known as the one inside.
    pub fn run<R>(&self, code: impl FnOnce() -> R) -> R {
        struct Inside<'a>(&'a Synchronizer<Runner>);

        impl Drop for Inside<'_> {
            fn drop(&mut self) {
                self.0.record_released(Claim::write(1));
                self.0.policy().0.store(0, Relaxed);
            }
        }

        let state = &self.once.state;
        state.policy().0.store(thread_mark(), Relaxed);
        state.record_acquired(Claim::write(1));
        let _inside = Inside(state);
        code()
    }

    /// Ends the attempt as a success.
    pub fn complete(mut self) {
        self.outcome = DONE;
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.once.state.with_state(|cx| cx.set(self.outcome));
        self.once.ended.notify_all();
    }
}
