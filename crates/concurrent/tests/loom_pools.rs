//! Models of the pools: cancellation against completion, the life cycle, and scopes. A lost wake-up
//! or a stranded task shows as a deadlock.

#![cfg(aqs_loom)]

#[allow(dead_code, reason = "only the handshake is modelled alone")]
#[path = "../src/pools/engine/submitters.rs"]
mod submitters;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use concurrent::{
    RejectionPolicy, ScheduledThreadPool, SynchronousQueue, Task, TaskError, TaskHandle, ThreadPool,
};
use park::internal::shim;
use park::internal::shim::model::{self, Data};

const HOUR: Duration = Duration::from_secs(3600);

/// A count that loom does not see, so it orders nothing.
#[derive(Clone, Default)]
struct Count(Arc<AtomicUsize>);

impl Count {
    fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    fn adder(&self) -> impl Fn() + Send + Sync + use<> {
        let count = self.clone();
        move || _ = count.0.fetch_add(1, Relaxed)
    }
}

/// Runs `f`, and other threads meanwhile, in one order only.
fn unexplored<R>(f: impl FnOnce() -> R) -> R {
    let (mut f, mut result) = (Some(f), None);
    model::settle(|| {
        result = f.take().map(|f| f());
        true
    });
    result.unwrap()
}

/// A task that no pool holds, and its handle.
fn loose<T: Send + 'static>(f: impl FnOnce() -> T + Send + 'static) -> (Task, TaskHandle<T>) {
    unexplored(|| {
        let pool = ScheduledThreadPool::new(1);
        let handle = pool.schedule(HOUR, f).unwrap();
        (pool.shutdown_now().remove(0), handle)
    })
}

/// Waits, in one order only, for a thread of a pool to sleep for want of a task.
fn settle_idle(thread: &park::Thread) {
    model::settle(|| {
        thread
            .blocker()
            .is_some_and(|on| on.kind().ends_with("Pool"))
    });
}

/// Has `submit` start a thread, and returns it once it is idle.
fn idle_thread(submit: impl Fn() -> TaskHandle<park::Thread>) -> park::Thread {
    let thread = unexplored(|| submit().join().unwrap());
    settle_idle(&thread);
    thread
}

#[test]
fn joiner_is_woken_and_sees_the_tasks_writes() {
    model::check(3, || {
        let data = Arc::new(Data::new(0));
        let theirs = Arc::clone(&data);
        let (task, handle) = loose(move || theirs.set(1));
        let runner = park::spawn(|| task.run());
        handle.join().unwrap();
        assert_eq!(data.get(), 1);
        runner.join().unwrap();
    });
}

#[test]
fn exactly_one_of_cancellation_and_completion_wins() {
    model::check(2, || {
        let value = Arc::new(());
        let theirs = Arc::clone(&value);
        let (task, handle) = loose(move || theirs);
        let handle = Arc::new(handle);
        let same = Arc::clone(&handle);
        let runner = park::spawn(|| task.run());
        let canceller = park::spawn(move || same.cancel());
        let was_cancelled = match handle.join() {
            Ok(_) => false,
            Err(TaskError::Cancelled) => true,
            Err(error) => panic!("{error}"),
        };
        assert_eq!(canceller.join().unwrap(), was_cancelled);
        runner.join().unwrap();
        assert_eq!(Arc::strong_count(&value), 1);
    });
}

fn interrupt_against<T>(task: Task, handle: &TaskHandle<T>) {
    let runner = park::spawn(|| {
        task.run();
        park::interrupted()
    });
    let thread = runner.thread().clone();
    let cancelled = handle.cancel_and_interrupt();
    assert!(!runner.join().unwrap() || cancelled);
    assert!(!thread.is_interrupted());
}

#[test]
fn interrupt_of_a_cancellation_never_lands_after_the_run() {
    model::check(3, || {
        let (task, handle) = loose(|| ());
        interrupt_against(task, &handle);
    });
}

#[test]
fn interrupt_of_a_cancellation_never_lands_after_the_run_of_a_series() {
    model::check(3, || {
        let (task, handle) = unexplored(|| {
            let pool = ScheduledThreadPool::new(1);
            let handle = pool.schedule_at_fixed_rate(HOUR, HOUR, || ()).unwrap();
            (pool.shutdown_now().remove(0), handle)
        });
        interrupt_against(task, &handle);
    });
}

#[test]
fn pending_poll_is_woken_exactly_once() {
    struct Counter(Count);

    impl Wake for Counter {
        fn wake(self: Arc<Self>) {
            self.0.adder()();
        }
    }

    for end in [Task::run, drop] {
        model::check(3, move || {
            let (task, mut handle) = loose(|| ());
            let wakes = Count::default();
            let waker = Waker::from(Arc::new(Counter(wakes.clone())));
            let runner = park::spawn(move || end(task));
            let polled = Pin::new(&mut handle).poll(&mut Context::from_waker(&waker));
            runner.join().unwrap();
            assert!(!matches!(polled, Poll::Ready(Err(TaskError::AlreadyTaken))));
            assert_eq!(wakes.get(), usize::from(polled.is_pending()));
        });
    }
}

/// A task races `shut`, which returns how many tasks it got back.
fn submit_against(shut: fn(&ThreadPool) -> usize, warm: bool, preemptions: usize) {
    model::check(preemptions, move || {
        let (ran, ended) = (Count::default(), Count::default());
        let builder = ThreadPool::builder().core_size(1);
        let pool = Arc::new(builder.on_termination(ended.adder()).build().unwrap());
        if warm {
            idle_thread(|| pool.submit(park::current).unwrap());
        }
        let (same, task) = (Arc::clone(&pool), ran.adder());
        let submitter = park::spawn(move || same.execute(task).is_err());
        let handed_back = shut(&pool);
        pool.await_termination().unwrap();
        let (ran, ended) = (ran.get(), ended.get());
        let rejected = usize::from(submitter.join().unwrap());
        assert_eq!((ran + handed_back + rejected, ended), (1, 1));
        unexplored(|| drop(pool));
    });
}

#[test]
fn task_that_races_shutdown_is_run_before_termination_or_rejected() {
    for warm in [false, true] {
        submit_against(|pool| (pool.shutdown(), 0).1, warm, 2);
    }
}

#[test]
fn task_that_races_shutdown_now_is_run_rejected_or_handed_back() {
    for (warm, preemptions) in [(false, 2), (true, 1)] {
        submit_against(|pool| pool.shutdown_now().len(), warm, preemptions);
    }
}

#[test]
fn task_that_escapes_shutdown_now_is_interrupted() {
    model::check(2, || {
        let pool = ThreadPool::fixed(1);
        idle_thread(|| pool.submit(park::current).unwrap());
        pool.execute(|| _ = park::sleep(HOUR)).unwrap();
        pool.shutdown_now();
        unexplored(|| drop(pool));
    });
}

#[test]
fn retiring_thread_never_strands_a_task() {
    model::check(2, || {
        let pool = ThreadPool::builder().core_size(0).build().unwrap();
        let thread = idle_thread(|| pool.submit(park::current).unwrap());
        model::expire(&thread);
        pool.submit(|| ()).unwrap().join().unwrap();
        unexplored(|| drop(pool));
    });
}

#[test]
fn retiring_thread_never_strands_a_blocked_submitter() {
    model::check(2, || {
        let builder = ThreadPool::builder().core_size(1).max_size(2);
        let builder = builder.queue(SynchronousQueue::new());
        let pool = builder
            .rejection_policy(RejectionPolicy::Block)
            .build()
            .unwrap();
        unexplored(|| pool.execute(|| _ = park::sleep(HOUR)).unwrap());
        model::expire(&idle_thread(|| pool.submit(park::current).unwrap()));
        pool.execute(|| ()).unwrap();
        unexplored(move || drop(pool.shutdown_now()));
    });
}

/// The models of a whole pool do not notice a weakened ordering in the count of submitters.
#[test]
fn retiring_thread_sees_the_writes_of_a_submitter_that_was_not_diverted() {
    model::check(3, || {
        let world = Arc::new((submitters::Submitters::new(), Data::new(0)));
        let same = Arc::clone(&world);
        let submitter = park::spawn(move || {
            let submission = same.0.enter();
            if !submission.diverted {
                same.1.set(1);
            }
            usize::from(!submission.diverted)
        });
        let seen = world.0.divert().then(|| world.1.get());
        let queued = submitter.join().unwrap();
        assert!(seen.is_none_or(|seen| seen == queued));
    });
}

#[test]
fn new_settings_reach_an_idle_thread_and_spare_a_running_task() {
    model::check(2, || {
        let pool = ThreadPool::fixed(1);
        idle_thread(|| pool.submit(park::current).unwrap());
        let task = pool.submit(park::interrupted).unwrap();
        pool.set_core_size(0).unwrap();
        assert!(!task.join().unwrap());
        model::settle(|| pool.stats().size == 0);
        unexplored(|| drop(pool));
    });
}

#[test]
fn timer_wakes_a_leader_that_sleeps_for_a_later_one() {
    model::check(2, || {
        let pool = ScheduledThreadPool::new(1);
        unexplored(|| pool.schedule(HOUR, || ()).unwrap());
        idle_thread(|| pool.submit(park::current).unwrap());
        pool.submit(|| ()).unwrap().join().unwrap();
        unexplored(move || assert_eq!(pool.shutdown_now().len(), 1));
    });
}

#[test]
fn cancelling_the_last_timer_lets_a_pool_that_is_shut_down_terminate() {
    model::check(2, || {
        let pool = ScheduledThreadPool::new(1);
        let timer = pool.schedule(HOUR, || ()).unwrap();
        pool.shutdown();
        assert!(timer.cancel());
        pool.await_termination().unwrap();
    });
}

#[test]
fn cancelled_series_is_never_left_in_the_queue() {
    model::check(2, || {
        let builder = ScheduledThreadPool::builder().run_periodic_after_shutdown(true);
        let pool = builder.build().unwrap();
        idle_thread(|| pool.submit(park::current).unwrap());
        let series = pool.schedule_with_fixed_delay(Duration::ZERO, HOUR, || ());
        assert!(series.unwrap().cancel());
        unexplored(|| drop(pool));
    });
}

#[test]
fn wait_for_idleness_ends_after_the_task_and_sees_its_writes() {
    model::check(2, || {
        let (pool, data) = (idle_pool(), Arc::new(Data::new(0)));
        let theirs = Arc::clone(&data);
        pool.execute(move || theirs.set(1)).unwrap();
        pool.wait_idle().unwrap();
        assert_eq!(data.get(), 1);
        unexplored(|| drop(pool));
    });
}

/// A pool whose one thread is asleep.
fn idle_pool() -> ThreadPool {
    let pool = ThreadPool::fixed(1);
    idle_thread(|| pool.submit(park::current).unwrap());
    pool
}

/// Writes when it is dropped, so that loom reports a drop that races the owner.
struct Borrower<'a>(&'a Data<u8>);

impl Drop for Borrower<'_> {
    fn drop(&mut self) {
        shim::yield_now();
        self.0.set(self.0.get() + 1);
    }
}

#[test]
fn scope_returns_only_after_its_last_task_and_that_tasks_result() {
    model::check(2, || {
        let (pool, drops) = (idle_pool(), Data::new(0));
        let borrower = Borrower(&drops);
        pool.scope(|scope| {
            drop(scope.spawn(|| borrower));
            // With the yield in the drop, this lets the task end just as the last wait begins.
            shim::yield_now();
        });
        assert_eq!(drops.get(), 1);
        unexplored(|| drop(pool));
    });
}

#[test]
fn scoped_task_that_races_cancellation_is_dropped_or_interrupted() {
    model::check(2, || {
        let (pool, drops) = (idle_pool(), Data::new(0));
        let borrower = Borrower(&drops);
        pool.scope(|scope| {
            scope.spawn(move || {
                let _borrower = borrower;
                park::sleep(HOUR).unwrap_err();
            });
            scope.cancel();
        });
        assert_eq!(drops.get(), 1);
        unexplored(|| drop(pool));
    });
}

#[test]
fn interrupt_of_a_scopes_cancellation_never_reaches_the_next_task() {
    model::check(2, || {
        let pool = idle_pool();
        let next = pool.scope(|scope| {
            scope.spawn(|| ());
            let next = pool.submit(park::interrupted).unwrap();
            scope.cancel();
            next
        });
        assert!(!unexplored(|| next.join().unwrap()));
        unexplored(|| drop(pool));
    });
}

#[test]
fn cancellation_that_races_an_owners_start_of_its_own_task_reaches_that_task() {
    model::check(2, || {
        let pool = idle_pool();
        pool.scope(|outer| {
            outer.spawn(|| pool.scope(|inner| drop(inner.spawn(|| park::sleep(HOUR)))));
            outer.cancel();
        });
        unexplored(|| drop(pool));
    });
}

#[test]
fn reader_of_a_map_is_woken_by_room_and_by_a_failure() {
    for (fails, expected) in [(false, Some(vec![0, 1])), (true, None)] {
        model::check(1, move || {
            let pool = idle_pool();
            let values = pool.try_map(0..2, |n| if fails { Err(()) } else { Ok(n) });
            assert_eq!(values.ok(), expected);
            unexplored(|| drop(pool));
        });
    }
}
