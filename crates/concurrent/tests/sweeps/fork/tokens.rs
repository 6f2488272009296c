//! Tokens, the timer and I/O in a forked child.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;

use park::{CancelCause, CancelToken, Interrupted};
use support::*;

use super::in_child;

/// Starts the timer thread, and keeps it from ending, since no thread may do either at a fork.
fn running_timer() -> CancelToken {
    let far_off = CancelToken::new();
    far_off.cancel_after(LONG);
    let near = CancelToken::new();
    near.cancel_after(Duration::from_millis(1));
    near.wait().unwrap();
    far_off
}

#[test]
fn deadline_that_a_child_inherits_fires_there() {
    in_own_process(|| {
        let _timer = running_timer();
        let ways: [fn(&CancelToken); 2] = [
            |token| assert_eq!(token.run(|| park::sleep(LONG)), Err(Interrupted)),
            |token| until(|| token.is_cancelled()),
        ];
        for wait_for_it in ways {
            let token = CancelToken::new();
            token.cancel_after(5 * SHORT);
            in_child(|| {
                wait_for_it(&token);
                assert_eq!(token.cause(), Some(CancelCause::TimedOut));
            });
        }
        in_child(|| park::block_on(park::sleep_async(SHORT)).unwrap());
    });
}

#[test]
fn tree_that_another_thread_is_changing_is_whole_in_the_child() {
    in_own_process(|| {
        let (_timer, root) = (running_timer(), CancelToken::new());
        let (started, done) = (AtomicBool::new(false), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(SeqCst) {
                    let request = root.child();
                    request.cancel_after(LONG);
                    let _hook = request.child().on_cancel(|| ());
                    request.cancel();
                    started.store(true, SeqCst);
                }
            });
            until(|| started.load(SeqCst));
            for _ in 0..20 {
                in_child(|| {
                    let child = root.child();
                    root.cancel_after(Duration::from_micros(100));
                    child.wait().unwrap();
                });
            }
            done.store(true, SeqCst);
        });
    });
}

/// If it kept it, either process could take a wake-up that was meant for the other.
#[cfg(all(feature = "io", target_os = "linux"))]
#[test]
fn child_closes_its_copy_of_the_descriptor_that_wakes_a_thread() {
    use std::io::Read;

    in_own_process(|| {
        let _timer = running_timer();
        let (reader, _writer) = std::io::pipe().unwrap();
        let reader = park::io::Interruptible::new(reader).unwrap();
        let descriptors = || std::fs::read_dir("/proc/self/fd").unwrap().count();
        let stop_a_read = || {
            let token = CancelToken::new();
            token.cancel_after(SHORT);
            let error = token.run(|| (&reader).read(&mut [0])).unwrap_err();
            assert!(concurrent::is_interrupt(&error));
        };
        let before = descriptors();
        while descriptors() == before {
            stop_a_read();
        }
        in_child(|| {
            assert_eq!(descriptors(), before);
            stop_a_read();
        });
        stop_a_read();
    });
}
