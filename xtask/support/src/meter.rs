//! Watches a thread from outside, to see that it uses no CPU while it is blocked.

use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

use super::clock::Clock;

/// What a thread may use before it settles down.
const BUDGET: Duration = Duration::from_millis(20);
/// The most that one sample counts for. A virtual machine may charge a stall to the thread that was
/// running. That shows in one sample, whereas spinning shows in sample after sample.
const STEP: Duration = Duration::from_millis(4);
/// How many samples in a row, a millisecond apart, must find the thread asleep.
const QUIET: u32 = 100;

/// How often the calling thread has gone to sleep.
#[cfg(target_os = "linux")]
pub fn sleeps() -> u32 {
    let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
    let count = (status.lines()).find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
    count.unwrap().trim().parse().unwrap()
}

/// Holds the thread's clock, and its CPU time at the start.
pub struct Meter(Arc<OnceLock<(Clock, Duration)>>);

impl Meter {
    /// A meter, and what the thread to be watched must call to start it.
    pub fn new() -> (Self, impl FnOnce() + Send + 'static) {
        let watched = Arc::new(OnceLock::new());
        (Self(Arc::clone(&watched)), move || {
            let clock = Clock::own();
            let start = clock.cpu_time().expect("the system times its threads");
            assert!(watched.set((clock, start)).is_ok());
        })
    }

    /// Returns once the thread has long been asleep, and panics if it spins, polls or ends instead.
    #[track_caller]
    pub fn assert_goes_idle(&self) {
        let &(ref clock, mut last) = self.0.wait();
        let (mut used, mut quiet) = (Duration::ZERO, 0);
        while quiet < QUIET {
            thread::sleep(Duration::from_millis(1));
            let now = clock
                .cpu_time()
                .expect("the thread ended instead of blocking");
            used += (now - last).min(STEP);
            assert!(used < BUDGET, "the blocked thread keeps using the CPU");
            let idle = now == last && !clock.is_known_to_be_awake();
            (last, quiet) = (now, if idle { quiet + 1 } else { 0 });
        }
    }
}
