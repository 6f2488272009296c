//! `invoke_all` and `invoke_any`.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use concurrent::{InvokeError, RejectionPolicy, TaskError, TaskHandle, ThreadPool, park};

use crate::support::{LONG, SHORT, until, watchdog};
use crate::{Count, Stall, bomb, finish, narrow};

type Job = Box<dyn FnOnce() -> u8 + Send>;

/// A task that only an interrupt ends, so the pool's drop hangs unless it is cancelled.
fn sleeper() -> Job {
    Box::new(|| park::sleep(Duration::MAX).map_or(0, |()| 1))
}

#[test]
fn invoke_all_returns_finished_handles_in_input_order() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(3);
    let tasks = (0..20).map(|n| move || 60 / n);
    let handles = pool.invoke_all(tasks).unwrap();
    assert!(handles.iter().all(TaskHandle::is_finished));
    assert!(matches!(handles[0].join(), Err(TaskError::Panicked(_))));
    assert!((1..20).all(|n| handles[n].join().unwrap() == 60 / n));
}

#[test]
fn invoke_all_cancels_the_unfinished_on_timeout() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let start = Instant::now();
    let handles = pool.invoke_all_for([sleeper(), sleeper()], SHORT).unwrap();
    assert!(start.elapsed() >= SHORT);
    assert!(handles.len() == 2 && handles.iter().all(TaskHandle::is_cancelled));
}

#[test]
fn invoke_all_keeps_finished_results_and_submits_nothing_after_its_deadline() {
    let _dog = watchdog();
    let builder = narrow().rejection_policy(RejectionPolicy::CallerRuns);
    let pool = builder.build().unwrap();
    let _busy = Stall::on(&pool);
    pool.execute(|| ()).unwrap();
    let tasks = [1, 2].map(|n| move || n);
    let handles = pool.invoke_all_until(tasks, Instant::now()).unwrap();
    assert_eq!(handles[0].join().unwrap(), 1);
    assert!(handles[1].is_cancelled());
}

#[test]
fn timeout_also_ends_a_wait_for_room() {
    let _dog = watchdog();
    let builder = narrow().rejection_policy(RejectionPolicy::Block);
    let pool = builder.build().unwrap();
    let _busy = Stall::on(&pool);
    let handles = pool.invoke_all_for([|| (); 3], SHORT).unwrap();
    assert!(handles.len() == 3 && handles.iter().all(TaskHandle::is_cancelled));
    let any = pool.invoke_any_for([|| ()], SHORT);
    assert!(matches!(any, Err(InvokeError::TimedOut)));
}

#[test]
fn interrupt_fails_both_calls_and_cancels_their_tasks() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    let tasks = || {
        let caller = park::current();
        let interrupter = move || (caller.interrupt(), sleeper()()).1;
        [sleeper(), Box::new(interrupter)]
    };
    let all = pool.invoke_all(tasks());
    assert!(matches!(all, Err(InvokeError::Interrupted)));
    let any = pool.invoke_any(tasks());
    assert!(matches!(any, Err(InvokeError::Interrupted)));
    assert!(!park::interrupted());
}

#[test]
fn rejection_fails_the_call_and_cancels_the_tasks_before_it() {
    let _dog = watchdog();
    let (pool, ran) = (narrow().build().unwrap(), Count::default());
    let busy = Stall::on(&pool);
    let all = pool.invoke_all([ran.adder(), ran.adder()]);
    assert!(matches!(all, Err(InvokeError::Rejected(_))));
    let any = pool.invoke_any([ran.adder()]);
    assert!(matches!(any, Err(InvokeError::Rejected(_))));
    drop(busy);
    finish(&pool);
    assert_eq!(ran.get(), 0);
}

#[test]
fn invoke_any_returns_a_success_and_cancels_the_rest() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(3);
    let (start, started) = mpsc::channel();
    let tasks: [Job; 3] = [
        Box::new(|| panic!("first")),
        Box::new(move || (start.send(()), sleeper()()).1),
        Box::new(move || started.recv().map_or(0, |()| 42)),
    ];
    assert_eq!(pool.invoke_any_for(tasks, LONG).unwrap(), 42);
}

#[test]
fn invoke_any_reports_a_failure_if_all_fail_or_are_dropped() {
    let _dog = watchdog();
    let builder = narrow().rejection_policy(RejectionPolicy::Discard);
    let pool = builder.build().unwrap();
    let panicked = pool.invoke_any::<()>([|| panic!("no"); 2]).unwrap_err();
    assert!(matches!(
        panicked,
        InvokeError::AllFailed(TaskError::Panicked(_))
    ));
    let _busy = Stall::on(&pool);
    pool.execute(|| ()).unwrap();
    let dropped = pool.invoke_any([|| (); 2]).unwrap_err();
    assert!(matches!(
        dropped,
        InvokeError::AllFailed(TaskError::Cancelled)
    ));
}

#[test]
fn invoke_any_times_out_and_cancels() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let deadline = Instant::now() + SHORT;
    let any = pool.invoke_any_until([sleeper(), sleeper()], deadline);
    assert!(matches!(any, Err(InvokeError::TimedOut)) && Instant::now() >= deadline);
}

#[test]
fn with_no_tasks_invoke_any_fails_and_invoke_all_is_empty() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let any = pool.invoke_any(Vec::<Job>::new());
    assert!(matches!(any, Err(InvokeError::NoTasks)));
    assert!(pool.invoke_all(Vec::<Job>::new()).unwrap().is_empty());
}

#[test]
fn rejected_task_is_handed_back_ready_to_run() {
    let _dog = watchdog();
    let (pool, ran) = (ThreadPool::fixed(1), Count::default());
    pool.shutdown();
    let all = pool.invoke_all([ran.adder()]).unwrap_err();
    for error in [all, pool.invoke_any([ran.adder()]).unwrap_err()] {
        let InvokeError::Rejected(rejected) = error else {
            panic!("{error}");
        };
        rejected.into_task().run();
    }
    assert_eq!(ran.get(), 2);
}

#[test]
fn invoke_all_does_not_read_past_the_end_of_its_tasks() {
    let _dog = watchdog();
    let (pool, mut jobs) = (
        ThreadPool::fixed(1),
        vec![Some(sleeper()), None, Some(sleeper())],
    );
    let tasks = std::iter::from_fn(|| jobs.pop().flatten());
    assert_eq!(pool.invoke_all_for(tasks, SHORT).unwrap().len(), 1);
    assert_eq!(jobs.len(), 1);
}

#[test]
fn unwanted_results_may_panic_when_dropped() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let tasks = (0..3).map(|n| {
        if n == 2 {
            until(|| pool.stats().completed == 2);
            pool.shutdown();
        }
        bomb
    });
    assert!(matches!(
        pool.invoke_all(tasks),
        Err(InvokeError::Rejected(_))
    ));
}
