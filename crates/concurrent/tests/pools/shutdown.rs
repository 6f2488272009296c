//! Shutdown, termination and dropping.

use std::cell::Cell;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use concurrent::{
    BlockingQueue, DelayQueue, Interrupted, LinkedBlockingQueue, PoolState, Task, TaskError,
    ThreadPool, WaitError, park,
};

use crate::support::{LONG, SHORT, panic_message, until, watchdog};
use crate::{Count, OnDrop, Stall, finish, narrow, until_blocked};

#[test]
fn shutdown_does_not_wait_and_the_pool_is_terminating_until_its_last_task_ends() {
    let _dog = watchdog();
    let (ran, ended) = (Count::default(), Count::default());
    let pool = narrow().on_termination(ended.adder()).build().unwrap();
    let busy = Stall::on(&pool);
    pool.execute(ran.adder()).unwrap();
    assert!(!pool.is_shutdown() && !pool.is_terminating());
    pool.shutdown();
    assert_eq!(pool.state(), PoolState::Shutdown);
    let start = Instant::now();
    assert_eq!(pool.await_termination_for(SHORT), Err(WaitError::TimedOut));
    assert!(start.elapsed() >= SHORT);
    assert!(pool.is_shutdown() && pool.is_terminating() && !pool.is_terminated());
    assert_eq!((ran.get(), ended.get()), (0, 0));
    drop(busy);
    pool.await_termination_for(Duration::MAX).unwrap();
    assert!(pool.is_terminated() && !pool.is_terminating());
    assert!(pool.shutdown_now().is_empty());
    assert_eq!((ran.get(), ended.get()), (1, 1));
}

#[test]
fn shutdown_now_interrupts_running_tasks_and_hands_back_the_queued_ones_in_order() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let (busy, thread) = Stall::on(&pool);
    let handles = [1, 2].map(|n| pool.submit(move || n).unwrap());
    let [first, second] = pool.shutdown_now().try_into().unwrap();
    assert!(thread.is_interrupted() && !handles[0].is_finished());
    pool.shutdown();
    assert_eq!(pool.state(), PoolState::Stop);
    first.run();
    drop((second, busy));
    assert_eq!(handles[0].join().unwrap(), 1);
    assert!(matches!(handles[1].join(), Err(TaskError::Cancelled)));
}

#[test]
fn pool_without_threads_runs_the_termination_hook_before_shutdown_returns() {
    let _dog = watchdog();
    for shut in [ThreadPool::shutdown, |pool: &ThreadPool| {
        _ = pool.shutdown_now()
    }] {
        let ended = Count::default();
        let pool = narrow().on_termination(ended.adder()).build().unwrap();
        shut(&pool);
        assert!(ended.get() == 1 && pool.is_terminated());
    }
}

#[test]
fn termination_hook_does_not_inherit_the_interrupt_of_shutdown_now() {
    let _dog = watchdog();
    let (tell, told) = mpsc::channel();
    let hook = move || tell.send(park::interrupted()).unwrap();
    let pool = narrow().on_termination(hook).build().unwrap();
    let busy = Stall::on(&pool);
    pool.shutdown_now();
    drop(busy);
    assert!(!told.recv().unwrap());
}

#[test]
fn terminated_means_joined_even_for_a_thread_that_retired_long_before() {
    let _dog = watchdog();
    thread_local! {
        static LOCAL: Cell<Option<Box<dyn Send>>> = const { Cell::new(None) };
    }
    for core_size in [0, 1] {
        let builder = narrow().core_size(core_size).keep_alive(Duration::ZERO);
        let pool = builder.build().unwrap();
        let (destructor, stall) = Stall::new();
        let plant = || LOCAL.set(Some(Box::new(OnDrop(stall))));
        pool.execute(plant).unwrap();
        until(|| pool.stats().size == core_size);
        pool.shutdown();
        destructor.thread();
        if cfg!(target_os = "linux") {
            assert_eq!(pool.await_termination_for(SHORT), Err(WaitError::TimedOut));
            assert!(!pool.is_terminated());
        }
        drop(destructor);
        pool.await_termination().unwrap();
    }
}

#[test]
fn interrupt_ends_a_wait_for_termination_but_not_one_that_is_over() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    park::current().interrupt();
    assert_eq!(pool.await_termination(), Err(Interrupted));
    assert!(!park::interrupted());
    pool.shutdown();
    park::current().interrupt();
    assert_eq!(pool.await_termination_until(Instant::now()), Ok(()));
    assert!(park::interrupted());
}

#[test]
fn dropping_the_pool_waits_for_every_task() {
    let _dog = watchdog();
    let (pool, ran) = (ThreadPool::fixed(1), Count::default());
    let busy = Stall::on(&pool);
    pool.execute(ran.adder()).unwrap();
    let dropper = park::spawn(move || {
        drop(pool);
        ran.get()
    });
    until_blocked(dropper.thread(), "ThreadPool");
    drop(busy);
    assert_eq!(dropper.join().unwrap(), 1);
}

#[test]
fn interrupted_drop_stops_the_pool_keeps_waiting_and_leaves_the_flag_set() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let (busy, worker) = Stall::on(&pool);
    let queued = pool.submit(|| ()).unwrap();
    let dropper = park::spawn(move || {
        drop(pool);
        park::interrupted()
    });
    dropper.thread().interrupt();
    assert!(matches!(queued.join(), Err(TaskError::Cancelled)));
    assert!(worker.is_interrupted());
    assert_eq!(dropper.wait_for(SHORT), Err(WaitError::TimedOut));
    drop(busy);
    assert!(dropper.join().unwrap());
}

#[test]
fn pool_dropped_on_its_own_thread_does_not_wait_and_still_finishes() {
    let _dog = watchdog();
    let (ran, ended) = (Count::default(), Count::default());
    let pool = narrow().on_termination(ended.adder()).build().unwrap();
    let (send, receive) = mpsc::channel::<ThreadPool>();
    pool.execute(move || drop(receive.recv())).unwrap();
    pool.execute(ran.adder()).unwrap();
    send.send(pool).unwrap();
    until(|| ended.get() == 1);
    assert_eq!(ran.get(), 1);
}

#[test]
fn untimed_wait_for_termination_panics_on_the_pools_own_thread() {
    let _dog = watchdog();
    let pool = Arc::new(ThreadPool::fixed(1));
    let same = Arc::clone(&pool);
    let handle = pool.submit(move || same.await_termination()).unwrap();
    let error = handle.join_for(LONG).unwrap_err().to_string();
    assert!(error.contains("own thread"), "{error}");
}

#[test]
fn tasks_already_in_the_queue_run_by_the_end_of_a_shutdown() {
    let _dog = watchdog();
    let ran = Count::default();
    let queue = LinkedBlockingQueue::from_iter([Task::new(ran.adder())]);
    finish(&narrow().queue(queue).build().unwrap());
    assert_eq!(ran.get(), 1);
}

#[test]
fn closing_a_shared_queue_shuts_the_pool_down() {
    let _dog = watchdog();
    let queue = Arc::new(LinkedBlockingQueue::unbounded());
    let pool = narrow().queue(Arc::clone(&queue)).build().unwrap();
    pool.prestart().unwrap();
    queue.close();
    pool.await_termination().unwrap();
    assert!(pool.execute(|| ()).is_err());
}

#[test]
fn endless_timeout_for_termination_is_refused_on_the_pools_own_thread() {
    let _dog = watchdog();
    let pool = Arc::new(ThreadPool::fixed(1));
    let own = Arc::clone(&pool);
    let wait = move || panic_message(|| own.await_termination_for(Duration::MAX));
    let message = pool.submit(wait).unwrap().join().unwrap();
    assert!(message.contains("own thread"));
}

#[test]
fn termination_hook_that_runs_on_the_caller_cannot_wait_for_termination() {
    let _dog = watchdog();
    let (log, logged) = mpsc::channel();
    let pool = Arc::new_cyclic(|pool: &std::sync::Weak<ThreadPool>| {
        let pool = pool.clone();
        let wait = move || pool.upgrade().unwrap().await_termination();
        let hook = move || log.send(panic_message(wait)).unwrap();
        ThreadPool::builder().on_termination(hook).build().unwrap()
    });
    finish(&pool);
    assert!(logged.recv().unwrap().contains("own thread"));
}

#[test]
fn shutdown_now_interrupts_a_task_whose_hook_took_the_first_interrupt() {
    let _dog = watchdog();
    let (log, logged) = mpsc::channel();
    let pool = ThreadPool::builder().before_task(move || {
        log.send(()).unwrap();
        park::sleep(LONG).unwrap_err();
    });
    let pool = pool.build().unwrap();
    let sleeper = pool.submit(|| park::sleep(LONG)).unwrap();
    logged.recv().unwrap();
    pool.shutdown_now();
    assert_eq!(sleeper.join().unwrap(), Err(Interrupted));
}

#[test]
fn shutdown_now_hands_back_what_a_delay_queue_holds_back() {
    let _dog = watchdog();
    let queue = Arc::new(DelayQueue::new());
    let pool = ThreadPool::builder().queue(Arc::clone(&queue));
    queue.put_after(Task::new(|| ()), LONG).unwrap();
    assert_eq!(pool.build().unwrap().shutdown_now().len(), 1);
}

#[test]
fn drop_during_a_panic_runs_the_queued_tasks_but_interrupts_them_and_the_running_ones() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let never = Arc::new(LinkedBlockingQueue::<()>::unbounded());
    let takers = [never.clone(), never].map(|never| pool.submit(move || never.take()).unwrap());
    let message = panic_message(move || {
        let _pool = pool;
        panic!("owner");
    });
    assert_eq!(message, "owner");
    for taker in takers {
        assert_eq!(
            taker.join().unwrap(),
            Err(concurrent::TakeError::Interrupted)
        );
    }
}

/// Has a worker of `pool` call `f` with the last reference to it.
fn give_away(pool: ThreadPool, f: impl FnOnce(Arc<ThreadPool>) + Send + 'static) {
    let (pool, (send, receive)) = (Arc::new(pool), mpsc::channel());
    let done = pool.submit(move || f(receive.recv().unwrap())).unwrap();
    send.send(pool).unwrap();
    done.join().unwrap();
}

#[test]
fn worker_may_drop_a_pool_whose_termination_hook_owns_the_workers_pool() {
    let _dog = watchdog();
    for threads in [0, 1] {
        give_away(ThreadPool::fixed(1), move |outer| {
            let inner = narrow().on_termination(|| drop(outer)).build().unwrap();
            (0..threads).for_each(|_| inner.execute(|| ()).unwrap());
        });
    }
}

#[test]
fn worker_may_await_a_pool_whose_task_is_already_dropping_the_workers_pool() {
    let _dog = watchdog();
    give_away(ThreadPool::fixed(1), |outer| {
        let (inner, (tell, told)) = (ThreadPool::fixed(1), mpsc::channel());
        let dropper = move || {
            tell.send(park::current()).unwrap();
            drop(outer);
        };
        inner.execute(dropper).unwrap();
        until_blocked(&told.recv().unwrap(), "ThreadPool");
        finish(&inner);
    });
}

#[test]
fn ring_of_pools_whose_workers_each_drop_the_next_terminates() {
    let _dog = watchdog();
    let ended = Count::default();
    let mut pools = [(); 3].map(|()| narrow().on_termination(ended.adder()).build().unwrap());
    let senders = pools.each_ref().map(|pool| {
        let (send, receive) = mpsc::channel::<ThreadPool>();
        pool.execute(move || drop(receive.recv())).unwrap();
        send
    });
    pools.rotate_left(1);
    std::iter::zip(senders, pools).for_each(|(send, next)| send.send(next).unwrap());
    until(|| ended.get() == 3);
}

#[test]
fn workers_of_two_pools_that_await_each_others_termination_do_not_both_wait() {
    let _dog = watchdog();
    let (first, second) = (
        Arc::new(ThreadPool::fixed(1)),
        Arc::new(ThreadPool::fixed(1)),
    );
    let waiter = first.submit(park::current).unwrap().join().unwrap();
    let (theirs, started) = (Arc::clone(&second), Count::default());
    let start = started.adder();
    let wait = move || {
        start();
        theirs.await_termination().unwrap();
    };
    first.execute(wait).unwrap();
    until(|| started.get() == 1);
    until_blocked(&waiter, "ThreadPool");
    let theirs = Arc::clone(&first);
    let refused = second.submit(move || panic_message(|| theirs.await_termination()));
    assert!(refused.unwrap().join().unwrap().contains("own thread"));
    second.shutdown();
}

#[test]
fn detached_pool_is_dropped_without_waiting_and_still_terminates() {
    let _dog = watchdog();
    let (ran, ended) = (Count::default(), Count::default());
    let pool = narrow().on_termination(ended.adder()).build().unwrap();
    let (busy, thread) = Stall::on(&pool);
    pool.execute(ran.adder()).unwrap();
    pool.detach();
    assert!(pool.is_terminating() && !thread.is_interrupted());
    drop((pool, busy));
    until(|| ended.get() == 1);
    assert_eq!(ran.get(), 1);

    let timers = concurrent::ScheduledThreadPool::new(1);
    let timer = timers.schedule(LONG, || ()).unwrap();
    timers.detach();
    drop(timers);
    assert!(timer.cancel());
}
