//! The workloads, each generic over the lock.

use std::collections::HashMap;
use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use aqs_benches::{Rng, Sample, Trial, Work, Worker};

use crate::contenders::{Exclusive, Monitor};

/// Runs `body`, which returns how often it incremented, and checks that no increment was lost.
fn counting<L: Exclusive<u64>>(
    trial: &Trial,
    threads: usize,
    body: impl Fn(&Worker, &L) -> u64 + Sync,
) -> Sample {
    let lock = &*trial.place(L::new(0));
    let done = AtomicU64::new(0);
    let sample = trial.threads(threads, |worker| {
        done.fetch_add(body(worker, lock), Relaxed);
    });
    assert_eq!(lock.with(|count| *count), done.into_inner());
    sample
}

/// Increments a counter, with nothing in between.
pub fn counter<L: Exclusive<u64>>(trial: &Trial, threads: usize) -> Sample {
    counting(trial, threads, |worker, lock: &L| {
        worker.repeat(move || lock.with(|count| *count += 1))
    })
}

/// Increments a counter, with 100 ns of private work between locks.
pub fn work_between<L: Exclusive<u64>>(trial: &Trial, threads: usize) -> Sample {
    counting(trial, threads, |worker, lock: &L| {
        let mut work = Work::nanos(100);
        worker.repeat(move || {
            lock.with(|count| *count += 1);
            work.run();
        })
    })
}

/// Increments a counter and works for 100 ns, both under the lock.
pub fn work_inside<L: Exclusive<u64>>(trial: &Trial, threads: usize) -> Sample {
    counting(trial, threads, |worker, lock: &L| {
        let mut work = Work::nanos(100);
        worker.repeat(move || {
            lock.with(|count| {
                *count += 1;
                work.run();
            });
        })
    })
}

/// The longest wait of an occasional visitor beside a thread that holds for 50 us and relocks at
/// once. The end of the trial cuts a wait short, which flatters a lock that starves its visitor.
pub fn worst_wait<L: Exclusive<u64>>(trial: &Trial) -> Sample {
    let lock = trial.place(L::new(0));
    let worst = AtomicU64::new(0);
    let _ = trial.threads(2, |worker| {
        if worker.index() == 0 {
            let mut work = Work::nanos(50_000);
            worker.repeat(|| lock.with(|_| work.run()));
        } else {
            // A fixed pause could fall in step with a lock's fairness timer.
            let mut rng = Rng::new(0);
            worker.support(|| {
                thread::sleep(Duration::from_micros(rng.below(1000).into()));
                let start = Instant::now();
                let waited = lock.with(|_| start.elapsed());
                worst.fetch_max(waited.as_nanos() as u64, Relaxed);
            });
        }
    });
    Sample::time(Duration::from_nanos(worst.into_inner()))
}

/// Two threads take turns through a condition variable. An operation is one turn.
pub fn ping_pong<M: Monitor>(trial: &Trial) -> Sample {
    const STOP: u64 = u64::MAX;
    let monitor = trial.place(M::default());
    trial.threads(2, |worker| {
        let me = worker.index() as u64;
        worker.repeat_while(|| {
            let ready = |turn| turn % 2 == me || turn == STOP;
            let next = |turn: u64| {
                if worker.running() {
                    turn.saturating_add(1)
                } else {
                    STOP
                }
            };
            monitor.advance(ready, next) != STOP
        });
    })
}

pub type Cache = HashMap<u32, u64>;

/// Eight threads look keys up in a cache, fill it on a miss and evict one key in 16.
///
/// Besides the map's own time, a critical section works for one of `sections`, in nanoseconds,
/// chosen at random. Each thread then works as long again in private, as if using what it found.
pub fn cache<L: Exclusive<Cache>>(trial: &Trial, sections: &[u64]) -> Sample {
    const KEYS: u32 = 1024;
    let value_of = |key| u64::from(key) * 3;
    let lock = trial.place(L::new((0..KEYS).map(|key| (key, value_of(key))).collect()));
    trial.threads(8, |worker| {
        let mut rng = Rng::new(worker.index());
        let mut works: Vec<Work> = sections.iter().copied().map(Work::nanos).collect();
        worker.repeat(|| {
            let work = &mut works[rng.below(sections.len() as u32) as usize];
            let (key, evict) = (rng.below(KEYS), rng.below(16) == 0);
            let value = lock.with(|cache| {
                let value = *cache.entry(key).or_insert_with(|| value_of(key));
                if evict {
                    cache.remove(&key);
                }
                work.run();
                value
            });
            assert_eq!(black_box(value), value_of(key));
            work.run();
        });
    })
}
