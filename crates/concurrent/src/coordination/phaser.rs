//! [`Phaser`].
//!
//! A short lock counts the parties and their arrivals, and those that wait do so outside it, in the
//! phase's [`Round`].

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use locks::{Mutex, MutexGuard};
use park::{Blocker, Interrupted, Wait, WaitError};

use super::round::{Round, Verdict};

#[derive(Default)]
struct State {
    phase: u64,
    parties: usize,
    arrived: usize,
    /// Present once a party has waited in this phase.
    round: Option<Arc<Round>>,
}

/// Ends the phase if every party has arrived.
fn unlock(mut state: MutexGuard<'_, State>) {
    if state.parties > 0 && state.arrived == state.parties {
        (state.phase, state.arrived) = (state.phase + 1, 0);
        let round = state.round.take();
        // The parties will be back for the lock as soon as they hear.
        drop(state);
        if let Some(round) = round {
            round.end(Verdict::Tripped);
        }
    }
}

/// A reusable barrier whose members come and go.
///
/// Each member holds a [`Party`], and each use of the barrier is a *phase*. A party *arrives* to
/// say that it has done its part of a phase, and the phase ends when all have arrived.
///
/// A party that is dropped leaves, so a thread that panics holds nobody up. One party's timeout or
/// [interrupt](park::Thread::interrupt) does not disturb the others. A party that has waited for a
/// phase sees what the others wrote before they arrived in it or left.
///
/// ```
/// use concurrent::Phaser;
///
/// let phaser = Phaser::new();
/// let parties = [1, 2, 3].map(|steps| (phaser.register(), steps));
/// std::thread::scope(|scope| {
///     for (party, steps) in parties {
///         scope.spawn(move || {
///             for step in 1..=steps {
///                 assert_eq!(party.arrive_and_wait(), Ok(step));
///             }
///         });
///     }
/// });
/// assert_eq!(phaser.phase(), 3);
/// ```
///
/// It is also a *wait group*, which waits until some tasks have each dropped their party:
///
/// ```
/// let (pool, group) = (concurrent::ThreadPool::fixed(2), concurrent::Phaser::new());
/// let me = group.register();
/// for n in 0..4 {
///     let party = group.register();
///     pool.execute(move || {
///         let _until_the_end = party;
///         println!("{n}");
///     })?;
/// }
/// me.arrive_and_wait()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
#[doc(alias = "WaitGroup")]
pub struct Phaser {
    state: Arc<Mutex<State>>,
}

/// One member of a [`Phaser`], until it is dropped.
///
/// ```
/// let phaser = concurrent::Phaser::new();
/// let (early, late) = (phaser.register(), phaser.register());
/// early.arrive();
/// assert_eq!(phaser.phase(), 0);
/// drop(late);
/// assert_eq!(phaser.phase(), 1);
/// ```
#[must_use = "a party leaves the phaser when it is dropped"]
#[doc(alias = "arriveAndDeregister")]
pub struct Party {
    state: Arc<Mutex<State>>,
    /// The phase after the last that this party arrived in, or zero. Written under the lock.
    next: AtomicU64,
    /// The same, if a wait for that phase has failed and has not been made up for.
    owed: AtomicU64,
}

// None of the caller's code runs under the lock.
impl UnwindSafe for Phaser {}
impl RefUnwindSafe for Phaser {}
impl UnwindSafe for Party {}
impl RefUnwindSafe for Party {}

impl Phaser {
    /// A phaser in phase zero, with no parties.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a party, which the current phase waits for.
    pub fn register(&self) -> Party {
        self.state.lock().parties += 1;
        Party {
            state: Arc::clone(&self.state),
            next: AtomicU64::new(0),
            owed: AtomicU64::new(0),
        }
    }

    /// The current phase, which is how many have ended. It stays as it is when the last party
    /// leaves.
    #[doc(alias = "getPhase")]
    #[must_use]
    pub fn phase(&self) -> u64 {
        self.state.lock().phase
    }

    /// How many parties there are.
    #[doc(alias = "getRegisteredParties")]
    #[must_use]
    pub fn parties(&self) -> usize {
        self.state.lock().parties
    }

    /// How many parties have arrived in the current phase.
    #[doc(alias = "getArrivedParties")]
    #[must_use]
    pub fn arrived(&self) -> usize {
        self.state.lock().arrived
    }
}

impl Party {
    /// Arrives in the current phase, without waiting. Arriving again in the same phase does
    /// nothing.
    pub fn arrive(&self) {
        let mut state = self.state.lock();
        self.count_arrival(&mut state);
        unlock(state);
    }

    /// Arrives in the current phase, waits for it to end, and returns the number of the next.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt before the phase ends. The arrival stands, and the next call waits for
    /// that same phase, or returns at once if it has ended.
    #[doc(alias = "arriveAndAwaitAdvance")]
    #[track_caller]
    pub fn arrive_and_wait(&self) -> Result<u64, Interrupted> {
        self.wait_with(Wait::forever()).map_err(|_| Interrupted)
    }

    /// Like [`arrive_and_wait`](Self::arrive_and_wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout. The arrival stands.
    #[track_caller]
    pub fn arrive_and_wait_for(&self, timeout: Duration) -> Result<u64, WaitError> {
        self.wait_with(Wait::timeout(timeout))
    }

    /// Like [`arrive_and_wait`](Self::arrive_and_wait), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline. The arrival stands.
    #[track_caller]
    pub fn arrive_and_wait_until(&self, deadline: Instant) -> Result<u64, WaitError> {
        self.wait_with(Wait::deadline(deadline))
    }

    fn has_arrived(&self, state: &State) -> bool {
        self.next.load(Relaxed) > state.phase
    }

    fn count_arrival(&self, state: &mut State) {
        if !self.has_arrived(state) {
            self.next.store(state.phase + 1, Relaxed);
            state.arrived += 1;
        }
    }

    fn wait_with(&self, wait: Wait) -> Result<u64, WaitError> {
        let wait = (wait.interruptibly().started()).on(Blocker::new("Phaser", &*self.state));
        let mut state = self.state.lock();
        let owed = self.owed.load(Relaxed);
        self.owed.store(0, Relaxed);
        if owed == 0 || owed != self.next.load(Relaxed) {
            self.count_arrival(&mut state);
        }
        let next = self.next.load(Relaxed);
        if state.phase == next || state.arrived == state.parties {
            unlock(state);
            return Ok(next);
        }
        let round = Arc::clone(state.round.get_or_insert_with(Round::shared));
        drop(state);
        match round.wait(wait) {
            Ok(_) => Ok(next),
            // Waiters wake each other in turn, so time can run out after the phase has ended.
            Err(WaitError::TimedOut) if self.state.lock().phase >= next => Ok(next),
            Err(error) => {
                self.owed.store(next, Relaxed);
                Err(error)
            }
        }
    }
}

impl Drop for Party {
    fn drop(&mut self) {
        let mut state = self.state.lock();
        state.parties -= 1;
        state.arrived -= usize::from(self.has_arrived(&state));
        unlock(state);
    }
}

impl fmt::Debug for Phaser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Phaser")
            .field("phase", &self.phase())
            .field("parties", &self.parties())
            .field("arrived", &self.arrived())
            .finish()
    }
}

impl fmt::Debug for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arrived = self.has_arrived(&self.state.lock());
        f.debug_struct("Party")
            .field("arrived", &arrived)
            .finish_non_exhaustive()
    }
}
