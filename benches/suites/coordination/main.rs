//! Semaphores, latches and barriers.

mod release;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use aqs_benches::{Sample, Suite, Trial, Work};
use concurrent::{CountDownLatch, CyclicBarrier, Semaphore};
use parking_lot::{Condvar, Mutex};

/// A count under parking_lot's mutex, which serves as the peers' semaphore and latch.
struct Monitor {
    count: Mutex<usize>,
    changed: Condvar,
}

impl Monitor {
    fn new(count: usize) -> Self {
        let (count, changed) = (Mutex::new(count), Condvar::new());
        Self { count, changed }
    }
}

trait Permits: Sync {
    fn holding(&self, f: impl FnOnce());
    fn free(&self) -> usize;
}

impl Permits for Semaphore {
    #[inline]
    fn holding(&self, f: impl FnOnce()) {
        let _permit = self.acquire(1).unwrap();
        f();
    }

    fn free(&self) -> usize {
        self.available_permits().try_into().unwrap()
    }
}

impl Permits for Monitor {
    #[inline]
    fn holding(&self, f: impl FnOnce()) {
        let mut count = self.count.lock();
        self.changed.wait_while(&mut count, |count| *count == 0);
        *count -= 1;
        drop(count);
        f();
        *self.count.lock() += 1;
        self.changed.notify_one();
    }

    fn free(&self) -> usize {
        *self.count.lock()
    }
}

/// Each thread takes a permit, works for `nanos` and gives it back.
fn permits(trial: &Trial, semaphore: impl Permits, threads: usize, nanos: u64) -> Sample {
    let semaphore = &*trial.place(semaphore);
    let before = semaphore.free();
    let sample = trial.threads(threads, |worker| {
        let mut work = Work::nanos(nanos);
        match nanos {
            0 => worker.repeat(|| semaphore.holding(|| ())),
            _ => worker.repeat(|| semaphore.holding(|| work.run())),
        };
    });
    assert_eq!(semaphore.free(), before);
    sample
}

/// The threads meet again and again. An operation is one round, and `meet` tells its one leader.
fn rounds<B: Sync>(
    trial: &Trial,
    threads: usize,
    barrier: B,
    meet: impl Fn(&B) -> bool + Sync,
) -> Sample {
    let (barrier, rounds, led) = (trial.place(barrier), trial.count(), AtomicU64::new(0));
    let sample = trial.batch(threads, rounds, |_| {
        led.fetch_add(
            (0..rounds).map(|_| u64::from(meet(&barrier))).sum(),
            Relaxed,
        );
    });
    assert_eq!(led.into_inner(), rounds);
    sample
}

/// The threads count down and wait at one latch after another. An operation is one latch.
fn latches<L: Sync>(
    trial: &Trial,
    threads: usize,
    new: fn(usize) -> L,
    pass: impl Fn(&L) + Sync,
) -> Sample {
    let latches: Vec<L> = (0..trial.count()).map(|_| new(threads)).collect();
    trial.batch(threads, latches.len() as u64, |_| {
        latches.iter().for_each(&pass)
    })
}

fn main() {
    let mut suite = Suite::new("coordination");
    for (name, threads, nanos) in [
        ("1 thread", 1, 0),
        ("8 threads", 8, 0),
        ("8 threads, 100 ns inside", 8, 100),
    ] {
        let row = suite
            .row(format!("Semaphore of 2, {name}"))
            .ours(move |t| permits(t, Semaphore::new(2), threads, nanos))
            .peer("parking_lot 0.13", move |t| {
                permits(t, Monitor::new(2), threads, nanos)
            })
            .also("aqs, fair", move |t| {
                permits(t, Semaphore::fair(2), threads, nanos)
            });
        if (threads, nanos) == (8, 0) {
            row.floor(0.9);
        }
    }
    for threads in [2, 8] {
        let row = suite
            .row(format!("CyclicBarrier, {threads} threads"))
            .floor(1.0)
            .ours(move |t| {
                rounds(t, threads, CyclicBarrier::new(threads), |b| {
                    b.wait().unwrap() == 0
                })
            })
            .peer("std", move |t| {
                rounds(t, threads, std::sync::Barrier::new(threads), |b| {
                    b.wait().is_leader()
                })
            });
        if threads == 2 {
            row.aim(5.0);
        }
    }
    let ours = |latch: &CountDownLatch| {
        latch.count_down();
        latch.wait().unwrap();
        assert_eq!(latch.count(), 0);
    };
    let theirs = |latch: &Monitor| {
        let mut count = latch.count.lock();
        *count -= 1;
        if *count == 0 {
            latch.changed.notify_all();
        }
        latch.changed.wait_while(&mut count, |count| *count > 0);
    };
    for threads in [2, 8] {
        suite
            .row(format!("CountDownLatch, {threads} threads"))
            .ours(move |t| latches(t, threads, CountDownLatch::new, ours))
            .peer("parking_lot 0.13", move |t| {
                latches(t, threads, Monitor::new, theirs)
            });
    }
    release::rows(&mut suite);
    suite.run();
}
