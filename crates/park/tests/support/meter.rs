//! Watches a thread from outside, to see that it uses no CPU while it is blocked.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

/// What a thread may use before it settles down.
const BUDGET: Duration = Duration::from_millis(20);
/// The most that one sample counts for. A virtual machine may charge a stall to the thread that was
/// running. That shows in one sample, whereas spinning shows in sample after sample.
const STEP: Duration = Duration::from_millis(4);
/// How many samples in a row, a millisecond apart, must find the thread asleep.
const QUIET: u32 = 100;

/// Holds the thread's folder in `/proc`, and its CPU time at the start. Where there is no such
/// folder, it checks nothing.
pub struct Meter(Arc<OnceLock<Option<(PathBuf, Duration)>>>);

impl Meter {
    /// A meter, and what the thread to be watched must call to start it.
    pub fn new() -> (Self, impl FnOnce() + Send + 'static) {
        let watched = Arc::new(OnceLock::new());
        (Self(Arc::clone(&watched)), move || {
            let folder = fs::canonicalize("/proc/thread-self").ok();
            let start = folder.as_deref().and_then(cpu_time);
            watched.set(folder.zip(start)).unwrap();
        })
    }

    /// Returns once the thread has long been asleep, and panics if it spins, polls or ends instead.
    #[track_caller]
    pub fn assert_goes_idle(&self) {
        let Some((folder, mut last)) = self.0.wait().clone() else {
            return;
        };
        let (mut used, mut quiet) = (Duration::ZERO, 0);
        while quiet < QUIET {
            thread::sleep(Duration::from_millis(1));
            let now = cpu_time(&folder).expect("the thread ended instead of blocking");
            used += (now - last).min(STEP);
            assert!(used < BUDGET, "the blocked thread keeps using the CPU");
            let idle = now == last && is_asleep(&folder);
            (last, quiet) = (now, if idle { quiet + 1 } else { 0 });
        }
    }
}

fn cpu_time(folder: &Path) -> Option<Duration> {
    let stat = fs::read_to_string(folder.join("schedstat")).ok()?;
    Some(Duration::from_nanos(stat.split(' ').next()?.parse().ok()?))
}

fn is_asleep(folder: &Path) -> bool {
    fs::read_to_string(folder.join("status")).is_ok_and(|status| status.contains("(sleeping)"))
}
