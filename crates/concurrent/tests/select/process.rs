//! Selects in a forked child, and beside a thread that a signal handler keeps from running.

use std::os::unix::thread::JoinHandleExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use concurrent::channel::{self, recv_any, recv_any_for};
use concurrent::{TakeError, select};
use support::*;

use crate::{asleep, every};

fn in_child(test: impl FnOnce()) {
    let mut status = 0;
    // SAFETY: the child uses these crates, and otherwise only `malloc` and threads, which the C library
    // keeps usable.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit(catch_unwind(AssertUnwindSafe(test)).is_err().into());
        }
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
    }
    assert_eq!(status, 0, "the child failed");
}

#[test]
fn child_gets_the_values_that_a_vanished_select_was_waiting_for() {
    in_own_process(|| {
        for (sender, receiver) in every() {
            let [first, second] = [(); 2].map(|()| receiver.clone());
            let blocked = [
                asleep(move || recv_any(&[&first]).map(|found| found.1)),
                asleep(move || select!(recv(second) -> value => value).unwrap()),
            ];
            in_child(|| {
                thread::scope(|scope| {
                    scope.spawn(|| (1..=3).for_each(|n| sender.send(n).unwrap()));
                    assert!(receiver.iter().take(3).eq(1..=3));
                });
            });
            drop(sender);
            assert_eq!(
                blocked.map(|one| one.join().unwrap()),
                [Err(TakeError::Closed); 2]
            );
        }
    });
}

#[test]
fn child_waits_for_no_value_from_a_vanished_send_arm_and_its_timers_run() {
    in_own_process(|| {
        let ((sender, receiver), ticks) = (channel::bounded(0), channel::tick(20 * SHORT));
        let same = ticks.clone();
        let blocked = asleep(move || {
            while select!(send(sender, 1) -> _ => false, recv(same) -> _ => true).unwrap() {}
        });
        in_child(|| {
            assert_eq!(receiver.try_recv(), Err(TakeError::Empty));
            assert!(ticks.recv().is_ok());
        });
        assert_eq!(receiver.recv(), Ok(1));
        blocked.join().unwrap();
    });
}

static STALLED: AtomicBool = AtomicBool::new(false);

/// Runs `meanwhile` while `thread` cannot run.
fn with_stalled<R>(thread: &JoinHandle<R>, meanwhile: impl FnOnce()) {
    static IN_HANDLER: AtomicBool = AtomicBool::new(false);
    extern "C" fn stall(_: libc::c_int) {
        IN_HANDLER.store(true, SeqCst);
        until(|| !STALLED.load(SeqCst));
        IN_HANDLER.store(false, SeqCst);
    }
    STALLED.store(true, SeqCst);
    // SAFETY: the handler only sleeps and uses atomics, and the thread has not been joined.
    unsafe {
        libc::signal(libc::SIGUSR1, stall as *const () as libc::sighandler_t);
        assert_eq!(libc::pthread_kill(thread.as_pthread_t(), libc::SIGUSR1), 0);
    }
    until(|| IN_HANDLER.load(SeqCst));
    meanwhile();
    STALLED.store(false, SeqCst);
    until(|| !IN_HANDLER.load(SeqCst));
}

#[test]
fn timed_select_gets_a_value_that_came_in_time_however_late_it_runs() {
    in_own_process(|| {
        for (sender, receiver) in every() {
            let ((hello, thread), limit) = (mpsc::channel(), 5 * SHORT);
            let start = std::time::Instant::now();
            let waiter = thread::spawn(move || {
                hello.send(park::current()).unwrap();
                let outcome = recv_any_for(&[&receiver], limit);
                until(|| hello.send(park::current()).is_err());
                outcome
            });
            let me = thread.recv().unwrap();
            until(|| me.blocker().is_some() || start.elapsed() >= limit);
            let mut was_in_time = false;
            with_stalled(&waiter, || {
                was_in_time = sender.send_for(7, limit).is_ok() && start.elapsed() < limit;
                thread::sleep(limit + SHORT);
            });
            drop(thread);
            assert!(waiter.join().unwrap() == Ok((0, 7)) || !was_in_time);
        }
    });
}

/// The stall lasts until the timed call has returned, so one that waited for it would hang.
#[test]
fn timed_select_does_not_wait_for_a_thread_that_stalls_inside_a_channel() {
    in_own_process(|| {
        for (_sender, receiver) in every::<u8>() {
            let (same, stop) = (receiver.clone(), Arc::new(AtomicBool::new(false)));
            let (stops, (hello, started)) = (Arc::clone(&stop), mpsc::channel());
            let poller = thread::spawn(move || {
                hello.send(same.try_recv()).unwrap();
                while !stops.load(SeqCst) {
                    assert_eq!(same.try_recv(), Err(TakeError::Empty));
                }
            });
            assert!(started.recv().is_ok());
            for _ in 0..12 {
                with_stalled(&poller, || {
                    assert_eq!(
                        recv_any_for(&[&receiver], SHORT / 5),
                        Err(TakeError::TimedOut)
                    );
                });
            }
            stop.store(true, SeqCst);
            poller.join().unwrap();
        }
    });
}
