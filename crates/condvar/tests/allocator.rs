//! The global allocator is never called to lock or wait, so a `Mutex` can guard it.

#![cfg(not(aqs_loom))]

extern crate support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use condvar::Condvar;
use locks::*;
use support::bias;
use support::*;

/// Counts each thread's calls, and makes them under one of our locks.
struct Guarded(Mutex<()>);

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// Freeing the block at this address goes through `ON_FREE`. A thread-local would not last until
/// then where std frees those among the destructors.
static TRAPPED: AtomicUsize = AtomicUsize::new(0);
static ON_FREE: Mutex<()> = Mutex::new(());

// SAFETY: `System` does the work.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        let _held = self.0.lock();
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        if memory.addr() == TRAPPED.load(Acquire) {
            TRAPPED.store(0, Release);
            drop(ON_FREE.lock());
        }
        CALLS.set(CALLS.get() + 1);
        let _held = self.0.lock();
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Guarded = Guarded(Mutex::new(()));

fn calls_during(f: impl FnOnce()) -> usize {
    let before = CALLS.get();
    f();
    CALLS.get() - before
}

/// The waiter is a new thread, so this covers a thread's first wait.
fn assert_lock_never_allocates(lock: &(impl Lock + Sync)) {
    let held = lock.lock();
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| {
            calls_during(|| {
                assert!(lock.try_lock_for(SHORT).is_none());
                assert!(lock.lock_interruptibly_for(SHORT).is_err());
            })
        });
        assert_eq!(waiter.join().unwrap(), 0);
        let waiter = scope.spawn(|| calls_during(|| drop(lock.lock())));
        until(|| {
            lock.waiters()
                .first()
                .is_some_and(|thread| thread.blocker().is_some())
        });
        assert_eq!(calls_during(|| drop(held)), 0);
        assert_eq!(waiter.join().unwrap(), 0);
    });
}

#[test]
fn locking_waiting_and_timing_out_never_allocate() {
    let _dog = watchdog();
    assert_eq!(calls_during(|| drop(std::hint::black_box(Box::new(1)))), 2);
    assert_lock_never_allocates(&Mutex::new(()));
    assert_lock_never_allocates(&FairMutex::new(()));
    assert_lock_never_allocates(&ReentrantMutex::new(()));
    assert_lock_never_allocates(&ReentrantLock::new(()));
}

#[test]
fn biased_reads_and_their_revocation_never_allocate() {
    let _dog = watchdog();
    let lock = RwLock::new(());
    let read_and_revoke = || {
        let _reading = bias::read_in_slot(&lock);
        assert!(lock.try_write_for(SHORT).is_none());
    };
    assert_eq!(elsewhere(|| calls_during(read_and_revoke)), 0);
}

#[test]
fn condition_waits_never_allocate() {
    let _dog = watchdog();
    let (lock, condvar) = (Mutex::new(()), Condvar::new());
    assert_eq!(
        calls_during(|| assert!(condvar.wait_for(&mut lock.lock(), SHORT).timed_out())),
        0
    );
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| calls_during(|| condvar.wait(&mut lock.lock())));
        assert_eq!(calls_during(|| until(|| condvar.notify_one())), 0);
        assert_eq!(waiter.join().unwrap(), 0);
    });
}

#[test]
fn threads_can_start_and_end_while_the_allocator_is_contended() {
    let _dog = watchdog();
    let churn = || {
        (0..500)
            .map(|n| std::hint::black_box(vec![0u8; n]).len())
            .sum::<usize>()
    };
    for _ in 0..20 {
        let ours = [(); 4].map(|()| park::spawn(churn));
        let theirs = [(); 4].map(|()| std::thread::spawn(churn));
        // Whichever of them is starting or ending now has to queue.
        let held = ALLOCATOR.0.lock();
        std::thread::sleep(SHORT / 10);
        drop(held);
        assert_eq!(ours.map(|thread| thread.join().unwrap()), [124_750; 4]);
        assert_eq!(theirs.map(|thread| thread.join().unwrap()), [124_750; 4]);
    }
}

#[test]
fn waking_a_thread_that_then_ends_never_allocates() {
    let _dog = watchdog();
    static LOCK: Mutex<()> = Mutex::new(());
    for _ in 0..200 {
        let held = LOCK.lock();
        let detached = std::thread::Builder::new().name("detached".into());
        drop(
            detached
                .spawn(|| drop((park::current(), LOCK.lock())))
                .unwrap(),
        );
        until(|| {
            LOCK.waiters()
                .first()
                .is_some_and(|thread| thread.blocker().is_some())
        });
        assert_eq!(calls_during(|| drop(held)), 0);
        until(|| LOCK.waiters().is_empty());
    }
}

#[test]
fn waiting_for_a_thread_never_allocates() {
    let _dog = watchdog();
    let worker = park::spawn(park::park);
    assert_eq!(calls_during(|| assert!(worker.wait_for(SHORT).is_err())), 0);
    worker.thread().unpark();
    worker.join().unwrap();
}

/// std frees a detached thread's name after it has declared its own handle gone.
#[test]
fn first_wait_can_come_as_std_drops_the_thread() {
    // Not a channel: its sender borrows the sleeper's handle, and may be the last to drop it.
    static DETACHED: AtomicBool = AtomicBool::new(false);
    let _dog = watchdog();
    let held = ON_FREE.lock();
    let detached = std::thread::Builder::new()
        .name("trapped".into())
        .spawn(|| {
            until(|| DETACHED.load(Acquire));
            let name = std::thread::current().name().unwrap().as_ptr();
            TRAPPED.store(name.addr(), Release);
        });
    drop(detached.unwrap());
    DETACHED.store(true, Release);
    until(|| !ON_FREE.waiters().is_empty());
    drop(held);
    until(|| ON_FREE.waiters().is_empty());
}
