//! Models of the shipped exclusive locks with `Condvar`.

#![cfg(aqs_loom)]

use std::sync::Arc;

use condvar::{Condvar, DataGuard};
use locks::*;
use park::internal::shim::model::{self, Data};

type Count = Data<u32>;

fn add(count: &Count) -> u32 {
    count.set(count.get() + 1);
    count.get()
}

/// One thread waits for the other's increment, and the lock alone orders their accesses.
fn hand_over<L>(new: fn(Count) -> L, notify_while_held: bool)
where
    L: Lock + Send + Sync + 'static,
    for<'a> L::Guard<'a>: DataGuard<Data = Count>,
{
    model::check(3, move || {
        let shared = Arc::new((new(Data::new(0)), Condvar::new()));
        let (lock, condvar) = &*shared;
        let theirs = Arc::clone(&shared);
        let waiter = park::spawn(move || {
            let (lock, condvar) = &*theirs;
            let mut guard = lock.lock();
            condvar.wait_while(&mut guard, |count| count.get() == 0);
            guard.with_data(|count| add(count))
        });
        let mut guard = lock.lock();
        guard.with_data(|count| add(count));
        let held = notify_while_held.then_some(guard);
        condvar.notify_one();
        drop(held);
        assert_eq!(waiter.join().unwrap(), 2);
    });
}

#[test]
fn holder_that_notifies_wakes_the_waiter_by_releasing() {
    hand_over(Mutex::new, true);
    hand_over(FairMutex::new, true);
    hand_over(ReentrantLock::new, true);
}

#[test]
fn notifier_without_the_lock_wakes_the_waiter_itself() {
    hand_over(Mutex::new, false);
    hand_over(ReentrantLock::fair, false);
}

#[test]
fn reentrant_mutex_excludes_with_interruptible_and_nested_holds() {
    model::check(3, || {
        let lock = Arc::new(ReentrantMutex::new(Data::new(0)));
        let theirs = Arc::clone(&lock);
        let other = park::spawn(move || {
            let outer = theirs.lock_interruptibly();
            outer.map(|_outer| add(&theirs.lock())).is_ok()
        });
        other.thread().interrupt();
        add(&lock.lock());
        let visited = other.join().unwrap();
        assert_eq!(lock.lock().get(), 1 + u32::from(visited));
    });
}

#[test]
fn fair_unlock_lets_the_waiter_in_first() {
    model::check(3, || {
        let lock = Arc::new(Mutex::new(Data::new(0)));
        let held = lock.lock();
        let theirs = Arc::clone(&lock);
        let waiter = park::spawn(move || add(&theirs.lock()));
        model::settle(|| lock.waiters().contains(waiter.thread()));
        MutexGuard::unlock_fair(held);
        assert_eq!(add(&lock.lock()), 2);
        waiter.join().unwrap();
    });
}
