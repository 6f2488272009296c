//! Noticing that a thread does nothing but take one lock.
//!
//! Two such threads on distant CPUs pass the lock's cache line to and fro at a third of the speed
//! of one alone. Yet they seldom fail to acquire, so their failures do not give them away. What does
//! is how closely a thread's acquisitions follow each other after a failure.
//!
//! Counting them is not free. A count of all of them slows the uncontended path by a quarter, and a
//! count after every failure lengthens the holds of threads that have real work. So a thread counts
//! ever more rarely while it finds nothing.
//!
//! All this decides how long a thread pauses, never who may acquire or who is woken.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::time::{Duration, Instant};

/// The acquisitions between two looks at the clock.
const LAP: u32 = 32;
/// A slower lap had room for work that could overlap with another thread's holds.
const SLOWEST_LAP: Duration = Duration::from_nanos(1_200);
const MOST_LAPS: u32 = 8;
const TURN_PER_LAP: Duration = Duration::from_nanos(2_500);
/// How long after its end a streak still earns a turn. [`MOST_LAPS`] times this covers the 80 µs
/// that can pass between two failures of distant threads.
const SHELF_LIFE_PER_LAP: Duration = Duration::from_micros(10);
/// The streaks in a row that it takes to earn the longest turn.
const FULL_TRUST: u32 = 32;
/// The most failures from one count to the next.
const LONGEST_INTERVAL: u32 = 1024;

thread_local! {
    static STREAK: Streak = const { Streak::new() };
}

/// To be called when this thread has acquired the lock at address `lock`.
#[inline]
pub fn acquired(lock: usize) {
    #[cold]
    #[inline(never)]
    fn count(lock: usize) {
        STREAK.with(|streak| streak.count(lock, Instant::now));
    }

    if STREAK.with(Streak::is_counting) {
        count(lock);
    }
}

/// To be called when this thread has failed to acquire the lock at address `lock`. Returns for how
/// long it should leave the lock to others, which is usually not at all.
#[must_use]
pub fn failed(lock: usize) -> Duration {
    STREAK.with(|streak| streak.fail(lock, Instant::now))
}

/// A thread's acquisitions of one lock since it last failed to get it.
struct Streak {
    /// What remains of the lap, or zero when the thread is not counting.
    left: Cell<u32>,
    lock: Cell<usize>,
    quick_laps: Cell<u32>,
    /// The first lap includes the wait, so it is not timed.
    last_lap_end: Cell<Option<Instant>>,
    /// How many more failures pass before the next count.
    skips: Cell<u32>,
    /// What `skips` was set to when the last count began.
    interval: Cell<u32>,
    /// Rises with each streak and falls with each sign of other work. A thread that locks in bursts
    /// has streaks too, but not one after another.
    trust: Cell<u32>,
}

impl Streak {
    const fn new() -> Self {
        Self {
            left: Cell::new(0),
            lock: Cell::new(0),
            quick_laps: Cell::new(0),
            last_lap_end: Cell::new(None),
            skips: Cell::new(0),
            interval: Cell::new(0),
            trust: Cell::new(0),
        }
    }

    #[inline]
    fn is_counting(&self) -> bool {
        self.left.get() != 0
    }

    /// Stops counting, and returns the number of quick laps.
    fn stop(&self) -> u32 {
        self.left.set(0);
        self.quick_laps.take()
    }

    /// The thread has done something else.
    fn doubt(&self) {
        self.stop();
        self.trust.update(|trust| trust / 2);
    }

    fn count(&self, lock: usize, now: impl FnOnce() -> Instant) {
        if lock != self.lock.get() {
            return self.doubt();
        }
        self.left.update(|left| left - 1);
        if self.is_counting() {
            return;
        }
        let now = now();
        if let Some(last) = self.last_lap_end.replace(Some(now)) {
            if now - last > SLOWEST_LAP {
                return self.doubt();
            }
            self.quick_laps.update(|laps| laps + 1);
        }
        if self.quick_laps.get() < MOST_LAPS {
            self.left.set(LAP);
        }
    }

    fn fail(&self, lock: usize, now: impl FnOnce() -> Instant) -> Duration {
        let turn = self.earned_turn(lock, now);
        if turn.is_some() {
            self.skips.set(0);
            self.interval.update(|interval| interval / 16);
        }
        match self.skips.get() {
            0 => self.start(lock),
            skips => self.skips.set(skips - 1),
        }
        turn.unwrap_or_default()
    }

    fn earned_turn(&self, lock: usize, now: impl FnOnce() -> Instant) -> Option<Duration> {
        if self.is_counting() && self.quick_laps.get() == 0 {
            // Saturated threads also fail early at times, so this is only a weak sign.
            self.trust.update(|trust| trust.saturating_sub(1));
        }
        let laps = self.stop();
        let end = self.last_lap_end.get().filter(|_| laps > 0)?;
        if lock != self.lock.get() || now() - end >= SHELF_LIFE_PER_LAP * laps {
            self.doubt();
            return None;
        }
        let trust = (self.trust.get() + 1).min(FULL_TRUST);
        self.trust.set(trust);
        Some(TURN_PER_LAP * laps * trust.pow(2) / FULL_TRUST.pow(2))
    }

    fn start(&self, lock: usize) {
        let interval = (2 * self.interval.get() + 1).min(LONGEST_INTERVAL);
        self.interval.set(interval);
        self.skips.set(interval);
        self.left.set(LAP);
        self.lock.set(lock);
        self.last_lap_end.set(None);
    }
}

#[cfg(test)]
mod tests;
