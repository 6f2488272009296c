//! Striped counters, and the collections that never block.

mod queue;

use std::hint::black_box;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU64};

use aqs_benches::{Rng, Sample, Suite, Trial};
use arc_swap::ArcSwap;
use concurrent::{CopyOnWriteVec, LongAccumulator, LongAdder};

/// Every thread adds 1, again and again.
fn count<C: Sync>(
    trial: &Trial,
    threads: usize,
    counter: C,
    increment: impl Fn(&C) + Sync,
    sum: fn(&C) -> i64,
) -> Sample {
    let (counter, done) = (&*trial.place(counter), AtomicU64::new(0));
    let sample = trial.threads(threads, |worker| {
        done.fetch_add(worker.repeat(|| increment(counter)), Relaxed);
    });
    assert_eq!(sum(counter).cast_unsigned(), done.into_inner());
    sample
}

fn counters(suite: &mut Suite) {
    let read = |atomic: &AtomicI64| atomic.load(Relaxed);
    for (name, threads, floor, aim) in [
        ("1 thread", 1, 0.85, 1.0),
        ("2 threads", 2, 1.8, 5.0),
        ("8 threads", 8, 1.8, 5.0),
    ] {
        let add = |atomic: &AtomicI64| _ = atomic.fetch_add(1, Relaxed);
        suite
            .row(format!("LongAdder, {name}"))
            .floor(floor)
            .aim(aim)
            .ours(move |t| {
                count(
                    t,
                    threads,
                    LongAdder::new(),
                    LongAdder::increment,
                    LongAdder::sum,
                )
            })
            .peer("AtomicI64", move |t| {
                count(t, threads, AtomicI64::new(0), add, read)
            });
    }
    let update = |atomic: &AtomicI64| _ = atomic.update(Relaxed, Relaxed, |n| n + 1);
    suite
        .row("LongAccumulator, 8 threads")
        .ours(|t| {
            let sum = LongAccumulator::new(0, i64::wrapping_add);
            count(t, 8, sum, |sum| sum.accumulate(1), LongAccumulator::get)
        })
        .peer("AtomicI64", move |t| {
            count(t, 8, AtomicI64::new(0), update, read)
        });
}

/// Two threads read random elements of a list in which each element is its own index.
fn look_up<L: Sync>(
    trial: &Trial,
    new: fn(Vec<u64>) -> L,
    get: impl Fn(&L, usize) -> Option<u64> + Sync,
) -> Sample {
    const LEN: u32 = 64;
    let list = &*trial.place(new((0..LEN.into()).collect()));
    trial.threads(2, |worker| {
        let mut rng = Rng::new(worker.index());
        worker.repeat(|| {
            let index = rng.below(LEN);
            assert!(black_box(get(list, index as usize)) == Some(index.into()));
        });
    })
}

fn main() {
    let mut suite = Suite::new("atomics");
    counters(&mut suite);
    suite
        .row("CopyOnWriteVec::get, 2 threads")
        .floor(0.9)
        .aim(1.0)
        .ours(|t| look_up(t, CopyOnWriteVec::from, CopyOnWriteVec::get))
        .peer("ArcSwap<Vec>", |t| {
            look_up(t, ArcSwap::from_pointee, |list, index| {
                list.load().get(index).copied()
            })
        });
    queue::rows(&mut suite);
    suite.run();
}
