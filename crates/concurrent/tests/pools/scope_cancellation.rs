//! Cancellations that reach a scope whatever its owner is doing, and the tokens of its tasks.

use std::sync::mpsc;

use concurrent::park::{self, CancelToken};
use concurrent::{InvokeError, MapError, RejectionPolicy, ThreadPool, WaitError, channel};

use crate::support::{LONG, SHORT, until, watchdog};
use crate::{Count, Stall, narrow, sleeper};

#[test]
fn interrupt_that_a_wait_in_the_body_uses_up_still_cancels_the_tasks() {
    let _dog = watchdog();
    let (pool, me) = (ThreadPool::fixed(1), park::current());
    let (_sender, silent) = channel::unbounded::<u8>();
    let (tell, told) = mpsc::channel();
    pool.scope(|scope| {
        scope.spawn(move || {
            me.interrupt();
            tell.send(park::sleep(LONG)).unwrap();
        });
        silent.recv().unwrap_err();
        // The body is deaf from here on.
        assert!(told.recv().unwrap().is_err() && !park::interrupted());
    });
    assert!(park::interrupted());
}

#[test]
fn deadline_cancels_the_tasks_beside_a_deaf_body_and_sends_the_body_nothing() {
    let _dog = watchdog();
    let (pool, (tell, told)) = (ThreadPool::fixed(1), mpsc::channel::<()>());
    let outcome = pool.scope_for(SHORT, |scope| {
        scope.spawn(move || (park::sleep(LONG).unwrap_err(), drop(tell)));
        told.recv().unwrap_err();
        assert!(scope.is_cancelled() && !park::interrupted());
    });
    assert_eq!(outcome, Err(WaitError::TimedOut));
}

#[test]
fn deadline_reaches_a_task_that_the_only_worker_runs_itself() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let timed = || {
        let outcome = pool.scope_for(SHORT, |scope| drop(scope.spawn(|| park::sleep(LONG))));
        (outcome, park::interrupted())
    };
    let outcome = pool.scope(|scope| scope.spawn(timed).join().unwrap());
    assert_eq!(outcome, (Err(WaitError::TimedOut), false));
}

#[test]
fn plain_scope_interrupts_a_task_once() {
    let _dog = watchdog();
    let (pool, started) = (ThreadPool::fixed(1), Count::default());
    pool.scope(|scope| {
        let task = scope.spawn(|| (sleeper(&started)(), park::sleep(SHORT)).1);
        until(|| started.get() == 1);
        scope.cancel();
        scope.cancel();
        assert_eq!(task.join().unwrap(), Ok(()));
    });
}

#[test]
fn interrupt_of_the_thread_outlasts_an_inner_task_that_clears_it_but_that_tasks_own_does_not() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    for is_own in [false, true] {
        let inner = || {
            let me = park::current();
            match is_own {
                true => me.interrupt(),
                false => crate::support::elsewhere(|| me.interrupt()),
            }
            assert!(park::interrupted());
        };
        let outer = || pool.scope_for(LONG, |scope| drop(scope.spawn(inner)));
        let outcome = pool.scope(|scope| scope.spawn(outer).join().unwrap());
        assert_eq!(outcome.is_ok(), is_own);
    }
}

#[test]
fn tasks_of_every_kind_of_group_run_under_the_tokens_of_their_owner() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    for kind in ["scope", "scope_for", "try_map", "invoke_all", "invoke_any"] {
        let (token, ended) = (CancelToken::new(), Count::default());
        let (same, end) = (token.clone(), ended.adder());
        let task = std::sync::Arc::new(move || {
            same.cancel();
            (0..3).for_each(|_| _ = park::sleep(LONG).unwrap_err());
            end();
        });
        let task = move || task();
        token.run(|| match kind {
            "scope" => pool.scope(|scope| drop(scope.spawn(task))),
            "scope_for" => {
                let outcome = pool.scope_for(LONG, |scope| drop(scope.spawn(task)));
                assert_eq!(outcome, Err(WaitError::Interrupted));
            }
            "try_map" => {
                let outcome = pool.try_map(0..1, |_| Ok::<_, ()>((task(), 1)));
                assert_eq!(outcome, Err(MapError::Interrupted));
            }
            "invoke_all" => assert!(matches!(
                pool.invoke_all([task]),
                Err(InvokeError::Interrupted)
            )),
            _ => assert!(matches!(
                pool.invoke_any([task]),
                Err(InvokeError::Interrupted)
            )),
        });
        until(|| ended.get() == 1);
        assert!(!park::interrupted(), "{kind} left the flag set");
    }
}

#[test]
fn other_tasks_do_not_run_under_them_unless_the_caller_runs_the_task() {
    let _dog = watchdog();
    let (pool, token) = (ThreadPool::fixed(1), CancelToken::new());
    token.cancel();
    let submitted = token.run(|| pool.submit(park::interrupted)).unwrap();
    assert!(!submitted.join().unwrap());

    let sibling = pool.scope(|scope| {
        let joiner = scope.spawn(|| {
            let own = CancelToken::new();

            own.clone().run(|| {
                scope
                    .spawn(move || (own.cancel(), park::interrupted()).1)
                    .join()
                    .unwrap()
            })
        });
        joiner.join().unwrap()
    });
    assert!(!sibling, "a task that ran inside another got its token");

    let builder = narrow().rejection_policy(RejectionPolicy::CallerRuns);
    let full = builder.build().unwrap();
    let _busy = Stall::on(&full);
    full.execute(|| ()).unwrap();
    assert!(
        token
            .run(|| full.submit(park::interrupted))
            .unwrap()
            .join()
            .unwrap()
    );
}

#[test]
fn pool_that_is_dropped_under_a_cancelled_token_stops_and_leaves_no_flag() {
    let _dog = watchdog();
    let (pool, token, started) = (ThreadPool::fixed(1), CancelToken::new(), Count::default());
    pool.execute(sleeper(&started)).unwrap();
    token.cancel();
    token.run(|| drop(pool));
    assert!(!park::interrupted());
}
