//! Thread pools, task handles and timers, through the public interface.

#![cfg(not(aqs_loom))]

extern crate support;

#[cfg(target_os = "linux")]
mod affinity;
mod errors;
mod faults;
mod first_ok;
#[cfg(target_os = "linux")]
mod fork;
mod handles;
mod idleness;
mod invoke;
mod map;
mod own_queue;
mod rejection;
mod scheduled;
mod scope;
mod scope_cancellation;
mod scope_nesting;
mod scope_shutdown;
mod scope_soundness;
mod shared_results;
mod shutdown;
mod sizing;
mod stealing;
mod timer_churn;
mod try_scope;

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, mpsc};

use concurrent::{ArrayBlockingQueue, ThreadPool, ThreadPoolBuilder, park};
use support::memory;

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

/// A count that tasks share.
#[derive(Clone, Default)]
struct Count(Arc<AtomicUsize>);

impl Count {
    fn get(&self) -> usize {
        self.0.load(SeqCst)
    }

    /// Returns the new count.
    fn add(&self) -> usize {
        self.0.fetch_add(1, SeqCst) + 1
    }

    /// A task or hook that adds one.
    fn adder(&self) -> impl Fn() + Send + Sync + use<> {
        let count = self.clone();
        move || _ = count.add()
    }
}

/// Keeps a task running, deaf to interrupts, until it is dropped.
struct Stall {
    started: mpsc::Receiver<park::Thread>,
    _release: mpsc::Sender<()>,
}

impl Stall {
    fn new() -> (Self, impl Fn() + Send) {
        let (start, started) = mpsc::channel();
        let (_release, released) = mpsc::channel();
        let task = move || {
            let _ = start.send(park::current());
            let _ = released.recv();
        };
        (Self { started, _release }, task)
    }

    /// Occupies a thread of `pool`, and returns once it has.
    fn on(pool: &ThreadPool) -> (Self, park::Thread) {
        let (stall, task) = Self::new();
        pool.execute(task).unwrap();
        let thread = stall.thread();
        (stall, thread)
    }

    /// Waits for the task to start.
    fn thread(&self) -> park::Thread {
        self.started.recv().unwrap()
    }
}

/// Calls its closure when dropped.
struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// A value that panics when dropped.
fn bomb() -> impl Send {
    OnDrop(|| std::panic::resume_unwind(Box::new("bomb")))
}

/// A task that owns `value`.
fn owning(value: impl Send) -> impl FnOnce() + Send {
    move || drop(value)
}

/// One thread and room for one task.
fn narrow() -> ThreadPoolBuilder {
    let builder = ThreadPool::builder().core_size(1);
    builder.queue(ArrayBlockingQueue::new(1))
}

fn finish(pool: &ThreadPool) {
    pool.shutdown();
    pool.await_termination().unwrap();
}

/// A task that adds one to `started` and sleeps until it is interrupted.
fn sleeper(started: &Count) -> impl FnOnce() + Send + use<> {
    let start = started.adder();
    move || {
        start();
        park::sleep(support::LONG).unwrap_err();
    }
}

/// Waits until `thread` sleeps on an object of this kind.
fn until_blocked(thread: &park::Thread, kind: &str) {
    support::until(|| thread.blocker().is_some_and(|on| on.kind() == kind));
}
