//! The public handle to a token, and running under one.

#![forbid(unsafe_code)]

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fmt, io};

use super::hook::CancelHook;
use super::tree::{CancelCause, Node};
use crate::blocker::Blocker;
use crate::error::{Interrupted, WaitError};
use crate::interrupt::restore_interrupt;
use crate::slot;
use crate::timer::Timer;
use crate::tokens::Token;
use crate::wait::Wait;

/// A request to stop that, once made, stays made, and that every interruptible call inside
/// [`run`](Self::run) obeys.
///
/// ```
/// use park::{CancelCause, CancelToken, Interrupted};
/// use std::time::Duration;
///
/// let server = CancelToken::new();
/// let request = server.child();
/// request.cancel_after(Duration::from_millis(2));
/// request.run(|| {
///     assert_eq!(park::sleep(Duration::MAX), Err(Interrupted));
///     // Code that ignores the error does not get far.
///     assert_eq!(park::sleep(Duration::MAX), Err(Interrupted));
/// });
/// assert_eq!(request.cause(), Some(CancelCause::TimedOut));
/// assert!(!server.is_cancelled());
/// ```
///
/// An [interrupt](crate::Thread::interrupt) is aimed at a thread, and the first call that sees it
/// uses it up. A token is aimed at a piece of work, and fails every call. Clones are the same token.
#[derive(Clone)]
#[doc(alias = "CancellationToken", alias = "Context")]
pub struct CancelToken(Arc<Node>);

impl CancelToken {
    /// A token that has no parent and is not cancelled.
    #[must_use]
    pub fn new() -> Self {
        Self(Node::new([None, None]))
    }

    /// A new token that is cancelled when this one is. Cancelling it does not affect this one.
    ///
    /// A child keeps the memory of its ancestors, and their deadlines, for as long as it lives.
    #[must_use]
    #[doc(alias = "child_token")]
    pub fn child(&self) -> Self {
        Self(Node::new([Some(&self.0), None]))
    }

    /// A new token that is cancelled when any token that this thread is running under is. Work that
    /// moves to another thread, or outlives the call, takes the cancellation along with it.
    ///
    /// ```
    /// use park::CancelToken;
    /// use std::time::Duration;
    ///
    /// let request = CancelToken::new();
    /// let helper = request.run(|| {
    ///     let token = CancelToken::current();
    ///     park::spawn(move || token.run(|| park::sleep(Duration::MAX)))
    /// });
    /// request.cancel();
    /// assert!(helper.join().unwrap().is_err());
    /// ```
    #[must_use]
    pub fn current() -> Self {
        with_current(|token| token.map_or_else(Self::new, Self::child))
    }

    /// Cancels this token and its descendants, wakes the threads and tasks that wait under them or
    /// for them, and then runs their [hooks](Self::on_cancel). It does nothing the second time.
    ///
    /// Writes made before this call are visible to whoever sees the cancellation.
    pub fn cancel(&self) {
        self.0.cancel(CancelCause::Requested, |hooks| hooks());
    }

    /// Cancels this token after `timeout`, with the cause [`TimedOut`](CancelCause::TimedOut). Of
    /// several deadlines, the earliest counts. A timeout too large for a deadline does nothing.
    ///
    /// One timer thread serves all deadlines. It starts when it is needed, and ends when it has been
    /// idle for a tenth of a second. A forked child starts its own when it first uses a token.
    ///
    /// # Panics
    ///
    /// Panics if the timer thread is not running and the system cannot start it. The token is then as
    /// it was.
    #[track_caller]
    pub fn cancel_after(&self, timeout: Duration) {
        let now = Instant::now();
        if let Some(deadline) = now.checked_add(timeout) {
            self.set_deadline(deadline, now).expect(NO_DEADLINE);
        }
    }

    /// Like [`cancel_after`](Self::cancel_after), at `deadline`. If that has passed, the token is
    /// cancelled before this returns.
    ///
    /// # Panics
    ///
    /// Panics if the timer thread is not running and the system cannot start it.
    #[track_caller]
    pub fn cancel_at(&self, deadline: Instant) {
        try_cancel_at(self, deadline).expect(NO_DEADLINE);
    }

    fn set_deadline(&self, deadline: Instant, now: Instant) -> io::Result<()> {
        if deadline <= now {
            time_out(self);
        } else if !self.is_cancelled() {
            let alarm = Arc::downgrade(&self.0);
            self.0.keep_deadline(Timer::start(deadline, alarm)?);
        }
        Ok(())
    }

    /// A guard that cancels this token when it is dropped, by a return or by a panic.
    ///
    /// ```
    /// let token = park::CancelToken::new();
    /// drop(token.cancel_on_drop());
    /// assert!(token.is_cancelled());
    /// ```
    #[doc(alias = "drop_guard")]
    pub fn cancel_on_drop(&self) -> CancelGuard {
        CancelGuard(Some(self.clone()))
    }

    /// Whether this token or an ancestor has been cancelled.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.cause().is_some()
    }

    /// Checks this token, for a loop that computes and never waits.
    ///
    /// # Errors
    ///
    /// Fails if the token is cancelled. The thread's interrupt flag plays no part.
    #[inline]
    pub fn check(&self) -> Result<(), Interrupted> {
        self.cause().map_or(Ok(()), |_| Err(Interrupted))
    }

    /// Why the token was cancelled, or `None` if it is not. The first cause stays, and a child that
    /// was cancelled with its parent reports the parent's.
    #[inline]
    #[must_use]
    pub fn cause(&self) -> Option<CancelCause> {
        self.0.cause()
    }

    /// Calls `f` on this thread, under this token as well as those that the thread is under already.
    ///
    /// Once any of them is cancelled, every interruptible call inside `f` fails with [`Interrupted`],
    /// and [`interrupted`](crate::interrupted) is true, each time. Other calls go on, and `f` is
    /// called even if the token is cancelled already. The token never sets the thread's interrupt
    /// flag, and has no effect on the thread once `f` has returned.
    ///
    /// Threads that `f` starts are not under the token: see [`current`](Self::current). Nor is a
    /// future that `f` returns.
    pub fn run<R>(&self, f: impl FnOnce() -> R) -> R {
        let both = with_current(|outer| {
            let outer = outer.filter(|outer| !self.0.is_known_to_follow(&outer.0))?;
            Some(Self(Node::new([Some(&outer.0), Some(&self.0)])))
        });
        under(Some(both.as_ref().unwrap_or(self)), f)
    }

    /// Waits until this token is cancelled.
    ///
    /// # Errors
    ///
    /// Fails if the thread is interrupted, or is under another token that is cancelled, while this
    /// one is not.
    #[track_caller]
    pub fn wait(&self) -> Result<(), Interrupted> {
        self.wait_with(Wait::forever()).map_err(|_| Interrupted)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.wait_with(Wait::timeout(timeout))
    }

    /// Like [`wait`](Self::wait), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.wait_with(Wait::deadline(deadline))
    }

    fn wait_with(&self, wait: Wait) -> Result<(), WaitError> {
        let wait = wait.interruptibly().on(self.blocker());
        self.0.anchor();
        match self.0.cancelled.wait_with(wait, || self.cause()) {
            // The thread may be under this very token.
            Err(WaitError::Interrupted) if self.is_cancelled() => restore_interrupt(),
            outcome => drop(outcome?),
        }
        Ok(())
    }

    /// A future that is ready once this token is cancelled. It works on any executor.
    ///
    /// ```
    /// let token = park::CancelToken::new();
    /// let cancelled = token.wait_async();
    /// token.cancel();
    /// assert_eq!(park::block_on(cancelled), Ok(()));
    /// ```
    #[doc(alias = "cancelled")]
    pub fn wait_async(&self) -> impl Future<Output = ()> + Send + Sync + use<> {
        let token = self.clone();
        async move {
            token.0.anchor();
            let mut listener = token.0.cancelled.listener().on(token.blocker());
            std::future::poll_fn(|cx| listener.poll_with(cx, || token.cause())).await;
        }
    }

    fn blocker(&self) -> Blocker {
        Blocker::new("CancelToken", &*self.0)
    }

    /// Has `f` called when this token is cancelled, to stop something that does not know of tokens.
    ///
    /// ```
    /// use std::sync::mpsc;
    ///
    /// let token = park::CancelToken::new();
    /// let (stop, stopped) = mpsc::channel();
    /// let _hook = token.on_cancel(move || stop.send("stop").unwrap());
    /// token.cancel();
    /// assert_eq!(stopped.recv(), Ok("stop"));
    /// ```
    ///
    /// `f` runs at most once, [`shielded`] and with no lock held: on the thread that cancels, or before
    /// this returns if the token is cancelled already. For a deadline that is the timer thread, which
    /// first hands the other deadlines to a new thread. A panic in `f` gets no further than the panic
    /// hook.
    pub fn on_cancel(&self, f: impl FnOnce() + Send + 'static) -> CancelHook {
        CancelHook::new(&self.0, Box::new(f))
    }
}

const NO_DEADLINE: &str = "the token's deadline cannot be set";

impl Default for CancelToken {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken")
            .field("cause", &self.cause())
            .finish_non_exhaustive()
    }
}

impl Token for CancelToken {
    fn is_cancelled(&self) -> bool {
        self.is_cancelled()
    }

    fn watching(&self, f: &mut dyn FnMut()) {
        self.0.anchor();
        self.0.cancelled.watching(f);
    }

    #[cfg(feature = "diagnostics")]
    fn shown(&self) -> std::sync::Weak<dyn crate::tokens::Shown> {
        Arc::<Node>::downgrade(&self.0)
    }
}

/// Cancels a token when it is dropped. See [`CancelToken::cancel_on_drop`].
#[derive(Debug)]
#[must_use = "dropping the guard cancels the token"]
#[doc(alias = "DropGuard")]
pub struct CancelGuard(Option<CancelToken>);

impl CancelGuard {
    /// Drops the guard without cancelling the token.
    pub fn disarm(mut self) {
        self.0 = None;
    }
}

impl Drop for CancelGuard {
    fn drop(&mut self) {
        self.0.iter().for_each(CancelToken::cancel);
    }
}

/// Calls `f` out of reach of the tokens that this thread is running under, so that clean-up can wait.
///
/// ```
/// use std::time::Duration;
///
/// let token = park::CancelToken::new();
/// token.cancel();
/// token.run(|| {
///     assert!(park::shielded(|| park::sleep(Duration::from_millis(1))).is_ok());
///     assert!(park::interrupted());
/// });
/// ```
///
/// A token that is run inside `f` applies, so clean-up can have a deadline of its own. An
/// [interrupt](crate::Thread::interrupt) of the thread gets through too.
#[inline]
pub fn shielded<R>(f: impl FnOnce() -> R) -> R {
    under(None, f)
}

/// Calls `f` under `token` alone, or under none, whatever tokens this thread is running under.
#[inline]
pub fn under<R>(token: Option<&CancelToken>, f: impl FnOnce() -> R) -> R {
    slot::with(|me| {
        me.tokens
            .swapped(&me.parker, token.map(|token| token as _), f)
    })
}

#[inline]
fn with_current<R>(f: impl FnOnce(Option<&CancelToken>) -> R) -> R {
    slot::with(|me| {
        me.tokens
            .with(|token| f(token.and_then(|token| (token as &dyn Any).downcast_ref())))
    })
}

/// The token that stands for all that this thread is running under. It may be one of them, so only a
/// child of it may be cancelled.
#[inline]
#[must_use]
pub fn current_token() -> Option<CancelToken> {
    with_current(|token| token.cloned())
}

/// Like [`CancelToken::cancel_at`], with an error in place of the panic.
///
/// # Errors
///
/// Fails if the timer thread is not running and cannot start.
pub fn try_cancel_at(token: &CancelToken, deadline: Instant) -> io::Result<()> {
    token.set_deadline(deadline, Instant::now())
}

/// Cancels `token` as its deadline would.
pub fn time_out(token: &CancelToken) {
    token.0.cancel(CancelCause::TimedOut, |hooks| hooks());
}
