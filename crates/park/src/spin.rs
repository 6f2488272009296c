//! Bounded spinning, measured in time because one `pause` takes from 1 to 40 ns by processor.
//!
//! Nothing spins on a thread that may run on only one CPU, nor under loom.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::hint::spin_loop;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::{shim, sys};

/// Busy-waits for about `nanos`.
fn delay(nanos: u32) {
    for _ in 0..(nanos / pause_nanos()).max(1) {
        spin_loop();
    }
}

fn pause_nanos() -> u32 {
    static NANOS: AtomicU32 = AtomicU32::new(0);

    #[cold]
    fn calibrate() -> u32 {
        const PAUSES: u32 = 64;
        let sample = |_| {
            let start = Instant::now();
            (0..PAUSES).for_each(|_| spin_loop());
            (start.elapsed() / PAUSES).subsec_nanos()
        };
        // The shortest sample is the one least likely to include a preemption.
        let nanos = (0..3).map(sample).min().unwrap_or(0).clamp(1, 100);
        NANOS.store(nanos, Relaxed);
        nanos
    }

    match NANOS.load(Relaxed) {
        0 => calibrate(),
        nanos => nanos,
    }
}

/// Whether another CPU can make progress while this thread spins.
fn worthwhile() -> bool {
    /// Affinity can change, so an answer serves only this many spins.
    const SHELF_LIFE: u16 = 1024;
    thread_local! {
        static ANSWER: Cell<(bool, u16)> = const { Cell::new((false, 0)) };
    }

    if cfg!(aqs_loom) {
        return false;
    }
    let (answer, uses) = match ANSWER.get() {
        (_, 0) => (sys::has_several_cpus(), SHELF_LIFE),
        fresh => fresh,
    };
    ANSWER.set((answer, uses - 1));
    answer
}

/// Pauses that double, for polling a word that a running thread is busy with. Each poll takes the
/// cache line away from that thread, so polls must be rare.
#[derive(Debug)]
pub struct Backoff {
    next: u32,
    left: u32,
    word: Word,
}

/// What [`Backoff::pause_on`] has learnt in this wait.
#[derive(Debug)]
enum Word {
    Unknown,
    /// It held this value before the caller's last failure.
    Calm(u64),
    Changed,
    /// The last pause ended at this time.
    Busy(Instant),
}

thread_local! {
    /// For how many more waits to expect a busy word, and how long to pause at first.
    static BUSY: Cell<(u32, u32)> = const { Cell::new((0, 0)) };
    /// How long a failed try took lately. It is mostly cache misses, which vary fivefold with
    /// where the two CPUs are.
    static FAILURE_COST: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    static LAST_FAILURE: Cell<Option<Instant>> = const { Cell::new(None) };
}

impl Backoff {
    const SHORTEST: u32 = 250;
    const LONGEST: u32 = 4_000;
    const TOTAL: u32 = 20_000;
    /// Failures this close together leave no room for private work that could overlap with a hold.
    const QUICK: Duration = Duration::from_nanos(220);
    /// A try that took longer than this was preempted.
    const COSTLIEST: Duration = Duration::from_nanos(600);
    /// The first pause after such failures. It must dwarf the cache misses of a change of holder.
    const TURN: u32 = 2_000;
    const MEMORY: u32 = 64;

    /// A full budget.
    #[must_use]
    pub fn new() -> Self {
        Self {
            next: Self::SHORTEST,
            left: if worthwhile() { Self::TOTAL } else { 0 },
            word: Word::Unknown,
        }
    }

    /// Pauses and returns true, or returns false once the budget is spent.
    pub fn pause(&mut self) -> bool {
        if self.left == 0 {
            return false;
        }
        delay(self.next);
        self.advance();
        true
    }

    /// Pauses for `turn`, which is under a second, on top of the budget and only if some is left.
    pub fn sit_out(&self, turn: Duration) {
        if self.left > 0 {
            delay(turn.subsec_nanos());
        }
    }

    /// Like [`pause`](Self::pause), after a failure to acquire the word that `read` returns.
    ///
    /// A word that is seldom written costs nothing to watch, and any delay after it changes is
    /// lost time; so the first change ends the pause. A *busy* word is left alone for the whole
    /// pause. The signs of one are failing again after a change, and failing twice in quick
    /// succession; a thread that has seen either remembers it for its next few waits.
    #[inline]
    pub fn pause_on(&mut self, read: impl Fn() -> u64) -> bool {
        if self.left == 0 {
            return false;
        }
        match self.word {
            Word::Unknown => {
                let Some(first_pause) = Self::expect_busy() else {
                    // The word may have changed since the failure, so the caller tries again first.
                    self.word = Word::Calm(read());
                    return true;
                };
                self.next = first_pause;
            }
            Word::Calm(seen) => {
                let changes = |_| {
                    spin_loop();
                    read() != seen
                };
                if (0..self.next / pause_nanos()).any(changes) {
                    self.word = Word::Changed;
                }
                self.advance();
                return true;
            }
            Word::Changed => BUSY.set((Self::MEMORY, Self::SHORTEST)),
            Word::Busy(since) => {
                let cost = since.elapsed().min(Self::COSTLIEST);
                FAILURE_COST.set((3 * FAILURE_COST.get() + cost) / 4);
            }
        }
        let paused = self.pause();
        self.word = Word::Busy(Instant::now());
        paused
    }

    /// The first pause, if the word is likely to be busy.
    fn expect_busy() -> Option<u32> {
        let (left, first_pause) = match BUSY.get() {
            (0, _) => {
                let now = Instant::now();
                let last = LAST_FAILURE.replace(Some(now))?;
                // Handing the lock over and back takes about three such sets of misses.
                let quick = Self::QUICK.max(3 * FAILURE_COST.get());
                (now - last < quick).then_some((Self::MEMORY, Self::TURN))?
            }
            busy => busy,
        };
        BUSY.set((left - 1, first_pause));
        Some(first_pause)
    }

    fn advance(&mut self) {
        self.left = self.left.saturating_sub(self.next);
        self.next = (self.next * 2).min(Self::LONGEST);
    }
}

impl Default for Backoff {
    fn default() -> Self {
        Self::new()
    }
}

/// To be called when a compare-and-swap has lost to another thread's, though both could succeed.
///
/// Threads that collide again and again spend their time passing one cache line to and fro, and
/// get more done by turns. So this pauses if the thread's last collision was only just now.
#[cold]
#[inline(never)]
pub fn after_collision() {
    const RECENT: Duration = Duration::from_micros(3);
    const TURN: u32 = 4_000;
    thread_local! {
        static LAST: Cell<Option<Instant>> = const { Cell::new(None) };
    }

    if worthwhile() {
        let now = Instant::now();
        if LAST
            .replace(Some(now))
            .is_some_and(|last| now - last < RECENT)
        {
            delay(TURN);
            LAST.set(Some(Instant::now()));
        }
    }
}

/// Close polling, for a hand-off that another thread is about to make.
///
/// Two threads that take turns stay awake only if each outlasts the other's wake-up, which takes
/// tens of microseconds; but that much is wasted when the other thread is not running at all. So
/// each thread halves its budget whenever it runs out, restores it when a watch pays off, and now
/// and then risks the whole budget again.
#[derive(Debug)]
pub struct Watch {
    pauses: u32,
    phase: Phase,
}

#[derive(Debug, PartialEq)]
enum Phase {
    Unused,
    Watching,
    /// Ran out, or does not take part in the adaptation.
    Settled,
}

thread_local! {
    /// How many watches in a row have run out on this thread.
    static MISSES: Cell<u32> = const { Cell::new(0) };
}

impl Watch {
    const LONGEST: u32 = 40_000;
    const MOST_HALVINGS: u32 = 5;
    const RETRY_EVERY: u32 = 64;
    const BRIEF: u32 = 500;

    fn lasting(nanos: u32, phase: Phase) -> Self {
        let pauses = if worthwhile() {
            nanos / pause_nanos()
        } else {
            0
        };
        Self { pauses, phase }
    }

    /// A watch with the budget that this thread has earned.
    #[must_use]
    pub fn new() -> Self {
        let halvings = (MISSES.get() % Self::RETRY_EVERY).min(Self::MOST_HALVINGS);
        let halvings = match MISSES.get() {
            misses if misses > Self::RETRY_EVERY && halvings > 0 => Self::MOST_HALVINGS,
            _ => halvings,
        };
        Self::lasting(Self::LONGEST >> halvings, Phase::Unused)
    }

    /// A watch about as long as a store takes to reach another CPU.
    #[must_use]
    pub fn brief() -> Self {
        Self::lasting(Self::BRIEF, Phase::Settled)
    }

    /// Pauses and returns true, or returns false once the budget is spent.
    #[inline]
    pub fn pause(&mut self) -> bool {
        if self.pauses == 0 {
            if std::mem::replace(&mut self.phase, Phase::Settled) == Phase::Watching {
                MISSES.set(MISSES.get().wrapping_add(1));
            }
            return false;
        }
        if self.phase == Phase::Unused {
            self.phase = Phase::Watching;
        }
        self.pauses -= 1;
        spin_loop();
        true
    }
}

impl Default for Watch {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Watch {
    #[inline]
    fn drop(&mut self) {
        if self.phase == Phase::Watching {
            MISSES.set(0);
        }
    }
}

/// Waiting for another thread to finish a step of a few instructions, in which it may have been
/// preempted: spin, then yield, then nap, so that even a thread of lower priority gets to run.
#[derive(Debug, Default)]
pub struct Relax {
    turns: u32,
}

impl Relax {
    const SPINS: u32 = 32;
    const YIELDS: u32 = 64;

    /// A wait that has not paused yet.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self { turns: 0 }
    }

    /// Pauses once.
    pub fn pause(&mut self) {
        if cfg!(aqs_loom) {
            shim::yield_now();
        } else {
            self.pause_unmodelled();
        }
    }

    pub(crate) fn pause_unmodelled(&mut self) {
        self.turns = self.turns.saturating_add(1);
        if self.turns <= Self::SPINS && worthwhile() {
            delay(40);
        } else if self.turns <= Self::SPINS + Self::YIELDS {
            std::thread::yield_now();
        } else {
            std::thread::sleep(Duration::from_micros(50));
        }
    }
}
