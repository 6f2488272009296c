//! [`Once`].
//!
//! Only the first waiter of a queue tries, so all the waiters in one must wait for the same thing.
//! In the first of the two queues that is the end of a run. No state leads back to `NEW`, so this
//! also serves the threads that wait for another to begin one. The second queue is for those that
//! outwait a poisoning, and opens only on completion.

#![forbid(unsafe_code)]

use std::fmt;
use std::time::{Duration, Instant};

use aqs::{Claim, Context, Fairness, Policy, Shared, Synchronizer};
use park::{Blocker, Interrupted, Wait, WaitError};

const NEW: u32 = 0;
const RUNNING: u32 = 1;
const POISONED: u32 = 2;
const DONE: u32 = 3;

/// How far a [`Once`] has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OnceState {
    /// No closure has begun.
    New,
    /// The last closure panicked.
    Poisoned,
    /// A closure is running.
    InProgress,
    /// A closure has returned.
    Done,
}

impl OnceState {
    /// Whether this is [`Poisoned`](Self::Poisoned).
    #[inline]
    #[must_use]
    pub const fn is_poisoned(self) -> bool {
        matches!(self, Self::Poisoned)
    }

    /// Whether this is [`Done`](Self::Done).
    #[inline]
    #[must_use]
    pub const fn is_completed(self) -> bool {
        matches!(self, Self::Done)
    }

    /// Another name for [`is_poisoned`](Self::is_poisoned).
    #[inline]
    #[must_use]
    pub const fn poisoned(self) -> bool {
        self.is_poisoned()
    }

    /// Another name for [`is_completed`](Self::is_completed).
    #[inline]
    #[must_use]
    pub const fn done(self) -> bool {
        self.is_completed()
    }
}

/// Runs one closure, once, however many threads ask.
///
/// The first caller runs its closure and the others wait for it. The `Once` is then *completed*,
/// and whoever finds it so sees all that the closure wrote. If the closure panics, the `Once` is
/// *poisoned*: calls panic, except those with `force` in their names.
///
/// ```
/// use locks::Once;
/// use std::time::Duration;
///
/// static LOGGING: Once = Once::new();
///
/// let worker = std::thread::spawn(|| LOGGING.wait_for(Duration::from_secs(3600)));
/// LOGGING.call_once(|| println!("set up"));
/// LOGGING.call_once(|| unreachable!());
/// assert!(worker.join().unwrap());
/// ```
///
/// A closure that calls or waits for its own `Once` waits for itself. An interruptible call fails
/// if the thread's interrupt flag is set, even when it need not wait.
pub struct Once {
    runs: Synchronizer<Ended>,
    /// Goes from `NEW` to `DONE`, after `runs` has.
    completion: Synchronizer<Ended>,
}

impl Once {
    /// A `Once` that has run nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self::starting_at(NEW)
    }

    /// A `Once` that is completed from the start, and so never runs a closure.
    #[must_use]
    pub const fn new_completed() -> Self {
        Self::starting_at(DONE)
    }

    const fn starting_at(state: u32) -> Self {
        Self {
            runs: Synchronizer::new(Ended, state),
            completion: Synchronizer::new(Ended, state),
        }
    }

    /// How far it has got. Any answer but `Done` may be out of date at once.
    #[inline]
    pub fn state(&self) -> OnceState {
        match self.runs.state() {
            NEW => OnceState::New,
            RUNNING => OnceState::InProgress,
            POISONED => OnceState::Poisoned,
            _ => OnceState::Done,
        }
    }

    /// Whether it is completed.
    #[inline]
    pub fn is_completed(&self) -> bool {
        self.runs.state() == DONE
    }

    /// Runs `f` if no closure has begun, and otherwise waits for the one that has.
    ///
    /// # Panics
    ///
    /// Panics if the `Once` is or becomes poisoned. A panic in `f` poisons it, and goes on.
    #[inline]
    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        if !self.is_completed() {
            let _never_fails = self.call_once_with(f, Wait::forever());
        }
    }

    /// Like [`call_once`](Self::call_once), but waits for another thread's closure only as `wait`
    /// allows. Nothing limits `f` itself.
    ///
    /// # Errors
    ///
    /// Fails, without running `f`, if `wait` ends first.
    ///
    /// # Panics
    ///
    /// Panics as `call_once` does.
    #[inline]
    #[track_caller]
    pub fn call_once_with<F: FnOnce()>(&self, f: F, wait: Wait) -> Result<(), WaitError> {
        self.call(|_| f(), OnPoison::Panic, wait)
    }

    /// Like [`call_once`](Self::call_once), but runs `f` on a poisoned `Once` too. `f` is told
    /// whether it was `New` or `Poisoned`, and completes it by returning.
    #[inline]
    #[track_caller]
    pub fn call_once_force<F: FnOnce(OnceState)>(&self, f: F) {
        if !self.is_completed() {
            let _never_fails = self.call_once_force_with(f, Wait::forever());
        }
    }

    /// Like [`call_once_force`](Self::call_once_force), but waits for another thread's closure only
    /// as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails, without running `f`, if `wait` ends first.
    #[inline]
    pub fn call_once_force_with<F: FnOnce(OnceState)>(
        &self,
        f: F,
        wait: Wait,
    ) -> Result<(), WaitError> {
        self.call(f, OnPoison::RunAgain, wait)
    }

    /// Waits until another thread has completed it.
    ///
    /// # Panics
    ///
    /// This and the other waits panic if the `Once` is or becomes poisoned.
    /// [`wait_force`](Self::wait_force) does not.
    #[inline]
    #[track_caller]
    pub fn wait(&self) {
        let _never_fails = self.wait_with(Wait::forever());
    }

    /// Waits for completion for at most `timeout`, and says whether it came.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> bool {
        self.wait_with(Wait::timeout(timeout)).is_ok()
    }

    /// Waits for completion until `deadline` at the latest, and says whether it came.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> bool {
        self.wait_with(Wait::deadline(deadline)).is_ok()
    }

    /// Waits for completion unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    pub fn wait_interruptibly(&self) -> Result<(), Interrupted> {
        self.wait_with(Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for completion for at most `timeout`, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    pub fn wait_interruptibly_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.wait_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits for completion until `deadline` at the latest, unless interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    pub fn wait_interruptibly_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.wait_with(Wait::deadline(deadline).interruptibly())
    }

    /// Waits for completion for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[inline]
    #[track_caller]
    pub fn wait_with(&self, wait: Wait) -> Result<(), WaitError> {
        match self.outwait_run(wait)? {
            POISONED => poisoned(),
            _ => Ok(()),
        }
    }

    /// Waits until another thread has completed it, however many closures panic first.
    #[inline]
    #[track_caller]
    pub fn wait_force(&self) {
        let _never_fails = self.wait_force_with(Wait::forever());
    }

    /// Like [`wait_force`](Self::wait_force), for as long as `wait` allows.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[inline]
    pub fn wait_force_with(&self, wait: Wait) -> Result<(), WaitError> {
        let wait = wait.started().on(Blocker::new(Ended::KIND, self));
        match self.outwait_run(wait)? {
            POISONED => self.completion.acquire_shared_with(0, wait),
            _ => Ok(()),
        }
    }

    /// Waits until a run has ended and no other has begun, and returns `POISONED` or `DONE`.
    #[inline]
    fn outwait_run(&self, mut wait: Wait) -> Result<u32, WaitError> {
        wait.check_interrupt()?;
        loop {
            if let ended @ (POISONED | DONE) = self.runs.state() {
                return Ok(ended);
            }
            wait = wait.started().on(Blocker::new(Ended::KIND, self));
            self.runs.acquire_shared_with(0, wait)?;
        }
    }

    #[inline]
    #[track_caller]
    fn call(
        &self,
        f: impl FnOnce(OnceState),
        on_poison: OnPoison,
        wait: Wait,
    ) -> Result<(), WaitError> {
        wait.check_interrupt()?;
        if !self.is_completed()
            && let Some(found) = self.begin_run(on_poison, wait)?
        {
            let mut run = Run {
                once: self,
                outcome: POISONED,
            };
            f(found);
            run.outcome = DONE;
        }
        Ok(())
    }

    /// Makes the caller the one that runs and returns the state that it found, or waits for
    /// completion.
    #[cold]
    #[track_caller]
    fn begin_run(&self, on_poison: OnPoison, wait: Wait) -> Result<Option<OnceState>, WaitError> {
        let wait = wait.started();
        let may_run =
            |state| state == NEW || (state == POISONED && on_poison == OnPoison::RunAgain);
        let begin = |state| may_run(state).then_some(RUNNING);
        let found = loop {
            match self.runs.with_state(|cx| cx.update(begin)) {
                Ok(NEW) => break OnceState::New,
                Ok(_) => break OnceState::Poisoned,
                Err(DONE) => return Ok(None),
                Err(POISONED) => poisoned(),
                Err(_) => _ = self.outwait_run(wait)?,
            }
        };
        self.runs.record_acquired(Claim::write(1));
        Ok(Some(found))
    }
}

impl Default for Once {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Once")
            .field("state", &self.state())
            .finish()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum OnPoison {
    Panic,
    RunAgain,
}

#[cold]
#[track_caller]
fn poisoned() -> ! {
    panic!("this Once was poisoned by a panic in an earlier call")
}

/// A closure's run, which ends when this is dropped.
struct Run<'a> {
    once: &'a Once,
    outcome: u32,
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        self.once.runs.record_released(Claim::write(1));
        self.once.runs.release_shared(self.outcome);
        if self.outcome == DONE {
            self.once.completion.release_shared(DONE);
        }
    }
}

/// Lets every waiter pass while the state is `POISONED` or `DONE`. A release's argument is the new
/// state.
struct Ended;

impl Policy for Ended {
    type State = u32;

    const KIND: &'static str = "Once";

    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    fn try_acquire_shared(&self, cx: &Context<'_, u32>, _: u32) -> Shared {
        match cx.get() {
            POISONED | DONE => Shared::Acquired { more: true },
            _ => Shared::Failed,
        }
    }

    /// Only the thread that runs a closure comes here, and no other changes the state meanwhile.
    fn try_release_shared(&self, cx: &Context<'_, u32>, outcome: u32) -> bool {
        cx.set(outcome);
        true
    }

    /// A waiter is kept out by the thread that runs, as a reader is by a writer, but takes no hold.
    fn shared_claim(_: u32) -> Option<Claim> {
        Some(Claim::read(0))
    }
}
