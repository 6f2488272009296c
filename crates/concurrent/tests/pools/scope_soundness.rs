//! Safe code that tries to make a scope's task outlive what it borrows.
//!
//! The borrowed count is freed as soon as the scope ends, so AddressSanitizer sees any later use.

use std::mem;
use std::panic::{panic_any, resume_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, RejectionPolicy, Scope, Task, TaskError, ThreadPool,
    WaitError,
};

use crate::own_queue::idle_pool;
use crate::support::{SHORT, panic_message, until, watchdog};
use crate::{OnDrop, Stall, bomb, narrow, owning};

/// Counts its drop in what it borrows.
struct Loan<'a>(&'a AtomicUsize);

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, SeqCst);
    }
}

/// Checks that `loans` of the count have been dropped by the time that `f` returns.
#[track_caller]
fn lending<R>(loans: usize, f: impl FnOnce(&AtomicUsize) -> R) -> R {
    let drops = Box::new(AtomicUsize::new(0));
    let outcome = f(&drops);
    assert_eq!(drops.load(SeqCst), loans);
    outcome
}

/// Like `mem::forget`, but the memory stays reachable, so that it is not reported as a leak.
fn leak<T>(value: T) {
    static LEAKED: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    let place = Box::into_raw(Box::new(mem::ManuallyDrop::new(value)));
    LEAKED.lock().unwrap().push(place.expose_provenance());
}

#[test]
fn results_and_panics_of_forgotten_handles_are_dealt_with_by_the_scope() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    lending(200, |drops| {
        pool.scope(|scope| (0..200).for_each(|_| leak(scope.spawn(|| Loan(drops)))));
    });
    lending(1, |drops| {
        pool.scope(|scope| leak(scope.spawn(|| scope.spawn(|| Loan(drops)))));
    });
    let forgotten = || pool.scope(|scope| leak(scope.spawn(|| panic!("forgotten"))));
    assert_eq!(panic_message(forgotten), "forgotten");
}

#[test]
fn results_whose_destructors_panic_are_all_dropped_and_the_scope_resumes_one() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    lending(4, |drops| {
        let body = || {
            pool.scope(|scope| {
                let [dropped, leaked] = [(); 2].map(|()| scope.spawn(|| (bomb(), Loan(drops))));
                let (stall, wait) = Stall::new();
                drop(scope.spawn(move || (wait(), bomb(), Loan(drops))));
                stall.thread();
                drop((dropped, stall));
                leak(leaked);
                (bomb(), Loan(drops))
            })
        };
        assert_eq!(panic_message(body), "bomb");
    });
}

#[test]
fn unstarted_closures_whose_destructors_panic_are_all_dropped() {
    let _dog = watchdog();
    for stops in [false, true] {
        let pool = ThreadPool::fixed(1);
        let _busy = Stall::on(&pool);
        lending(4, |drops| {
            let body = || {
                pool.scope(|scope| {
                    (0..3).for_each(|_| drop(scope.spawn(owning((bomb(), Loan(drops))))));
                    match stops {
                        true => drop(pool.shutdown_now()),
                        false => scope.cancel(),
                    }
                    scope.spawn(owning((bomb(), Loan(drops))));
                })
            };
            assert_eq!(panic_message(body), "bomb");
        });
    }
}

#[test]
fn payloads_whose_destructors_panic_do_not_cut_the_last_wait_short() {
    let _dog = watchdog();
    let (pool, started) = (ThreadPool::fixed(3), AtomicUsize::new(0));
    lending(3, |drops| {
        let body = || {
            pool.scope(|scope| {
                for _ in 0..3 {
                    scope.spawn(|| {
                        let _loan = Loan(drops);
                        started.fetch_add(1, SeqCst);
                        until(|| scope.is_cancelled());
                        panic_any(bomb())
                    });
                }
                until(|| started.load(SeqCst) == 3);
                resume_unwind(Box::new("body"))
            })
        };
        assert_eq!(panic_message(body), "body");
    });
}

#[test]
fn task_that_shutdown_now_hands_back_is_empty() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let _busy = Stall::on(&pool);
    let kept = lending(3, |drops| {
        pool.scope(|scope| {
            let handles = [(); 3].map(|()| {
                let loan = Loan(drops);
                scope.spawn::<_, ()>(move || {
                    let _loan = loan;
                    unreachable!()
                })
            });
            let kept = pool.shutdown_now();
            assert!(
                handles
                    .iter()
                    .all(|h| matches!(h.join(), Err(TaskError::Cancelled)))
            );
            kept
        })
    });
    assert!(kept.iter().all(Task::is_cancelled));
    let [run, resubmitted, leaked] = kept.try_into().unwrap();
    run.run();
    ThreadPool::fixed(1)
        .execute_task(resubmitted.with_priority(1))
        .unwrap();
    leak(leaked);
}

#[test]
fn scope_takes_its_closures_back_from_a_queue_that_keeps_their_tasks() {
    let _dog = watchdog();
    for ending in ["cancel", "deadline", "shutdown", "shutdown_now"] {
        let (pool, queue) = idle_pool(1);
        queue.hoard();
        lending(3, |drops| {
            let limit = if ending == "deadline" {
                SHORT
            } else {
                std::time::Duration::MAX
            };
            let outcome = pool.scope_for(limit, |scope| {
                (0..3).for_each(|_| drop(scope.spawn(owning(Loan(drops)))));
                match ending {
                    "cancel" => scope.cancel(),
                    "shutdown" => pool.shutdown(),
                    "shutdown_now" => drop(pool.shutdown_now()),
                    _ => {}
                }
            });
            assert_eq!(
                outcome.err(),
                (ending == "deadline").then_some(WaitError::TimedOut)
            );
        });
        let mut kept = queue.take_hoard().into_iter();
        leak(kept.next());
        kept.next().into_iter().for_each(Task::run);
    }
}

#[test]
fn rejection_handler_may_run_keep_or_drop_the_scoped_tasks_that_it_evicts() {
    let _dog = watchdog();
    let (queue, kept) = (
        Arc::new(ArrayBlockingQueue::new(3)),
        Arc::new(Mutex::new(None)),
    );
    let (same, keeper) = (Arc::clone(&queue), Arc::clone(&kept));
    let builder = narrow().queue(queue).on_rejection(move |_, _| {
        let [run, keep, _drop] = [(); 3].map(|()| same.try_take().unwrap());
        Task::run(run);
        *keeper.lock().unwrap() = Some(keep);
        Ok(())
    });
    let pool = builder.build().unwrap();
    let _busy = Stall::on(&pool);
    lending(3, |drops| {
        pool.scope(|scope| {
            let handles = [(); 3].map(|()| scope.spawn(owning(Loan(drops))));
            pool.execute(|| ()).unwrap();
            assert_eq!(
                handles.each_ref().map(|h| h.is_finished()),
                [true, false, true]
            );
            scope.cancel();
            assert_eq!(handles.map(|h| h.join().is_ok()), [true, false, false]);
        })
    });
    kept.lock().unwrap().take().unwrap().run();
}

#[test]
fn scoped_task_that_is_discarded_for_another_is_cancelled() {
    let _dog = watchdog();
    let pool = narrow()
        .rejection_policy(RejectionPolicy::DiscardOldest)
        .build()
        .unwrap();
    let _busy = Stall::on(&pool);
    lending(1, |drops| {
        pool.scope(|scope| {
            let handle = scope.spawn(owning(Loan(drops)));
            pool.execute(|| ()).unwrap();
            assert!(matches!(handle.join(), Err(TaskError::Cancelled)));
        })
    });
}

#[test]
fn spawns_from_tasks_and_destructors_while_the_scope_is_ending_are_waited_for() {
    /// Each link is spawned by the task before it, or by the drop of that task's leaked result.
    fn chain<'s>(scope: &'s Scope<'s, '_>, drops: &'s AtomicUsize, links: u32) {
        let (Some(links), loan) = (links.checked_sub(1), Loan(drops)) else {
            return;
        };
        let next = move || chain(scope, drops, links);
        match links % 3 {
            0 => drop(scope.spawn(move || (next(), loan))),
            1 => drop(scope.spawn(move || (OnDrop(next), loan))),
            _ => leak(scope.spawn(move || (OnDrop(next), loan))),
        }
    }

    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    lending(301, |drops| pool.scope(|scope| chain(scope, drops, 300)));
}
