//! The workloads, each generic over the lock.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use aqs_benches::{Rng, Sample, Stopwatch, Trial, Waits, Work, Worker};

use crate::contenders::Shared;

/// One write in this many is timed.
pub const TIMED_WRITES: u32 = 32;

/// Who uses the lock, and how.
#[derive(Clone, Copy)]
pub struct Mix {
    threads: usize,
    percent_writes: u32,
    nanos_inside: u64,
}

impl Mix {
    pub fn new(threads: usize, percent_writes: u32) -> Self {
        Self {
            threads,
            percent_writes,
            nanos_inside: 0,
        }
    }

    /// Adds this much work to every section.
    pub fn inside(mut self, nanos: u64) -> Self {
        self.nanos_inside = nanos;
        self
    }
}

impl fmt::Display for Mix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.threads {
            1 => write!(f, "1 thread")?,
            threads => write!(f, "{threads} threads")?,
        }
        match self.percent_writes {
            0 => write!(f, ", reads only")?,
            100 => write!(f, ", writes only")?,
            percent => write!(f, ", {percent}% writes")?,
        }
        match self.nanos_inside {
            0 => Ok(()),
            nanos => write!(f, ", {nanos} ns inside"),
        }
    }
}

/// Reads and writes at random, and checks that no read was torn and no write lost.
pub fn mixed<L: Shared>(trial: &Trial, mix: Mix) -> Sample {
    let lock = &*trial.place(L::default());
    let (written, waits) = (AtomicU64::new(0), Waits::default());
    let sample = trial.threads(mix.threads, |worker| {
        let (mut work, watch) = (Work::nanos(mix.nanos_inside), waits.stopwatch(TIMED_WRITES));
        let writes = match mix.nanos_inside {
            0 => visit(worker, lock, mix.percent_writes, watch, || ()),
            _ => visit(worker, lock, mix.percent_writes, watch, || work.run()),
        };
        written.fetch_add(writes, Relaxed);
    });
    assert_eq!(lock.load(|| ()), [written.into_inner(); 2]);
    sample.with_write_waits(waits.ninetieth_percentile())
}

/// One thread's loop. Returns how often it wrote.
fn visit(
    worker: &Worker,
    lock: &impl Shared,
    percent_writes: u32,
    mut watch: Stopwatch<'_>,
    mut work: impl FnMut(),
) -> u64 {
    let untorn = |[first, second]: [u64; 2]| assert!(first == second, "a torn read");
    let (mut rng, mut writes) = (Rng::new(worker.index()), 0);
    match percent_writes {
        0 => drop(worker.repeat(move || untorn(lock.load(&mut work)))),
        100 => writes = worker.repeat(move || lock.raise(&mut work)),
        _ => drop(worker.repeat(|| {
            if rng.below(100) < percent_writes {
                watch.time(|entered| lock.raise(|| (entered(), work()).1));
                writes += 1;
            } else {
                untorn(lock.load(&mut work));
            }
        })),
    }
    writes
}

/// The longest wait of an occasional writer beside two readers whose 50 us holds overlap.
pub fn worst_write_wait<L: Shared>(trial: &Trial) -> Sample {
    let lock = trial.place(L::default());
    let worst = AtomicU64::new(0);
    let _ = trial.threads(3, |worker| {
        let (mut work, mut rng) = (Work::nanos(50_000), Rng::new(0));
        match worker.index() {
            0 => worker.support(|| {
                thread::sleep(Duration::from_micros(rng.below(1000).into()));
                let asked = Instant::now();
                lock.raise(|| _ = worst.fetch_max(asked.elapsed().as_nanos() as u64, Relaxed));
            }),
            _ => worker.repeat(|| _ = lock.load(|| work.run())),
        };
    });
    Sample::time(Duration::from_nanos(worst.into_inner()))
}

/// The wait of an occasional writer, at the 90th percentile, among readers that never pause.
pub fn write_wait<L: Shared>(trial: &Trial, readers: usize) -> Sample {
    let (lock, waits) = (trial.place(L::default()), Waits::default());
    let _ = trial.threads(readers + 1, |worker| {
        let (mut work, mut rng, mut watch) = (Work::nanos(200), Rng::new(0), waits.stopwatch(1));
        match worker.index() {
            0 => worker.support(|| {
                thread::sleep(Duration::from_micros(rng.below(1000).into()));
                watch.time(|entered| lock.raise(entered));
            }),
            _ => worker.repeat(|| _ = lock.load(|| work.run())),
        };
    });
    // A writer that never got to ask has waited for the whole trial.
    Sample::time(waits.ninetieth_percentile().unwrap_or(trial.duration()))
}

/// The time from the end of a write until the last of the readers that slept through it is in.
pub fn release_readers<L: Shared>(trial: &Trial, readers: usize) -> Sample {
    let pass = |lock: &L| assert_eq!(lock.load(|| ()), [1; 2]);
    trial.release(
        readers,
        L::default,
        |lock, meanwhile| lock.raise(meanwhile),
        pass,
    )
}
