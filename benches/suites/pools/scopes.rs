//! Tasks that borrow, against rayon on the same number of threads.

use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use aqs_benches::{Sample, Trial, Work};
use concurrent::ThreadPool;
use rayon::prelude::*;

use crate::workloads::Pool;

pub trait Scoped: Pool {
    /// Opens one scope, and spawns a task for each of `slots`.
    fn each(&self, slots: &mut [u64], f: impl Fn(&mut u64) + Sync);

    fn map(&self, items: &[u64], f: impl Fn(&u64) -> Result<u64, ()> + Sync) -> Option<Vec<u64>>;
}

impl Scoped for ThreadPool {
    fn each(&self, slots: &mut [u64], f: impl Fn(&mut u64) + Sync) {
        self.scope(|scope| {
            for slot in slots {
                scope.spawn(|| f(slot));
            }
        });
    }

    fn map(&self, items: &[u64], f: impl Fn(&u64) -> Result<u64, ()> + Sync) -> Option<Vec<u64>> {
        self.try_map(items, f).ok()
    }
}

/// The body of the scope runs on one of rayon's threads.
impl Scoped for rayon::ThreadPool {
    fn each(&self, slots: &mut [u64], f: impl Fn(&mut u64) + Sync) {
        let f = &f;
        self.scope(|scope| slots.iter_mut().for_each(|slot| scope.spawn(|_| f(slot))));
    }

    fn map(&self, items: &[u64], f: impl Fn(&u64) -> Result<u64, ()> + Sync) -> Option<Vec<u64>> {
        let f = &f;
        self.install(|| items.par_iter().map(f).collect::<Result<_, _>>())
            .ok()
    }
}

/// An operation is one scope of 16 tasks of 5 us.
pub fn small<P: Scoped>(trial: &Trial, threads: usize) -> Sample {
    let (pool, scopes, work) = (P::start(threads), trial.count(), Work::nanos(5_000));
    let mut slots = [0; 16];
    let sample = trial.once(scopes, || {
        for _ in 0..scopes {
            pool.each(&mut slots, |slot| {
                work.clone().run();
                *slot += 1;
            });
        }
    });
    assert_eq!(slots, [scopes; 16]);
    sample
}

/// An operation is one tiny task of a scope of 100,000.
pub fn large<P: Scoped>(trial: &Trial, threads: usize) -> Sample {
    let (pool, mut slots) = (P::start(threads), vec![1; 100_000]);
    let sample = trial.once(slots.len() as u64, || {
        pool.each(&mut slots, |slot| *slot += black_box(1))
    });
    assert!(slots.iter().all(|&slot| slot == 2));
    sample
}

/// An operation is one item of 10 us, of 10,000.
pub fn map<P: Scoped>(trial: &Trial, threads: usize) -> Sample {
    let (pool, items, work) = (
        P::start(threads),
        Vec::from_iter(0..10_000),
        Work::nanos(10_000),
    );
    trial.once(items.len() as u64, || {
        let values = pool.map(&items, |&item| {
            work.clone().run();
            Ok(item)
        });
        assert_eq!(values.as_ref(), Some(&items));
    })
}

/// The time from the cancellation of a scope of 100 sleeping tasks to its return.
pub fn cancel(_: &Trial) -> Sample {
    const TASKS: usize = 100;
    let (pool, asleep) = (ThreadPool::start(TASKS), AtomicUsize::new(0));
    let cancelled = pool.scope(|scope| {
        for _ in 0..TASKS {
            scope.spawn(|| {
                asleep.fetch_add(1, Relaxed);
                park::sleep(Duration::MAX).unwrap_err();
            });
        }
        while {
            thread::sleep(Duration::from_millis(5));
            asleep.load(Relaxed) < TASKS
        } {}
        let now = Instant::now();
        scope.cancel();
        now
    });
    Sample::time(cancelled.elapsed())
}
