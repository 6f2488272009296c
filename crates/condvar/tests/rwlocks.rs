//! `Condvar` with the write guards of the read-write locks.

#![cfg(not(aqs_loom))]

extern crate support;

use std::sync::Arc;
use std::time::Instant;

use condvar::Condvar;
use locks::*;
use park::JoinHandle;
use support::bias;
use support::*;

/// Runs `f` on a new thread, and returns once that thread waits on the condition.
fn waiter<L: Send + Sync + 'static, R: Send + 'static>(
    pair: &Arc<(L, Condvar)>,
    f: impl FnOnce(&L, &Condvar) -> R + Send + 'static,
) -> JoinHandle<R> {
    let theirs = Arc::clone(pair);
    let thread = park::spawn(move || f(&theirs.0, &theirs.1));
    until(|| pair.1.waiters().contains(thread.thread()));
    thread
}

macro_rules! every_lock {
    ($($module:ident: $new:expr),*) => {$(mod $module {
        use condvar::DataGuard;

        use super::*;

        #[test]
        fn wait_lets_readers_in_and_a_notified_waiter_queues_as_a_writer() {
            let _dog = watchdog();
            let pair = Arc::new(($new, Condvar::new()));
            let (lock, changed) = &*pair;
            let waiters = [1, 2].map(|digit| {
                waiter(&pair, move |lock, changed| {
                    let mut writing = lock.write();
                    changed.wait(&mut writing);
                    writing.with_data(|number| *number = *number * 10 + digit);
                })
            });
            let reading = lock.read();
            for (moved, thread) in waiters.iter().enumerate() {
                assert!(changed.notify_one());
                assert_eq!(changed.waiters().len(), 1 - moved);
                assert_eq!(lock.waiters().exclusive_threads()[moved..], [thread.thread().clone()]);
            }
            assert!(elsewhere(|| lock.try_read_for(SHORT).is_none()));
            drop(reading);
            waiters.into_iter().for_each(|thread| thread.join().unwrap());
            assert_eq!(*lock.read(), 12);
        }

        #[test]
        fn timed_out_wait_is_not_early_and_has_the_write_hold() {
            let _dog = watchdog();
            let (lock, start) = ($new, Instant::now());
            let mut writing = lock.write();
            assert!(Condvar::new().wait_for(&mut writing, SHORT).timed_out());
            assert!(start.elapsed() >= SHORT);
            assert!(elsewhere(|| lock.try_read().is_none()));
        }

        #[test]
        fn interrupted_wait_outwaits_readers_and_spends_no_notification() {
            let _dog = watchdog();
            let pair = Arc::new(($new, Condvar::new()));
            let (lock, changed) = &*pair;
            let [first, second] = [(); 2].map(|()| {
                waiter(&pair, |lock, changed| changed.wait_interruptibly(&mut lock.write()))
            });
            let reading = lock.read();
            first.thread().interrupt();
            until(|| lock.waiters().contains(first.thread()));
            assert_eq!(changed.notify_all(), 1);
            drop(reading);
            assert_eq!(first.join().unwrap(), Err(Interrupted));
            assert_eq!(second.join().unwrap(), Ok(()));
        }

        #[test]
        fn waiting_with_a_second_lock_panics_and_harms_no_waiter() {
            let _dog = watchdog();
            let (pair, other) = (Arc::new(($new, Condvar::new())), $new);
            let first = waiter(&pair, |lock, changed| changed.wait(&mut lock.write()));
            let mut writing = other.write();
            assert!(panic_message(|| pair.1.wait(&mut writing)).contains("with another"));
            assert!(elsewhere(|| other.try_read().is_none()));
            assert!(pair.1.notify_one());
            first.join().unwrap();
            assert!(pair.1.wait_for(&mut writing, SHORT).timed_out());
        }

        #[test]
        fn writers_take_turns_beside_a_reader() {
            const TURNS: u32 = 500;
            let _dog = watchdog();
            let (lock, changed) = ($new, Condvar::new());
            let play = |parity| {
                for _ in 0..TURNS {
                    let mut writing = lock.write();
                    changed.wait_while(&mut writing, |turn| *turn % 2 != parity);
                    writing.with_data(|turn| *turn += 1);
                    changed.notify_one();
                }
            };
            std::thread::scope(|scope| {
                scope.spawn(|| play(0));
                scope.spawn(|| play(1));
                until(|| *lock.read() == 2 * TURNS);
            });
        }
    })*};
}

every_lock! {
    rwlock: RwLock::new(0_u32),
    fair_rwlock: FairRwLock::new(0_u32),
    reentrant: ReentrantRwLock::new(0_u32),
    fair_reentrant: ReentrantRwLock::fair(0_u32)
}

fn reentrant_pairs() -> [Arc<(ReentrantRwLock<u32>, Condvar)>; 2] {
    [ReentrantRwLock::new(0), ReentrantRwLock::fair(0)].map(|lock| Arc::new((lock, Condvar::new())))
}

#[test]
fn wait_gives_up_every_write_hold_and_restores_them_even_at_the_limit() {
    let _dog = watchdog();
    for pair in reentrant_pairs() {
        let thread = waiter(&pair, |lock, changed| {
            let mut holds: Vec<_> = (0..65_535).map(|_| lock.write()).collect();
            changed.wait(&mut holds[7]);
            let seen = *holds[0].borrow();
            (seen, lock.write_hold_count())
        });
        let writing = pair.0.write();
        *writing.borrow_mut() = 1;
        pair.1.notify_one();
        // The notifier's last hold is now a read hold, whose end must still wake the waiter.
        drop(writing.downgrade());
        assert_eq!(thread.join().unwrap(), (1, 65_535));
    }
}

#[test]
fn waiting_with_a_read_hold_or_a_borrow_panics_before_anything_is_released() {
    let _dog = watchdog();
    for pair in reentrant_pairs() {
        let (lock, changed) = &*pair;
        let (outer, mut inner) = (lock.write(), lock.write());
        let reading = lock.read();
        assert!(panic_message(|| changed.wait(&mut inner)).contains("read hold"));
        assert!(panic_message(|| changed.wait_while(&mut inner, |_| true)).contains("read hold"));
        drop(reading);
        let _data = outer.borrow();
        assert!(panic_message(|| changed.wait(&mut inner)).contains("is borrowed"));
        assert_eq!((lock.write_hold_count(), changed.waiters().len()), (2, 0));
    }
}

#[cfg(feature = "arc_lock")]
#[test]
fn arc_write_guard_can_wait() {
    let _dog = watchdog();
    let mut writing = Arc::new(RwLock::new(0)).write_arc();
    let waited = Condvar::new().wait_while_for(&mut writing, |number| *number == 0, SHORT);
    assert!(waited.timed_out());
}

#[test]
fn notified_waiter_waits_for_a_biased_reader_and_keeps_new_ones_out() {
    let _dog = watchdog();
    let pair = Arc::new((RwLock::new(0), Condvar::new()));
    let (lock, changed) = &*pair;
    let writer = waiter(&pair, |lock, changed| {
        let mut writing = lock.write();
        changed.wait(&mut writing);
        *writing = 1;
    });
    let reading = bias::read_in_slot(lock);
    assert!(changed.notify_one());
    assert!(elsewhere(|| lock.try_read_for(SHORT).is_none()));
    assert_eq!(*reading, 0);
    drop(reading);
    writer.join().unwrap();
    assert_eq!(*lock.read(), 1);
}
