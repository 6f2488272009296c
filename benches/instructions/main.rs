//! Uncontended rounds of calls, for `cargo xtask instructions` to count under valgrind.
//!
//! With no argument it lists its cases, a round and a contender on each line. Given a line's number
//! and a count, it runs that round so many times inside [`counted`].

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use crossbeam_utils::sync::ShardedLock;
use support::bias::biased;

/// Enough for whatever a first call sets up.
const WARM_UP: u64 = 1000;
const CAPACITY: usize = 256;

/// A round's name, a contender's, and what runs it. Ours comes first in each round.
type Case = (&'static str, &'static str, fn(u64));

const MUTEX: &str = "Mutex lock and unlock";
const READ: &str = "RwLock read";
const BIASED: &str = "RwLock read, biased";
const CHANNEL: &str = "Channel send and recv";
const ASYNC: &str = "Channel send_async and recv_async";
const ONCE: &str = "OnceLock get";

const CASES: &[Case] = &[
    (MUTEX, "aqs", |n| {
        repeat(n, locks::Mutex::new(0), |lock| *lock.lock() += 1u64);
    }),
    (MUTEX, "parking_lot", |n| {
        repeat(n, parking_lot::Mutex::new(0), |lock| *lock.lock() += 1u64);
    }),
    (READ, "aqs", |n| {
        repeat(n, locks::RwLock::new(0u64), |lock| *lock.read());
    }),
    (READ, "parking_lot", |n| {
        repeat(n, parking_lot::RwLock::new(0u64), |lock| *lock.read());
    }),
    (BIASED, "aqs", |n| {
        let lock = repeat(n, biased(0u64), |lock| *lock.read());
        let _reading = lock.read();
        assert_eq!(locks::internal::biased_reads(&lock), 1, "the bias ended");
    }),
    (BIASED, "ShardedLock", |n| {
        repeat(n, ShardedLock::new(0u64), |lock| *lock.read().unwrap());
    }),
    (CHANNEL, "aqs", |n| {
        repeat(n, concurrent::channel::bounded(CAPACITY), |(tx, rx)| {
            tx.send(7u64).unwrap();
            rx.recv().unwrap()
        });
    }),
    (CHANNEL, "crossfire", |n| {
        let ends = crossfire::mpmc::bounded_blocking(CAPACITY);
        repeat(n, ends, |(tx, rx)| {
            tx.send(7u64).unwrap();
            rx.recv().unwrap()
        });
    }),
    (CHANNEL, "kanal", |n| {
        repeat(n, kanal::bounded(CAPACITY), |(tx, rx)| {
            tx.send(7u64).unwrap();
            rx.recv().unwrap()
        });
    }),
    (ASYNC, "aqs", |n| {
        repeat(n, concurrent::channel::bounded(CAPACITY), |(tx, rx)| {
            now(tx.send_async(7u64)).unwrap();
            now(rx.recv_async()).unwrap()
        });
    }),
    (ASYNC, "crossfire", |n| {
        repeat(n, crossfire::mpmc::bounded_async(CAPACITY), |(tx, rx)| {
            now(tx.send(7u64)).unwrap();
            now(rx.recv()).unwrap()
        });
    }),
    (ASYNC, "kanal", |n| {
        repeat(n, kanal::bounded_async(CAPACITY), |(tx, rx)| {
            now(tx.send(7u64)).unwrap();
            now(rx.recv()).unwrap()
        });
    }),
    (ONCE, "aqs", |n| {
        repeat(n, concurrent::OnceLock::from(7u64), |cell| {
            cell.get().copied()
        });
    }),
    (ONCE, "std", |n| {
        repeat(n, std::sync::OnceLock::from(7u64), |cell| {
            cell.get().copied()
        });
    }),
];

fn main() {
    let number = |arg: String| arg.parse::<u64>().expect("a whole number");
    match Vec::from_iter(std::env::args().skip(1).map(number))[..] {
        [case, count] => (CASES[case as usize].2)(count),
        _ => (CASES.iter()).for_each(|(round, contender, _)| println!("{round}\t{contender}")),
    }
}

fn repeat<T, R>(count: u64, object: T, round: impl Fn(&T) -> R) -> T {
    let rounds = |count| {
        for _ in 0..count {
            black_box(round(black_box(&object)));
        }
    };
    let rounds: &dyn Fn(u64) = black_box(&rounds);
    rounds(WARM_UP);
    counted(rounds, count);
    object
}

/// Valgrind counts from the entry of this function to its return.
#[inline(never)]
fn counted(rounds: &dyn Fn(u64), count: u64) {
    rounds(count);
    // Keeps the call above from becoming a jump.
    black_box(());
}

#[inline(always)]
fn now<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("an uncontended call had to wait"),
    }
}
