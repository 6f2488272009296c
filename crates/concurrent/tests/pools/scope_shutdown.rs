//! No task of a scope is lost in silence.

use std::sync::{Arc, Barrier};

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, LinkedBlockingQueue, RejectionPolicy, ScopeError,
    ThreadPool, park,
};

use crate::faults::IMPOSSIBLE;
use crate::own_queue::idle_pool;
use crate::support::{LONG, panic_message, until, watchdog};
use crate::{Count, Stall, narrow};

fn pools() -> [ThreadPool; 5] {
    let bounded = narrow().core_size(2).queue(ArrayBlockingQueue::new(2));
    let fleeting = ThreadPool::builder().core_size(2).core_timeout(true);
    [
        ThreadPool::fixed(2),
        bounded.build().unwrap(),
        fleeting
            .keep_alive(std::time::Duration::from_nanos(1))
            .build()
            .unwrap(),
        ThreadPool::cached(),
        idle_pool(2).0,
    ]
}

#[test]
fn scope_that_is_open_at_a_graceful_shutdown_runs_all_its_tasks_on_the_pools_threads() {
    let _dog = watchdog();
    for before in [0, 3] {
        for pool in pools() {
            let (ran, me, both) = (&Count::default(), park::current_id(), Barrier::new(2));
            let task = || assert_ne!((ran.add(), park::current_id()).1, me);
            pool.scope(|scope| {
                (0..before).for_each(|_| drop(scope.spawn(task)));
                pool.shutdown();
                assert!(pool.is_terminating() && pool.execute(|| ()).is_err());
                (0..2).for_each(|_| drop(scope.spawn(|| both.wait())));
                (before..10).for_each(|_| drop(scope.spawn(move || drop(scope.spawn(task)))));
            });
            pool.await_termination().unwrap();
            assert_eq!((ran.get(), pool.stats().rejected), (10, 1));
        }
    }
}

#[test]
fn nested_scope_gets_a_thread_for_a_spawn_that_follows_a_graceful_shutdown() {
    let _dog = watchdog();
    for from_outside in [false, true] {
        // It starts its second thread only after the shutdown.
        let (pool, both) = (ThreadPool::fixed(2), Barrier::new(2));
        let nested = || {
            pool.scope(|scope| {
                pool.shutdown();
                let spawn = || drop(scope.spawn(|| both.wait()));
                match from_outside {
                    true => std::thread::scope(|threads| drop(threads.spawn(spawn))),
                    false => spawn(),
                }
                both.wait();
            });
        };
        pool.scope(|scope| drop(scope.spawn(nested)));
        pool.await_termination().unwrap();
    }
}

#[test]
fn shutdown_now_cancels_an_open_scope_at_once() {
    let _dog = watchdog();
    for pool in pools() {
        let started = Count::default();
        let outcome = pool.scope_for(LONG, |scope| {
            scope.spawn(crate::sleeper(&started));
            until(|| started.get() == 1);
            pool.shutdown_now();
            assert!(scope.is_cancelled());
            scope.spawn::<_, ()>(|| unreachable!());
            pool.await_termination().unwrap();
        });
        assert_eq!((outcome, park::interrupted()), (Ok(()), false));
    }
}

#[test]
fn scope_panics_and_names_the_cause_of_a_lost_task_that_no_join_has_reported() {
    let _dog = watchdog();
    let spawn = |pool: &ThreadPool, then: &dyn Fn()| {
        panic_message(|| pool.scope(|scope| (drop(scope.spawn(|| ())), then())))
    };
    let builder = narrow().rejection_policy(RejectionPolicy::DiscardOldest);
    let pool = builder.build().unwrap();
    let _busy = Stall::on(&pool);
    assert!(spawn(&pool, &|| pool.execute(|| ()).unwrap()).contains("queue"));
    pool.shutdown();
    assert!(spawn(&pool, &|| ()).contains("shut down"));
    pool.scope(|scope| (drop(scope.spawn(|| ())), scope.cancel()));

    let threadless = narrow().stack_size(IMPOSSIBLE).build().unwrap();
    assert!(spawn(&threadless, &|| ()).contains("could not be started"));

    let queue = Arc::new(LinkedBlockingQueue::unbounded());
    let shared = narrow().queue(Arc::clone(&queue)).build().unwrap();
    let _busy = Stall::on(&shared);
    assert!(spawn(&shared, &|| queue.clear()).contains("queue"));
}

#[test]
fn scope_is_told_when_shutdown_now_of_another_pool_takes_its_task() {
    let _dog = watchdog();
    let sharing = || {
        let queue = Arc::new(LinkedBlockingQueue::unbounded());
        let pools = [(); 2].map(|()| narrow().queue(Arc::clone(&queue)).build().unwrap());
        let busy = Stall::on(&pools[0]);
        (pools, busy)
    };

    let ([pool, other], _busy) = sharing();
    let outcome = pool.try_scope(|scope| {
        scope.spawn(|| Ok::<_, ()>(()));
        Ok(other.shutdown_now().len())
    });
    assert_eq!(outcome, Err(ScopeError::Cancelled));

    let ([pool, other], _busy) = sharing();
    let message =
        panic_message(|| pool.scope(|scope| (drop(scope.spawn(|| ())), other.shutdown_now())));
    assert!(message.contains("shut down"), "{message}");
}

#[test]
fn owner_that_would_wait_for_ever_for_termination_panics() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let message = panic_message(|| pool.scope(|_| (pool.shutdown(), pool.await_termination())));
    assert!(message.contains("own thread"), "{message}");
    assert!(pool.is_terminated());
}
