//! A pool in a forked child. The test runs again in a process of its own, which does the forking.

use concurrent::{RejectReason, ScheduledThreadPool, ThreadPool};

use crate::Stall;
use crate::support::{LONG, panic_message, watchdog};

const ALONE: &str = "AQS_TEST_ALONE";

fn use_in_child(pool: ThreadPool, timers: ScheduledThreadPool) {
    let refused = [pool.submit(|| ()), timers.schedule(LONG, || ())].map(Result::unwrap_err);
    for rejected in refused {
        assert!(matches!(rejected.reason(), RejectReason::Forked));
        assert!(rejected.to_string().contains("forked"));
    }
    assert!(pool.prestart().unwrap_err().to_string().contains("forked"));
    assert!(panic_message(|| pool.resize(3, 3)).contains("forked"));
    assert!(panic_message(|| pool.scope(|_| ())).contains("forked"));
    assert!(pool.is_terminated() && pool.shutdown_now().is_empty());
    assert_eq!(
        (pool.wait_idle(), pool.await_termination()),
        (Ok(()), Ok(()))
    );
    drop((pool, timers));
    assert_eq!(
        ThreadPool::fixed(1).submit(|| 7).unwrap().join().unwrap(),
        7
    );
}

#[test]
fn pool_from_before_a_fork_refuses_tasks_in_the_child_and_drops_at_once() {
    let _dog = watchdog();
    if std::env::var_os(ALONE).is_none() {
        let mut alone = crate::support::command(&std::env::current_exe().unwrap());
        let output = alone
            .env(ALONE, "1")
            .args(["fork::", "--nocapture"])
            .output()
            .unwrap();
        let passed = String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed");
        return assert!(passed, "{}", String::from_utf8_lossy(&output.stderr));
    }
    let (pool, timers) = (ThreadPool::fixed(1), ScheduledThreadPool::new(1));
    let (busy, _) = Stall::on(&pool);
    let queued = pool.submit(|| "in the parent").unwrap();
    let timer = timers.schedule(LONG, || ()).unwrap();
    crate::until_blocked(
        &timers
            .submit(concurrent::park::current)
            .unwrap()
            .join()
            .unwrap(),
        "ScheduledThreadPool",
    );
    let mut status = -1;
    // SAFETY: the other threads are asleep, and the child leaves without returning.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(50);
            let outcome = std::panic::catch_unwind(|| use_in_child(pool, timers));
            libc::_exit(outcome.is_err().into());
        }
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
    }
    drop(busy);
    assert!(timer.cancel() && queued.join().is_ok());
    assert_eq!(status, 0);
}
