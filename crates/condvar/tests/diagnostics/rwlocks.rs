//! Deadlocks among readers, writers and upgrades.

use locks::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writing};

use crate::*;

#[test]
fn cycle_of_a_reader_and_a_writer_is_reported() {
    let _dog = watchdog();
    let (a, b, all_hold) = leak((RwLock::new(()), ReentrantRwLock::new(()), Barrier::new(2)));
    assert_cycle(vec![
        hold_then(all_hold, || a.read(), || b.read_interruptibly()),
        hold_then(all_hold, || (b.write(), b.write()).0, || a.write()),
    ]);
    assert_cycle(vec![
        hold_then(all_hold, || a.write(), || b.write_interruptibly()),
        hold_then(all_hold, || b.write().downgrade(), || a.upgradable_read()),
    ]);
}

#[test]
fn cycle_through_a_biased_reader_is_reported() {
    let _dog = watchdog();
    let (lock, other, all_hold) = leak((RwLock::new(()), Mutex::new(()), Barrier::new(2)));
    let read = || bias::read_in_slot(lock);
    assert_cycle(vec![
        hold_then(all_hold, read, || other.lock_interruptibly()),
        hold_then(all_hold, || other.lock(), || lock.write()),
    ]);
    let upgrade = || Upgradable::upgrade_interruptibly(lock.upgradable_read());
    assert_cycle(vec![
        hold_then(all_hold, read, || other.lock()),
        hold_then(all_hold, || other.lock(), upgrade),
    ]);

    // Neither way of leaving a slot leaves the thread on record as an owner.
    drop(read());
    let reading = read();
    assert!(lock.try_write().is_none());
    drop(reading);
    let reader = elsewhere(|| (std::mem::forget(lock.read()), park::current()).1);
    let writer = blocked(|| drop(lock.write_interruptibly()));
    assert_eq!(wait_of(writer.thread()).unwrap().owners(), [reader]);
    writer.thread().interrupt();
    writer.join().unwrap();
}

#[test]
fn second_read_behind_a_queued_writer_is_reported() {
    let _dog = watchdog();
    let (lock, step) = leak((FairRwLock::new(()), Barrier::new(2)));
    let reader = hold_then(step, || lock.read(), || lock.read_interruptibly());
    until(|| lock.is_locked());
    let writer = blocked(|| drop(lock.write()));
    step.wait();
    assert_cycle(vec![reader, writer]);
}

#[test]
fn upgrade_that_waits_for_a_blocked_reader_is_reported() {
    let _dog = watchdog();
    let (lock, other, all_hold) = leak((RwLock::new(()), Mutex::new(()), Barrier::new(2)));
    let upgrade = || Upgradable::upgrade_interruptibly(lock.upgradable_read());
    let deadlock = assert_cycle(vec![
        hold_then(all_hold, || lock.read(), || other.lock()),
        hold_then(all_hold, || other.lock(), upgrade),
    ]);
    let mut waits = deadlock.threads().iter().map(|info| info.wait().unwrap());
    assert!(waits.all(|wait| wait.location().file() == file!()));
}

#[test]
fn owners_follow_every_change_of_hold() {
    let _dog = watchdog();
    let lock = leak(RwLock::new(()));
    let (seen, me) = (lock.upgradable_read(), [park::current()]);
    let writer = blocked(|| drop(lock.write()));
    let owners = |writer: &JoinHandle<()>| wait_of(writer.thread()).unwrap().owners().to_vec();
    let writing = Upgradable::upgrade(seen);
    assert_eq!(owners(&writer), me);
    let seen = Writing::downgrade_to_upgradable(writing);
    assert_eq!(owners(&writer), me);
    let reading = Writing::downgrade(Upgradable::upgrade(seen));
    assert_eq!(owners(&writer), me);
    drop(reading);
    writer.join().unwrap();
    drop(Upgradable::downgrade(lock.upgradable_read()));

    let reader = elsewhere(|| (std::mem::forget(lock.read()), park::current()).1);
    let writer = blocked(|| drop(lock.write_interruptibly()));
    assert_eq!(owners(&writer), [reader]);
    writer.thread().interrupt();
    writer.join().unwrap();
}

/// The reader waits for the upgradable reader, but that only for a third thread, which is running.
#[test]
fn readers_that_share_a_lock_do_not_wait_for_each_other() {
    let _dog = watchdog();
    let (lock, other) = leak((RwLock::new(()), Mutex::new(())));
    let seen = lock.upgradable_read();
    let upgradable = blocked(|| drop((other.lock(), lock.upgradable_read())));
    let reader = blocked(|| drop((lock.read(), other.lock())));
    assert!(deadlocks_of(reader.thread()).is_empty());
    drop(seen);
    upgradable.join().unwrap();
    reader.join().unwrap();
}

/// The reader is also shut out by a holder that is blocked, but in no cycle.
#[test]
fn cycle_through_the_queue_is_reported_beside_a_blocked_holder() {
    let _dog = watchdog();
    let (lock, other, step) = leak((FairRwLock::new(()), Mutex::new(()), Barrier::new(2)));
    let reader = hold_then(step, || lock.read(), || lock.upgradable_read());
    until(|| lock.is_locked());
    let held = other.lock();
    let holder = blocked(|| drop((lock.upgradable_read(), other.lock())));
    let writer = blocked(|| drop(lock.write_interruptibly()));
    step.wait();
    until(|| wait_of(reader.thread()).is_some());
    let [deadlock] = deadlocks_of(reader.thread()).try_into().unwrap();
    assert_eq!(deadlock.threads().len(), 2, "{deadlock}");
    assert_eq!(deadlock.interrupt_one(), Some(writer.thread()));
    drop(held);
    for thread in [reader, holder, writer] {
        thread.join().unwrap();
    }
}
