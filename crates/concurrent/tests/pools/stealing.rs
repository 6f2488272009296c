//! Tasks that stay with the worker that spawned them, scopes across pools, and the runs of a map.

use std::sync::{Barrier, Mutex, mpsc};

use concurrent::{Scope, ThreadPool, park};

use crate::support::{until, watchdog};
use crate::{Count, Stall, memory, narrow, until_blocked};

/// Runs `f` on a worker.
fn inside<R: Send>(pool: &ThreadPool, f: impl FnOnce() -> R + Send) -> R {
    pool.scope(|scope| scope.spawn(f).join().unwrap())
}

#[test]
fn tasks_that_a_worker_spawns_wake_or_start_as_many_others() {
    let _dog = watchdog();
    let (pool, all) = (ThreadPool::fixed(6), Barrier::new(6));
    for _ in 0..20 {
        inside(&pool, || {
            pool.scope(|scope| {
                (0..5).for_each(|_| drop(scope.spawn(|| all.wait())));
                all.wait();
            });
        });
        pool.wait_idle().unwrap();
    }
}

#[test]
fn only_worker_starts_siblings_in_order_and_counts_them() {
    let _dog = watchdog();
    let (pool, order) = (ThreadPool::fixed(1), &Mutex::new(Vec::new()));
    pool.scope(|scope| {
        scope.spawn(|| {
            (0..5).for_each(|n| drop(scope.spawn(move || order.lock().unwrap().push(n))));
            assert_eq!(pool.stats().queued, 5);
        });
        pool.wait_idle().unwrap();
        assert_eq!(*order.lock().unwrap(), [0, 1, 2, 3, 4]);
    });
    assert_eq!(pool.stats().completed, 6);
}

#[test]
fn task_that_keeps_spawning_starves_neither_the_queue_nor_an_older_task() {
    fn again<'s>(scope: &'s Scope<'s, '_>, others: &'s Count) {
        if others.get() < 2 {
            scope.spawn(|| again(scope, others));
        }
    }

    let _dog = watchdog();
    let (pool, others) = (ThreadPool::fixed(1), &Count::default());
    pool.scope(|scope| {
        scope.spawn(|| {
            again(scope, others);
            scope.spawn(others.adder());
            pool.execute(others.adder()).unwrap();
        });
    });
}

#[test]
fn cancel_takes_tasks_out_of_the_deque_of_a_worker_that_is_stuck() {
    let _dog = watchdog();
    let (pool, (stall, stuck)) = (ThreadPool::fixed(1), Stall::new());
    let (tell, told) = mpsc::channel::<()>();
    pool.scope(|scope| {
        scope.spawn(move || {
            (
                drop(scope.spawn::<_, ()>(move || unreachable!("{tell:?}"))),
                stuck(),
            )
        });
        stall.thread();
        scope.cancel();
        assert_eq!(
            (told.try_recv(), pool.stats().queued),
            (Err(mpsc::TryRecvError::Disconnected), 0)
        );
        drop(stall);
    });
}

#[test]
fn worker_that_waits_for_a_scope_runs_its_descendants_and_nothing_else() {
    let _dog = watchdog();
    let (pool, stage) = (ThreadPool::fixed(2), &Count::default());
    pool.prestart().unwrap();
    pool.scope(|outer| {
        outer.spawn(|| {
            let waiter = park::current();
            pool.scope(|middle| {
                middle.spawn(|| {
                    stage.add();
                    until_blocked(&waiter, "Scope");
                    outer.spawn(|| assert_eq!(stage.get(), 3));
                    pool.scope(|inner| {
                        inner.spawn(|| stage.add());
                        until(|| stage.get() == 2);
                    });
                    until_blocked(&waiter, "Scope");
                    stage.add();
                });
                until(|| stage.get() == 1);
            });
        });
    });
}

#[test]
fn scopes_that_nest_across_pools_end() {
    fn bounce(pools: [&ThreadPool; 2], depth: u32, joins: bool) -> u32 {
        let (Some(depth), mut sums) = (depth.checked_sub(1), [0; 3]) else {
            return 1;
        };
        pools[0].scope(|scope| {
            for sum in &mut sums {
                let task = scope.spawn(move || *sum = bounce([pools[1], pools[0]], depth, joins));
                assert!(!joins || task.join().is_ok());
            }
        });
        sums.iter().sum()
    }

    let _dog = watchdog();
    let kinds = [|| ThreadPool::fixed(1), || narrow().build().unwrap()];
    for (first, second) in kinds
        .iter()
        .flat_map(|a| kinds.iter().map(move |b| (a(), b())))
    {
        for joins in [false, true] {
            assert_eq!(bounce([&first, &second], 4, joins), 81);
        }
        let back = |n| {
            first
                .try_map([n, n], Ok::<_, ()>)
                .map(|values| values.len())
        };
        assert_eq!(
            inside(&first, || second.try_map(0..9, back)),
            Ok(vec![2; 9])
        );
    }
}

#[test]
fn memory_falls_after_a_burst_in_a_scope_that_stays_open() {
    const TASKS: usize = 10_000;
    let _dog = watchdog();
    for from_task in [false, true] {
        let (pool, ran) = (ThreadPool::fixed(1), &Count::default());
        let theirs = || pool.submit(memory::held).unwrap().join().unwrap();
        let held = || theirs().wrapping_add(memory::held());
        let before = held();
        pool.scope(|scope| {
            let burst = move || {
                let task = |cargo: [u8; 1000]| scope.spawn(move || (ran.add(), cargo.to_vec()));
                Vec::from_iter((0..TASKS).map(|_| task([1; 1000])))
            };
            let busy = Stall::on(&pool);
            let handles = (!from_task).then(burst);
            scope.spawn(move || from_task.then(burst).is_some());
            drop(busy);
            until(|| ran.get() == TASKS);
            drop(handles);
            pool.wait_idle().unwrap();
            let kept = held().wrapping_sub(before).cast_signed();
            assert!(kept < (TASKS * 1000 / 20).cast_signed(), "{kept} bytes");
        });
    }
}

#[test]
fn slow_item_of_a_long_map_holds_up_no_other() {
    let _dog = watchdog();
    let (pool, next) = (ThreadPool::fixed(2), Count::default());
    for slow in 5000..5003 {
        let before = next.get();
        let outcome = pool.try_map(0.., |n| match n - slow {
            0 => {
                until(|| next.get() > before);
                Err(())
            }
            1 => Ok(next.add()),
            _ => Ok(0),
        });
        assert!(outcome.is_err());
    }
}

#[test]
fn item_is_mapped_while_the_reader_waits_for_the_next() {
    let _dog = watchdog();
    let (pool, mapped) = (ThreadPool::fixed(2), Count::default());
    let items = (0..3000).inspect(|&n| {
        if n % 299 == 0 {
            until(|| mapped.get() == n);
        }
    });
    assert!(pool.try_map(items, |_| Ok::<_, ()>(mapped.add())).is_ok());
}

#[test]
fn endless_map_leaves_other_tasks_their_share_of_the_only_thread() {
    let _dog = watchdog();
    let (pool, other) = (ThreadPool::fixed(1), Count::default());
    let outcome = pool.try_map(0.., |n| {
        if n == 2000 {
            pool.execute(other.adder()).unwrap();
        }
        if other.get() == 0 { Ok(()) } else { Err(()) }
    });
    assert!(outcome.is_err());
}

#[test]
fn only_thread_maps_the_items_in_order() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    for count in (0..200).chain([20_000]) {
        let turn = Count::default();
        let turns = pool.try_map(0..count, |_| Ok::<_, ()>(turn.add()));
        assert!(turns.unwrap().into_iter().eq(1..=count));
    }
}

#[test]
fn worker_beyond_a_lowered_maximum_keeps_no_task_from_the_one_that_waits_for_it() {
    let _dog = watchdog();
    let (pool, stage) = (ThreadPool::fixed(2), &Count::default());
    pool.prestart().unwrap();
    inside(&pool, || {
        pool.scope(|scope| {
            scope.spawn(|| {
                scope.spawn(|| stage.add());
                pool.resize(1, 1).unwrap();
                stage.add();
            });
            until(|| stage.get() > 0 && pool.stats().active < 2);
        });
    });
    assert_eq!(stage.get(), 2);
}
