//! Growth, retirement, settings and statistics.

use std::time::{Duration, Instant};

use concurrent::{
    ArrayBlockingQueue, LinkedBlockingQueue, PriorityBlockingQueue, RejectReason, SynchronousQueue,
    Task, ThreadPool, ThreadPoolBuilder, park,
};

use crate::support::meter::Meter;
use crate::support::{LONG, SHORT, panic_message, until, watchdog};
use crate::{Count, Stall, finish, narrow, until_blocked};

#[test]
fn new_pool_has_no_threads_until_a_task_or_a_prestart() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(4);
    assert_eq!(pool.stats().size, 0);
    pool.execute(|| ()).unwrap();
    assert_eq!(pool.stats().size, 1);
    assert!(pool.prestart_one().unwrap());
    assert_eq!(pool.prestart().unwrap(), 2);
    assert!(!pool.prestart_one().unwrap());
    assert_eq!(pool.stats().size, 4);
    finish(&pool);
    assert_eq!(pool.prestart().unwrap(), 0);
}

#[test]
fn below_core_size_a_task_starts_a_thread_though_others_are_idle() {
    let _dog = watchdog();
    let builder = ThreadPool::builder().core_size(2).thread_name("crew");
    let pool = builder.build().unwrap();
    let first = pool.submit(park::current).unwrap().join().unwrap();
    until_blocked(&first, "ThreadPool");
    let second = pool.submit(park::current).unwrap().join().unwrap();
    assert_eq!(
        [first.name(), second.name()],
        ["crew-1", "crew-2"].map(Some)
    );
}

#[test]
fn growth_goes_to_core_then_queue_then_maximum_then_rejection() {
    let _dog = watchdog();
    let pool = narrow().max_size(2).build().unwrap();
    let shape = || (pool.stats().size, pool.stats().queued);
    let _core = Stall::on(&pool);
    assert_eq!(shape(), (1, 0));
    pool.execute(|| ()).unwrap();
    assert_eq!(shape(), (1, 1));
    let _extra = Stall::on(&pool);
    assert_eq!(shape(), (2, 1));
    let rejected = pool.execute(|| ()).unwrap_err();
    assert!(matches!(rejected.reason(), RejectReason::Saturated));
    assert_eq!(shape(), (2, 1));
}

#[test]
fn cached_pool_reuses_an_idle_thread_and_adds_one_when_all_are_busy() {
    let _dog = watchdog();
    let pool = ThreadPool::cached();
    pool.set_keep_alive(LONG).unwrap();
    let first = pool.submit(park::current).unwrap().join().unwrap();
    until_blocked(&first, "ThreadPool");
    let (_busy, reused) = Stall::on(&pool);
    let (_also_busy, added) = Stall::on(&pool);
    assert!(reused == first && added != first);
}

#[test]
fn invalid_configuration_names_the_field() {
    let _dog = watchdog();
    let new = ThreadPool::builder;
    let field = |builder: ThreadPoolBuilder| builder.build().unwrap_err().field();
    assert_eq!(field(new().max_size(0)), "max_size");
    assert_eq!(field(new().core_size(3).max_size(2)), "max_size");
    assert_eq!(field(new().thread_name("a\0b")), "thread_name");
    let fleeting = new().keep_alive(Duration::ZERO).core_timeout(true);
    assert_eq!(field(fleeting), "keep_alive");
    assert!(panic_message(|| ThreadPool::fixed(0)).contains("`size`"));
    assert_eq!(new().max_size(1).build().unwrap().core_size(), 1);
}

#[test]
fn setter_that_breaks_a_rule_changes_nothing() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    assert!(pool.set_core_size(3).is_err() && pool.set_max_size(1).is_err());
    assert!(pool.resize(0, 0).is_err() && pool.resize(5, 4).is_err());
    assert_eq!((pool.core_size(), pool.max_size()), (2, 2));
    pool.resize(5, 6).unwrap();
    assert_eq!((pool.core_size(), pool.max_size()), (5, 6));
}

#[test]
fn core_timeout_with_zero_keep_alive_fails_whichever_is_set_last() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    pool.set_keep_alive(Duration::ZERO).unwrap();
    assert!(pool.set_core_timeout(true).is_err() && !pool.core_timeout());
    pool.set_keep_alive(LONG).unwrap();
    pool.set_core_timeout(true).unwrap();
    assert!(pool.set_keep_alive(Duration::ZERO).is_err());
    assert_eq!(pool.keep_alive(), LONG);
}

#[test]
fn raising_core_size_starts_threads_for_queued_tasks_only() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let _busy = Stall::on(&pool);
    let queued = pool.submit(|| 7).unwrap();
    pool.resize(5, 5).unwrap();
    assert_eq!(queued.join().unwrap(), 7);
    assert_eq!(pool.stats().size, 2);
}

#[test]
fn lowering_core_size_retires_idle_extras_without_a_keep_alive() {
    let _dog = watchdog();
    let builder = ThreadPool::builder().core_size(4).keep_alive(LONG);
    let pool = builder.build().unwrap();
    let threads = [(); 4].map(|()| pool.submit(park::current).unwrap().join().unwrap());
    threads.iter().for_each(|t| until_blocked(t, "ThreadPool"));
    pool.set_core_size(1).unwrap();
    until(|| pool.stats().size == 1);
    assert_eq!(pool.submit(|| 1).unwrap().join().unwrap(), 1);
    assert_eq!((pool.stats().size, pool.stats().largest), (1, 4));
}

#[test]
fn lowering_the_maximum_retires_a_thread_after_its_task_despite_a_backlog() {
    let _dog = watchdog();
    let pool = narrow().max_size(2).keep_alive(LONG).build().unwrap();
    let _core = Stall::on(&pool);
    pool.execute(|| ()).unwrap();
    let extra = Stall::on(&pool);
    pool.set_max_size(1).unwrap();
    assert_eq!(pool.stats().size, 2);
    drop(extra);
    until(|| pool.stats().size == 1);
    assert_eq!(pool.stats().queued, 1);
}

#[test]
fn keep_alive_retires_only_threads_beyond_core_unless_core_timeout_is_on() {
    let _dog = watchdog();
    let pool = narrow().max_size(2).keep_alive(SHORT).build().unwrap();
    let core = Stall::on(&pool);
    pool.execute(|| ()).unwrap();
    let extra = Stall::on(&pool);
    let start = Instant::now();
    drop((core, extra));
    until(|| pool.stats().size == 1);
    assert!(start.elapsed() >= SHORT);
    park::sleep(3 * SHORT).unwrap();
    assert_eq!(pool.stats().size, 1);
    pool.set_core_timeout(true).unwrap();
    until(|| pool.stats().size == 0);
    assert_eq!(pool.submit(|| 1).unwrap().join().unwrap(), 1);
}

#[test]
fn shorter_keep_alive_reaches_a_thread_that_is_already_idle() {
    let _dog = watchdog();
    let builder = ThreadPool::builder().core_size(0).keep_alive(Duration::MAX);
    let pool = builder.build().unwrap();
    let thread = pool.submit(park::current).unwrap().join().unwrap();
    until_blocked(&thread, "ThreadPool");
    pool.set_keep_alive(SHORT).unwrap();
    until(|| pool.stats().size == 0);
}

#[test]
fn resizing_and_plain_shutdown_never_interrupt_a_running_task() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    let threads = [(); 2].map(|()| pool.submit(park::current).unwrap().join().unwrap());
    threads.iter().for_each(|t| until_blocked(t, "ThreadPool"));
    let _busy = [Stall::on(&pool), Stall::on(&pool)];
    pool.resize(0, 1).unwrap();
    pool.set_keep_alive(SHORT).unwrap();
    pool.shutdown();
    assert!(!threads.iter().any(park::Thread::is_interrupted));
}

#[test]
fn task_count_covers_queued_running_and_finished_but_not_purged_or_rejected() {
    let _dog = watchdog();
    let pool = narrow().queue(ArrayBlockingQueue::new(2)).build().unwrap();
    let ran = Count::default();
    pool.execute(ran.adder()).unwrap();
    let busy = Stall::on(&pool);
    let doomed = pool.submit(ran.adder()).unwrap();
    pool.execute(ran.adder()).unwrap();
    pool.execute(ran.adder()).unwrap_err();
    let stats = pool.stats();
    assert_eq!((stats.completed, stats.active, stats.queued), (1, 1, 2));
    assert!(doomed.cancel());
    assert_eq!(pool.stats().task_count(), 4, "it stays queued");
    assert_eq!((pool.purge(), pool.stats().task_count()), (1, 3));
    drop(busy);
    finish(&pool);
    let stats = pool.stats();
    assert_eq!((stats.completed, stats.active, ran.get()), (3, 0, 2));
}

#[test]
fn idle_pools_use_no_cpu() {
    let _dog = watchdog();
    let (pool, timers) = (
        ThreadPool::fixed(1),
        concurrent::ScheduledThreadPool::new(1),
    );
    let far = timers.schedule(LONG, || ()).unwrap();
    let leave_flag_set = || {
        park::current().interrupt();
        let (meter, attach) = Meter::new();
        attach();
        (park::current(), meter)
    };
    for (handle, kind) in [
        (pool.submit(leave_flag_set), "ThreadPool"),
        (timers.submit(leave_flag_set), "ScheduledThreadPool"),
    ] {
        let (thread, meter) = handle.unwrap().join().unwrap();
        until_blocked(&thread, kind);
        meter.assert_goes_idle();
    }
    far.cancel();
}

#[test]
fn setter_that_fails_names_its_own_setting() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    pool.set_keep_alive(Duration::ZERO).unwrap();
    let errors = [
        pool.set_core_size(3),
        pool.set_max_size(1),
        pool.set_core_timeout(true),
    ];
    let fields = errors.map(|error| error.unwrap_err().field());
    assert_eq!(fields, ["core_size", "max_size", "core_timeout"]);
    assert_eq!(pool.stack_size(), None);
    pool.set_stack_size(1 << 20);
    assert_eq!(pool.stack_size(), Some(1 << 20));
}

#[test]
fn priority_queue_starts_the_least_task_first_and_ties_in_order() {
    let _dog = watchdog();
    let builder = ThreadPool::builder().queue(PriorityBlockingQueue::new());
    let (pool, turn) = (builder.core_size(1).build().unwrap(), Count::default());
    let busy = Stall::on(&pool);
    let handles = [Some(5), None, Some(-1), Some(0)].map(|priority| {
        let turn = turn.clone();
        let (task, handle) = Task::with_handle(move || turn.add());
        let task = priority.into_iter().fold(task, Task::with_priority);
        pool.execute_task(task).unwrap();
        handle
    });
    drop(busy);
    assert_eq!(handles.map(|handle| handle.join().unwrap()), [4, 2, 1, 3]);
}

#[test]
fn new_priority_replaces_the_old_however_often() {
    let (task, handle) = Task::with_handle(|| "ran");
    let task = (0..=1_000_000).fold(task, Task::with_priority);
    assert_eq!(task.priority(), 1_000_000);
    task.run();
    assert_eq!(handle.join().unwrap(), "ran");
}

#[test]
fn threads_beyond_core_retire_under_a_trickle_whatever_the_queue() {
    let _dog = watchdog();
    let new = || {
        ThreadPool::builder()
            .core_size(0)
            .max_size(8)
            .keep_alive(LONG)
    };
    for builder in [
        new().queue(ArrayBlockingQueue::new(1)),
        new().queue(ArrayBlockingQueue::fair(1)),
        new().queue(LinkedBlockingQueue::bounded(1)),
        new().queue(SynchronousQueue::fair()),
    ] {
        let pool = builder.build().unwrap();
        let mut burst = Vec::new();
        while pool.stats().size < 8 {
            let (stall, task) = Stall::new();
            pool.execute(task).unwrap();
            burst.push(stall);
        }
        drop(burst);
        pool.set_keep_alive(10 * SHORT).unwrap();
        // Each thread would get dozens of these in a keep-alive.
        until(|| {
            let _full = pool.submit(|| ()).map(|handle| handle.join());
            pool.stats().size <= 2
        });
    }
}
