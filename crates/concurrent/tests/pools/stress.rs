//! Submission racing shutdown, resizing and cancellation, and memory under churn.

use std::thread;
use std::time::Duration;

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, LinkedBlockingQueue, RejectionPolicy, ScheduledThreadPool,
    SynchronousQueue, Task, TaskError, TaskHandle, ThreadPool, park,
};

use crate::support::{LONG, until, watchdog};
use crate::{Count, OnDrop, Stall, memory};

/// One submission, and what became of its closure.
struct Record {
    runs: Count,
    drops: Count,
    /// `None` if it was rejected.
    handle: Option<TaskHandle<()>>,
    cancelled: bool,
}

/// Submits until the pool is shut down, and cancels some of the tasks.
fn submit_many(pool: &ThreadPool, submitted: &Count) -> Vec<Record> {
    let mut records = Vec::new();
    while !pool.is_shutdown() && records.len() < 500 {
        let (runs, drops) = (Count::default(), Count::default());
        let (run, guard) = (runs.adder(), OnDrop(drops.adder()));
        let handle = pool.submit(move || (run(), drop(guard)).0).ok();
        let cancelled = match (&handle, submitted.add() % 4) {
            (Some(handle), 0) => handle.cancel(),
            (Some(handle), 1) => handle.cancel_and_interrupt(),
            _ => false,
        };
        records.push(Record {
            runs,
            drops,
            handle,
            cancelled,
        });
    }
    records
}

fn race(round: usize, queue: Box<dyn BlockingQueue<Task>>, policy: RejectionPolicy) {
    let builder = ThreadPool::builder().queue(queue).rejection_policy(policy);
    let builder = builder.core_size(2).keep_alive(Duration::ZERO);
    let (pool, submitted) = (builder.build().unwrap(), Count::default());
    let records = thread::scope(|scope| {
        let submitters = [(); 2].map(|()| scope.spawn(|| submit_many(&pool, &submitted)));
        for turn in 0.. {
            pool.resize(turn % 3, 1 + turn % 3 + turn % 2).unwrap();
            pool.purge();
            if submitted.get() > 10 * round {
                break;
            }
            thread::yield_now();
        }
        match round % 2 {
            0 => pool.shutdown(),
            _ => pool.shutdown_now().into_iter().for_each(Task::run),
        }
        submitters.map(|submitter| submitter.join().unwrap())
    });
    // A task that was run here may have been cancelled with an interrupt.
    park::interrupted();
    pool.await_termination().unwrap();
    let lossy = matches!(policy, RejectionPolicy::DiscardOldest);
    for record in records.iter().flatten() {
        let runs = record.runs.get();
        assert_eq!(record.drops.get(), 1);
        match record.handle.as_ref().map(|h| h.join_for(Duration::ZERO)) {
            None => assert_eq!(runs, 0),
            Some(Ok(())) => assert!(runs == 1 && !record.cancelled),
            Some(Err(TaskError::Cancelled)) => assert!(record.cancelled || (lossy && runs == 0)),
            Some(Err(error)) => panic!("{error}"),
        }
    }
}

#[test]
fn each_task_is_run_rejected_cancelled_or_handed_back_exactly_once() {
    let _dog = watchdog();
    use RejectionPolicy::*;
    for round in 0..12 {
        race(round, Box::new(LinkedBlockingQueue::unbounded()), Fail);
        for policy in [Fail, CallerRuns, DiscardOldest, Block] {
            race(round, Box::new(ArrayBlockingQueue::new(2)), policy);
            race(round, Box::new(SynchronousQueue::new()), policy);
        }
    }
}

#[test]
fn interrupts_aimed_at_other_tasks_or_idle_threads_never_reach_a_task() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    pool.set_core_timeout(true).unwrap();
    for turn in 0..1000 {
        let victim = pool.submit(|| ()).unwrap();
        let bystander = pool.submit(|| (0..20).any(|_| park::interrupted()));
        victim.cancel_and_interrupt();
        pool.set_keep_alive(LONG * (1 + turn % 2)).unwrap();
        assert!(!bystander.unwrap().join().unwrap());
    }
}

#[test]
fn million_timers_scheduled_and_cancelled_leave_memory_flat() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let (_stall, task) = Stall::new();
    pool.execute(task).unwrap();
    until(|| pool.stats().queued == 0);
    let batch = |size: usize| {
        let timers = Vec::from_iter((0..size).map(|_| pool.schedule(LONG, || ()).unwrap()));
        let (older, newer) = timers.split_at(size / 2);
        assert!(
            newer
                .iter()
                .chain(older.iter().rev())
                .all(TaskHandle::cancel)
        );
    };
    batch(1);
    let before = memory::held();
    // Cancellations that each searched this many timers would outlast the watchdog.
    batch(300_000);
    (0..70_000).for_each(|_| batch(10));
    assert_eq!((memory::held(), pool.stats().queued), (before, 0));
}
