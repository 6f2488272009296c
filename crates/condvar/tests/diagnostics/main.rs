//! Thread dumps and deadlock detection, across the locks and `Condvar`.

#![cfg(all(feature = "diagnostics", not(aqs_loom)))]

extern crate support;

mod rwlocks;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use condvar::Condvar;
use locks::diagnostics::{self, Deadlock, WaitInfo};
use locks::*;
use park::{JoinHandle, Thread};
use support::bias;
use support::*;

fn leak<T>(value: T) -> &'static T {
    static KEPT: std::sync::Mutex<Vec<usize>> = std::sync::Mutex::new(Vec::new());
    let value: &T = Box::leak(Box::new(value));
    // Keeping the address spares a leak checker the report.
    KEPT.lock().unwrap().push(std::ptr::from_ref(value).addr());
    value
}

fn wait_of(thread: &Thread) -> Option<WaitInfo> {
    let dump = diagnostics::dump();
    dump.threads()
        .iter()
        .find(|info| info.thread() == thread)?
        .wait()
        .cloned()
}

/// Starts a thread and returns once it sleeps.
fn blocked<R: Send + 'static>(f: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    let thread = park::spawn(f);
    until(|| wait_of(thread.thread()).is_some());
    thread
}

/// The deadlocks that `thread` is in. Other tests have their own at the same time.
fn deadlocks_of(thread: &Thread) -> Vec<Deadlock> {
    let involves = |deadlock: &Deadlock| {
        deadlock
            .threads()
            .iter()
            .any(|info| info.thread() == thread)
    };
    diagnostics::deadlocks()
        .into_iter()
        .filter(involves)
        .collect()
}

/// Waits for one cycle of exactly these threads, breaks it, and sees that it is gone.
fn assert_cycle<R>(threads: Vec<JoinHandle<R>>) -> Deadlock {
    let first = threads[0].thread().clone();
    until(|| !deadlocks_of(&first).is_empty());
    let [deadlock] = deadlocks_of(&first).try_into().unwrap();
    let mut found: Vec<_> = deadlock
        .threads()
        .iter()
        .map(|info| info.thread().id())
        .collect();
    let mut expected: Vec<_> = threads.iter().map(|thread| thread.thread().id()).collect();
    found.sort();
    expected.sort();
    assert_eq!(found, expected, "{deadlock}");
    assert!(deadlock.interrupt_one().is_some());
    assert!(deadlocks_of(&first).is_empty());
    threads
        .into_iter()
        .for_each(|thread| drop(thread.join().unwrap()));
    deadlock
}

/// A thread that takes one hold, meets the others at `all_hold`, and goes for another.
fn hold_then<G, H>(
    all_hold: &'static Barrier,
    first: impl FnOnce() -> G + Send + 'static,
    second: impl FnOnce() -> H + Send + 'static,
) -> JoinHandle<()> {
    park::spawn(move || {
        let _first = first();
        all_hold.wait();
        drop(second());
    })
}

#[test]
fn dump_tells_what_where_how_long_and_whose() {
    let _dog = watchdog();
    let lock = leak(Mutex::new(()));
    let held = lock.lock();
    let (line, wait) = (line!(), || drop(lock.lock()));
    let waiter =
        park::spawn_with(std::thread::Builder::new().name("patient".into()), wait).unwrap();
    until(|| wait_of(waiter.thread()).is_some());
    std::thread::sleep(SHORT);

    let wait = wait_of(waiter.thread()).unwrap();
    assert_eq!(wait.blocker(), Some(park::Blocker::new("Mutex", lock)));
    assert_eq!(
        (wait.location().file(), wait.location().line()),
        (file!(), line)
    );
    assert_eq!(wait.owners(), [park::current()]);
    assert!(wait.duration() >= SHORT && !wait.is_timed() && !wait.is_interruptible());
    let (text, me) = (diagnostics::dump().to_string(), park::current_id());
    let entry = text
        .lines()
        .find(|line| line.starts_with("\"patient\""))
        .unwrap();
    assert!(
        entry.contains(&format!("waiting on Mutex at {lock:p} for ")),
        "{entry}"
    );
    assert!(
        entry.contains("; held by ") && entry.ends_with(&format!("#{me}")),
        "{entry}"
    );
    assert!(text.contains(&format!("#{me}: running")), "{text}");

    drop(held);
    let ended = waiter.thread().clone();
    waiter.join().unwrap();
    assert!(
        diagnostics::dump()
            .threads()
            .iter()
            .all(|info| *info.thread() != ended)
    );
}

#[test]
fn every_form_of_waiting_is_traced_to_its_caller() {
    let _dog = watchdog();
    let (mutex, reentrant, remutex) = leak((
        Mutex::new(()),
        ReentrantLock::new(()),
        ReentrantMutex::new(()),
    ));
    let (free, condvar) = leak((Mutex::new(()), Condvar::new()));
    let held = (mutex.lock(), reentrant.lock(), remutex.lock());
    let waiters = [
        blocked(|| drop(mutex.try_lock_for(LONG))),
        blocked(|| drop(mutex.lock_interruptibly())),
        blocked(|| drop(Lock::lock(mutex))),
        blocked(|| drop(reentrant.lock())),
        blocked(|| drop(reentrant.lock_interruptibly_for(LONG))),
        blocked(|| drop(remutex.lock_interruptibly())),
        blocked(|| condvar.wait(&mut free.lock())),
        blocked(|| {
            assert!(
                condvar
                    .wait_while_interruptibly(&mut free.lock(), |()| true)
                    .is_err()
            )
        }),
        blocked(|| assert!(park::sleep(LONG).is_err())),
        blocked(|| park::park_for(LONG)),
    ];
    for (i, waiter) in waiters.iter().enumerate() {
        until(|| wait_of(waiter.thread()).is_some());
        assert_eq!(
            wait_of(waiter.thread()).unwrap().location().file(),
            file!(),
            "form {i}"
        );
    }
    drop(held);
    condvar.notify_all();
    for waiter in waiters {
        waiter.thread().interrupt();
        waiter.join().unwrap();
    }
}

#[test]
fn cycle_across_kinds_of_lock_is_reported_without_bystanders() {
    let _dog = watchdog();
    let (a, b, c) = leak((
        FairMutex::new(()),
        ReentrantLock::new(()),
        ReentrantMutex::new(()),
    ));
    let all_hold = leak(Barrier::new(4));
    let threads = vec![
        hold_then(all_hold, || a.lock(), || b.lock()),
        hold_then(all_hold, || (b.lock(), b.lock()).0, || c.lock()),
        hold_then(all_hold, || c.lock(), || a.lock_interruptibly()),
    ];
    until(|| a.is_locked());
    let bystander = blocked(|| drop(a.lock()));
    all_hold.wait();
    let report = assert_cycle(threads).to_string();
    assert!(
        report.starts_with("deadlock: 3 threads") && report.lines().count() == 4,
        "{report}"
    );
    bystander.join().unwrap();
}

#[test]
fn separate_cycles_are_each_reported() {
    let _dog = watchdog();
    let relock = || {
        let lock = Mutex::new(());
        drop((lock.lock(), lock.lock_interruptibly()));
    };
    let (one, other) = (blocked(relock), blocked(relock));
    assert_eq!(deadlocks_of(other.thread()).len(), 1);
    assert!(
        assert_cycle(vec![one])
            .to_string()
            .contains("waits for itself")
    );
    assert_cycle(vec![other]);
}

#[test]
fn notified_waiter_that_cannot_retake_its_lock_is_in_the_cycle() {
    let _dog = watchdog();
    let (outer, inner, condvar) = leak((Mutex::new(()), ReentrantLock::new(()), Condvar::new()));
    let waiter = blocked(|| {
        let (_outer, _again, mut guard) = (outer.lock(), inner.lock(), inner.lock());
        condvar.wait(&mut guard);
    });
    let notifier = park::spawn(|| {
        let _inner = inner.lock();
        condvar.notify_one();
        drop(outer.lock_interruptibly());
    });
    assert_cycle(vec![waiter, notifier]);
}

#[test]
fn cycle_that_a_timeout_will_end_is_no_deadlock() {
    let _dog = watchdog();
    let waiter = blocked(|| {
        let lock = Mutex::new(());
        drop((lock.lock(), lock.lock_interruptibly_for(LONG)));
    });
    assert!(deadlocks_of(waiter.thread()).is_empty());
    waiter.thread().interrupt();
    waiter.join().unwrap();
}

#[test]
fn hold_leaked_on_an_earlier_lock_at_the_same_address_is_no_deadlock() {
    let _dog = watchdog();
    let slot = leak(std::sync::RwLock::new(Mutex::new(())));
    let step = leak(Barrier::new(2));
    let waiter = park::spawn(|| {
        std::mem::forget(slot.read().unwrap().lock());
        *slot.write().unwrap() = Mutex::new(());
        step.wait();
        step.wait();
        drop(slot.read().unwrap().lock());
    });
    step.wait();
    let lock = slot.read().unwrap();
    let held = lock.lock();
    step.wait();
    until(|| wait_of(waiter.thread()).is_some());
    assert!(deadlocks_of(waiter.thread()).is_empty());
    drop(held);
    waiter.join().unwrap();
}

#[test]
fn leaked_guards_do_not_hide_later_holds() {
    let _dog = watchdog();
    assert_cycle(vec![blocked(|| {
        (0..1000).for_each(|_| std::mem::forget(Mutex::new(()).lock()));
        let lock = Mutex::new(());
        drop((lock.lock(), lock.lock_interruptibly()));
    })]);
}

#[test]
fn waiter_that_has_just_acquired_is_in_no_cycle() {
    use aqs::Claim;

    /// Admits while the state is 0. The argument says how long to dawdle after that, in ms.
    struct Turnstile;

    impl aqs::Policy for Turnstile {
        type State = u32;

        fn try_acquire(&self, cx: &aqs::Context<'_, u32>, dawdle: u32) -> bool {
            let admitted = cx.compare_and_set(0, 1);
            if admitted {
                std::thread::sleep(Duration::from_millis(dawdle.into()));
            }
            admitted
        }

        fn try_release(&self, cx: &aqs::Context<'_, u32>, _: u32) -> bool {
            cx.compare_and_set(1, 0)
        }

        fn exclusive_claim(_: u32) -> Option<Claim> {
            Some(Claim::write(1))
        }
    }

    let _dog = watchdog();
    let turnstile = leak(aqs::Synchronizer::new(Turnstile, 0));
    let waiter = blocked(|| [0, 100].map(|dawdle| turnstile.acquire(dawdle)));
    assert_eq!(deadlocks_of(waiter.thread()).len(), 1);
    turnstile.release(0);
    until(|| turnstile.state() == 1);
    assert!(deadlocks_of(waiter.thread()).is_empty());
    waiter.join().unwrap();
}

#[test]
fn holds_that_a_users_lock_records_by_hand_form_cycles() {
    use aqs::{Claim, Synchronizer};

    /// Admits nobody.
    struct Shut;

    impl aqs::Policy for Shut {
        type State = u32;

        fn try_acquire(&self, _: &aqs::Context<'_, u32>, _: u32) -> bool {
            false
        }

        fn exclusive_claim(_: u32) -> Option<Claim> {
            Some(Claim::write(1))
        }
    }

    let _dog = watchdog();
    for (released, cycles) in [(0, 1), (u32::MAX, 0)] {
        let lock = leak(Synchronizer::new(Shut, 0));
        let waiter = blocked(move || {
            lock.record_acquired(Claim::read(u32::MAX));
            lock.record_released(Claim::read(released));
            lock.acquire_interruptibly(1)
        });
        assert_eq!(deadlocks_of(waiter.thread()).len(), cycles);
        waiter.thread().interrupt();
        assert!(waiter.join().unwrap().is_err());
    }
}

/// Each thread takes the two locks in both orders, but never while another could make it a cycle.
#[test]
fn busy_threads_are_never_taken_for_deadlocked() {
    let _dog = watchdog();
    let locks = leak([FairMutex::new(()), FairMutex::new(())]);
    let (order, stop) = (
        leak(std::sync::RwLock::new(0)),
        Arc::new(AtomicBool::new(false)),
    );
    let workers = [(); 4].map(|()| {
        let stop = Arc::clone(&stop);
        park::spawn(move || {
            while !stop.load(Relaxed) {
                let first = order.read().unwrap();
                let outer = locks[*first].lock();
                std::thread::sleep(Duration::from_micros(20));
                drop((locks[1 - *first].lock(), outer, first));
                drop((locks[0].lock(), std::thread::yield_now()));
                drop((locks[1].lock(), std::thread::yield_now()));
            }
        })
    });
    for turn in 0..300 {
        *order.write().unwrap() = turn % 2;
        for worker in &workers {
            assert!(deadlocks_of(worker.thread()).is_empty());
        }
    }
    stop.store(true, Relaxed);
    workers
        .into_iter()
        .for_each(|worker| worker.join().unwrap());
}

#[test]
fn cycle_through_a_running_once_is_reported() {
    let _dog = watchdog();
    let (once, lock, all_hold) = leak((Once::new(), Mutex::new(()), Barrier::new(2)));
    let runner = park::spawn(|| {
        once.call_once(|| {
            all_hold.wait();
            drop(lock.lock_interruptibly());
        });
    });
    let waiter = hold_then(all_hold, || lock.lock(), || once.call_once(|| ()));
    assert_cycle(vec![runner, waiter]);
}
