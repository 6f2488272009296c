//! [`Once`].

#![forbid(unsafe_code)]

mod raw;
mod state;

use std::fmt;
use std::time::{Duration, Instant};

use park::{Blocker, Interrupted, Wait, WaitError};

pub use raw::{Attempt, RawOnce};
pub use state::OnceState;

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
/// A closure that calls or waits for its own `Once` panics, unless that wait has a deadline, at which
/// it fails. An interruptible call fails if the thread's interrupt flag is set, even when it need not
/// wait.
pub struct Once {
    raw: RawOnce,
}

impl Once {
    /// A `Once` that has run nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            raw: RawOnce::new(false),
        }
    }

    /// A `Once` that is completed from the start, and so never runs a closure.
    #[must_use]
    pub const fn new_completed() -> Self {
        Self {
            raw: RawOnce::new(true),
        }
    }

    /// How far it has got. Any answer but `Done` may be out of date at once.
    #[inline]
    pub fn state(&self) -> OnceState {
        self.raw.state()
    }

    /// Whether it is completed.
    #[inline]
    pub fn is_completed(&self) -> bool {
        self.raw.is_completed()
    }

    /// Runs `f` if no closure has begun, and otherwise waits for the one that has.
    ///
    /// # Panics
    ///
    /// Panics if the `Once` is or becomes poisoned, or if its own closure makes this call. A panic in
    /// `f` poisons it, and goes on.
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
    #[track_caller]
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
        match self.outwait(wait, |state| state.is_completed() || state.is_poisoned())? {
            OnceState::Poisoned => poisoned(),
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
    #[track_caller]
    pub fn wait_force_with(&self, wait: Wait) -> Result<(), WaitError> {
        self.outwait(wait, OnceState::is_completed).map(drop)
    }

    fn label(&self) -> Blocker {
        Blocker::new("Once", self)
    }

    /// Waits for a state that is `wanted`, as `Done` must be, and returns it.
    #[inline]
    #[track_caller]
    fn outwait(&self, wait: Wait, wanted: fn(OnceState) -> bool) -> Result<OnceState, WaitError> {
        wait.check_interrupt()?;
        if self.is_completed() {
            return Ok(OnceState::Done);
        }
        let look = || Some(self.state()).filter(|&state| wanted(state));
        self.raw.wait_with(self.label(), wait, look)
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
            && let (found, Some(attempt)) = self.begin(on_poison, wait)?
        {
            attempt.run(|| f(found));
            attempt.complete();
        }
        Ok(())
    }

    /// Waits for the right to run a closure, or for completion. Also returns the state that it found.
    #[cold]
    #[track_caller]
    fn begin(
        &self,
        on_poison: OnPoison,
        wait: Wait,
    ) -> Result<(OnceState, Option<Attempt<'_>>), WaitError> {
        // A caller that loses the race to begin is woken when the winner's attempt ends.
        let look = || match self.state() {
            found @ OnceState::Done => Some((found, None)),
            found @ OnceState::Poisoned if on_poison == OnPoison::Panic => Some((found, None)),
            found => Some((found, Some(self.raw.try_begin(found)?))),
        };
        match self.raw.wait_with(self.label(), wait, look)? {
            (OnceState::Poisoned, None) => poisoned(),
            outcome => Ok(outcome),
        }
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
