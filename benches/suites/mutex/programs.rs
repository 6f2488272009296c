//! The workloads that are shaped like programs, each generic over the lock.

use std::collections::HashMap;
use std::fmt::Write;
use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use aqs_benches::{Rng, Sample, Trial, Work};

use crate::contenders::Exclusive;

const KEYS: u32 = 1000;

type Map = HashMap<u32, u64>;

fn filled() -> Map {
    (0..KEYS).map(|key| (key, 0)).collect()
}

/// A key, and whether to count it, which happens one time in four.
fn choose(rng: &mut Rng) -> (u32, bool) {
    (rng.below(KEYS), rng.below(4) == 0)
}

/// Looks a key up, or inserts a higher count for it.
#[inline(never)] // One copy for every contender, since alignment alone can move a row by a fifth.
fn consult(map: &mut Map, (key, insert): (u32, bool)) {
    match insert {
        true => *map.entry(key).or_default() += 1,
        false => _ = black_box(map[&key]),
    }
}

/// Returns what it added.
#[inline(always)]
fn visit(map: &impl Exclusive<Map>, rng: &mut Rng) -> u64 {
    let (key, insert) = choose(rng);
    map.with(|map| consult(map, (key, insert)));
    insert.into()
}

/// Runs `step`, with `between` ns of private work after each, and checks that what the steps say
/// they added is the `total` that the data shows.
fn counted(
    trial: &Trial,
    (threads, between): (usize, u64),
    step: impl Fn(&mut Rng) -> u64 + Sync,
    total: impl FnOnce() -> u64,
) -> Sample {
    let added = AtomicU64::new(0);
    let sample = trial.threads(threads, |worker| {
        let (mut rng, mut work, mut own) = (Rng::new(worker.index()), Work::nanos(between), 0);
        worker.repeat(|| {
            own += step(&mut rng);
            if between > 0 {
                work.run();
            }
        });
        added.fetch_add(own, Relaxed);
    });
    assert_eq!(total(), added.into_inner());
    sample
}

fn sum(map: &impl Exclusive<Map>) -> u64 {
    map.with(|map| map.values().sum())
}

/// Threads share one map.
pub fn map<L: Exclusive<Map>>(trial: &Trial, threads: usize, between: u64) -> Sample {
    let map = &*trial.place(L::new(filled()));
    counted(
        trial,
        (threads, between),
        |rng| visit(map, rng),
        || sum(map),
    )
}

/// Threads pick one of 48 maps at random.
pub fn shards<L: Exclusive<Map>>(trial: &Trial, threads: usize) -> Sample {
    const SHARDS: u32 = 48;
    let shards = &*trial.place([(); SHARDS as usize].map(|()| L::new(filled())));
    let step = |rng: &mut Rng| visit(&shards[rng.below(SHARDS) as usize], rng);
    counted(trial, (threads, 0), step, || shards.iter().map(sum).sum())
}

/// The text that has not been flushed, and how many lines there have been.
type Log = (String, u64);

const FLUSH_AT: usize = 8192;

fn empty_log() -> Log {
    (String::with_capacity(2 * FLUSH_AT), 0)
}

/// A user, and the time that it took to serve them.
fn request(rng: &mut Rng) -> (u32, u32) {
    (rng.below(100_000), rng.below(5000))
}

#[inline(never)]
fn append((text, lines): &mut Log, (user, micros): (u32, u32)) {
    *lines += 1;
    writeln!(text, "{lines} INFO served user {user} in {micros} us").unwrap();
    if text.len() >= FLUSH_AT {
        black_box(&mut *text).clear();
    }
}

/// Threads format lines into one buffer, which is emptied when it fills.
pub fn logger<L: Exclusive<Log>>(trial: &Trial, threads: usize, between: u64) -> Sample {
    let log = &*trial.place(L::new(empty_log()));
    let step = |rng: &mut Rng| {
        let request = request(rng);
        log.with(|log| append(log, request));
        1
    };
    counted(trial, (threads, between), step, || log.with(|log| log.1))
}

/// The limit of a workload: each thread has `new` data of its own, and takes no lock.
fn without_lock<T>(
    trial: &Trial,
    (threads, between): (usize, u64),
    new: fn() -> T,
    step: impl Fn(&mut T, &mut Rng) + Sync,
) -> Sample {
    trial.threads(threads, |worker| {
        let (mut rng, mut work, mut data) = (Rng::new(worker.index()), Work::nanos(between), new());
        worker.repeat(|| {
            step(&mut data, &mut rng);
            if between > 0 {
                work.run();
            }
        });
    })
}

pub fn map_without_lock(trial: &Trial, threads: usize, between: u64) -> Sample {
    without_lock(trial, (threads, between), filled, |map, rng| {
        consult(map, choose(rng))
    })
}

pub fn logger_without_lock(trial: &Trial, threads: usize, between: u64) -> Sample {
    without_lock(trial, (threads, between), empty_log, |log, rng| {
        append(log, request(rng))
    })
}

/// How unevenly a map is shared among four threads for each CPU.
pub fn unevenness<L: Exclusive<Map>>(trial: &Trial, between: u64) -> Sample {
    let cpus = thread::available_parallelism().map_or(1, usize::from);
    map::<L>(trial, 4 * cpus, between).by_unevenness()
}

/// Four threads each sleep while they hold the lock, as they would in I/O.
pub fn sleeping_holder<L: Exclusive<u64>>(trial: &Trial) -> Sample {
    let holds = &*trial.place(L::new(0));
    let step = |_: &mut Rng| {
        holds.with(|holds| {
            thread::sleep(Duration::from_micros(200));
            *holds += 1;
        });
        1
    };
    counted(trial, (4, 0), step, || holds.with(|holds| *holds)).by_cpu_time()
}

/// Two threads update random ones of a million records, each under a lock of its own.
pub fn records<L: Exclusive<u64>>(trial: &Trial) -> Sample {
    const RECORDS: u32 = 1_000_000;
    let records: Vec<L> = (0..RECORDS).map(|_| L::new(0)).collect();
    let step = |rng: &mut Rng| {
        records[rng.below(RECORDS) as usize].with(|count| *count += 1);
        1
    };
    let total = || records.iter().map(|record| record.with(|n| *n)).sum();
    counted(trial, (2, 0), step, total)
}
