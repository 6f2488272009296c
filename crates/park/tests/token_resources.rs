//! The memory and the threads that tokens use, and what happens when threads run out.

#![cfg(not(aqs_loom))]

use park::CancelToken;
use support::task::Task;
use support::*;

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

/// Alone, since the thread that starts the timer thread does not get that memory back.
#[test]
fn requests_under_a_long_lived_token_leave_no_memory_behind() {
    in_own_process(|| {
        let (root, task) = (CancelToken::new(), Task::new());
        root.cancel_after(LONG);
        let open = || {
            let request = root.child();
            request.cancel_after(LONG);
            let joined = CancelToken::new().run(|| request.run(CancelToken::current));
            let waits = (
                task.start(joined.wait_async()),
                task.start(park::sleep_async(LONG)),
            );
            (
                root.on_cancel(|| ()),
                request.on_cancel(|| ()),
                waits,
                request,
            )
        };
        drop(open());
        let before = memory::held();
        drop(Vec::from_iter((0..5000).map(|_| open())));
        (0..5000).for_each(|_| open().3.cancel());
        for number in 0..1_000_000 {
            let request = root.child();
            let _hook = (number % 16 == 0).then(|| request.on_cancel(|| ()));
        }
        assert_eq!(memory::held().wrapping_sub(before).cast_signed(), 0);
    });
}

#[cfg(target_os = "linux")]
mod threads {
    use std::time::Duration;

    use super::*;

    fn count() -> usize {
        std::fs::read_dir("/proc/self/task").unwrap().count()
    }

    #[test]
    fn one_timer_thread_runs_only_while_there_are_deadlines() {
        in_own_process(|| {
            let before = count();
            let token = CancelToken::new();
            token.run(|| park::sleep(Duration::from_millis(1))).unwrap();
            token.child().cancel_after(Duration::ZERO);
            token.cancel_after(Duration::MAX);
            assert_eq!(count(), before);

            for _ in 0..2 {
                let pending = Vec::from_iter((0..100).map(|_| token.child()));
                pending.iter().for_each(|token| token.cancel_after(LONG));
                park::block_on(park::sleep_async(SHORT)).unwrap();
                assert_eq!(count(), before + 1);
                pending[..50].iter().for_each(CancelToken::cancel);
                drop(pending);
                until(|| count() == before);
            }
        });
    }

    /// Runs `f` on a thread that the system refuses to give any more threads.
    #[cfg(target_arch = "x86_64")]
    fn out_of_threads(f: impl FnOnce() + Send) {
        let refusal = libc::SECCOMP_RET_ERRNO | libc::EAGAIN.cast_unsigned();
        elsewhere(|| {
            seccomp::forbid(libc::SYS_clone, refusal);
            seccomp::forbid(libc::SYS_clone3, refusal);
            f();
        });
    }

    #[cfg(target_arch = "x86_64")]
    #[test]
    fn deadline_that_cannot_be_served_is_refused_and_a_later_one_works() {
        in_own_process(|| {
            let token = CancelToken::new();
            out_of_threads(|| {
                let messages = [
                    panic_message(|| token.cancel_after(SHORT)),
                    panic_message(|| park::block_on(park::sleep_async(LONG))),
                ];
                for message in messages {
                    assert!(
                        message.contains("the timer thread cannot start"),
                        "{message}"
                    );
                }
            });
            assert!(!token.is_cancelled());
            token.cancel_after(SHORT);
            token.wait().unwrap();
        });
    }
}
