//! A cache that fills under the write lock and downgrades to read.
//!
//! `cargo run -p aqs-locks --example cache`

use std::collections::HashMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use locks::{MappedRwLockReadGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// The prime factors of numbers, each worked out once.
#[derive(Default)]
struct Cache {
    factors: RwLock<HashMap<u64, Vec<u64>>>,
    misses: AtomicUsize,
}

impl Cache {
    /// Lends the entry itself, so a hit copies nothing and readers run side by side.
    fn factors(&self, number: u64) -> MappedRwLockReadGuard<'_, [u64]> {
        let mut reading = self.factors.read();
        if !reading.contains_key(&number) {
            drop(reading);
            let mut writing = self.factors.write();
            // Another thread may have filled the entry while this one held nothing.
            writing.entry(number).or_insert_with(|| {
                self.misses.fetch_add(1, Relaxed);
                factorize(number)
            });
            // Unlocking and reading again would leave a gap in which the entry could be evicted.
            reading = RwLockWriteGuard::downgrade(writing);
        }
        RwLockReadGuard::map(reading, |factors| &factors[&number][..])
    }
}

fn factorize(mut number: u64) -> Vec<u64> {
    let (mut factors, mut divisor) = (Vec::new(), 2);
    while divisor * divisor <= number {
        if number.is_multiple_of(divisor) {
            factors.push(divisor);
            number /= divisor;
        } else {
            divisor += 1;
        }
    }
    factors.push(number);
    factors
}

fn main() {
    let (cache, numbers) = (Cache::default(), 1_000_000..1_001_000);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for number in numbers.clone() {
                    assert_eq!(cache.factors(number).iter().product::<u64>(), number);
                }
            });
        }
    });
    println!("1000001 = {:?}", cache.factors(1_000_001));
    let misses = cache.misses.into_inner();
    println!("4 threads asked for each number, and {misses} were worked out");
    assert_eq!(misses, numbers.count());
}
