//! What a full pool does with a task.

use std::thread;

use concurrent::{
    RejectReason, RejectionPolicy, SynchronousQueue, TaskError, TaskHandle, ThreadPool,
    ThreadPoolBuilder, park,
};

use crate::support::{panic_message, watchdog};
use crate::{Count, Stall, bomb, finish, narrow, owning, until_blocked};

/// A narrow pool that is full. The stall comes last, so that it is dropped before the pool.
fn full(builder: ThreadPoolBuilder) -> (ThreadPool, TaskHandle<()>, Stall) {
    let pool = builder.build().unwrap();
    let (stall, _) = Stall::on(&pool);
    let queued = pool.submit(|| ()).unwrap();
    (pool, queued, stall)
}

#[test]
fn default_policy_hands_the_task_back_unrun() {
    let _dog = watchdog();
    let (pool, _, _stall) = full(narrow());
    let ran = Count::default();
    let rejected = pool.submit(ran.adder()).unwrap_err();
    assert!(rejected.to_string().contains("full") && ran.get() == 0);
    rejected.into_task().run();
    assert_eq!(ran.get(), 1);
}

#[test]
fn every_policy_fails_after_shutdown() {
    let _dog = watchdog();
    use RejectionPolicy::*;
    let builders = [Fail, CallerRuns, Discard, DiscardOldest, Block]
        .map(|policy| narrow().rejection_policy(policy))
        .into_iter()
        .chain([narrow().on_rejection(|_, _| Ok(()))]);
    for builder in builders {
        let (pool, queued, stall) = full(builder);
        pool.shutdown();
        let rejected = pool.execute(|| unreachable!()).unwrap_err();
        assert!(matches!(rejected.reason(), RejectReason::Shutdown));
        drop(stall);
        queued.join().unwrap();
    }
}

#[test]
fn caller_runs_uses_the_submitting_thread_and_passes_on_a_plain_panic() {
    let _dog = watchdog();
    let (pool, _, _stall) = full(narrow().rejection_policy(RejectionPolicy::CallerRuns));
    let handle = pool.submit(park::current_id).unwrap();
    assert_eq!(handle.join().unwrap(), park::current_id());
    assert_eq!(panic_message(|| pool.execute(|| panic!("mine"))), "mine");
}

#[test]
fn discarded_task_reports_cancelled() {
    let _dog = watchdog();
    let (pool, queued, _stall) = full(narrow().rejection_policy(RejectionPolicy::Discard));
    let dropped = pool.submit(owning(bomb())).unwrap();
    assert!(matches!(dropped.join(), Err(TaskError::Cancelled)));
    assert!(!queued.is_finished());
}

#[test]
fn discard_oldest_drops_the_head_and_retries_until_the_task_fits() {
    let _dog = watchdog();
    let (pool, oldest, stall) = full(narrow().rejection_policy(RejectionPolicy::DiscardOldest));
    let (pool, stall) = (std::sync::Arc::new(pool), stall);
    // When this task is dropped, it takes the place that has just been freed.
    let (same, refills) = (pool.clone(), Count::default());
    let refilled = refills.adder();
    let refill = crate::OnDrop(move || {
        same.execute(|| unreachable!()).unwrap();
        refilled();
    });
    let middle = pool.submit(owning(refill)).unwrap();
    assert!(oldest.is_cancelled() && !middle.is_finished());
    let newest = pool.submit(|| 3).unwrap();
    assert!(middle.is_cancelled() && refills.get() == 1);
    drop(stall);
    assert_eq!(newest.join().unwrap(), 3);
}

#[test]
fn discard_oldest_without_capacity_drops_the_new_task() {
    let _dog = watchdog();
    let builder = narrow().queue(SynchronousQueue::new());
    let builder = builder.rejection_policy(RejectionPolicy::DiscardOldest);
    let pool = builder.build().unwrap();
    let _busy = Stall::on(&pool);
    assert!(pool.submit(|| ()).unwrap().is_cancelled());
}

#[test]
fn blocked_submitter_is_freed_by_room_by_an_interrupt_or_by_shutdown() {
    let _dog = watchdog();
    for ending in ["room", "interrupted", "shut down"] {
        let (pool, _, stall) = full(narrow().rejection_policy(RejectionPolicy::Block));
        let (mut stall, ran, me) = (Some(stall), Count::default(), park::current());
        let (outcome, stall) = thread::scope(|scope| {
            let other = scope.spawn(|| {
                until_blocked(&me, "ThreadPool");
                match ending {
                    "room" => drop(stall.take()),
                    "interrupted" => me.interrupt(),
                    _ => pool.shutdown(),
                }
                stall.take()
            });
            (pool.execute(ran.adder()), other.join().unwrap())
        });
        match &outcome {
            Ok(()) => assert_eq!(ending, "room"),
            Err(rejected) => assert!(rejected.to_string().contains(ending)),
        }
        assert!(!park::interrupted());
        drop(stall);
        finish(&pool);
        assert_eq!(ran.get(), usize::from(outcome.is_ok()));
    }
}

#[test]
fn own_policy_may_call_back_into_the_pool_or_panic() {
    let _dog = watchdog();
    let (pool, _, _stall) = full(narrow().on_rejection(|rejected, pool| {
        assert!(pool.max_size() == 1, "grown once already");
        pool.set_max_size(2).unwrap();
        pool.execute_task(rejected.into_task())
    }));
    let _extra = Stall::on(&pool);
    assert_eq!(panic_message(|| pool.execute(|| ())), "grown once already");
    assert_eq!(pool.stats().task_count(), 3);
}

/// A pool of one thread that is busy for good, under the policy `Block`.
fn blocking(builder: ThreadPoolBuilder) -> (ThreadPool, Stall) {
    let pool = builder
        .rejection_policy(RejectionPolicy::Block)
        .build()
        .unwrap();
    let (stall, _) = Stall::on(&pool);
    (pool, stall)
}

#[test]
fn blocked_submitters_are_served_when_the_sizes_are_raised() {
    let _dog = watchdog();
    for (core_size, capacity) in [(1, 0), (4, 0), (1, 1), (4, 1)] {
        let (pool, _stall) = blocking(match capacity {
            0 => narrow().queue(SynchronousQueue::new()),
            _ => narrow(),
        });
        (0..capacity).for_each(|_| pool.execute(|| ()).unwrap());
        let pool = std::sync::Arc::new(pool);
        let submitters = [(); 3].map(|()| {
            let ((stall, task), pool) = (Stall::new(), pool.clone());
            let submitter = park::spawn(move || pool.execute(task));
            until_blocked(submitter.thread(), "ThreadPool");
            (submitter, stall)
        });
        pool.resize(core_size, 4).unwrap();
        submitters
            .iter()
            .for_each(|(thread, _)| thread.wait().unwrap());
        drop((submitters, _stall));
    }
}

#[test]
fn blocked_submitter_is_served_once_a_thread_can_start() {
    let _dog = watchdog();
    let (pool, _stall) = blocking(narrow().max_size(2).queue(SynchronousQueue::new()));
    pool.set_stack_size(crate::faults::IMPOSSIBLE);
    let me = park::current();
    thread::scope(|scope| {
        scope.spawn(|| {
            until_blocked(&me, "ThreadPool");
            pool.set_stack_size(1 << 20);
        });
        pool.submit(|| ()).unwrap().join().unwrap();
    });
}
