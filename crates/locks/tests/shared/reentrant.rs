//! `ReentrantRwLock`: re-entry, counts, borrows and misuse.

use std::cell::RefCell;
use std::mem;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use locks::*;

use crate::support::*;
use crate::{EVERYONE, LIMIT, NOBODY, READERS, open_to, queue};

type Lock = ReentrantRwLock<u32>;

rules! {
    { unfair: Lock::new(0), fair: Lock::fair(0) }
    [
        reader_gets_in_again_past_a_waiting_writer,
        writer_takes_either_side_again_whoever_is_queued,
        read_then_releasing_write_downgrades_with_no_gap,
        downgrade_lets_readers_in_only_with_the_last_write_hold,
        reader_never_gets_write_and_an_untimed_attempt_panics,
        set_flag_fails_an_interruptible_call_even_for_a_holder,
        read_holds_are_counted_per_thread_and_all_together,
        queries_name_the_writer,
        write_hold_past_the_limit_is_refused_and_never_carries,
        writers_read_hold_past_the_limit_is_refused,
        writers_read_guard_counts_as_a_borrow,
        mutable_borrow_keeps_the_writer_from_reading,
        leaked_borrow_does_not_trouble_readers,
        lock_works_in_a_thread_local_destructor,
    ]
}

fn reader_gets_in_again_past_a_waiting_writer(lock: &Arc<Lock>) {
    let first = lock.read();
    let writer = queue(lock, |lock| *lock.write().borrow_mut() = 1);
    let again = [lock.read(), lock.try_read_for(Duration::ZERO).unwrap()];
    drop(first);
    assert_eq!(*lock.read_interruptibly().unwrap(), 0);
    drop(again);
    writer.join().unwrap();
    assert_eq!(*lock.read(), 1);
}

fn writer_takes_either_side_again_whoever_is_queued(lock: &Arc<Lock>) {
    let outer = lock.write();
    let writer = queue(lock, |lock| drop(lock.write()));
    let reader = queue(lock, |lock| drop(lock.read()));
    let reads = [lock.read(), lock.try_read_for(Duration::ZERO).unwrap()];
    let writes = [lock.write(), lock.try_write_for(Duration::ZERO).unwrap()];
    assert_eq!((lock.read_hold_count(), lock.write_hold_count()), (2, 3));
    drop((outer, reads));
    assert_eq!(open_to(&**lock), NOBODY);
    drop(writes);
    writer.join().unwrap();
    reader.join().unwrap();
}

fn read_then_releasing_write_downgrades_with_no_gap(lock: &Arc<Lock>) {
    let writing = lock.write();
    let reader = queue(lock, |lock| *lock.read());
    let writer = queue(lock, |lock| *lock.write().borrow_mut() = 2);
    *writing.borrow_mut() = 1;
    let reading = lock.read();
    drop(writing);
    assert_eq!((reader.join().unwrap(), *reading), (1, 1));
    assert!(lock.waiters().contains(writer.thread()));
    drop(reading);
    writer.join().unwrap();
}

fn downgrade_lets_readers_in_only_with_the_last_write_hold(lock: &Arc<Lock>) {
    let (outer, inner) = (lock.write(), lock.write());
    let _first = inner.downgrade();
    assert_eq!(open_to(&**lock), NOBODY);
    let _second = outer.downgrade();
    assert_eq!(open_to(&**lock), READERS);
    assert_eq!((lock.read_hold_count(), lock.write_hold_count()), (2, 0));
}

fn reader_never_gets_write_and_an_untimed_attempt_panics(lock: &Arc<Lock>) {
    let reading = lock.read();
    assert!(lock.try_write().is_none());
    let start = Instant::now();
    assert!(lock.try_write_for(SHORT).is_none());
    assert!(start.elapsed() >= SHORT);
    for message in [
        panic_message(|| lock.write()),
        panic_message(|| lock.write_interruptibly()),
        panic_message(|| lock.try_write_for(Duration::MAX)),
    ] {
        assert!(message.contains("while holding only read"), "{message}");
    }
    assert!(lock.waiters().is_empty());
    drop(reading);
    assert_eq!(*lock.write().borrow(), 0);
}

fn set_flag_fails_an_interruptible_call_even_for_a_holder(lock: &Arc<Lock>) {
    let _held = (lock.write(), lock.read());
    park::current().interrupt();
    assert_eq!(lock.read_interruptibly().err(), Some(Interrupted));
    park::current().interrupt();
    assert_eq!(lock.write_interruptibly().err(), Some(Interrupted));
    assert_eq!((lock.read_hold_count(), lock.write_hold_count()), (1, 1));
}

fn read_holds_are_counted_per_thread_and_all_together(lock: &Arc<Lock>) {
    let counts = || (lock.read_hold_count(), lock.read_lock_count());
    let mine = [lock.read(), lock.read(), lock.read()];
    assert_eq!(elsewhere(counts), (0, 3));
    assert_eq!(elsewhere(|| (lock.read(), counts()).1), (1, 4));
    for (guard, left) in mine.into_iter().zip([2, 1, 0]) {
        drop(guard);
        assert_eq!(counts(), (left, left));
    }
}

fn queries_name_the_writer(lock: &Arc<Lock>) {
    let view = || {
        (
            lock.is_write_locked(),
            lock.write_hold_count(),
            lock.owner(),
        )
    };
    assert_eq!((lock.read(), view()).1, (false, 0, None));
    let writing = lock.write();
    assert_eq!(view(), (true, 1, Some(park::current())));
    assert_eq!(elsewhere(view), (true, 0, Some(park::current())));
    assert!(lock.is_write_locked_by_current_thread());
    assert_eq!(
        format!("{lock:?} {writing:?}"),
        "ReentrantRwLock { data: 0 } 0"
    );
    assert_eq!(
        elsewhere(|| format!("{lock:?}")),
        "ReentrantRwLock { data: <locked> }"
    );
}

fn write_hold_past_the_limit_is_refused_and_never_carries(lock: &Arc<Lock>) {
    (1..LIMIT).for_each(|_| mem::forget(lock.write()));
    let last = lock.write();
    assert!(lock.try_write().is_none() && lock.try_write_for(LONG).is_none());
    assert!(panic_message(|| lock.write()).contains("too many write holds"));
    assert!(panic_message(|| lock.write_interruptibly()).contains("too many write holds"));
    assert_eq!(
        (lock.read_lock_count(), lock.write_hold_count()),
        (0, LIMIT)
    );
    drop(last);
    assert!(lock.try_write().is_some() && lock.try_read().is_some());
}

fn writers_read_hold_past_the_limit_is_refused(lock: &Arc<Lock>) {
    let writing = lock.write();
    let reads: Vec<_> = (0..LIMIT).map(|_| lock.read()).collect();
    assert!(panic_message(|| lock.write().downgrade()).contains("too many read holds"));
    assert_eq!(
        (lock.read_hold_count(), lock.write_hold_count()),
        (LIMIT, 1)
    );
    drop((writing, reads));
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn writers_read_guard_counts_as_a_borrow(lock: &Arc<Lock>) {
    let (writing, reading) = (lock.write(), lock.read());
    assert!(writing.try_borrow_mut().is_err());
    assert!(panic_message(|| writing.borrow_mut()).contains("borrowed by a read hold"));
    assert_eq!(*writing.borrow(), *reading);
    drop(reading);
    assert!(writing.try_borrow_mut().is_ok());
}

fn mutable_borrow_keeps_the_writer_from_reading(lock: &Arc<Lock>) {
    let writing = lock.write();
    let data = writing.borrow_mut();
    assert!(lock.try_read().is_none() && lock.try_read_for(LONG).is_none());
    assert!(lock.write().try_borrow().is_err());
    for message in [
        panic_message(|| lock.read()),
        panic_message(|| lock.read_interruptibly()),
        panic_message(|| lock.write().downgrade()),
    ] {
        assert!(message.contains("mutably borrowed"), "{message}");
    }
    assert_eq!((lock.read_lock_count(), lock.write_hold_count()), (0, 1));
    drop(data);
    assert!(lock.try_read().is_some());
}

fn leaked_borrow_does_not_trouble_readers(lock: &Arc<Lock>) {
    mem::forget(lock.write().borrow_mut());
    assert_eq!(*lock.read(), 0);
    assert!(lock.write().try_borrow_mut().is_err());
}

fn lock_works_in_a_thread_local_destructor(lock: &Arc<Lock>) {
    struct Farewell(Arc<Lock>, mpsc::Sender<usize>);

    impl Drop for Farewell {
        fn drop(&mut self) {
            let others: Vec<_> = (0..30).map(Lock::new).collect();
            let _held: Vec<_> = others.iter().chain([&*self.0; 2]).map(Lock::read).collect();
            self.1.send(self.0.read_hold_count()).unwrap();
        }
    }

    thread_local!(static LAST: RefCell<Option<Farewell>> = const { RefCell::new(None) });
    let (sender, counted) = mpsc::channel();
    elsewhere(|| {
        LAST.set(Some(Farewell(Arc::clone(lock), sender)));
        drop(lock.read());
    });
    assert_eq!(counted.recv(), Ok(2));
}

#[test]
fn default_is_unfair() {
    let _dog = watchdog();
    assert!(!Lock::default().is_fair() && !Lock::from(1).is_fair() && Lock::fair(1).is_fair());
}

#[test]
fn leaked_read_hold_moves_with_its_lock_and_not_with_the_address() {
    let _dog = watchdog();
    let mut place = Lock::new(1);
    mem::forget(place.read());
    let moved = mem::replace(&mut place, Lock::new(2));
    assert_eq!((moved.read_hold_count(), place.read_hold_count()), (1, 0));
    assert!(panic_message(|| moved.write()).contains("only read"));

    mem::forget(place.read());
    elsewhere(|| place = Lock::new(3));
    assert_eq!(place.read_hold_count(), 0);
    assert_eq!(*place.write().borrow(), 3);
    drop(moved);
    assert_eq!((place.read(), place.read_hold_count()).1, 1);
}

/// Any scheme that scanned the holds would need 10¹⁰ steps here, and meet the watchdog.
#[test]
fn read_holds_of_very_many_locks_are_counted_without_quadratic_time() {
    let _dog = watchdog();
    let locks: Vec<_> = (0..100_000).map(Lock::new).collect();
    let first: Vec<_> = locks.iter().map(Lock::read).collect();
    let sample = || locks.iter().step_by(10);
    let second: Vec<_> = sample().rev().map(Lock::read).collect();
    assert!(sample().all(|lock| lock.read_hold_count() == 2));
    drop(first);
    assert!(sample().all(|lock| lock.read_hold_count() == 1));
    drop(second);
    assert!(sample().all(|lock| lock.read_hold_count() == 0));
}

#[test]
fn few_read_holds_allocate_nothing_and_many_leave_nothing_behind() {
    let locks = [const { ReentrantRwLock::new(()) }; 100];
    let (calls, bytes) = (crate::memory::allocations(), crate::memory::held());
    drop(std::array::from_fn::<_, 9, _>(|i| locks[i].read()));
    assert_eq!(crate::memory::allocations(), calls);
    drop(locks.each_ref().map(ReentrantRwLock::read));
    assert_eq!(crate::memory::held(), bytes);
}
