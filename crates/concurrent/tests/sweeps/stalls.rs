//! A waiter that has been woken but does not run, here because a signal handler keeps it.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use concurrent::*;
use locks::*;

use crate::support::*;
use crate::table::spawn_until_asleep;

static STALLED: AtomicBool = AtomicBool::new(false);

extern "C" fn stall(_: libc::c_int) {
    STALLED.store(true, SeqCst);
    until(|| !STALLED.load(SeqCst));
}

/// Runs `check` while a thread that fell asleep in `wait` cannot run. That call must end afterwards.
fn with_stalled(wait: impl FnOnce() + Send + 'static, check: impl FnOnce()) {
    let (hello, thread) = mpsc::channel();
    let waiter = thread::spawn(move || {
        hello.send(park::current()).unwrap();
        wait();
    });
    let thread = thread.recv().unwrap();
    until(|| thread.blocker().is_some() && park::internal::Wakeup::is_costly(&thread));
    // SAFETY: the handler only sleeps and uses an atomic, and the thread has not been joined.
    unsafe {
        libc::signal(libc::SIGUSR1, stall as *const () as libc::sighandler_t);
        assert_eq!(libc::pthread_kill(waiter.as_pthread_t(), libc::SIGUSR1), 0);
    }
    until(|| STALLED.load(SeqCst));
    check();
    STALLED.store(false, SeqCst);
    waiter.join().unwrap();
}

/// Frees a lock for a waiter that is stalled in `hold`. Then `then` must still get it.
fn assert_passes<L: Sync, G>(lock: &'static L, hold: fn(&'static L) -> G, then: fn(&'static L))
where
    G: 'static,
{
    let held = hold(lock);
    with_stalled(
        move || drop(hold(lock)),
        || {
            drop(held);
            then(lock);
        },
    );
}

/// Two threads that find the lock held by each other, and one that waits only briefly at a time.
fn contend(lock: &(impl Lock + Sync)) {
    until(|| lock.try_lock_for(Duration::from_micros(200)).is_some());
    thread::scope(|scope| {
        let _held = lock.lock();
        spawn_until_asleep(scope, || drop(lock.lock()));
    });
}

fn read_and_write(lock: &impl ReadWriteLock) {
    for _ in 0..2 {
        drop(lock.read());
        drop(lock.write());
    }
}

#[test]
fn free_unfair_lock_does_not_wait_for_a_stalled_waiter() {
    static MUTEX: Mutex<()> = Mutex::new(());
    static REENTRANT: ReentrantLock<()> = ReentrantLock::new(());
    static ASYNC: AsyncMutex<()> = AsyncMutex::new(());
    static RW: RwLock<()> = RwLock::new(());
    static REENTRANT_RW: ReentrantRwLock<()> = ReentrantRwLock::new(());
    static STAMPED: StampedLock = StampedLock::new();
    static PERMITS: Semaphore = Semaphore::new(1);
    in_own_process(|| {
        assert_passes(&MUTEX, |lock| lock.lock(), contend);
        assert_passes(&REENTRANT, |lock| lock.lock(), contend);
        assert_passes(&ASYNC, |lock| lock.lock(), contend);
        assert_passes(&RW, |lock| lock.write(), read_and_write);
        assert_passes(&REENTRANT_RW, |lock| lock.write(), read_and_write);
        assert_passes(&STAMPED, |lock| lock.write(), read_and_write);
        assert_passes(
            &PERMITS,
            |permits| permits.acquire(1),
            |permits| drop(permits.acquire(1)),
        );
    });
}

#[test]
fn timed_receive_behind_a_stalled_one_gets_a_value_that_is_there() {
    in_own_process(|| {
        for (sender, receiver) in [
            channel::bounded(2),
            channel::unbounded(),
            channel::priority(),
        ] {
            let same = receiver.clone();
            with_stalled(
                move || assert!(same.recv().is_ok()),
                || {
                    thread::scope(|scope| {
                        let behind = spawn_until_asleep(scope, || receiver.recv_for(20 * SHORT));
                        let is_early =
                            (1..=2).all(|n| sender.send(n).is_ok()) && !behind.is_finished();
                        assert!(behind.join().unwrap() == Ok(1) || !is_early);
                    });
                },
            );
        }
    });
}

/// The signal comes at any point of the loop, which mostly holds the lock of the queue.
#[test]
fn timed_wait_ends_beside_a_thread_that_stalls_in_a_query() {
    static LATCH: CountDownLatch = CountDownLatch::new(1);
    in_own_process(|| {
        let others: Vec<_> = (0..200)
            .map(|_| task::Task::new().start(LATCH.wait_async()))
            .collect();
        let asker = thread::spawn(|| while LATCH.count() == 1 && LATCH.waiters().len() >= 200 {});
        for _ in 0..20 {
            // SAFETY: as in `with_stalled`.
            unsafe {
                libc::signal(libc::SIGUSR1, stall as *const () as libc::sighandler_t);
                assert_eq!(libc::pthread_kill(asker.as_pthread_t(), libc::SIGUSR1), 0);
            }
            until(|| STALLED.load(SeqCst));
            for _ in 0..2 {
                assert!(LATCH.wait_for(SHORT / 5).is_err());
            }
            STALLED.store(false, SeqCst);
            assert_eq!(LATCH.waiters().len(), others.len());
        }
        LATCH.count_down();
        asker.join().unwrap();
    });
}

/// Its own timeout wakes the second waiter, which has been notified by then.
#[test]
fn notified_waiter_does_not_pass_a_stalled_one_that_was_notified_first() {
    static LOCK: Mutex<()> = Mutex::new(());
    static CHANGED: condvar::Condvar = condvar::Condvar::new();
    in_own_process(|| {
        let mut second = None;
        with_stalled(
            || CHANGED.wait(&mut LOCK.lock()),
            || {
                let thread = thread::spawn(|| _ = CHANGED.wait_for(&mut LOCK.lock(), 5 * SHORT));
                until(|| CHANGED.waiters().len() == 2 || thread.is_finished());
                let is_in_time = CHANGED.notify_all() == 2;
                thread::sleep(10 * SHORT);
                assert!(!is_in_time || !thread.is_finished());
                second = Some(thread);
            },
        );
        second.unwrap().join().unwrap();
    });
}
