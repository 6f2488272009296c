//! A thread's record is made and used inside the global allocator, without calling it.

#![cfg(not(aqs_loom))]

extern crate support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier};
use std::thread;

use park::{ThreadId, WaitError};
use support::*;

/// Notes the id under which each thread first called it, and counts the calls.
struct Curious;

#[global_allocator]
static ALLOCATOR: Curious = Curious;

/// While set, a new thread stays in its first call, before it has looked up its id.
static HOLD: AtomicBool = AtomicBool::new(false);

thread_local! {
    static FIRST_ID: Cell<Option<ThreadId>> = const { Cell::new(None) };
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

fn note_call() {
    CALLS.set(CALLS.get() + 1);
    if FIRST_ID.get().is_none() {
        until(|| !HOLD.load(SeqCst));
        FIRST_ID.set(Some(park::current_id()));
    }
}

// SAFETY: `System` does the work.
unsafe impl GlobalAlloc for Curious {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note_call();
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        note_call();
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn spawned_thread_keeps_the_id_that_its_allocator_saw() {
    let _dog = watchdog();
    // Left alone, either the thread or its spawner may ask for the record first.
    for spawner_first in [true, false].repeat(100) {
        HOLD.store(spawner_first, SeqCst);
        let worker = park::spawn(|| {
            let first = FIRST_ID.get();
            park::park();
            (first, park::current())
        });
        HOLD.store(false, SeqCst);
        let thread = worker.thread().clone();
        thread.unpark();
        assert_eq!(worker.join().unwrap(), (Some(thread.id()), thread));
    }
}

#[test]
fn a_crowd_waits_for_one_thread_without_allocating() {
    /// More than the first chunk of records holds.
    const CROWD: usize = 80;
    let _dog = watchdog();
    let finish = Arc::new(Barrier::new(2));
    let finished = Arc::clone(&finish);
    let worker = park::spawn(move || finished.wait());
    let (hello, crowd) = std::sync::mpsc::channel();
    thread::scope(|scope| {
        for _ in 0..CROWD {
            scope.spawn(|| {
                let before = CALLS.get();
                assert_eq!(worker.wait_for(SHORT), Err(WaitError::TimedOut));
                assert_eq!(CALLS.get(), before);
                hello.send(park::current()).unwrap();
                let before = CALLS.get();
                assert_eq!(worker.wait_for(LONG), Ok(()));
                assert_eq!(CALLS.get(), before);
            });
        }
        for waiter in crowd.iter().take(CROWD) {
            until(|| waiter.blocker().is_some());
        }
        finish.wait();
    });
    worker.join().unwrap();
}
