//! A read-write lock as programs use one: around a table that is looked up far more than changed.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use aqs_benches::{Rng, Sample, Suite, Trial, Waits};
use crossbeam_utils::sync::ShardedLock;

use crate::workloads::TIMED_WRITES;

const KEYS: u32 = 1000;

/// How often each key has been written.
type Map = HashMap<u32, u64>;

fn filled() -> Map {
    (0..KEYS).map(|key| (key, 0)).collect()
}

#[inline(never)] // One copy for every contender, since alignment alone can move a row by a fifth.
fn look_up(map: &Map, key: u32) -> Option<u64> {
    map.get(&key).copied()
}

#[inline(never)]
fn count(map: &mut Map, key: u32) {
    *map.entry(key).or_default() += 1;
}

/// A lock around a [`Map`].
trait Table: From<Map> + Sync {
    fn look_up(&self, key: u32) -> Option<u64>;
    /// Calls `entered` once it has the write hold.
    fn count(&self, key: u32, entered: impl FnOnce());
}

macro_rules! table {
    ($lock:ty, |$this:ident| $read:expr, $write:expr) => {
        impl Table for $lock {
            #[inline(always)]
            fn look_up(&self, key: u32) -> Option<u64> {
                let $this = self;
                look_up(&$read, key)
            }

            #[inline(always)]
            fn count(&self, key: u32, entered: impl FnOnce()) {
                let $this = self;
                let mut map = $write;
                entered();
                count(&mut map, key);
            }
        }
    };
}

table!(locks::RwLock<Map>, |l| l.read(), l.write());
table!(parking_lot::RwLock<Map>, |l| l.read(), l.write());
table!(
    std::sync::RwLock<Map>,
    |l| l.read().unwrap(),
    l.write().unwrap()
);
table!(ShardedLock<Map>, |l| l.read().unwrap(), l.write().unwrap());

pub fn rows(suite: &mut Suite) {
    let shapes = [
        (0, "no writes", 1.0, 1.3),
        (1, "0.1% writes", 1.0, 1.3),
        (50, "5% writes", 0.9, 1.2),
    ];
    for (per_mille, writes, floor, aim) in shapes {
        for (threads, who) in [(1, "1 thread"), (2, "2 threads"), (8, "8 threads")] {
            suite
                .row(format!("RwLock around a map, {who}, {writes}"))
                .program()
                .floor(floor)
                .aim(aim)
                .ours(move |t| visit::<locks::RwLock<Map>>(t, threads, per_mille))
                .peer("std", move |t| {
                    visit::<std::sync::RwLock<Map>>(t, threads, per_mille)
                })
                .peer("parking_lot 0.13", move |t| {
                    visit::<parking_lot::RwLock<Map>>(t, threads, per_mille)
                })
                .peer("ShardedLock", move |t| {
                    visit::<ShardedLock<Map>>(t, threads, per_mille)
                })
                .also("no lock", move |t| {
                    visit_without_lock(t, threads, per_mille)
                });
        }
    }
}

/// Looks up and writes keys at random, and checks that no key and no write was lost.
fn visit<L: Table>(trial: &Trial, threads: usize, writes_per_mille: u32) -> Sample {
    let table = &*trial.place(L::from(filled()));
    let (written, waits) = (AtomicU64::new(0), Waits::default());
    let sample = trial.threads(threads, |worker| {
        let (mut rng, mut writes) = (Rng::new(worker.index()), 0);
        let mut watch = waits.stopwatch(TIMED_WRITES);
        worker.repeat(|| {
            let key = rng.below(KEYS);
            if rng.below(1000) < writes_per_mille {
                watch.time(|entered| table.count(key, entered));
                writes += 1;
            } else {
                assert!(table.look_up(key).is_some(), "a lost key");
            }
        });
        written.fetch_add(writes, Relaxed);
    });
    let counted: u64 = (0..KEYS).filter_map(|key| table.look_up(key)).sum();
    assert_eq!(counted, written.into_inner());
    sample.with_write_waits(waits.ninetieth_percentile())
}

/// The limit: each thread has a map of its own, and takes no lock.
fn visit_without_lock(trial: &Trial, threads: usize, writes_per_mille: u32) -> Sample {
    trial.threads(threads, |worker| {
        let (mut rng, mut map) = (Rng::new(worker.index()), filled());
        worker.repeat(|| {
            let key = rng.below(KEYS);
            if rng.below(1000) < writes_per_mille {
                count(&mut map, key);
            } else {
                assert!(look_up(&map, key).is_some(), "a lost key");
            }
        });
    })
}
