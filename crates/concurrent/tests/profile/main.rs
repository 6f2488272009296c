//! The contention profile. There is one for the process, so each test runs in a process of its own.

#![cfg(all(feature = "profile", not(aqs_loom)))]

mod blame;
mod environment;
mod hazards;

use std::sync::OnceLock;
use std::thread;
use std::time::Duration;

use concurrent::profile;
use locks::Mutex;
use support::{SHORT, in_own_process, until};

fn recording(test: impl FnOnce()) {
    in_own_process(|| {
        profile::start();
        test();
    });
}

fn folded() -> String {
    let mut text = Vec::new();
    profile::snapshot().write_folded(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// The time on the folded lines of `part` that have all of `words`.
fn time_in(folded: &str, part: &str, words: &[&str]) -> Duration {
    let lines = folded.lines().map(|line| line.rsplit_once(' ').unwrap());
    let chosen = lines.filter(|(stack, _)| {
        stack.split(';').next() == Some(part) && words.iter().all(|word| stack.contains(word))
    });
    Duration::from_nanos(chosen.map(|(_, nanos)| nanos.parse::<u64>().unwrap()).sum())
}

/// Runs `wait` on another thread, and `end` on this one once that has been asleep for `time`.
#[inline(never)]
fn stall(time: Duration, wait: impl FnOnce() + Send, end: impl FnOnce()) {
    let waiter = OnceLock::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            waiter.set(park::current()).unwrap();
            wait();
        });
        until(|| waiter.wait().blocker().is_some());
        thread::sleep(time);
        end();
    });
}

/// A waiter that its timer wakes in the instant of a release may get in before the holder is blamed.
/// So a test plants this many holds, and counts on all but one.
const HOLDS: u32 = 3;

#[inline(never)]
fn planted_waiter(lock: &Mutex<()>) {
    drop(lock.lock());
}

#[inline(never)]
fn planted_holder() {
    let lock = Mutex::new(());
    for _ in 0..HOLDS {
        let held = lock.lock();
        stall(SHORT, || planted_waiter(&lock), || drop(held));
    }
}
