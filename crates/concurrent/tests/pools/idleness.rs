//! Waiting for a pool to run out of tasks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use concurrent::{
    BlockingQueue, Interrupted, LinkedBlockingQueue, RejectionPolicy, ScheduledThreadPool,
    SynchronousQueue, Task, ThreadPool, WaitError, park,
};

use crate::own_queue::idle_pool;
use crate::support::meter::Meter;
use crate::support::{LONG, SHORT, panic_message, watchdog};
use crate::{Count, Stall, narrow, until_blocked};

const NOW: Duration = Duration::ZERO;

#[test]
fn wait_covers_queued_and_running_tasks_and_those_that_they_submit() {
    fn chain(pool: Arc<ThreadPool>, ran: Count) {
        if !ran.add().is_multiple_of(5) {
            pool.clone().execute(|| chain(pool, ran)).unwrap();
        }
    }

    let _dog = watchdog();
    let shared = ThreadPool::builder().max_size(usize::MAX);
    let shared = shared
        .queue(Arc::new(SynchronousQueue::new()))
        .build()
        .unwrap();
    for pool in [
        ThreadPool::fixed(2),
        ThreadPool::cached(),
        shared,
        idle_pool(2).0,
    ] {
        let (pool, ran) = (Arc::new(pool), Count::default());
        assert_eq!(pool.wait_idle_for(NOW), Ok(()));
        for round in 1..=100 {
            let (same, count) = (pool.clone(), ran.clone());
            pool.execute(|| chain(same, count)).unwrap();
            pool.wait_idle().unwrap();
            assert_eq!(ran.get(), 5 * round);
        }
        assert_eq!(pool.wait_idle_until(Instant::now()), Ok(()));
    }
}

#[test]
fn wait_for_a_busy_pool_times_out_is_interrupted_and_uses_no_cpu() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let (busy, _) = Stall::on(&pool);
    let start = Instant::now();
    assert_eq!(pool.wait_idle_for(SHORT), Err(WaitError::TimedOut));
    assert!(start.elapsed() >= SHORT);
    park::current().interrupt();
    assert_eq!(
        (pool.wait_idle(), park::interrupted()),
        (Err(Interrupted), false)
    );
    let (meter, attach) = Meter::new();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            attach();
            pool.wait_idle_for(Duration::MAX).unwrap();
        });
        meter.assert_goes_idle();
        drop(busy);
    });
}

#[test]
fn untimed_wait_panics_on_the_pools_own_thread() {
    let _dog = watchdog();
    let pool = Arc::new(ThreadPool::fixed(1));
    let own = Arc::clone(&pool);
    let message = pool.submit(move || panic_message(|| own.wait_idle()));
    assert!(message.unwrap().join().unwrap().contains("own thread"));
}

#[test]
fn tasks_that_are_turned_away_purged_or_handed_back_are_not_waited_for() {
    use RejectionPolicy::{CallerRuns, Discard, DiscardOldest, Fail};
    let _dog = watchdog();
    let builders = [Fail, CallerRuns, Discard, DiscardOldest]
        .map(|policy| narrow().rejection_policy(policy))
        .into_iter()
        .chain([narrow().on_rejection(|_, _| Ok(()))]);
    for builder in builders {
        let pool = builder.build().unwrap();
        let (busy, _) = Stall::on(&pool);
        assert!(pool.submit(|| ()).unwrap().cancel() && pool.purge() == 1);
        (0..3).for_each(|_| _ = pool.execute(|| ()));
        assert_eq!(pool.stats().rejected, 2);
        assert_eq!(pool.shutdown_now().len(), 1);
        pool.execute(|| ()).unwrap_err();
        assert_eq!(pool.wait_idle_for(NOW), Err(WaitError::TimedOut));
        drop(busy);
        pool.wait_idle().unwrap();
        assert_eq!(pool.stats().rejected, 3);
    }
}

#[test]
fn tasks_that_others_add_to_a_shared_queue_or_take_from_it_upset_nothing() {
    let _dog = watchdog();
    let queue = Arc::new(LinkedBlockingQueue::unbounded());
    let pool = narrow().queue(Arc::clone(&queue)).build().unwrap();
    for steals in [true, false, true] {
        let ((busy, _), ran) = (Stall::on(&pool), Count::default());
        if steals {
            pool.execute(ran.adder()).unwrap();
            queue.clear();
        } else {
            queue.put(Task::new(ran.adder())).unwrap();
        }
        pool.execute(ran.adder()).unwrap();
        drop(busy);
        pool.wait_idle().unwrap();
        assert!(ran.get() > 0);
        crate::support::until(|| pool.stats().active == 0 && ran.get() == 2 - usize::from(steals));
        assert_eq!(pool.wait_idle_for(LONG), Ok(()));
    }
}

#[test]
fn scheduled_pool_is_idle_once_its_timers_have_run_or_been_cancelled() {
    let _dog = watchdog();
    let (pool, ran) = (ScheduledThreadPool::new(1), Count::default());
    pool.schedule(SHORT, ran.adder()).unwrap();
    pool.wait_idle().unwrap();
    assert_eq!(ran.get(), 1);
    let series = pool.schedule_at_fixed_rate(NOW, LONG, || ()).unwrap();
    assert_eq!(pool.wait_idle_for(SHORT), Err(WaitError::TimedOut));
    let me = park::current();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            until_blocked(&me, "ScheduledThreadPool");
            series.cancel();
        });
        pool.wait_idle().unwrap();
    });
    pool.schedule_at_fixed_rate(LONG, LONG, || ()).unwrap();
    pool.shutdown();
    pool.execute(|| ()).unwrap_err();
    assert_eq!(
        (pool.wait_idle_for(NOW), pool.stats().rejected),
        (Ok(()), 1)
    );
}
