//! A pool in a forked child. Each test runs again in a process of its own, which does the forking.

use concurrent::{RejectReason, ScheduledThreadPool, ThreadPool};

use crate::Stall;
use crate::support::{LONG, in_own_process, panic_message};

fn use_in_child(pool: ThreadPool, timers: ScheduledThreadPool) {
    let refused = [pool.submit(|| ()), timers.schedule(LONG, || ())].map(Result::unwrap_err);
    for rejected in refused {
        assert!(matches!(rejected.reason(), RejectReason::Forked));
        assert!(rejected.to_string().contains("forked"));
    }
    assert!(pool.prestart().unwrap_err().to_string().contains("forked"));
    assert!(panic_message(|| pool.resize(3, 3)).contains("forked"));
    assert!(panic_message(|| pool.scope(|_| ())).contains("forked"));
    assert!(panic_message(|| pool.try_map([1], Ok::<_, ()>)).contains("forked"));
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
    in_own_process(fork_beside_busy_pools);
}

fn fork_beside_busy_pools() {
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

#[test]
fn spawn_panics_in_a_child_that_was_forked_inside_the_scope() {
    in_own_process(|| {
        let mut status = -1;
        // SAFETY: the pool has no thread yet, and the child leaves without returning.
        ThreadPool::fixed(1).scope(|scope| unsafe {
            let child = libc::fork();
            if child == 0 {
                let refused = std::panic::catch_unwind(|| drop(scope.spawn(|| ()))).is_err();
                libc::_exit((!refused).into());
            }
            assert_eq!(libc::waitpid(child, &mut status, 0), child);
        });
        assert_eq!(status, 0);
    });
}
