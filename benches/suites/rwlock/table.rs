//! A read-write lock as programs use one: around a table that is looked up far more than changed.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use aqs_benches::{Rng, Sample, Suite, Trial};
use crossbeam_utils::sync::ShardedLock;

const KEYS: u32 = 1000;

/// How often each key has been written.
type Map = HashMap<u32, u64>;

/// A lock around a [`Map`].
trait Table: From<Map> + Sync {
    fn look_up(&self, key: u32) -> Option<u64>;
    fn count(&self, key: u32);
}

macro_rules! table {
    ($lock:ty, |$this:ident| $read:expr, $write:expr) => {
        impl Table for $lock {
            #[inline(always)]
            fn look_up(&self, key: u32) -> Option<u64> {
                let $this = self;
                $read.get(&key).copied()
            }

            #[inline(always)]
            fn count(&self, key: u32) {
                let $this = self;
                *$write.entry(key).or_default() += 1;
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
    let shapes: [(&[usize], _, _, _, _); 4] = [
        (&[1], 50, "5% writes", 0.95, 1.1),
        (&[1, 2, 8], 0, "no writes", 0.9, 1.1),
        (&[2, 8], 1, "0.1% writes", 0.9, 1.1),
        (&[2, 8], 50, "5% writes", 0.9, 1.2),
    ];
    for (counts, per_mille, writes, floor, aim) in shapes {
        for &threads in counts {
            let (who, floor) = match threads {
                1 => ("1 thread".to_owned(), 0.95),
                _ => (format!("{threads} threads"), floor),
            };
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
                });
        }
    }
}

/// Looks up and writes keys at random, and checks that no key and no write was lost.
fn visit<L: Table>(trial: &Trial, threads: usize, writes_per_mille: u32) -> Sample {
    let table = &*trial.place(L::from((0..KEYS).map(|key| (key, 0)).collect()));
    let written = AtomicU64::new(0);
    let sample = trial.threads(threads, |worker| {
        let (mut rng, mut writes) = (Rng::new(worker.index()), 0);
        worker.repeat(|| {
            let key = rng.below(KEYS);
            if rng.below(1000) < writes_per_mille {
                table.count(key);
                writes += 1;
            } else {
                assert!(table.look_up(key).is_some(), "a lost key");
            }
        });
        written.fetch_add(writes, Relaxed);
    });
    let counted: u64 = (0..KEYS).filter_map(|key| table.look_up(key)).sum();
    assert_eq!(counted, written.into_inner());
    sample
}
