//! Scopes whose tasks can fail.

use std::io;
use std::time::{Duration, Instant};

use concurrent::park::{self, CancelCause, CancelToken};
use concurrent::{RejectionPolicy, ScopeError, TaskError, ThreadPool, channel, is_interrupt};

use crate::support::{LONG, SHORT, panic_message, until, watchdog};
use crate::{Count, OnDrop, Stall, narrow};

/// Sleeps until it is cancelled, ignores that, and does so again.
fn stubborn() -> Result<(), &'static str> {
    park::sleep(LONG).unwrap_err();
    park::sleep(LONG).map_err(|_| "a consequence")
}

#[test]
fn ok_means_that_every_task_ran_joined_or_not() {
    let _dog = watchdog();
    let (pool, ran) = (ThreadPool::fixed(2), &Count::default());
    let outcome = pool.try_scope(|scope| {
        for _ in 0..100 {
            scope.spawn(|| Ok(scope.spawn(|| Ok(ran.add())).is_finished()));
        }
        scope.spawn(|| Ok(7)).join()
    });
    assert_eq!((outcome.unwrap(), ran.get()), (7, 100));
}

#[test]
fn first_error_of_a_task_or_of_the_body_cancels_the_rest_and_is_the_result() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    for culprit in ["task", "body"] {
        let started = Count::default();
        let outcome = pool.try_scope(|scope| {
            scope.spawn(|| (started.add(), stubborn()).1);
            until(|| started.get() == 1);
            if culprit == "body" {
                return Err("body");
            }
            scope.spawn(|| Err::<(), _>("task"));
            stubborn()
        });
        assert_eq!(
            (outcome, park::interrupted()),
            (Err(ScopeError::Failed(culprit)), false)
        );
    }
}

#[test]
fn joining_a_task_that_failed_gives_cancelled_and_one_that_panicked_gives_the_panic() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    for _ in 0..200 {
        let outcome = pool.try_scope(|scope| {
            let joined = scope.spawn(|| Err::<(), _>(1)).join();
            assert!(matches!(joined, Err(TaskError::Cancelled)), "{joined:?}");
            assert!(scope.token().is_cancelled() && scope.is_cancelled());
            Err::<(), _>(2)
        });
        assert_eq!(outcome, Err(ScopeError::Failed(1)));
    }
    let outcome = pool.try_scope(|scope| {
        let joined = scope.spawn::<_, ()>(|| panic!("joined")).join();
        assert!(matches!(joined, Err(TaskError::Panicked(_))));
        Ok::<_, ()>(())
    });
    assert_eq!(outcome, Err(ScopeError::Cancelled));
    let unjoined = || pool.try_scope(|scope| (scope.spawn::<_, ()>(|| panic!("no")), stubborn()).1);
    assert_eq!(panic_message(unjoined), "no");
}

#[test]
fn deadline_ends_a_wait_in_the_body_and_outlasts_an_ignored_error() {
    let _dog = watchdog();
    let (pool, (_sender, silent)) = (ThreadPool::fixed(1), channel::unbounded::<u8>());
    let start = Instant::now();
    let outcome = pool.try_scope_for(SHORT, |scope| {
        scope.spawn(stubborn);
        silent.recv().unwrap_err();
        assert_eq!(scope.token().cause(), Some(CancelCause::TimedOut));
        Ok(())
    });
    assert_eq!(
        (outcome, park::interrupted()),
        (Err(ScopeError::TimedOut), false)
    );
    assert!(start.elapsed() >= SHORT);
    assert_eq!(
        pool.try_scope_until(start, |_| Ok::<_, ()>(())),
        Err(ScopeError::TimedOut)
    );
    assert_eq!(pool.try_scope_for(Duration::MAX, |_| Ok::<_, ()>(1)), Ok(1));
}

#[test]
fn result_names_the_cause_of_the_cancellation() {
    let _dog = watchdog();
    let (pool, me) = (ThreadPool::fixed(1), park::current());
    for cause in [
        "own token",
        "interrupt",
        "outer token",
        "outer deadline",
        "shutdown_now",
    ] {
        let outer = CancelToken::new();
        let outcome = outer.run(|| {
            pool.try_scope_for(LONG, |scope| {
                scope.spawn(|| {
                    match cause {
                        "own token" => scope.token().cancel(),
                        "interrupt" => me.interrupt(),
                        "outer token" => outer.cancel(),
                        "outer deadline" => outer.cancel_after(SHORT),
                        _ => drop(pool.shutdown_now()),
                    }
                    stubborn()
                });
                stubborn()
            })
        });
        let expected = match cause {
            "own token" | "shutdown_now" => ScopeError::Cancelled,
            _ => ScopeError::Interrupted,
        };
        assert_eq!(
            (outcome, park::interrupted()),
            (Err(expected), false),
            "{cause}"
        );
        assert_eq!(outer.is_cancelled(), cause.starts_with("outer"));
    }
}

#[test]
fn flag_that_is_set_on_entry_fails_the_scope_and_runs_no_task() {
    let _dog = watchdog();
    park::current().interrupt();
    let outcome = ThreadPool::fixed(1).try_scope(|scope| {
        scope.spawn::<_, ()>(|| unreachable!());
        Ok::<_, ()>(())
    });
    assert_eq!(
        (outcome, park::interrupted()),
        (Err(ScopeError::Interrupted), false)
    );
}

#[test]
fn task_that_the_pool_drops_or_refuses_cancels_the_scope() {
    let _dog = watchdog();
    let builder = narrow().rejection_policy(RejectionPolicy::DiscardOldest);
    let pool = builder.build().unwrap();
    let _busy = Stall::on(&pool);
    for _shut_down in [false, true] {
        let outcome = pool.try_scope(|scope| {
            scope.spawn(|| Ok(()));
            drop(pool.execute(|| ()));
            stubborn()
        });
        assert_eq!(outcome, Err(ScopeError::Cancelled));
        pool.shutdown();
    }
}

#[test]
fn cancellation_after_all_the_work_is_not_reported() {
    let _dog = watchdog();
    let outer = CancelToken::new();
    let same = outer.clone();
    // With no thread to wait for, the pool terminates as the scope ends, and before it returns.
    let builder = narrow().on_termination(move || (same.cancel(), park::current().interrupt()).0);
    let pool = builder.build().unwrap();
    let outcome = outer.run(|| pool.try_scope(|_| (pool.shutdown(), Ok::<_, ()>(7)).1));
    assert_eq!(
        (outcome, outer.is_cancelled(), park::interrupted()),
        (Ok(7), true, true)
    );
}

#[test]
fn deadline_drops_unstarted_tasks_of_a_busy_pool() {
    let _dog = watchdog();
    let (pool, dropped) = (ThreadPool::fixed(1), Count::default());
    let _busy = Stall::on(&pool);
    let outcome = pool.try_scope_for(SHORT, |scope| {
        let guard = OnDrop(dropped.adder());
        scope.spawn::<_, ()>(move || unreachable!("{:p}", &guard));
        until(|| dropped.get() == 1);
        Ok::<_, ()>(())
    });
    assert_eq!(outcome, Err(ScopeError::TimedOut));
}

#[test]
fn errors_convert_into_io_errors() {
    let convert = <io::Error as From<ScopeError<io::Error>>>::from;
    let failed = ScopeError::Failed(io::ErrorKind::NotFound.into());
    assert_eq!(convert(failed).kind(), io::ErrorKind::NotFound);
    assert_eq!(
        convert(ScopeError::TimedOut).kind(),
        io::ErrorKind::TimedOut
    );
    assert!(is_interrupt(&convert(ScopeError::Interrupted)));
    assert!(!is_interrupt(&convert(ScopeError::Cancelled)));
}
