//! What sets `RecursiveRwLock` apart: a reader joins the present ones, whoever is waiting.

use std::sync::Arc;
use std::time::{Duration, Instant};

use locks::internal::biased_reads;
use locks::{RecursiveRwLockUpgradableReadGuard as Upgradable, *};

use crate::support::*;
use crate::{EVERYONE, LIMIT, open_to, queue, spawn};

type Lock = RecursiveRwLock<u32>;

fn read_in_every_form(lock: &Lock) -> [u32; 6] {
    [
        *lock.read(),
        *lock.try_read().unwrap(),
        *lock.try_read_for(Duration::ZERO).unwrap(),
        *lock.try_read_until(Instant::now()).unwrap(),
        *lock.read_interruptibly().unwrap(),
        *lock.read_interruptibly_for(Duration::ZERO).unwrap(),
    ]
}

fn counted(lock: &Lock) -> RecursiveRwLockReadGuard<'_, u32> {
    lock.read()
}

fn in_slot(lock: &Lock) -> RecursiveRwLockReadGuard<'_, u32> {
    loop {
        drop([(); 8].map(|()| lock.read()));
        let held = lock.read();
        if biased_reads(lock) == 1 {
            return held;
        }
        // Another lock has the slot. The next opening is likely to use a different one.
        drop(held);
        drop(lock.write());
    }
}

#[test]
fn readers_pass_a_waiting_writer() {
    let _dog = watchdog();
    for first_read in [counted, in_slot] {
        let lock = Arc::new(Lock::new(0));
        let reading = first_read(&lock);
        let writer = queue(&lock, |lock| *lock.write() = 1);
        until(|| writer.thread().blocker().is_some());
        assert_eq!(read_in_every_form(&lock), [0; 6]);
        assert_eq!(elsewhere(|| read_in_every_form(&lock)), [0; 6]);
        drop(reading);
        writer.join().unwrap();
        assert_eq!(*lock.read(), 1);
    }
}

#[test]
fn readers_pass_a_waiting_upgrade() {
    let _dog = watchdog();
    for first_read in [counted, in_slot] {
        let lock = Arc::new(Lock::new(0));
        let reading = first_read(&lock);
        let upgrader = spawn(&lock, |lock| {
            *Upgradable::upgrade(lock.upgradable_read()) = 1;
        });
        until(|| upgrader.thread().blocker().is_some());
        assert_eq!(read_in_every_form(&lock), [0; 6]);
        drop(reading);
        upgrader.join().unwrap();
        assert_eq!(*lock.read(), 1);
    }
}

#[test]
fn upgradable_reader_reads_again_past_a_waiting_writer() {
    let _dog = watchdog();
    let lock = Arc::new(Lock::new(0));
    let seen = lock.upgradable_read();
    let writer = queue(&lock, |lock| *lock.write() *= 10);
    assert_eq!(read_in_every_form(&lock), [0; 6]);
    *Upgradable::upgrade(seen) = 1;
    writer.join().unwrap();
    assert_eq!(*lock.read(), 10);
}

#[test]
fn reader_that_finds_a_writer_inside_takes_its_turn() {
    let _dog = watchdog();
    let lock = Arc::new(Lock::new(0));
    let writing = lock.write();
    let writer = queue(&lock, |lock| *lock.write() = 1);
    let reader = queue(&lock, |lock| *lock.read());
    drop(writing);
    assert_eq!(reader.join().unwrap(), 1);
    writer.join().unwrap();
}

#[test]
fn limit_holds_for_readers_that_pass_a_writer() {
    let _dog = watchdog();
    let lock = Arc::new(Lock::new(0));
    let mut holds = vec![lock.read()];
    let writer = queue(&lock, |lock| drop(lock.write()));
    holds.extend((1..LIMIT).map(|_| lock.read()));
    assert!(lock.try_read().is_none() && lock.try_read_for(LONG).is_none());
    assert!(panic_message(|| lock.read()).contains("too many read holds"));
    holds.clear();
    writer.join().unwrap();
    assert_eq!(open_to(&*lock), EVERYONE);
}
