//! Seeded mixes of every operation, under timeouts and interrupts.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use locks::lock_api::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};
use locks::*;

use crate::support::*;
use crate::{EVERYONE, Subject, open_to, spawn};

const THREADS: u64 = 6;
const ROUNDS: u32 = 2_000;

/// Two counters that are equal outside a write section, with no atomicity of their own.
#[derive(Default)]
struct Books {
    halves: [AtomicU64; 2],
    writes: AtomicU64,
}

/// One thread's seeded choices, and its checks.
struct Clerk<'a> {
    books: &'a Books,
    seed: u64,
}

impl Clerk<'_> {
    fn below(&mut self, bound: u64) -> u64 {
        self.seed = self
            .seed
            .wrapping_mul(0x5851_F42D_4C95_7F2D)
            .wrapping_add(11);
        (self.seed >> 33) % bound
    }

    fn wait(&mut self) -> Wait {
        match self.below(4) {
            0 => Wait::forever(),
            1 => Wait::forever().interruptibly(),
            _ => Wait::timeout(Duration::from_micros(self.below(100))),
        }
    }

    /// Now and then lets others run in the middle of a section.
    fn dawdle(&mut self) {
        if self.below(64) == 0 {
            thread::sleep(Duration::from_micros(20));
        }
    }

    fn peek(&mut self) -> [u64; 2] {
        let first = self.books.halves[0].load(Relaxed);
        self.dawdle();
        [first, self.books.halves[1].load(Relaxed)]
    }

    fn read(&mut self) -> u64 {
        let [first, second] = self.peek();
        assert_eq!(first, second, "a writer ran beside this section");
        first
    }

    fn write(&mut self) -> u64 {
        let next = self.read() + 1;
        self.books.halves[0].store(next, Relaxed);
        self.dawdle();
        self.books.halves[1].store(next, Relaxed);
        self.books.writes.fetch_add(1, Relaxed);
        next
    }
}

/// Mixes plain reads and writes with `special`, while interrupting the threads.
fn stress<L: Subject>(lock: L, special: fn(&L, &mut Clerk<'_>)) {
    let _dog = watchdog();
    let lock = Arc::new(lock);
    let start = Barrier::new(THREADS as usize);
    let shared = Arc::new((Books::default(), start));
    let worker = |seed| {
        let shared = Arc::clone(&shared);
        spawn(&lock, move |lock| {
            let (books, start) = &*shared;
            let mut clerk = Clerk { books, seed };
            start.wait();
            for _ in 0..ROUNDS {
                match (clerk.below(4), clerk.wait()) {
                    (0, wait) => drop(lock.read_with(wait).map(|_held| clerk.read())),
                    (1, wait) => drop(lock.write_with(wait).map(|_held| clerk.write())),
                    _ => special(lock, &mut clerk),
                }
            }
        })
    };
    let workers: Vec<_> = (0..THREADS).map(worker).collect();
    let mut victims = workers.iter().cycle();
    until(|| {
        victims.next().unwrap().thread().interrupt();
        Arc::strong_count(&shared) == 1
    });
    workers
        .into_iter()
        .for_each(|worker| worker.join().unwrap());
    let books = &shared.0;
    assert_eq!(Clerk { books, seed: 0 }.read(), books.writes.load(Relaxed));
    assert!(lock.waiters().is_empty());
    assert_eq!(open_to(&*lock), EVERYONE);
}

macro_rules! upgrade_and_downgrade {
    () => {
        |lock, clerk| {
            let Ok(held) = lock.upgradable_read_with(clerk.wait()) else {
                return;
            };
            let seen = clerk.read();
            let (held, last) = match Upgradable::upgrade_with(held, clerk.wait()) {
                Ok(writing) => {
                    assert_eq!(clerk.write(), seen + 1);
                    (Write::downgrade_to_upgradable(writing), seen + 1)
                }
                Err(error) => (error.into_guard(), seen),
            };
            let _reading = match clerk.below(2) {
                0 => Upgradable::downgrade(held),
                _ => Write::downgrade(Upgradable::upgrade(held)),
            };
            assert_eq!(clerk.read(), last);
        }
    };
}

#[test]
fn rwlock_upgrades_and_downgrades_leave_no_gap() {
    stress(RwLock::new(()), upgrade_and_downgrade!());
}

#[test]
fn fair_rwlock_upgrades_and_downgrades_leave_no_gap() {
    stress(FairRwLock::new(()), upgrade_and_downgrade!());
}

#[test]
fn recursive_lock_upgrades_and_downgrades_leave_no_gap() {
    stress(RecursiveRwLock::new(()), upgrade_and_downgrade!());
}

#[test]
fn recursive_lock_never_blocks_a_reader() {
    stress(RecursiveRwLock::new(()), |lock, clerk| {
        if clerk.below(8) == 0 {
            let _writing = Upgradable::upgrade(lock.upgradable_read());
            clerk.write();
        } else {
            let (_outer, seen) = (lock.read(), clerk.read());
            let _inner = lock.try_read_for(Duration::ZERO).expect("it reads already");
            assert_eq!(clerk.read(), seen);
        }
    });
}

fn reenter(lock: &ReentrantRwLock<()>, clerk: &mut Clerk<'_>) {
    let (_reading, seen) = if clerk.below(2) == 0 {
        (lock.read(), clerk.read())
    } else {
        let (outer, inner) = (lock.write(), lock.write());
        drop(outer);
        let written = clerk.write();
        (inner.downgrade(), written)
    };
    let _again = lock.read();
    assert_eq!((clerk.read(), lock.read_hold_count()), (seen, 2));
}

#[test]
fn reentrant_lock_never_blocks_a_holder() {
    stress(ReentrantRwLock::new(()), reenter);
}

#[test]
fn fair_reentrant_lock_never_blocks_a_holder() {
    stress(ReentrantRwLock::fair(()), reenter);
}

#[test]
fn validated_or_converted_stamp_has_seen_no_write() {
    stress(StampedLock::new(), |lock, clerk| {
        let Some(stamp) = lock.try_optimistic_read() else {
            return;
        };
        let [seen, second] = clerk.peek();
        assert!(seen == second || !lock.validate(stamp));
        let writing = match clerk.below(2) {
            0 => lock.try_convert_to_write(stamp).ok(),
            _ => (lock.try_convert_to_read(stamp).ok())
                .and_then(|reading| lock.try_convert_to_write(reading).ok()),
        };
        if let Some(writing) = writing {
            assert_eq!(clerk.write(), seen + 1);
            let _reading = lock.try_convert_to_read(writing).unwrap();
            assert_eq!(clerk.read(), seen + 1);
        }
    });
}
