//! A server with a slow lock, for the contention profile to find. It never names the profile.
//!
//! ```sh
//! AQS_PROFILE=profile.txt cargo run --release --features profile --example contention
//! ```

use std::collections::HashMap;
use std::thread;
use std::time::Duration;

use concurrent::channel::{self, Sender};
use locks::Mutex;

type Cache = Mutex<HashMap<u32, u64>>;

const WORKERS: u32 = 4;
const REQUESTS: u32 = 40;

/// The fault: it keeps the lock while it waits for the database.
#[inline(never)]
fn fill_from_database(cache: &Cache, key: u32) -> u64 {
    let mut cache = cache.lock();
    thread::sleep(Duration::from_millis(5));
    *cache.entry(key).or_default()
}

/// As frequent, but its hold is a tenth as long.
#[inline(never)]
fn count_hit(cache: &Cache, key: u32) -> u64 {
    let mut cache = cache.lock();
    thread::sleep(Duration::from_micros(500));
    *cache.entry(key).and_modify(|hits| *hits += 1).or_default()
}

#[inline(never)]
fn serve(cache: &Cache, log: &Sender<u64>) {
    for key in 0..REQUESTS {
        let answer = fill_from_database(cache, key) + count_hit(cache, key);
        log.send(answer).expect("the log is open");
    }
}

fn main() {
    let cache = Cache::default();
    let (log, entries) = channel::bounded(16);
    thread::scope(|scope| {
        for _ in 0..WORKERS {
            let (cache, log) = (&cache, log.clone());
            scope.spawn(move || serve(cache, &log));
        }
        drop(log);
        let mut served = 0;
        while entries.recv().is_ok() {
            served += 1;
        }
        println!("served {served} requests");
    });
}
