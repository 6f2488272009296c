//! Models of scopes: each way in which a new task or a cancellation wakes a thread. A lost wake-up
//! or a stranded task shows as a deadlock.

#![cfg(aqs_loom)]

use std::time::Duration;

use concurrent::{ArrayBlockingQueue, CountDownLatch, ScopeError, TaskError, ThreadPool};
use park::CancelToken;
use park::internal::shim::model::{self, Data};

const HOUR: Duration = Duration::from_secs(3600);

/// Runs `f`, and other threads meanwhile, in one order only.
fn unexplored<R>(f: impl FnOnce() -> R) -> R {
    let (mut f, mut result) = (Some(f), None);
    model::settle(|| {
        result = f.take().map(|f| f());
        true
    });
    result.unwrap()
}

/// Checks `scene` on pools whose threads are all asleep.
fn check<const N: usize>(preemptions: usize, sizes: [usize; N], scene: fn(&[ThreadPool; N])) {
    model::check(preemptions, move || {
        let pools = sizes.map(|size| {
            let pool = ThreadPool::fixed(size);
            for _ in 0..size {
                let thread = unexplored(|| pool.submit(park::current).unwrap().join().unwrap());
                model::settle(|| thread.blocker().is_some_and(|on| on.kind() == "ThreadPool"));
            }
            pool
        });
        scene(&pools);
        unexplored(|| drop(pools));
    });
}

#[test]
fn task_in_a_deque_wakes_a_worker_that_is_falling_idle() {
    check(1, [2], |[pool]| {
        let (latch, data) = (CountDownLatch::new(1), Data::new(0));
        pool.scope(|scope| {
            scope.spawn(|| ());
            scope.spawn(|| {
                scope.spawn(|| (data.set(1), latch.count_down()));
                latch.wait().unwrap();
            });
        });
        assert_eq!(data.get(), 1);
    });
}

#[test]
fn task_wakes_a_worker_that_waits_for_its_ancestor_on_another_pool() {
    check(0, [1, 1], |[home, other]| {
        let data = Data::new(0);
        let back = || home.scope(|scope| drop(scope.spawn(|| data.set(1))));
        let away = || other.scope(|scope| drop(scope.spawn(back)));
        home.scope(|scope| drop(scope.spawn(away)));
        assert_eq!(data.get(), 1);
    });
}

#[test]
fn interrupt_of_the_owner_reaches_a_task_whatever_the_body_does_with_it() {
    check(1, [1], |[pool]| {
        let owner = park::current();
        let interrupter = park::spawn(move || owner.interrupt());
        pool.scope(|scope| {
            scope.spawn(|| park::sleep(HOUR));
            park::sleep(HOUR).unwrap_err();
        });
        assert!(park::interrupted());
        interrupter.join().unwrap();
    });
}

#[test]
fn error_of_a_task_is_the_result_and_its_joiner_hears_of_a_cancellation() {
    check(1, [1], |[pool]| {
        let outcome = pool.try_scope(|scope| {
            let joined = scope.spawn(|| Err::<(), _>(1)).join();
            assert!(matches!(joined, Err(TaskError::Cancelled)));
            Err::<(), _>(2)
        });
        assert_eq!(outcome, Err(ScopeError::Failed(1)));
    });
}

#[test]
fn scope_that_races_its_owners_token_succeeds_only_if_its_task_did() {
    check(1, [1], |[pool]| {
        let (token, saw_it) = (CancelToken::new(), Data::new(true));
        let same = token.clone();
        let canceller = park::spawn(move || same.cancel());
        let outcome = token.run(|| {
            pool.try_scope(|scope| {
                scope.spawn(|| (saw_it.set(park::interrupted()), Ok::<_, ()>(())).1);
                Ok(())
            })
        });
        assert!(outcome == Err(ScopeError::Interrupted) || (outcome.is_ok() && !saw_it.get()));
        canceller.join().unwrap();
    });
}

#[test]
fn spawn_after_a_shutdown_wakes_a_worker_and_the_end_of_the_scope_lets_it_go() {
    check(2, [1], |[pool]| {
        let data = Data::new(0);
        pool.scope(|scope| {
            unexplored(|| pool.shutdown());
            scope.spawn(|| data.set(1));
        });
        assert_eq!(data.get(), 1);
        pool.await_termination().unwrap();
    });
}

#[test]
fn cancellation_ends_a_spawns_wait_for_room() {
    model::check(1, || {
        let builder = ThreadPool::builder().core_size(1);
        let pool = builder.queue(ArrayBlockingQueue::new(1)).build().unwrap();
        let (go, done) = (CountDownLatch::new(1), CountDownLatch::new(1));
        pool.scope(|scope| {
            unexplored(|| {
                scope.spawn(|| {
                    go.wait_uninterruptibly();
                    scope.cancel();
                    done.wait_uninterruptibly();
                });
                pool.execute(|| ()).unwrap();
            });
            go.count_down();
            scope.spawn::<_, ()>(|| unreachable!());
            done.count_down();
        });
        unexplored(|| drop(pool));
    });
}

#[test]
fn item_that_races_the_end_of_a_lane_is_mapped() {
    check(1, [1], |[pool]| {
        assert_eq!(pool.try_map(0..3, Ok::<_, ()>), Ok(vec![0, 1, 2]));
    });
}
