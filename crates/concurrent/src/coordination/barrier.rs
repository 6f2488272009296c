//! [`CyclicBarrier`].
//!
//! A short lock counts the arrivals, and parties wait outside it for the next [`Generation`]. A round
//! ends only under the lock, so of the last arrival, a party that gives up and a reset, exactly one
//! decides for everyone.

use std::fmt;
use std::panic::{self, AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, Instant};

use locks::{Lock, ReentrantLock, ReentrantLockGuard};
use park::internal::shim::AtomicUsize;
use park::internal::{Relax, restore_interrupt, take_interrupt_flag};
use park::{Blocker, Wait, WaitError};

use super::breaks::Breaks;
use super::generation::Generation;

/// The count of arrivals at a broken barrier.
const BROKEN: usize = usize::MAX;

/// Why a party did not get through a [`CyclicBarrier`]. Each of these leaves the barrier broken,
/// unless it has been reset.
///
/// ```
/// use concurrent::{BarrierError, CyclicBarrier};
/// use std::time::Duration;
///
/// let barrier = CyclicBarrier::new(2);
/// assert_eq!(barrier.wait_for(Duration::ZERO), Err(BarrierError::TimedOut));
/// assert_eq!(barrier.wait(), Err(BarrierError::Broken));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum BarrierError {
    /// This party was interrupted. The call has cleared the interrupt flag.
    #[error("the thread was interrupted")]
    Interrupted,
    /// This party's deadline passed.
    #[error("the wait timed out")]
    TimedOut,
    /// Another party gave up, the action panicked, or the barrier was reset.
    #[error("the barrier is broken")]
    #[doc(alias = "BrokenBarrierException")]
    Broken,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Tripped,
    Broken,
}

struct State {
    /// How many parties will ask how this round ended.
    waiters: usize,
    /// Taken out while it runs, since it may call back.
    action: Option<Box<dyn FnMut() + Send>>,
}

type Held<'a> = ReentrantLockGuard<'a, State>;

/// A meeting point at which a fixed number of threads wait for each other, round after round.
///
/// The threads of a round, its *parties*, all get through or all fail. One that gives up *breaks* the
/// barrier, so that the others, and all who come later, fail instead of waiting for it. Each party
/// sees what the others wrote before they arrived, and what the [action](Self::with_action) wrote.
///
/// ```
/// use concurrent::CyclicBarrier;
/// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
///
/// static STEPS: AtomicUsize = AtomicUsize::new(0);
///
/// let barrier = CyclicBarrier::with_action(3, || {
///     STEPS.fetch_add(1, Relaxed);
/// });
/// std::thread::scope(|scope| {
///     for _ in 0..3 {
///         scope.spawn(|| {
///             for step in 1..=10 {
///                 barrier.wait().unwrap();
///                 assert_eq!(STEPS.load(Relaxed), step);
///             }
///         });
///     }
/// });
/// ```
pub struct CyclicBarrier {
    parties: usize,
    /// The arrivals in this round, or `BROKEN`. Written only under the lock.
    arrived: AtomicUsize,
    state: ReentrantLock<State>,
    round: Generation,
    breaks: Breaks,
}

// A panic in the action breaks the barrier, which is how everyone else learns of it.
impl UnwindSafe for CyclicBarrier {}
impl RefUnwindSafe for CyclicBarrier {}

impl CyclicBarrier {
    /// A barrier that opens each time `parties` threads have arrived.
    ///
    /// # Panics
    ///
    /// Panics if `parties` is zero.
    #[must_use]
    #[track_caller]
    pub const fn new(parties: usize) -> Self {
        assert!(parties > 0, "`parties` must be at least 1");
        Self {
            parties,
            arrived: AtomicUsize::new(0),
            state: ReentrantLock::new(State {
                waiters: 0,
                action: None,
            }),
            round: Generation::new(),
            breaks: Breaks::new(),
        }
    }

    /// A barrier at which the last arrival of each round runs `action` before anyone goes on.
    ///
    /// Until the action returns, other threads can neither give up, join the next round nor reset
    /// the barrier, so a slow action can keep them past their deadlines. The action itself may
    /// query and reset the barrier.
    ///
    /// # Panics
    ///
    /// Panics if `parties` is zero.
    #[must_use]
    #[track_caller]
    pub fn with_action(parties: usize, action: impl FnMut() + Send + 'static) -> Self {
        let mut barrier = Self::new(parties);
        barrier.state.get_mut().action = Some(Box::new(action));
        barrier
    }

    /// Waits for the other parties, and returns how many arrived after this one: `parties - 1` to
    /// the first and 0 to the last.
    ///
    /// # Errors
    ///
    /// Fails if the barrier is broken or reset, or on an interrupt, which breaks it. An interrupt
    /// that comes after the round is decided stays in the flag.
    ///
    /// # Panics
    ///
    /// A panic in the action breaks the barrier and reaches the last arrival. Also panics if the
    /// barrier's own action calls it.
    #[doc(alias = "await")]
    #[track_caller]
    pub fn wait(&self) -> Result<usize, BarrierError> {
        self.wait_with(Wait::forever().interruptibly())
    }

    /// [`wait`](Self::wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails as `wait` does, or at the timeout, which breaks the barrier.
    ///
    /// # Panics
    ///
    /// Panics as `wait` does.
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<usize, BarrierError> {
        self.wait_with(Wait::timeout(timeout).interruptibly())
    }

    /// [`wait`](Self::wait), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as `wait` does, or at the deadline, which breaks the barrier.
    ///
    /// # Panics
    ///
    /// Panics as `wait` does.
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<usize, BarrierError> {
        self.wait_with(Wait::deadline(deadline).interruptibly())
    }

    /// Like [`wait`](Self::wait), but an interrupt does not end the wait, and the interrupt flag stays
    /// set.
    ///
    /// # Errors
    ///
    /// Fails if the barrier is broken or reset.
    ///
    /// # Panics
    ///
    /// Panics as `wait` does.
    #[track_caller]
    pub fn wait_uninterruptibly(&self) -> Result<usize, BarrierError> {
        self.wait_with(Wait::forever())
    }

    /// Arrives only if all the other parties are waiting, and says whether it did. Otherwise it
    /// leaves the barrier as it was. This ignores the interrupt flag.
    ///
    /// # Errors
    ///
    /// Fails if the barrier is broken.
    ///
    /// # Panics
    ///
    /// A panic in the action breaks the barrier and reaches the caller.
    #[track_caller]
    pub fn try_wait(&self) -> Result<bool, BarrierError> {
        // Waiting for the lock could mean waiting for a whole action.
        let mut relax = Relax::new();
        while self.missing()? == 1 {
            match self.state.try_lock() {
                None => relax.pause(),
                Some(_) if self.missing()? != 1 || self.state.hold_count() > 1 => break,
                Some(held) => return self.trip(held).map(|()| true),
            }
        }
        Ok(false)
    }

    /// Fails the waiting parties with [`Broken`](BarrierError::Broken), and makes the barrier as
    /// good as new.
    #[track_caller]
    pub fn reset(&self) {
        let held = self.lock(Wait::forever());
        self.breaks.make_room();
        self.end_round(held, Verdict::Broken, 0);
    }

    /// How many threads make a round.
    #[doc(alias = "getParties")]
    #[must_use]
    pub const fn parties(&self) -> usize {
        self.parties
    }

    /// How many parties have arrived in this round. It is zero while the barrier is broken.
    #[doc(alias = "getNumberWaiting")]
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.missing().map_or(0, |missing| self.parties - missing)
    }

    /// Whether a party has given up, or the action has panicked, since the last reset.
    #[doc(alias = "isBroken")]
    #[must_use]
    pub fn is_broken(&self) -> bool {
        self.missing().is_err()
    }

    /// How many parties are still to arrive. It is zero only while the action runs.
    fn missing(&self) -> Result<usize, BarrierError> {
        match self.arrived.load(Acquire) {
            BROKEN => Err(BarrierError::Broken),
            arrived => Ok(self.parties - arrived),
        }
    }

    fn blocker(&self) -> Blocker {
        Blocker::new("CyclicBarrier", self)
    }

    fn lock(&self, wait: Wait) -> Held<'_> {
        self.state
            .lock_with(wait.unconditionally().on(self.blocker()))
            .expect("nothing ends this wait")
    }

    #[track_caller]
    fn wait_with(&self, wait: Wait) -> Result<usize, BarrierError> {
        let wait = wait.started().on(self.blocker());
        let held = self.lock(wait);
        assert!(
            self.state.hold_count() == 1,
            "a barrier's action waited at the same barrier"
        );
        let missing = self.missing()?;
        if wait.check_interrupt().is_err() {
            self.end_round(held, Verdict::Broken, BROKEN);
            return Err(BarrierError::Interrupted);
        }
        let index = missing - 1;
        if index == 0 {
            return self.trip(held).map(|()| index);
        }
        self.arrived.store(self.parties - index, Release);
        held.borrow_mut().waiters += 1;
        let round = self.round.number();
        drop(held);
        if let Err(cause) = self.round.wait_past(round, wait) {
            self.give_up(round, cause, wait)?;
        }
        match self.breaks.report(round) {
            true => Err(BarrierError::Broken),
            false => Ok(index),
        }
    }

    /// Breaks the barrier and fails with `cause`, unless `round` has ended meanwhile.
    #[cold]
    fn give_up(&self, round: u64, cause: WaitError, wait: Wait) -> Result<(), WaitError> {
        let held = self.lock(wait);
        if self.round.number() == round {
            held.borrow_mut().waiters -= 1;
            self.end_round(held, Verdict::Broken, BROKEN);
            if cause == WaitError::Interrupted {
                // A second interrupt may have come while this waited for the lock.
                take_interrupt_flag();
            }
            return Err(cause);
        }
        drop(held);
        if cause == WaitError::Interrupted {
            restore_interrupt();
        }
        Ok(())
    }

    /// What the last arrival does.
    fn trip(&self, held: Held<'_>) -> Result<(), BarrierError> {
        let action = held.borrow_mut().action.take();
        if let Some(mut action) = action {
            self.arrived.store(self.parties, Release);
            let outcome = panic::catch_unwind(AssertUnwindSafe(&mut action));
            held.borrow_mut().action = Some(action);
            if let Err(payload) = outcome {
                self.end_round(held, Verdict::Broken, BROKEN);
                panic::resume_unwind(payload);
            }
            if self.missing() != Ok(0) {
                // The action reset the barrier, which failed the other parties.
                return Err(BarrierError::Broken);
            }
        }
        self.end_round(held, Verdict::Tripped, 0);
        Ok(())
    }

    /// Gives the waiting parties their verdict, and leaves the count of arrivals at `next`.
    fn end_round(&self, held: Held<'_>, verdict: Verdict, next: usize) {
        let waiters = std::mem::take(&mut held.borrow_mut().waiters);
        if verdict == Verdict::Broken {
            self.breaks.record(self.round.number(), waiters);
        }
        self.arrived.store(next, Release);
        self.round.advance(held);
    }
}

impl fmt::Debug for CyclicBarrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CyclicBarrier")
            .field("parties", &self.parties)
            .field("waiting", &self.waiting())
            .field("broken", &self.is_broken())
            .finish_non_exhaustive()
    }
}
