//! Tasks that borrow, against rayon on the same number of threads.

use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use aqs_benches::{Sample, Trial, Work};
use concurrent::{LongAdder, Scope, ThreadPool};
use rayon::prelude::*;

use crate::workloads::Pool;

pub trait Scoped: Pool {
    /// Opens one scope, and spawns a task for each of `slots`.
    fn each(&self, slots: &mut [u64], f: impl Fn(&mut u64) + Sync);

    fn map(&self, items: &[u64], f: impl Fn(&u64) -> Result<u64, ()> + Sync) -> Option<Vec<u64>>;

    /// Opens one scope, in which each task calls `f` and then spawns `width` more, down to `depth`.
    fn spread(&self, width: u32, depth: u32, f: &(impl Fn() + Sync));

    /// Opens a scope whose two tasks do the same, down to `depth`, and calls `f` at the bottom.
    fn nest(&self, depth: u32, f: &(impl Fn() + Sync));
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

    fn spread(&self, width: u32, depth: u32, f: &(impl Fn() + Sync)) {
        fn task<'s>(scope: &'s Scope<'s, '_>, width: u32, depth: u32, f: &'s (impl Fn() + Sync)) {
            scope.spawn(move || {
                f();
                (0..width * depth.min(1)).for_each(|_| task(scope, width, depth - 1, f));
            });
        }

        self.scope(|scope| task(scope, width, depth, f));
    }

    fn nest(&self, depth: u32, f: &(impl Fn() + Sync)) {
        match depth {
            0 => f(),
            _ => {
                self.scope(|scope| (0..2).for_each(|_| _ = scope.spawn(|| self.nest(depth - 1, f))))
            }
        }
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

    fn spread(&self, width: u32, depth: u32, f: &(impl Fn() + Sync)) {
        fn task<'s>(scope: &rayon::Scope<'s>, width: u32, depth: u32, f: &'s (impl Fn() + Sync)) {
            scope.spawn(move |scope| {
                f();
                (0..width * depth.min(1)).for_each(|_| task(scope, width, depth - 1, f));
            });
        }

        self.scope(|scope| task(scope, width, depth, f));
    }

    fn nest(&self, depth: u32, f: &(impl Fn() + Sync)) {
        match depth {
            0 => f(),
            _ => self.scope(|scope| (0..2).for_each(|_| scope.spawn(|_| self.nest(depth - 1, f)))),
        }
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

/// An operation is one call of 200 ns, of which `program` must make `calls`.
fn recursive(trial: &Trial, calls: u64, program: impl FnOnce(&(dyn Fn() + Sync))) -> Sample {
    let (work, made) = (Work::nanos(200), LongAdder::new());
    let call = || {
        work.clone().run();
        made.increment();
    };
    let sample = trial.once(calls, || program(&call));
    assert_eq!(made.sum(), calls.cast_signed());
    sample
}

/// One scope whose tasks each spawn two, 16 deep.
pub fn doubling<P: Scoped>(trial: &Trial, threads: usize) -> Sample {
    let pool = P::start(threads);
    recursive(trial, (2 << 16) - 1, |call| pool.spread(2, 16, &call))
}

/// One scope whose tasks each spawn the next.
pub fn chain<P: Scoped>(trial: &Trial, threads: usize) -> Sample {
    let pool = P::start(threads);
    recursive(trial, 50_001, |call| pool.spread(1, 50_000, &call))
}

/// Divide and conquer, with a scope for each division.
pub fn nested<P: Scoped>(trial: &Trial, threads: usize) -> Sample {
    let pool = P::start(threads);
    recursive(trial, 1 << 14, |call| pool.nest(14, &call))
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
