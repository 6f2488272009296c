//! The counters, the stamped reference, the generator and the collections that never block.

#![cfg(not(aqs_loom))]

extern crate support;

mod copy_on_write;
mod counters;
mod linked_queue;
mod random;
mod stamped;

use proptest::test_runner::{Config, RngSeed};
use support::memory;

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

/// Few cases, and the same ones on every run.
fn seeded() -> Config {
    Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Runs `f(0)` to `f(threads - 1)` side by side, and returns the results.
fn in_parallel<R: Send>(threads: usize, f: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let start = std::sync::Barrier::new(threads);
    let run = |index| {
        start.wait();
        f(index)
    };
    std::thread::scope(|scope| {
        let handles: Vec<_> = (0..threads).map(|i| scope.spawn(move || run(i))).collect();
        handles.into_iter().map(|h| h.join().unwrap()).collect()
    })
}

/// The bytes that `f` allocates on this thread, less those that it frees.
fn growth(f: impl FnOnce()) -> isize {
    let before = memory::held();
    f();
    memory::held().wrapping_sub(before).cast_signed()
}
