//! A reader of an unfair lock does not wait for those whom the upgradable hold keeps out anyway.

use std::sync::Arc;
use std::time::Duration;

use locks::{RwLockUpgradableReadGuard as Upgradable, *};
use park::JoinHandle;
use support::bias::biased;
use support::*;

use crate::{Subject, queue, spawn};

#[test]
fn new_reader_passes_a_writer_that_waits_for_the_upgradable_hold() {
    let _dog = watchdog();
    for lock in [RwLock::new(0), biased(0)].map(Arc::new) {
        let seen = lock.upgradable_read();
        let writer = queue(&lock, |lock| *lock.write() = 1);
        until(|| writer.thread().blocker().is_some());
        assert_eq!(spawn(&lock, |lock| *lock.read()).join().unwrap(), 0);
        assert_eq!(*lock.read(), 0);
        assert!(lock.try_read_for(Duration::ZERO).is_some());
        assert!(lock.read_interruptibly().is_ok());

        // With a plain read in its place, the writer holds readers back again.
        let reading = Upgradable::downgrade(seen);
        assert!(elsewhere(|| lock.try_read_for(Duration::ZERO).is_none()));
        drop(reading);
        writer.join().unwrap();
    }
}

/// Queues a writer and then a reader, and returns once both sleep.
fn queue_writer_and_reader<R>(lock: &Arc<lock_api::RwLock<R, u32>>) -> [JoinHandle<u32>; 2]
where
    R: lock_api::RawRwLock + Send + Sync + 'static,
    lock_api::RwLock<R, u32>: Subject,
{
    let write = queue(lock, |lock| std::mem::replace(&mut *lock.write(), 1));
    let read = queue(lock, |lock| *lock.read());
    [write, read].map(|waiter| {
        until(|| waiter.thread().blocker().is_some());
        waiter
    })
}

#[test]
fn queued_reader_passes_a_writer_once_a_waiter_ahead_has_the_upgradable_hold() {
    let _dog = watchdog();
    let lock = Arc::new(RwLock::new(0));
    let writing = lock.write();
    let keep_until_interrupted = |lock: &RwLock<u32>| {
        let _seen = lock.upgradable_read();
        park::sleep(LONG).unwrap_err();
    };
    let first = queue(&lock, keep_until_interrupted);
    let second = queue(&lock, |lock| drop(lock.upgradable_read()));
    let [writer, reader] = queue_writer_and_reader(&lock);
    drop(writing);
    assert_eq!(reader.join().unwrap(), 0);
    first.thread().interrupt();
    for thread in [first, second] {
        thread.join().unwrap();
    }
    writer.join().unwrap();
}

#[test]
fn queued_reader_passes_a_writer_at_a_downgrade_to_the_upgradable_hold() {
    let _dog = watchdog();
    let lock = Arc::new(RwLock::new(0));
    let writing = lock.write();
    let [writer, reader] = queue_writer_and_reader(&lock);
    let seen = RwLockWriteGuard::downgrade_to_upgradable(writing);
    assert_eq!(reader.join().unwrap(), 0);
    drop(seen);
    writer.join().unwrap();
}

#[test]
fn queued_reader_passes_a_writer_when_an_upgrade_gives_up() {
    let _dog = watchdog();
    let lock = Arc::new(RwLock::new(0));
    let reading = lock.read();
    let upgrader = spawn(&lock, |lock| {
        let _kept = Upgradable::upgrade_interruptibly(lock.upgradable_read()).unwrap_err();
        until(|| lock.waiters().len() == 1);
    });
    until(|| upgrader.thread().blocker().is_some());
    let [writer, reader] = queue_writer_and_reader(&lock);
    upgrader.thread().interrupt();
    assert_eq!(reader.join().unwrap(), 0);
    drop(reading);
    upgrader.join().unwrap();
    writer.join().unwrap();
}

#[test]
fn queued_recursive_reader_joins_a_reader_that_was_ahead_of_the_writer() {
    let _dog = watchdog();
    let lock = Arc::new(RecursiveRwLock::new(0));
    let writing = lock.write();
    let first = queue(&lock, |lock| {
        let _reading = lock.read();
        park::sleep(LONG).unwrap_err();
    });
    let [writer, reader] = queue_writer_and_reader(&lock);
    drop(writing);
    assert_eq!(reader.join().unwrap(), 0);
    first.thread().interrupt();
    first.join().unwrap();
    writer.join().unwrap();
}

#[test]
fn queued_recursive_reader_joins_a_writer_that_downgrades() {
    let _dog = watchdog();
    let lock = Arc::new(RecursiveRwLock::new(0));
    let writing = lock.write();
    let [writer, reader] = queue_writer_and_reader(&lock);
    let reading = RecursiveRwLockWriteGuard::downgrade(writing);
    assert_eq!(reader.join().unwrap(), 0);
    drop(reading);
    writer.join().unwrap();
}
