//! A read hold of a `RwLock` can be given up by another thread than the one that took it.

use std::cell::Cell;
use std::mem;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use locks::internal::biased_reads;
use locks::lock_api::GuardNoSend;
use locks::{RwLockUpgradableReadGuard as Upgradable, *};
use support::bias::{biased, read_in_slot};
use support::*;

use crate::{EVERYONE, READERS, open_to, queue, spawn};

/// Gives up a hold whose guard was forgotten.
fn give_up<T>(lock: &RwLock<T>) {
    // SAFETY: each caller has forgotten a guard for this call.
    unsafe { lock.force_unlock_read(GuardNoSend::new()) };
}

#[test]
fn hold_in_a_slot_ends_on_another_thread_and_frees_the_slot() {
    let _dog = watchdog();
    let lock = RwLock::new(());
    for _ in 0..50 {
        mem::forget(read_in_slot(&lock));
        assert_eq!(open_to(&lock), READERS);
        elsewhere(|| give_up(&lock));
        assert_eq!((lock.is_locked(), biased_reads(&lock)), (false, 0));
        assert_eq!(open_to(&lock), EVERYONE);
    }
}

#[test]
fn moved_hold_ends_no_other() {
    let _dog = watchdog();
    let lock = biased(());
    let kept = read_in_slot(&lock);
    for _ in 0..3 {
        elsewhere(|| mem::forget(lock.read()));
        elsewhere(|| give_up(&lock));
        assert!(lock.is_locked());
    }
    assert_eq!(open_to(&lock), READERS);
    drop(kept);
    assert_eq!((lock.is_locked(), biased_reads(&lock)), (false, 0));
    assert_eq!(open_to(&lock), EVERYONE);
}

#[test]
fn moved_hold_wakes_a_writer_or_an_upgrade() {
    let _dog = watchdog();
    let writes: [fn(&RwLock<u32>); 2] = [
        |lock| *lock.write() = 1,
        |lock| *Upgradable::upgrade(lock.upgradable_read()) = 1,
    ];
    for write in writes {
        let lock = Arc::new(RwLock::new(0));
        mem::forget(read_in_slot(&lock));
        let writer = spawn(&lock, write);
        until(|| writer.thread().blocker().is_some());
        elsewhere(|| give_up(&lock));
        writer.join().unwrap();
        assert_eq!(*lock.read(), 1);
    }
}

#[test]
fn hold_that_outlasts_its_threads_row_ends_in_a_destructor() {
    static LOCK: RwLock<()> = RwLock::new(());
    thread_local! {
        static HELD: Cell<Option<RwLockReadGuard<'static, ()>>> = const { Cell::new(None) };
    }
    let _dog = watchdog();
    for _ in 0..10 {
        let reader = std::thread::spawn(|| {
            // Touched first, so that where destructors run in reverse this one is the last.
            HELD.set(None);
            HELD.set(Some(read_in_slot(&LOCK)));
        });
        reader.join().unwrap();
        assert_eq!(open_to(&LOCK), EVERYONE);
    }
}

#[test]
fn stream_of_moved_holds_excludes_a_writer() {
    let _dog = watchdog();
    let (lock, done) = (&biased(0_u64), &AtomicBool::new(false));
    let (send, receive) = mpsc::sync_channel(2);
    std::thread::scope(|scope| {
        for send in [send.clone(), send] {
            scope.spawn(move || {
                for _ in 0..2000 {
                    drop((lock.try_read(), lock.try_read()));
                    let reading = mem::ManuallyDrop::new(lock.read());
                    send.send(**reading).unwrap();
                }
            });
        }
        scope.spawn(|| {
            while !done.load(Relaxed) {
                *lock.write() += 1;
                std::thread::sleep(Duration::from_micros(50));
            }
        });
        for seen in receive {
            // SAFETY: the hold that came with `seen` has not been given up.
            assert_eq!(unsafe { *lock.data_ptr() }, seen);
            give_up(lock);
        }
        done.store(true, Relaxed);
    });
    assert_eq!((open_to(lock), biased_reads(lock)), (EVERYONE, 0));
}

#[test]
fn queued_writer_stays_behind_the_rest_of_the_holds() {
    let _dog = watchdog();
    let lock = Arc::new(RwLock::new(()));
    mem::forget(read_in_slot(&lock));
    elsewhere(|| mem::forget(lock.read()));
    let writer = queue(&lock, |lock| drop(lock.write()));
    elsewhere(|| give_up(&lock));
    assert!(lock.try_write_for(SHORT).is_none() && lock.waiters().contains(writer.thread()));
    elsewhere(|| give_up(&lock));
    writer.join().unwrap();
}
