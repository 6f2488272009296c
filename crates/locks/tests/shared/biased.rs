//! A `RwLock` whose readers are in slots keeps every rule.

use std::mem;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use locks::internal::biased_reads;
use locks::lock_api::GuardNoSend;
use locks::{RwLockUpgradableReadGuard as Upgradable, *};

use crate::bias::{biased, read_in_slot};
use crate::support::*;
use crate::{EVERYONE, LIMIT, NOBODY, READERS, open_to, queue, spawn};

/// More threads than there are rows of slots, and more locks than a row has slots.
const MANY: usize = 150;

#[test]
fn lock_is_five_words_and_needs_no_drop() {
    let identities = if cfg!(feature = "diagnostics") { 20 } else { 0 };
    assert!(size_of::<RwLock<()>>() <= 5 * size_of::<usize>() + identities);
    assert!(!mem::needs_drop::<RwLock<()>>());
}

#[test]
fn reads_that_never_overlap_take_no_slot() {
    let lock = RwLock::new(());
    for _ in 0..10_000 {
        let _reading = lock.read();
        assert_eq!(biased_reads(&lock), 0);
    }
}

#[test]
fn queries_and_tries_see_a_biased_reader() {
    let _dog = watchdog();
    let lock = RwLock::new(());
    let reading = read_in_slot(&lock);
    assert!(lock.is_locked() && !lock.is_locked_exclusive());
    let seen = Upgradable::try_upgrade(lock.upgradable_read()).unwrap_err();
    drop(Upgradable::try_upgrade_for(seen, SHORT).unwrap_err());
    assert_eq!(open_to(&lock), READERS);
    assert!(lock.is_locked());
    drop(reading);
    assert!(!lock.is_locked());
    assert_eq!(open_to(&lock), EVERYONE);
}

#[test]
fn tries_succeed_on_a_biased_lock_with_no_reader() {
    let _dog = watchdog();
    assert!(!biased(()).is_locked());
    assert!(biased(()).try_write().is_some());
    assert!(biased(()).try_write_for(Duration::ZERO).is_some());
    assert!(Upgradable::try_upgrade(biased(()).upgradable_read()).is_ok());
}

#[test]
fn writer_sleeps_until_the_biased_reader_leaves_and_keeps_new_readers_out() {
    let _dog = watchdog();
    let lock = Arc::new(RwLock::new(0));
    let reading = read_in_slot(&lock);
    let writer = queue(&lock, |lock| *lock.write() = 1);
    until(|| writer.thread().blocker().is_some());
    let reader = queue(&lock, |lock| *lock.read());
    assert_eq!(*reading, 0);
    drop(reading);
    assert_eq!(reader.join().unwrap(), 1);
    writer.join().unwrap();
}

#[test]
fn fair_unlock_from_a_slot_holds_off_even_an_untimed_try() {
    let _dog = watchdog();
    for _ in 0..10 {
        let lock = Arc::new(RwLock::new(0));
        let reading = read_in_slot(&lock);
        let writer = queue(&lock, |lock| *lock.write() = 1);
        until(|| writer.thread().blocker().is_some());
        RwLockReadGuard::unlock_fair(reading);
        assert!(lock.try_read().is_none_or(|served| *served == 1));
        assert!(lock.try_write().is_none_or(|served| *served == 1));
        writer.join().unwrap();
    }
}

#[test]
fn upgrade_sleeps_until_the_biased_reader_leaves() {
    let _dog = watchdog();
    let lock = Arc::new(RwLock::new(0));
    let reading = read_in_slot(&lock);
    let upgrader = spawn(&lock, |lock| {
        *Upgradable::upgrade(lock.upgradable_read()) = 1;
    });
    until(|| upgrader.thread().blocker().is_some());
    assert_eq!((*reading, open_to(&*lock)), (0, NOBODY));
    drop(reading);
    upgrader.join().unwrap();
    assert_eq!(*lock.read(), 1);
}

#[test]
fn bias_comes_back_after_a_writer_gives_up() {
    let _dog = watchdog();
    // The loop below must not write, so it cannot get round a slot that another test has filled.
    let reopens = || {
        let lock = Arc::new(RwLock::new(()));
        let reading = read_in_slot(&lock);
        assert!(lock.try_write_for(SHORT).is_none());
        let writer = queue(&lock, |lock| lock.write_interruptibly().err());
        writer.thread().interrupt();
        assert_eq!(writer.join().unwrap(), Some(Interrupted));
        drop(reading);
        (0..1000).any(|_| {
            let _both = (lock.read(), lock.read());
            biased_reads(&lock) == 1
        })
    };
    assert!((0..20).any(|_| reopens()));
}

#[test]
fn leaked_guard_keeps_its_lock_read_locked_through_a_move() {
    let _dog = watchdog();
    let mut lock = RwLock::new(());
    mem::forget(read_in_slot(&lock));
    let moved = Box::new(mem::replace(&mut lock, biased(())));
    assert!(moved.is_locked() && !lock.is_locked());
    assert_eq!((open_to(&*moved), open_to(&lock)), (READERS, EVERYONE));
    // SAFETY: this thread has the hold of the guard that it forgot.
    unsafe { moved.force_unlock_read(GuardNoSend::new()) };
    assert_eq!(open_to(&*moved), EVERYONE);
}

#[test]
fn leaked_guard_of_a_freed_lock_means_nothing_to_the_next_at_its_address() {
    let _dog = watchdog();
    let mut place = RwLock::new(());
    mem::forget(read_in_slot(&place));
    for _ in 0..MANY {
        place = RwLock::new(());
        let holds: Vec<_> = (0..MANY).map(|_| place.read()).collect();
        assert!(place.try_write().is_none());
        drop(holds);
        assert!(!place.is_locked() && place.try_write().is_some());
    }
}

#[test]
fn writer_waits_for_each_of_more_readers_than_there_are_slots() {
    let _dog = watchdog();
    let lock = Arc::new(biased(()));
    let all_hold = Arc::new(Barrier::new(MANY + 1));
    let start = |_| {
        let all_hold = Arc::clone(&all_hold);
        spawn(&lock, move |lock| {
            let _reading = lock.read();
            all_hold.wait();
            park::sleep(LONG).unwrap_err();
        })
    };
    let readers: Vec<_> = (0..MANY).map(start).collect();
    all_hold.wait();
    assert!((2..MANY).contains(&(biased_reads(&lock) as usize)));
    let writer = queue(&lock, |lock| drop(lock.write()));
    for reader in readers.into_iter().rev() {
        assert!(lock.waiters().contains(writer.thread()) && lock.is_locked());
        reader.thread().interrupt();
        reader.join().unwrap();
    }
    writer.join().unwrap();
    assert_eq!(open_to(&*lock), EVERYONE);
}

#[test]
fn nested_reads_of_many_locks_each_release_their_own() {
    let _dog = watchdog();
    let locks: Vec<_> = (0..MANY).map(biased).collect();
    let holds: Vec<_> = locks
        .iter()
        .map(|lock| [lock.read(), lock.read()])
        .collect();
    let in_slots: u32 = locks.iter().map(biased_reads).sum();
    assert!((2..MANY).contains(&(in_slots as usize)));
    for (lock, [first, second]) in locks.iter().zip(holds).rev() {
        drop(first);
        assert!(lock.is_locked() && lock.try_write().is_none());
        drop(second);
        assert!(!lock.is_locked() && lock.try_write().is_some());
    }
}

#[test]
fn holds_in_slots_count_toward_the_limit() {
    let _dog = watchdog();
    let lock = RwLock::new(());
    let in_slot = read_in_slot(&lock);
    elsewhere(|| (1..LIMIT).for_each(|_| mem::forget(lock.read())));
    assert!(biased_reads(&lock) > 0);
    assert_eq!(open_to(&lock), NOBODY);
    assert!(lock.try_read_for(LONG).is_none() && lock.try_upgradable_read().is_none());
    drop(in_slot);
    let _last = lock.read();
    assert_eq!(open_to(&lock), NOBODY);
}
