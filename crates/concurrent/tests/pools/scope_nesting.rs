//! Scopes that are opened on the pool's own threads.

use std::sync::{Arc, mpsc};

use concurrent::{ScheduledThreadPool, SynchronousQueue, ThreadPool, WaitError, park};

use crate::support::{LONG, SHORT, until, watchdog};
use crate::{Count, OnDrop, Stall, narrow, owning, sleeper, until_blocked};

/// Runs `f` on a worker.
fn inside<R: Send>(pool: &ThreadPool, f: impl FnOnce() -> R + Send) -> R {
    pool.scope(|scope| scope.spawn(f).join().unwrap())
}

fn leaves(pool: &ThreadPool, depth: u32) -> u32 {
    if depth == 0 {
        return 1;
    }
    let mut unjoined = 0;
    let joined = pool.scope(|scope| {
        scope.spawn(|| unjoined = leaves(pool, depth - 1));
        scope.spawn(|| leaves(pool, depth - 1)).join().unwrap()
    });
    joined + unjoined
}

#[test]
fn nesting_never_deadlocks() {
    let _dog = watchdog();
    for builder in [
        ThreadPool::builder().core_size(1),
        ThreadPool::builder().core_size(3),
        narrow(),
        narrow().max_size(2).queue(SynchronousQueue::new()),
    ] {
        let pool = builder.build().unwrap();
        assert_eq!(leaves(&pool, 8), 256);
        pool.wait_idle().unwrap();
    }
}

#[test]
fn worker_runs_a_task_when_it_spawns_it_on_a_full_pool_joins_it_or_waits_for_its_scope() {
    let _dog = watchdog();
    let (pool, ran) = (narrow().build().unwrap(), Count::default());
    for joins in [false, true] {
        inside(&pool, || {
            pool.scope(|scope| {
                let [queued, overflow] = [(); 2].map(|()| scope.spawn(|| ran.add()));
                assert!(overflow.is_finished() && !queued.is_finished());
                assert!(!joins || queued.join().is_ok());
            })
        });
        pool.wait_idle().unwrap();
    }
    assert_eq!(ran.get(), 4);
}

#[test]
fn sleeping_worker_wakes_to_run_a_task_that_is_spawned_later() {
    let _dog = watchdog();
    let (pool, started) = (ThreadPool::fixed(2), &Count::default());
    inside(&pool, || {
        let owner = park::current();
        pool.scope(|scope| {
            scope.spawn(move || {
                started.add();
                until_blocked(&owner, "Scope");
                let (send, receive) = mpsc::channel();
                scope.spawn(move || send.send(()));
                receive.recv().unwrap();
            });
            until(|| started.get() == 1);
        });
    });
}

/// Opens scopes within scopes, each with tasks that sleep until they are interrupted.
fn sleep_nested(pool: &ThreadPool, depth: u32, started: &Count) {
    pool.scope(|scope| {
        for _ in 0..2 {
            match depth {
                0 => drop(scope.spawn(sleeper(started))),
                _ => drop(scope.spawn(|| sleep_nested(pool, depth - 1, started))),
            }
        }
    });
    assert!(park::current().is_interrupted());
}

#[test]
fn cancellation_reaches_nested_scopes_even_through_a_task_that_uses_up_the_interrupt() {
    let _dog = watchdog();
    for threads in [1, 2, 16] {
        let (pool, started) = (ThreadPool::fixed(threads), Count::default());
        pool.scope(|scope| {
            scope.spawn(|| sleep_nested(&pool, 2, &started));
            until(|| started.get() > 0);
            scope.cancel();
        });
    }
}

#[test]
fn cancelled_handle_and_shutdown_now_reach_the_scope_of_a_task() {
    let _dog = watchdog();
    for stops in [false, true] {
        let (pool, started) = (Arc::new(ThreadPool::fixed(1)), Count::default());
        let (same, count, (tell, told)) = (pool.clone(), started.clone(), mpsc::channel());
        let owner = pool.submit(move || {
            sleep_nested(&same, 1, &count);
            tell.send(()).unwrap();
        });
        until(|| started.get() > 0);
        match stops {
            true => drop(pool.shutdown_now()),
            false => assert!(owner.unwrap().cancel_and_interrupt()),
        }
        told.recv().unwrap();
    }
}

#[test]
fn cancelling_an_inner_scope_leaves_its_owner_and_the_outer_scope_alone() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let outcome = inside(&pool, || {
        pool.scope_for(LONG, |outer| {
            let middle = outer.spawn(|| {
                pool.scope(|inner| {
                    inner.spawn(|| {
                        inner.cancel();
                        outer.spawn(|| ());
                    });
                });
                park::interrupted()
            });
            (
                middle.join().unwrap(),
                outer.is_cancelled(),
                park::interrupted(),
            )
        })
    });
    assert_eq!(outcome, Ok((false, false, false)));
}

#[test]
fn destructor_that_uses_a_cancelled_scope_does_not_take_a_tasks_interrupt_for_the_owners() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    for of_result in [true, false] {
        let outcome = inside(&pool, || {
            pool.scope_for(LONG, |scope| {
                let spawner = OnDrop(|| drop(scope.spawn(|| ())));
                if of_result {
                    scope.spawn(|| (scope.cancel(), spawner));
                } else {
                    // The panic cancels the scope, which drops the unstarted closure.
                    scope.spawn(owning(spawner));
                    scope.spawn(|| panic!("joined")).join().unwrap_err();
                }
            })
        });
        assert_eq!(outcome, Ok(()), "of a result: {of_result}");
    }
}

#[test]
fn worker_under_a_deadline_leaves_a_task_to_an_idle_thread() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    pool.prestart().unwrap();
    let outcome = inside(&pool, || {
        pool.scope_for(SHORT, |scope| drop(scope.spawn(|| park::sleep(LONG))))
    });
    assert_eq!(outcome, Err(WaitError::TimedOut));
}

#[test]
fn worker_of_another_pool_only_waits() {
    let _dog = watchdog();
    let (home, other) = (ThreadPool::fixed(1), ThreadPool::fixed(1));
    let (busy, worker) = Stall::on(&other);
    let owner = inside(&home, park::current);
    home.scope(|outer| {
        let ran_on = outer.spawn(|| inside(&other, park::current));
        until_blocked(&owner, "Scope");
        drop(busy);
        assert_eq!(ran_on.join().unwrap(), worker);
    });
}

#[test]
fn tasks_that_a_worker_runs_itself_do_not_pile_up_in_the_queue() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    inside(&pool, || {
        (0..5000).for_each(|_| inside(&pool, || ()));
        assert!(pool.stats().queued < 2500);
    });
    pool.wait_idle().unwrap();
}

#[test]
fn timed_join_on_the_only_worker_runs_the_task() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let joined = inside(&pool, || {
        pool.scope(|scope| scope.spawn(|| 7).join_for(LONG))
    });
    assert_eq!(joined.unwrap(), 7);
}

#[test]
fn task_that_its_owner_is_running_can_poll_for_the_owners_cancellation() {
    let _dog = watchdog();
    for cause in ["cancel", "cancel and a wait", "interrupt", "shutdown_now"] {
        let (pool, started) = (ThreadPool::fixed(1), Count::default());
        let worker = inside(&pool, park::current);
        pool.scope(|outer| {
            outer.spawn(|| {
                pool.scope(|inner| {
                    inner.spawn(|| {
                        started.add();
                        if cause == "cancel and a wait" {
                            park::sleep(LONG).unwrap_err();
                        }
                        until(|| inner.is_cancelled());
                    });
                });
                assert!(park::interrupted());
            });
            until(|| started.get() == 1);
            match cause {
                "interrupt" => worker.interrupt(),
                "shutdown_now" => drop(pool.shutdown_now()),
                _ => outer.cancel(),
            }
        });
    }
}

#[test]
fn task_that_its_owner_is_running_can_poll_for_the_deadline() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let outcome = inside(&pool, || {
        pool.scope_for(SHORT, |scope| {
            scope.spawn(|| until(|| scope.is_cancelled()));
        })
    });
    assert_eq!(outcome, Err(WaitError::TimedOut));
}

#[test]
fn polling_mistakes_neither_a_used_interrupt_nor_an_inner_cancellation_for_the_owners() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    pool.scope(|outer| {
        outer.spawn(|| {
            outer.cancel();
            assert!(park::interrupted());
            pool.scope(|middle| {
                middle.spawn(|| {
                    pool.scope(|inner| {
                        inner.spawn(|| {
                            inner.cancel();
                            assert!(!middle.is_cancelled());
                        });
                    });
                    assert!(!middle.is_cancelled());
                });
            });
        });
    });
}

#[test]
fn task_that_its_owner_is_running_starts_no_other_once_the_owner_is_cancelled() {
    let _dog = watchdog();
    let (pool, ran) = (narrow().build().unwrap(), Count::default());
    pool.scope(|outer| {
        outer.spawn(|| {
            pool.scope(|inner| {
                inner.spawn(|| {
                    outer.cancel();
                    // The queue is full, so this thread would run it, with the flag cleared.
                    inner.spawn(ran.adder());
                });
            });
        });
    });
    assert_eq!(ran.get(), 0);
}

#[test]
fn cancelled_series_reaches_its_scope_on_the_pool_that_it_was_moved_to() {
    let _dog = watchdog();
    let (pool, timers) = (Arc::new(ThreadPool::fixed(1)), ScheduledThreadPool::new(1));
    let (same, started) = (Arc::clone(&pool), Count::default());
    let count = started.clone();
    let series = timers.schedule_at_fixed_rate(LONG, LONG, move || sleep_nested(&same, 0, &count));
    pool.execute_task(timers.shutdown_now().remove(0)).unwrap();
    until(|| started.get() == 1);
    assert!(series.unwrap().cancel_and_interrupt());
    pool.wait_idle().unwrap();
}
