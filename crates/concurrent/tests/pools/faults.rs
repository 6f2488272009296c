//! Panics in the caller's code, and threads that cannot start.

use std::panic::{panic_any, resume_unwind};
use std::sync::{Arc, OnceLock, Weak, mpsc};
use std::time::Duration;

use concurrent::park::Wait;
use concurrent::{
    BlockingQueue, LinkedBlockingQueue, PutError, RejectReason, RejectionPolicy,
    ScheduledThreadPool, TakeError, Task, TaskPanic, ThreadPool, park,
};

use crate::support::{SHORT, watchdog};
use crate::{Count, OnDrop, Stall, bomb, finish, narrow, owning};

/// More stack than there is address space.
pub const IMPOSSIBLE: usize = usize::MAX / 4 * 3 + 1;

fn thread_of(pool: &ThreadPool) -> park::ThreadId {
    pool.submit(park::current_id).unwrap().join().unwrap()
}

#[test]
fn hooks_surround_each_task_and_see_only_uncaptured_panics() {
    let _dog = watchdog();
    let (log, logged) = mpsc::channel::<String>();
    let [before, after, panicked, ended] = [(); 4].map(|()| log.clone());
    let pool = ThreadPool::builder()
        .core_size(1)
        .before_task(move || before.send("before".into()).unwrap())
        .after_task(move |panic| {
            let message = panic.and_then(TaskPanic::message).unwrap_or("after");
            after.send(message.into()).unwrap();
        })
        .on_panic(move |panic| panicked.send(panic.to_string()).unwrap())
        .on_termination(move || ended.send("end".into()).unwrap())
        .build()
        .unwrap();
    pool.execute(|| panic!("plain {}", 1)).unwrap();
    pool.submit::<()>(|| panic!("captured")).unwrap();
    finish(&pool);
    let expected = "before, plain 1, the task panicked: plain 1, before, after, end";
    assert_eq!(Vec::from_iter(logged.try_iter()).join(", "), expected);
}

#[test]
fn no_panic_of_a_task_its_result_or_its_payload_costs_a_thread() {
    struct Endless;

    impl Drop for Endless {
        fn drop(&mut self) {
            resume_unwind(Box::new(Endless));
        }
    }

    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let (busy, thread) = Stall::on(&pool);
    pool.execute(|| panic!("plain")).unwrap();
    pool.execute(|| panic_any(bomb())).unwrap();
    pool.execute(|| panic_any(Endless)).unwrap();
    drop(pool.submit(bomb));
    drop(pool.submit::<()>(|| panic_any(bomb())));
    pool.submit(owning(bomb())).unwrap().cancel();
    drop(busy);
    assert_eq!(thread_of(&pool), thread.id());
    finish(&pool);
    assert_eq!(pool.stats().completed, 8);
}

#[test]
fn panicking_hooks_stop_neither_the_task_nor_termination() {
    let _dog = watchdog();
    let reported = Count::default();
    let report = reported.adder();
    let pool = narrow()
        .before_task(|| panic!("before"))
        .after_task(|_| panic!("after"))
        .on_termination(|| panic!("termination"))
        .on_panic(move |_| {
            report();
            panic_any(bomb());
        })
        .build()
        .unwrap();
    assert_eq!(thread_of(&pool), thread_of(&pool));
    finish(&pool);
    assert_eq!(reported.get(), 5);
}

#[test]
fn hooks_and_destructors_may_call_back_into_the_pool() {
    let _dog = watchdog();
    let (link, calls) = (
        Arc::new(OnceLock::<Weak<ThreadPool>>::new()),
        Count::default(),
    );
    let (linked, count) = (Arc::clone(&link), calls.clone());
    let call = move || {
        let pool = linked.get().unwrap().upgrade().unwrap();
        pool.resize(1, 1).unwrap();
        assert!(pool.purge() == 0 && !pool.is_terminated() && pool.stats().size <= 1);
        count.add();
    };
    let after = call.clone();
    let builder = narrow().before_task(call.clone());
    let builder = builder.after_task(move |_| after());
    let pool = Arc::new(builder.on_termination(call.clone()).build().unwrap());
    link.set(Arc::downgrade(&pool)).unwrap();
    let busy = Stall::on(&pool);
    pool.submit(owning(OnDrop(call))).unwrap().cancel();
    assert_eq!(pool.purge(), 1);
    drop(busy);
    finish(&pool);
    assert_eq!(calls.get(), 4);
}

#[test]
fn several_panicking_destructors_do_not_abort_a_purge() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let _busy = Stall::on(&pool);
    for _ in 0..3 {
        pool.submit(owning(bomb())).unwrap().cancel();
    }
    assert_eq!(pool.purge(), 3);
}

#[test]
fn own_queue_that_panics_costs_no_thread() {
    /// Every third take panics.
    struct Flaky(LinkedBlockingQueue<Task>, Count);

    impl BlockingQueue<Task> for Flaky {
        fn put_with(&self, task: Task, wait: Wait) -> Result<(), PutError<Task>> {
            self.0.put_with(task, wait)
        }

        fn take_with(&self, wait: Wait) -> Result<Task, TakeError> {
            assert!(self.1.add() % 3 != 1, "flaky");
            self.0.take_with(wait)
        }

        fn len(&self) -> usize {
            self.0.len()
        }

        fn remaining_capacity(&self) -> usize {
            self.0.remaining_capacity()
        }

        fn close(&self) {
            self.0.close();
        }

        fn is_closed(&self) -> bool {
            self.0.is_closed()
        }

        fn extract_if(&self, select: &mut dyn FnMut(&Task) -> bool) -> Vec<Task> {
            self.0.extract_if(select)
        }
    }

    let _dog = watchdog();
    let queue = Flaky(LinkedBlockingQueue::unbounded(), Count::default());
    let pool = narrow().queue(queue).build().unwrap();
    assert_eq!(thread_of(&pool), thread_of(&pool));
}

#[test]
fn with_no_thread_at_all_a_failed_start_rejects_the_task_and_says_why() {
    let _dog = watchdog();
    let builder = narrow().rejection_policy(RejectionPolicy::Block);
    let pool = builder.stack_size(IMPOSSIBLE).build().unwrap();
    let ran = Count::default();
    let rejected = pool.execute(ran.adder()).unwrap_err();
    assert!(matches!(rejected.reason(), RejectReason::ThreadStart(_)));
    assert!(pool.prestart().is_err());
    let stats = pool.stats();
    assert_eq!((stats.size, stats.queued, stats.failed_starts), (0, 0, 2));
    pool.set_stack_size(1 << 20);
    pool.execute_task(rejected.into_task()).unwrap();
    finish(&pool);
    assert_eq!(ran.get(), 1);
}

#[test]
fn existing_threads_run_the_queued_tasks_when_no_more_can_start() {
    let _dog = watchdog();
    let pool = narrow().core_size(2).build().unwrap();
    let (busy, thread) = Stall::on(&pool);
    pool.set_stack_size(IMPOSSIBLE);
    let queued = pool.submit(park::current_id).unwrap();
    assert_eq!(pool.stats().failed_starts, 1);
    let rejected = pool.execute(|| ()).unwrap_err();
    assert!(matches!(rejected.reason(), RejectReason::ThreadStart(_)));
    pool.resize(3, 3).unwrap();
    drop(busy);
    assert_eq!(queued.join().unwrap(), thread.id());
}

#[test]
fn last_thread_never_retires_from_under_an_accepted_task() {
    let _dog = watchdog();
    for _ in 0..200 {
        let builder = ThreadPool::builder().core_size(0);
        let pool = builder.keep_alive(Duration::ZERO).build().unwrap();
        pool.execute(|| ()).unwrap();
        pool.set_stack_size(IMPOSSIBLE);
        for handle in (0..100).map_while(|_| pool.submit(|| ()).ok()) {
            handle.join().unwrap();
        }
    }
}

#[test]
fn timer_is_rejected_and_stays_out_of_the_queue_when_no_thread_can_start() {
    let _dog = watchdog();
    let builder = ScheduledThreadPool::builder().stack_size(IMPOSSIBLE);
    let pool = builder.build().unwrap();
    let rejected = pool.schedule(Duration::ZERO, || ()).unwrap_err();
    assert!(matches!(rejected.reason(), RejectReason::ThreadStart(_)));
    let ran = Count::default();
    let series = pool.schedule_at_fixed_rate(Duration::ZERO, SHORT, ran.adder());
    series.unwrap_err().into_task().run();
    assert_eq!((ran.get(), pool.stats().queued), (1, 0));
}

#[test]
fn thread_hooks_run_once_on_each_thread_around_its_tasks_and_may_panic() {
    let _dog = watchdog();
    let (log, logged) = mpsc::channel();
    let note = |what: &'static str| {
        let log = log.clone();
        move || log.send((park::current_id(), what)).unwrap()
    };
    let (start, stop, panicked) = (note("start"), note("stop"), note("panic"));
    let pool = ThreadPool::builder()
        .core_size(2)
        .on_thread_start(move || {
            start();
            panic!("start");
        })
        .on_thread_stop(move || {
            park::sleep(SHORT).unwrap();
            stop();
            panic!("stop");
        })
        .on_panic(move |_| panicked())
        .on_termination(note("end"))
        .build()
        .unwrap();
    (0..2).for_each(|_| pool.execute(note("task")).unwrap());
    pool.resize(1, 1).unwrap();
    pool.shutdown_now();
    pool.await_termination().unwrap();
    let mut events = Vec::from_iter(logged.try_iter());
    assert_eq!(events.pop().unwrap().1, "end");
    events.sort_by_key(|&(thread, _)| thread);
    let life = ["start", "panic", "task", "stop", "panic"];
    assert_eq!(
        Vec::from_iter(events.iter().map(|event| event.1)),
        life.repeat(2)
    );
}

#[test]
fn timer_thread_calls_its_hooks_when_it_starts_and_retires() {
    let _dog = watchdog();
    let (started, stopped) = (Count::default(), Count::default());
    let builder = ScheduledThreadPool::builder()
        .core_size(0)
        .keep_alive(Duration::ZERO);
    let builder = builder
        .on_thread_start(started.adder())
        .on_thread_stop(stopped.adder());
    let pool = builder.build().unwrap();
    assert_eq!(
        pool.submit(move || started.get()).unwrap().join().unwrap(),
        1
    );
    crate::support::until(|| stopped.get() == 1);
}
