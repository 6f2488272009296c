//! Scopes that are opened outside the pool.

use std::sync::Arc;
use std::time::{Duration, Instant};

use concurrent::{
    ArrayBlockingQueue, RejectionPolicy, Scope, ScopedHandle, SynchronousQueue, TaskError,
    ThreadPool, WaitError, park,
};

use crate::support::meter::Meter;
use crate::support::{LONG, SHORT, panic_message, until, watchdog};
use crate::{Count, OnDrop, Stall, memory, narrow, owning, sleeper, until_blocked};

#[test]
fn tasks_borrow_spawn_more_and_have_all_ended_when_the_scope_returns() {
    let _dog = watchdog();
    let (pool, mut squares, ran) = (ThreadPool::fixed(3), [0; 200], &Count::default());
    let sum = pool.scope(|scope| {
        for (n, square) in squares.iter_mut().enumerate() {
            scope.spawn(move || {
                *square = n * n;
                scope.spawn(|| ran.add());
            });
        }
        let handle = scope.spawn(|| String::from("sum"));
        let sum = handle.join().unwrap();
        assert!(handle.is_finished() && matches!(handle.join(), Err(TaskError::AlreadyTaken)));
        sum
    });
    assert!(sum == "sum" && ran.get() == 200);
    assert!(
        squares
            .iter()
            .enumerate()
            .all(|(n, &square)| square == n * n)
    );
}

#[test]
fn cancel_drops_the_unstarted_interrupts_the_running_and_cancels_later_spawns() {
    let _dog = watchdog();
    let (pool, started, dropped) = (ThreadPool::fixed(2), Count::default(), Count::default());
    let (bystander, thread) = Stall::on(&pool);
    let next = pool.scope(|scope| {
        let running = scope.spawn(sleeper(&started));
        until(|| started.get() == 1);
        let (next, guard) = (pool.submit(park::interrupted), OnDrop(dropped.adder()));
        let unstarted = scope.spawn(move || {
            let _guard = guard;
            unreachable!()
        });
        assert!(!scope.is_cancelled());
        scope.cancel();
        let later = scope.spawn(|| ());
        assert!(scope.is_cancelled() && later.is_finished() && running.join().is_ok());
        for handle in [unstarted, later] {
            assert!(matches!(handle.join(), Err(TaskError::Cancelled)));
        }
        assert_eq!(dropped.get(), 1);
        next
    });
    assert!(!next.unwrap().join().unwrap() && !thread.is_interrupted() && !park::interrupted());
    drop(bystander);
}

#[test]
fn panic_of_a_task_or_of_the_body_cancels_the_scope_and_is_resumed() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    for culprit in ["task", "body"] {
        let started = Count::default();
        let message = panic_message(|| {
            pool.scope(|scope| {
                let sleep = sleeper(&started);
                scope.spawn(|| {
                    sleep();
                    panic!("a consequence");
                });
                until(|| started.get() == 1);
                match culprit {
                    "task" => drop(scope.spawn(|| panic!("task"))),
                    _ => panic!("body"),
                }
            })
        });
        assert_eq!(message, culprit);
    }
}

#[test]
fn scope_resumes_the_first_panic_that_no_join_has_returned() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    for (joins, expected) in [(0, "first"), (1, "second"), (2, "body")] {
        let started = Count::default();
        let message = panic_message(|| {
            pool.scope(|scope| {
                let sleep = sleeper(&started);
                let second = scope.spawn::<_, ()>(|| {
                    sleep();
                    panic!("second")
                });
                until(|| started.get() == 1);
                let first = scope.spawn(|| panic!("first"));
                until(|| first.is_finished() && second.is_finished());
                for handle in [&first, &second].into_iter().take(joins) {
                    assert!(matches!(handle.join(), Err(TaskError::Panicked(_))));
                }
                panic!("body");
            })
        });
        assert_eq!(message, expected);
    }
    pool.scope(|scope| scope.spawn(|| panic!("joined")).join().unwrap_err());
}

/// Ways for an owner to wait, each of which ends only when the scope is cancelled.
const WAITS: [for<'s> fn(&'s Scope<'s, '_>); 4] = [
    |_| (),
    |scope| drop(scope.spawn(|| park::sleep(LONG)).join()),
    |scope| (0..3).for_each(|_| drop(scope.spawn(|| ()))),
    |scope| {
        until(|| {
            scope.spawn(|| ());
            scope.is_cancelled()
        })
    },
];

#[test]
fn interrupt_of_the_owner_cancels_the_scope_which_still_waits() {
    let _dog = watchdog();
    for (wait, timed) in WAITS
        .into_iter()
        .flat_map(|wait| [(wait, false), (wait, true)])
    {
        let (started, ended) = (Count::default(), Count::default());
        let (sleep, end) = (sleeper(&started), ended.clone());
        let owner = park::spawn(move || {
            let (pool, count) = (narrow().build().unwrap(), end.clone());
            let slow = move || {
                sleep();
                std::thread::sleep(SHORT / 10);
                count.add();
            };
            let outcome = if timed {
                pool.scope_for(LONG, |scope| {
                    scope.spawn(slow);
                    wait(scope);
                })
            } else {
                pool.scope(|scope| {
                    scope.spawn(slow);
                    wait(scope);
                });
                Ok(())
            };
            (outcome, park::interrupted(), end.get())
        });
        until(|| started.get() == 1);
        until_blocked(owner.thread(), "Scope");
        owner.thread().interrupt();
        let expected = if timed {
            Err(WaitError::Interrupted)
        } else {
            Ok(())
        };
        assert_eq!(owner.join().unwrap(), (expected, !timed, 1));
    }
}

#[test]
fn timed_scope_cancels_itself_at_its_deadline_and_still_waits() {
    let _dog = watchdog();
    let pool = narrow().build().unwrap();
    for wait in WAITS {
        let (start, dropped) = (Instant::now(), Count::default());
        let guard = OnDrop(dropped.adder());
        let outcome = pool.scope_until(start + SHORT, |scope| {
            scope.spawn(move || {
                let _guard = guard;
                park::sleep(LONG).unwrap_err();
                std::thread::sleep(SHORT / 10);
            });
            wait(scope);
        });
        assert_eq!((outcome, dropped.get()), (Err(WaitError::TimedOut), 1));
        assert!(start.elapsed() >= SHORT && !park::interrupted());
        pool.wait_idle().unwrap();
    }
    assert_eq!(
        pool.scope_for(Duration::MAX, |scope| scope.spawn(|| 1).join().unwrap()),
        Ok(1)
    );
}

#[test]
fn outside_thread_never_runs_a_task_and_waits_for_room_whatever_the_policy() {
    use RejectionPolicy::{CallerRuns, Discard, DiscardOldest, Fail};
    let _dog = watchdog();
    let builders = [Fail, CallerRuns, Discard, DiscardOldest]
        .map(|policy| narrow().rejection_policy(policy))
        .into_iter()
        .chain([narrow().on_rejection(|_, _| unreachable!())])
        .chain([narrow().queue(SynchronousQueue::new())]);
    for builder in builders {
        let pool = Arc::new(builder.build().unwrap());
        let ((busy, worker), same) = (Stall::on(&pool), Arc::clone(&pool));
        let owner = park::spawn(move || {
            same.scope(|scope| {
                [(); 4]
                    .map(|()| scope.spawn(park::current))
                    .map(|h| h.join())
            })
        });
        until_blocked(owner.thread(), "Scope");
        drop(busy);
        assert!(
            owner
                .join()
                .unwrap()
                .into_iter()
                .all(|ran_on| ran_on.unwrap() == worker)
        );
        assert_eq!((pool.wait_idle(), pool.stats().rejected), (Ok(()), 0));
    }
}

#[test]
fn cancel_ends_a_spawns_wait_for_room() {
    let _dog = watchdog();
    let pool = narrow().build().unwrap();
    let _busy = Stall::on(&pool);
    pool.execute(|| ()).unwrap();
    let me = park::current();
    pool.scope(|scope| {
        std::thread::scope(|threads| {
            threads.spawn(|| {
                until_blocked(&me, "Scope");
                scope.cancel();
            });
            assert!(matches!(
                scope.spawn(|| ()).join(),
                Err(TaskError::Cancelled)
            ));
        });
    });
    assert!(!park::interrupted());
}

#[test]
fn spawn_on_a_pool_that_is_shut_down_is_cancelled() {
    let _dog = watchdog();
    let (pool, dropped) = (ThreadPool::fixed(1), Count::default());
    pool.shutdown();
    let outcome = pool.scope(|scope| scope.spawn(owning(OnDrop(dropped.adder()))).join());
    assert!(matches!(outcome, Err(TaskError::Cancelled)));
    assert_eq!((dropped.get(), pool.stats().rejected), (1, 1));
}

#[test]
fn waiting_owner_uses_no_cpu() {
    let _dog = watchdog();
    let (pool, (stall, task), (meter, attach)) = (ThreadPool::fixed(1), Stall::new(), Meter::new());
    let owner = park::spawn(move || {
        attach();
        pool.scope(|scope| drop(scope.spawn(task)));
    });
    meter.assert_goes_idle();
    drop(stall);
    owner.join().unwrap();
}

/// Spawns tasks with both kinds of result, drops their handles, and checks the memory that is held
/// by the caller and by the pool's `other` thread, if it has one.
fn spawn_in_flat_memory<'s>(scope: &'s Scope<'s, '_>, ran: &'s Count, other: bool) {
    // A debug build would take minutes over ten million.
    const TASKS: usize = if cfg!(debug_assertions) {
        40_000
    } else {
        10_000_000
    };
    let held = || {
        let theirs = other.then(|| scope.spawn(memory::held));
        until(|| theirs.as_ref().is_none_or(ScopedHandle::is_finished));
        memory::held().wrapping_add(theirs.map_or(0, |task| task.join().unwrap()))
    };
    let before = held();
    for _ in 0..TASKS / 2 {
        scope.spawn(|| [ran.add(); 4]);
        scope.spawn(|| OnDrop(|| _ = ran.add()));
    }
    until(|| !other || ran.get() == TASKS);
    let grown = held().wrapping_sub(before).cast_signed();
    assert!(grown < 1 << 17, "{grown} bytes");
}

#[test]
fn dropped_handles_leave_memory_flat_on_a_bounded_pool() {
    for (threads, from_task) in [(1, false), (1, true), (2, true)] {
        let _dog = watchdog();
        let builder = narrow().core_size(threads);
        let pool = builder.queue(ArrayBlockingQueue::new(128)).build().unwrap();
        let ran = &Count::default();
        pool.scope(|scope| match from_task {
            true => drop(scope.spawn(move || spawn_in_flat_memory(scope, ran, threads > 1))),
            false => spawn_in_flat_memory(scope, ran, true),
        });
    }
}

#[cfg(target_os = "linux")]
#[test]
fn task_that_keeps_spawning_does_not_wake_the_owner_with_each() {
    use crate::support::meter::sleeps;

    let _dog = watchdog();
    let (pool, started, owner) = (ThreadPool::fixed(3), &Count::default(), &park::current());
    let before = pool.scope(|scope| {
        scope.spawn(move || {
            // Each task ends only once the next has been spawned and the owner is asleep.
            let mut last = None;
            for _ in 0..200 {
                let (stall, task) = Stall::new();
                scope.spawn(task);
                stall.thread();
                started.add();
                until_blocked(owner, "Scope");
                drop(last.replace(stall));
            }
        });
        until(|| started.get() > 0);
        sleeps()
    });
    let slept = sleeps() - before;
    assert!(slept < 50, "{slept} sleeps");
}

#[test]
fn timed_join_that_gives_up_cancels_nothing_and_keeps_its_handle() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    for scope_timeout in [Duration::MAX, LONG] {
        let (stall, _) = Stall::on(&pool);
        let outcome = pool.scope_for(scope_timeout, |scope| {
            let task = scope.spawn(|| 7);
            assert!(matches!(task.join_for(SHORT), Err(TaskError::TimedOut)));
            assert_eq!(task.wait_until(Instant::now()), Err(WaitError::TimedOut));
            assert!(!scope.is_cancelled());
            drop(stall);
            assert_eq!(task.wait(), Ok(()));
            task.join_until(Instant::now()).unwrap()
        });
        assert_eq!(outcome, Ok(7));
    }
}

#[test]
fn timed_join_ends_at_the_deadline_of_its_scope_and_cancels_it() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let _stall = Stall::on(&pool);
    let outcome = pool.scope_for(SHORT, |scope| {
        assert!(scope.spawn(|| ()).join_for(LONG).is_err());
        assert!(scope.is_cancelled());
    });
    assert_eq!(outcome, Err(WaitError::TimedOut));
}
