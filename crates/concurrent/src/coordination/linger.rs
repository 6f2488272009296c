//! Staying runnable for a moment before queueing at a gate that opens for everyone.
//!
//! Queued threads wake one another in turn, at tens of microseconds each. If the threads that will
//! open the gate are only waiting for a CPU, yielding to them is far quicker. But a yield to an
//! unrelated busy thread loses a whole time slice, so a slow yield bars yielding for a while.

use std::cell::Cell;
use std::time::{Duration, Instant};

use park::Wait;
use park::internal::Watch;

const YIELDS: u32 = 16;
/// Shorter than a time slice, and longer than it takes dozens of threads to yield.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// A bar lasts this many times as long as the slow yield, which bounds the share of time lost.
const BAR_FACTOR: u32 = 32;
const LONGEST_BAR: Duration = Duration::from_secs(1);

thread_local! {
    static BARRED_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Returns once `is_open`, or when it is time to queue. `wait` must have been started.
pub(super) fn linger(wait: &Wait, is_open: impl Fn() -> bool) {
    let is_done = || is_open() || wait.is_over();
    if cfg!(aqs_loom) || is_done() {
        return;
    }
    let mut watch = Watch::brief();
    while watch.pause() {
        if is_open() {
            return;
        }
    }
    let mut before = Instant::now();
    if BARRED_UNTIL.get().is_some_and(|until| before < until) {
        return;
    }
    for _ in (0..YIELDS).take_while(|_| !is_done()) {
        std::thread::yield_now();
        let now = Instant::now();
        let away = now - before;
        if away > SLOW_YIELD {
            return BARRED_UNTIL.set(Some(now + LONGEST_BAR.min(BAR_FACTOR * away)));
        }
        before = now;
    }
}
