//! Staying awake for a moment before sleeping. Every spin and every yield of these crates is here.
//!
//! Waking a thread takes tens of microseconds, so a waiter first polls, in one of two gaits:
//!
//! - It *watches* for a hand-off that another thread is about to make. It polls closely at first.
//!   Then it slows down, and yields between polls in case that thread is waiting for this CPU.
//! - It *backs off*, with pauses that double, from a word that a running thread keeps using. Each
//!   poll takes the cache line away from that thread, so polls must be rare.
//!
//! Staying awake is a bet, and so is yielding. A thread keeps an account for each, and one rule
//! governs both: a bet that is won pays [`GAIN`], a bet that is lost costs the time that it wasted,
//! and a thread in debt does not bet. Each wait repays a small allowance of a debt, so that is all
//! that a thread wastes on average, however badly its bets go and however seldom it waits. This
//! covers light load, a holder that sleeps, busy neighbours and a single CPU.
//!
//! Times are in nanoseconds, because one `pause` instruction takes from 1 to 40 ns by processor.
//! Nothing spins under loom.

#![forbid(unsafe_code)]

mod history;
#[cfg(all(test, not(aqs_loom)))]
mod tests;

use std::hint::spin_loop;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use self::history::{GAIN, History, SLOW_YIELD, STAKE};
use crate::shim;

/// Ample time for a running thread to finish a short step, and for another CPU to see that.
const BRIEF: i32 = 1_000;
/// How long a lock is watched closely. It covers a short hold; any longer, and the polls slow down a
/// holder that locks again and again.
const SHORT_HOLD: i32 = 400;
/// The last pause of a back-off, whose first is [`BRIEF`].
const LONGEST_PAUSE: i32 = 8_000;

/// One thread's step on a cache line that many want.
const STEP: i32 = 250;
/// Time for dozens of threads to take a short step each on one cache line.
const MANY_STEPS: i32 = 48 * STEP;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Yields {
    Never,
    /// Once a watch has slowed down, unless the account forbids it.
    Late,
    /// After the first short pause, in either gait.
    Early,
}

#[derive(Clone, Copy, Debug)]
enum Gait {
    Watch { interval: i32 },
    BackOff { pause: i32 },
}

/// One wait's bet on staying awake. Dropping it books the outcome.
#[derive(Debug)]
pub struct Spin {
    gait: Gait,
    spent: i32,
    /// How much may be spent. It is decided at the first pause.
    stake: Option<i32>,
    /// The stake of a thread in debt.
    least: i32,
    /// The stake of any other.
    most: i32,
    yields: Yields,
    yielded: bool,
}

impl Spin {
    #[inline]
    const fn new(gait: Gait) -> Self {
        Self {
            gait,
            spent: 0,
            stake: None,
            least: 0,
            most: STAKE,
            yields: Yields::Late,
            yielded: false,
        }
    }

    /// For a word that a running thread keeps using.
    #[inline]
    #[must_use]
    pub const fn back_off() -> Self {
        Self::new(Gait::BackOff { pause: BRIEF })
    }

    /// For a hand-off that another thread is about to make.
    #[inline]
    #[must_use]
    pub const fn watch() -> Self {
        Self::watch_every(0)
    }

    /// A watch that leaves `nanos`, but never long, between polls, so that hand-offs can pile up.
    #[inline]
    #[must_use]
    pub const fn watch_every(nanos: usize) -> Self {
        let interval = if nanos < BRIEF as usize {
            nanos as i32
        } else {
            BRIEF
        };
        Self::new(Gait::Watch { interval })
    }

    /// Skips the close polling of a watch, for a hand-off that takes the other thread microseconds.
    #[inline]
    #[must_use]
    pub const fn giving_way_at_once(mut self) -> Self {
        self.spent = BRIEF;
        self
    }

    /// Stays awake for a short step or two even in debt. Otherwise a thread in debt would get one turn
    /// at a busy lock for each trip through its queue, and never the wins that clear a debt.
    #[inline]
    #[must_use]
    pub const fn insisting(mut self) -> Self {
        self.least = if cfg!(aqs_loom) { 0 } else { 2 * BRIEF };
        self
    }

    /// For a wait whose sleep would slow the running threads down, while one of them may be waiting
    /// for this CPU. It yields early whatever its account says, and insists for longer.
    #[inline]
    #[must_use]
    pub const fn yielding_freely(mut self) -> Self {
        self.least = if cfg!(aqs_loom) { 0 } else { MANY_STEPS };
        self.yields = Yields::Early;
        self
    }

    /// Never yields, for a thread that others would pass while it is off its CPU.
    #[inline]
    #[must_use]
    pub const fn unyielding(mut self) -> Self {
        self.yields = Yields::Never;
        self
    }

    /// Bets a quarter as much, for a lock that already has a queue. Threads may then outnumber the
    /// CPUs, and a waiter that has just been woken often takes the holder's. With 8 threads on 2 CPUs
    /// and holds of 1 to 10 us, this gains a tenth.
    #[inline]
    #[must_use]
    pub const fn crowded(mut self) -> Self {
        self.most = STAKE / 4;
        self
    }

    /// Whether this is a back-off, and has not become a watch.
    #[must_use]
    pub fn is_backing_off(&self) -> bool {
        matches!(self.gait, Gait::BackOff { .. })
    }

    /// Goes on as a watch, with a new stake if this wait had one, because a hand-off is now due.
    pub fn expect_hand_off(&mut self) {
        self.gait = Gait::Watch { interval: 0 };
        if self.stake >= Some(self.most) {
            self.stake = Some(self.spent + self.most);
        }
    }

    /// Pauses and returns true, or returns false once it is time to sleep.
    #[inline]
    pub fn pause(&mut self) -> bool {
        if self.is_spent() {
            return false;
        }
        self.spent += match self.gait {
            Gait::Watch { interval } => self.watch_once(BRIEF, interval),
            Gait::BackOff { pause } => {
                self.gait = Gait::BackOff {
                    pause: LONGEST_PAUSE.min(2 * pause),
                };
                match self.yields {
                    Yields::Early if self.spent > 0 => self.give_way(pause),
                    _ => delay(pause),
                }
            }
        };
        true
    }

    /// Like [`pause`](Self::pause), after a failure to take a lock. A watch lasts until the lock has
    /// `changed`. A back-off begins with such a watch, since a holder with other work to do will not
    /// be back at once.
    #[inline]
    pub fn pause_for_lock(&mut self, changed: impl Fn() -> bool) -> bool {
        let closely_for = match self.gait {
            Gait::Watch { .. } if self.yields == Yields::Early => SHORT_HOLD,
            Gait::Watch { .. } => BRIEF,
            Gait::BackOff { .. } if self.stake.is_none() => SHORT_HOLD,
            Gait::BackOff { .. } => return self.pause(),
        };
        while !self.is_spent() {
            self.spent += self.watch_once(closely_for, 0);
            if changed() {
                return true;
            }
        }
        false
    }

    /// Watches for as long as it takes every CPU to make one short step, and says whether something
    /// has `changed`. If nothing has, the thread that is awaited is probably not running.
    #[inline]
    pub fn pause_for_progress(&mut self, changed: impl Fn() -> bool) -> bool {
        let end = self.spent + (cpus() * STEP).clamp(BRIEF, 2 * LONGEST_PAUSE);
        while !self.is_spent() && self.spent < end {
            self.spent += delay(0);
            if changed() {
                return true;
            }
        }
        false
    }

    /// How often a thread should [nap](Relax::nap) before it joins a queue whose waiters are all woken
    /// at once. The more CPUs there are, the more harm such a herd does. Windows has no sleep so short.
    #[must_use]
    pub fn naps_against_herd() -> u32 {
        match cfg!(any(windows, aqs_loom)) {
            true => 0,
            false => cpus().ilog2().min(4),
        }
    }

    /// Pauses until `ready` and returns true, or returns false once it is time to sleep.
    #[inline]
    pub fn until(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        while self.pause() {
            if ready() {
                return true;
            }
        }
        false
    }

    #[inline]
    fn is_spent(&mut self) -> bool {
        self.spent >= self.stake.unwrap_or_else(|| self.place_bet())
    }

    fn place_bet(&mut self) -> i32 {
        let admitted = cfg!(not(aqs_loom))
            && History::with(|history| {
                if self.yields == Yields::Late && !history.yields.admits() {
                    self.yields = Yields::Never;
                }
                history.awake.admits()
            });
        *self.stake.insert(if admitted {
            self.most.max(self.least)
        } else {
            self.least
        })
    }

    /// One pause of a watch, of `interval` at least. Returns how much of it was this thread's time.
    #[inline]
    fn watch_once(&mut self, closely_for: i32, interval: i32) -> i32 {
        match self.spent < closely_for {
            true => delay(interval),
            // This makes a wait an eighth longer at most.
            false => self.give_way(interval.max(self.spent.max(2 * BRIEF) / 8)),
        }
    }

    fn give_way(&mut self, interval: i32) -> i32 {
        if self.yields == Yields::Never {
            return delay(interval);
        }
        let start = Instant::now();
        std::thread::yield_now();
        let away = i32::try_from(start.elapsed().as_nanos()).unwrap_or(i32::MAX);
        let is_bet = self.yields == Yields::Late;
        self.yielded = is_bet && away <= SLOW_YIELD;
        if away > SLOW_YIELD {
            if is_bet {
                History::with(|history| history.yields.book(-away));
            }
            self.yields = Yields::Never;
        }
        away.min(GAIN) + delay(interval - away).max(1)
    }
}

impl Drop for Spin {
    #[inline]
    fn drop(&mut self) {
        let Some(stake @ 1..) = self.stake else {
            return;
        };
        History::with(|history| {
            if self.spent >= stake {
                // Insisting is no bet, and must not keep a debt from being repaid.
                let lost = if stake < self.most { 0 } else { self.spent };
                return history.awake.book(-lost);
            }
            history.awake.book(GAIN);
            if self.yielded {
                history.yields.book(GAIN);
            }
        });
    }
}

/// Waiting for another thread to finish a step of a few instructions. That is no bet, so it ignores
/// the accounts.
#[derive(Debug, Default)]
pub struct Relax {
    spent: i32,
}

impl Relax {
    /// A wait that has not paused yet.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self { spent: 0 }
    }

    /// Pauses and returns true, or returns false once the step has taken too long for a thread that
    /// is running.
    pub fn spin(&mut self) -> bool {
        self.spin_for(0)
    }

    /// Like [`spin`](Self::spin), with a pause of `nanos`, but never long, so that steps can pile up.
    pub fn spin_for(&mut self, nanos: usize) -> bool {
        let in_time = cfg!(not(aqs_loom)) && self.spent < BRIEF;
        if in_time {
            self.spent += delay(nanos.min(BRIEF as usize) as i32);
        }
        in_time
    }

    /// Like [`spin`](Self::spin), for a step that many threads may be waiting to take in turn. The
    /// pauses grow, and go on for longer.
    pub fn spin_in_crowd(&mut self) -> bool {
        let in_time = cfg!(not(aqs_loom)) && self.spent < 2 * STAKE;
        if in_time {
            self.spent += delay(LONGEST_PAUSE.min(self.spent / 4) / 2);
        }
        in_time
    }

    /// Pauses once: with a spin, or else with a nap, so that even a thread of lower priority gets to
    /// run.
    pub fn pause(&mut self) {
        if cfg!(aqs_loom) {
            shim::yield_now();
        } else {
            self.pause_unmodelled();
        }
    }

    pub(crate) fn pause_unmodelled(&mut self) {
        if !self.spin() {
            Self::nap();
        }
    }

    /// Sleeps for as short a time as the system allows.
    pub fn nap() {
        let nap = Duration::from_nanos(BRIEF.unsigned_abs().into());
        crate::sys::keeping_errno(|| std::thread::sleep(nap));
    }
}

/// How many CPUs the machine has, up to a number that is many for every purpose here.
fn cpus() -> i32 {
    static CPUS: AtomicI32 = AtomicI32::new(0);

    if CPUS.load(Relaxed) == 0 {
        CPUS.store(crate::sys::cpus::count().clamp(1, 1024) as i32, Relaxed);
    }
    CPUS.load(Relaxed)
}

/// Busy-waits for about `nanos`, and unless that is negative for one instruction at least. Returns how long it was.
#[inline]
fn delay(nanos: i32) -> i32 {
    static PAUSE: AtomicI32 = AtomicI32::new(0);

    #[cold]
    fn calibrate() -> i32 {
        const PAUSES: u32 = 64;
        let sample = |_| {
            let start = Instant::now();
            (0..PAUSES).for_each(|_| spin_loop());
            (start.elapsed() / PAUSES).subsec_nanos()
        };
        // The shortest sample is the one least likely to include a preemption.
        let nanos = (0..3)
            .map(sample)
            .min()
            .unwrap_or(0)
            .clamp(1, 100)
            .cast_signed();
        PAUSE.store(nanos, Relaxed);
        nanos
    }

    let each = match PAUSE.load(Relaxed) {
        0 => calibrate(),
        each => each,
    };
    let mut spent = 0;
    while spent <= nanos {
        spin_loop();
        spent += each;
    }
    spent
}
