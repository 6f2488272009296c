//! Giving the CPU away for a moment instead of sleeping.
//!
//! A sleeping thread takes tens of microseconds to wake. If the thread that it waits for is only
//! waiting for a CPU, yielding to that one is far quicker. But a yield to an unrelated busy thread
//! loses a whole time slice, so a slow yield bars yielding for a while.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Shorter than a time slice, and longer than it takes dozens of threads to yield.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// A bar lasts this many times as long as the slow yield, which bounds the share of time lost.
const BAR_FACTOR: u32 = 32;
const LONGEST_BAR: Duration = Duration::from_secs(1);

thread_local! {
    static BARRED_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// The yields that one wait has left.
pub(crate) struct Yields(u32);

impl Yields {
    pub(crate) const fn new() -> Self {
        Self(if cfg!(aqs_loom) { 0 } else { 16 })
    }

    /// Yields and returns true, or returns false once it is time to sleep.
    pub(crate) fn pause(&mut self) -> bool {
        if self.0 == 0 {
            return false;
        }
        let before = Instant::now();
        if BARRED_UNTIL.get().is_some_and(|until| before < until) {
            self.0 = 0;
            return false;
        }
        self.0 -= 1;
        std::thread::yield_now();
        let away = before.elapsed();
        if away > SLOW_YIELD {
            BARRED_UNTIL.set(Some(before + away + LONGEST_BAR.min(BAR_FACTOR * away)));
        }
        true
    }
}
