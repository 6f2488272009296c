//! [`Phaser`].
//!
//! A short lock counts the parties and their arrivals, and those that wait do so outside it, for the
//! next [`Generation`].

use std::fmt;
use std::future::poll_fn;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use locks::{Mutex, MutexGuard};
use park::{Blocker, Interrupted, Wait, WaitError};

use super::generation::Generation;

#[derive(Default)]
struct Counts {
    parties: usize,
    arrived: usize,
}

#[derive(Default)]
struct Shared {
    counts: Mutex<Counts>,
    /// It advances only under the lock.
    phase: Generation,
}

impl Shared {
    /// Ends the phase if every party has arrived.
    fn unlock(&self, mut counts: MutexGuard<'_, Counts>) {
        if counts.parties > 0 && counts.arrived == counts.parties {
            counts.arrived = 0;
            self.phase.advance(counts);
        }
    }

    fn label(&self) -> Blocker {
        Blocker::new("Phaser", self)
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
    shared: Arc<Shared>,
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
    shared: Arc<Shared>,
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
        self.shared.counts.lock().parties += 1;
        Party {
            shared: Arc::clone(&self.shared),
            next: AtomicU64::new(0),
            owed: AtomicU64::new(0),
        }
    }

    /// The current phase, which is how many have ended. It stays as it is when the last party
    /// leaves.
    #[doc(alias = "getPhase")]
    #[must_use]
    pub fn phase(&self) -> u64 {
        self.shared.phase.number()
    }

    /// How many parties there are.
    #[doc(alias = "getRegisteredParties")]
    #[must_use]
    pub fn parties(&self) -> usize {
        self.shared.counts.lock().parties
    }

    /// How many parties have arrived in the current phase.
    #[doc(alias = "getArrivedParties")]
    #[must_use]
    pub fn arrived(&self) -> usize {
        self.shared.counts.lock().arrived
    }
}

impl Party {
    /// Arrives in the current phase, without waiting. Arriving again in the same phase does
    /// nothing.
    pub fn arrive(&self) {
        let mut counts = self.shared.counts.lock();
        if !self.has_arrived() {
            self.next.store(self.shared.phase.number() + 1, Relaxed);
            counts.arrived += 1;
        }
        self.shared.unlock(counts);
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
        self.arrive_and_wait_with(Wait::forever())
            .map_err(|_| Interrupted)
    }

    /// Like [`arrive_and_wait`](Self::arrive_and_wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout. The arrival stands.
    #[track_caller]
    pub fn arrive_and_wait_for(&self, timeout: Duration) -> Result<u64, WaitError> {
        self.arrive_and_wait_with(Wait::timeout(timeout))
    }

    /// Like [`arrive_and_wait`](Self::arrive_and_wait), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline. The arrival stands.
    #[track_caller]
    pub fn arrive_and_wait_until(&self, deadline: Instant) -> Result<u64, WaitError> {
        self.arrive_and_wait_with(Wait::deadline(deadline))
    }

    /// Like [`arrive_and_wait`](Self::arrive_and_wait), without blocking the thread.
    ///
    /// The party arrives when the future is first polled. Dropping the future after that is like a
    /// timeout: the arrival stands, and the next call waits for that same phase.
    #[track_caller]
    pub fn arrive_and_wait_async(&self) -> impl Future<Output = u64> {
        self.wait_async_after(Self::arrive_unless_owing)
    }

    /// Waits, without arriving, for the end of the phase that this party last arrived in, and returns
    /// the number of the next. A party that has never arrived gets zero at once.
    ///
    /// So a party can [`arrive`](Self::arrive), do work that the others do not need, and wait later.
    ///
    /// ```
    /// let phaser = concurrent::Phaser::new();
    /// let (quick, slow) = (phaser.register(), phaser.register());
    /// quick.arrive();
    /// std::thread::spawn(move || slow.arrive());
    /// assert_eq!(quick.wait(), Ok(1));
    /// assert_eq!(phaser.arrived(), 0);
    /// ```
    ///
    /// # Errors
    ///
    /// Fails on an interrupt before the phase ends.
    #[doc(alias = "awaitAdvance")]
    #[track_caller]
    pub fn wait(&self) -> Result<u64, Interrupted> {
        self.wait_with(Wait::forever()).map_err(|_| Interrupted)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<u64, WaitError> {
        self.wait_with(Wait::timeout(timeout))
    }

    /// Like [`wait`](Self::wait), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<u64, WaitError> {
        self.wait_with(Wait::deadline(deadline))
    }

    /// Like [`wait`](Self::wait), without blocking the thread.
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = u64> {
        self.wait_async_after(|_| ())
    }

    fn has_arrived(&self) -> bool {
        self.next.load(Relaxed) > self.shared.phase.number()
    }

    fn arrive_unless_owing(&self) {
        let owed = self.owed.load(Relaxed);
        if owed == 0 || owed != self.next.load(Relaxed) {
            self.arrive();
        }
    }

    fn arrive_and_wait_with(&self, wait: Wait) -> Result<u64, WaitError> {
        let wait = wait.started();
        self.arrive_unless_owing();
        self.wait_with(wait)
    }

    fn wait_with(&self, wait: Wait) -> Result<u64, WaitError> {
        let (shared, debt) = (&*self.shared, Debt::of(self));
        if let Some(phase) = debt.next.checked_sub(1) {
            let wait = wait.interruptibly().started().on(shared.label());
            shared.phase.wait_past(phase, wait)?;
        }
        Ok(debt.settle())
    }

    #[track_caller]
    fn wait_async_after(&self, first: fn(&Self)) -> impl Future<Output = u64> {
        let phases = &self.shared.phase;
        let mut listener = phases.listener().on(self.shared.label());
        async move {
            first(self);
            let debt = Debt::of(self);
            let look = || (phases.number() >= debt.next).then_some(());
            poll_fn(|cx| listener.poll_with(cx, look)).await;
            debt.settle()
        }
    }
}

/// A wait for the phase before `next`. Unless it is settled, the party still owes that wait.
struct Debt<'a> {
    party: &'a Party,
    next: u64,
}

impl<'a> Debt<'a> {
    fn of(party: &'a Party) -> Self {
        party.owed.store(0, Relaxed);
        let next = party.next.load(Relaxed);
        Self { party, next }
    }

    fn settle(mut self) -> u64 {
        std::mem::take(&mut self.next)
    }
}

impl Drop for Debt<'_> {
    fn drop(&mut self) {
        self.party.owed.store(self.next, Relaxed);
    }
}

impl Drop for Party {
    fn drop(&mut self) {
        let mut counts = self.shared.counts.lock();
        counts.parties -= 1;
        counts.arrived -= usize::from(self.has_arrived());
        self.shared.unlock(counts);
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
        f.debug_struct("Party")
            .field("arrived", &self.has_arrived())
            .finish_non_exhaustive()
    }
}
