//! What these crates must leave alone: the thread's last error, system calls that they do not need,
//! and the waits of other threads during a query.

#![cfg(not(aqs_loom))]

use std::io;
use std::time::Duration;

use concurrent::park;
use locks::{Mutex, RwLock};
use support::*;

/// Runs `f` between a failed system call and the look at its reason, on a thread that has never
/// waited.
fn assert_keeps_the_last_error(f: impl FnOnce() + Send) {
    elsewhere(|| {
        let failure = std::fs::File::open("no such file").unwrap_err();
        f();
        assert_eq!(
            io::Error::last_os_error().raw_os_error(),
            failure.raw_os_error()
        );
    });
}

#[test]
fn waits_and_wake_ups_keep_the_last_error() {
    let _dog = watchdog();
    assert_keeps_the_last_error(|| park::sleep(SHORT).unwrap());

    let mutex = Mutex::new(());
    let _held = mutex.lock();
    assert_keeps_the_last_error(|| assert!(mutex.try_lock_for(SHORT).is_none()));

    let lock = RwLock::new(());
    let _overlapping = lock.read();
    assert_keeps_the_last_error(|| (0..2000).for_each(|_| drop(lock.read())));

    let sleeper = park::spawn(|| park::sleep(Duration::MAX));
    until(|| park::internal::Wakeup::is_costly(sleeper.thread()));
    assert_keeps_the_last_error(|| sleeper.thread().interrupt());
    sleeper.join().unwrap().unwrap_err();
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn pool_sets_no_affinity_that_is_right_already() {
    in_own_process(|| {
        seccomp::forbid(libc::SYS_sched_setaffinity, libc::SECCOMP_RET_KILL_PROCESS);
        let pool = concurrent::ThreadPool::fixed(2);
        assert_eq!(pool.submit(|| 7).unwrap().join().unwrap(), 7);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn thread_stalled_in_a_query_delays_no_wait() {
    use std::os::unix::thread::JoinHandleExt;
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::SeqCst;

    static STALLED: AtomicBool = AtomicBool::new(false);
    static DONE: AtomicBool = AtomicBool::new(false);

    extern "C" fn stall(_: libc::c_int) {
        STALLED.store(true, SeqCst);
        until(|| !STALLED.load(SeqCst));
    }

    let queries: &[fn(&park::Thread)] = &[
        |thread| drop(park::find_thread(thread.id().as_u64())),
        |_| drop(park::find_thread(std::num::NonZeroU64::MAX)),
        |thread| _ = thread.blocker(),
        #[cfg(feature = "diagnostics")]
        |thread| _ = park::internal::trace::read(thread),
        #[cfg(feature = "diagnostics")]
        |_| drop(park::internal::trace::tasks()),
    ];
    in_own_process(|| {
        let (brief, latch) = (
            Duration::from_micros(50),
            concurrent::CountDownLatch::new(1),
        );
        for &query in queries {
            DONE.store(false, SeqCst);
            let (me, (hello, started)) = (park::current(), std::sync::mpsc::channel());
            let asker = std::thread::spawn(move || {
                query(&me);
                hello.send(()).unwrap();
                while !DONE.load(SeqCst) {
                    query(&me);
                }
            });
            started.recv().unwrap();
            for _ in 0..20 {
                // SAFETY: the handler only sleeps and uses an atomic, and the thread is not joined.
                unsafe {
                    libc::signal(libc::SIGUSR1, stall as *const () as libc::sighandler_t);
                    assert_eq!(libc::pthread_kill(asker.as_pthread_t(), libc::SIGUSR1), 0);
                }
                until(|| STALLED.load(SeqCst));
                assert!(park::block_on_for(latch.wait_async(), brief).is_err());
                elsewhere(|| park::sleep(brief)).unwrap();
                STALLED.store(false, SeqCst);
                // Not for synchronization: it lets the next signal find the thread at a new place.
                std::thread::sleep(4 * brief);
            }
            DONE.store(true, SeqCst);
            asker.join().unwrap();
        }
    });
}
