//! Tasks, their handles, and cancellation.

use std::error::Error;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use concurrent::{
    Interrupted, InvokeError, Rejected, ScheduledThreadPool, Task, TaskError, TaskHandle,
    ThreadPool, WaitError, park,
};

use crate::support::{LONG, SHORT, until, watchdog};
use crate::{Count, OnDrop, Stall, finish, owning, until_blocked};

fn waker(f: impl Fn() + Send + Sync + 'static) -> Waker {
    struct Call<F>(F);

    impl<F: Fn()> Wake for Call<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }

    Arc::new(Call(f)).into()
}

fn poll<T>(handle: &mut TaskHandle<T>, waker: &Waker) -> Poll<Result<T, TaskError>> {
    Pin::new(handle).poll(&mut Context::from_waker(waker))
}

#[test]
fn closure_of_any_size_or_alignment_is_run_or_dropped_exactly_once() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(16))]
    struct Aligned(u8);

    fn check<C: Copy + PartialEq + std::fmt::Debug + Send + 'static>(make: fn() -> C) {
        let drops = Count::default();
        let task = || {
            let (cargo, guard) = (make(), OnDrop(drops.adder()));
            Task::new(move || {
                let _guard = guard;
                assert_eq!(cargo, make());
            })
        };
        task().run();
        assert_eq!(drops.get(), 1);
        drop(task());
        assert_eq!(drops.get(), 2);
    }

    let _dog = watchdog();
    check(|| ());
    check(|| Aligned(7));
    check(|| [7_usize; 3]);
    check(|| [7_usize; 4]);
    check(|| [7_u8; 1000]);
}

#[test]
fn errors_can_cross_threads_whatever_the_task_holds() {
    fn boxable<E: Error + Send + Sync + 'static>() {}
    fn shareable<T: Send + Sync + Unpin>(_: &T) {}

    let _dog = watchdog();
    boxable::<Rejected>();
    boxable::<TaskError>();
    boxable::<InvokeError>();
    let (task, handle) = Task::with_handle(|| std::cell::Cell::new(1));
    shareable(&handle);
    task.run();
    assert_eq!(handle.join().unwrap().get(), 1);
}

#[test]
fn cancelled_task_never_runs() {
    let _dog = watchdog();
    let ran = Count::default();
    let (task, handle) = Task::with_handle(ran.adder());
    assert!(!task.is_cancelled() && handle.cancel());
    assert!(task.is_cancelled() && handle.is_cancelled() && handle.is_finished());
    assert!(!handle.cancel_and_interrupt());
    task.run();
    assert_eq!(ran.get(), 0);
    assert!(matches!(handle.join(), Err(TaskError::Cancelled)));
}

#[test]
fn first_outcome_is_final_and_is_moved_out_once_even_with_the_flag_set() {
    let _dog = watchdog();
    let (task, handle) = Task::with_handle(|| String::from("value"));
    task.run();
    assert!(!handle.cancel() && !handle.is_cancelled());
    park::current().interrupt();
    assert_eq!(handle.join_for(Duration::ZERO).unwrap(), "value");
    assert!(park::interrupted());
    assert!(matches!(handle.join(), Err(TaskError::AlreadyTaken)));
}

#[test]
fn panic_payload_is_moved_out_once() {
    let _dog = watchdog();
    let (task, handle) = Task::with_handle::<()>(|| std::panic::panic_any(17_u8));
    task.run();
    let Err(TaskError::Panicked(panic)) = handle.join() else {
        panic!("the panic was lost");
    };
    assert_eq!(panic.message(), None);
    assert_eq!(panic.into_payload().downcast_ref(), Some(&17_u8));
    assert!(matches!(handle.join(), Err(TaskError::AlreadyTaken)));
}

#[test]
fn cancelling_a_running_task_frees_every_waiter_and_interrupts_only_if_asked() {
    let _dog = watchdog();
    for interrupt in [false, true] {
        let (pool, dropped) = (ThreadPool::fixed(1), Count::default());
        let (stall, body) = Stall::new();
        let result = OnDrop(dropped.adder());
        let handle = Arc::new(pool.submit(move || (body(), result)).unwrap());
        let runner = stall.thread();
        let waiters = [handle.clone(), handle.clone()]
            .map(|handle| park::spawn(move || matches!(handle.join(), Err(TaskError::Cancelled))));
        for waiter in &waiters {
            until_blocked(waiter.thread(), "TaskHandle");
        }
        assert!(match interrupt {
            true => handle.cancel_and_interrupt(),
            false => handle.cancel(),
        });
        assert!(waiters.into_iter().all(|waiter| waiter.join().unwrap()));
        assert_eq!(runner.is_interrupted(), interrupt);
        let next = pool.submit(park::interrupted).unwrap();
        drop(stall);
        assert!(!next.join().unwrap(), "the interrupt reached the next task");
        assert_eq!(dropped.get(), 1);
    }
}

#[test]
fn interrupted_or_timed_out_wait_leaves_the_task_untouched() {
    let _dog = watchdog();
    let (task, handle) = Task::with_handle(|| 5);
    let start = Instant::now();
    assert_eq!(handle.wait_for(SHORT), Err(WaitError::TimedOut));
    assert!(start.elapsed() >= SHORT);
    assert_eq!(handle.wait_until(start), Err(WaitError::TimedOut));
    assert!(matches!(handle.join_until(start), Err(TaskError::TimedOut)));
    park::current().interrupt();
    assert!(matches!(handle.join(), Err(TaskError::Interrupted)));
    park::current().interrupt();
    assert_eq!(handle.wait(), Err(Interrupted));
    assert!(!park::interrupted() && !handle.is_finished());
    task.run();
    assert_eq!(handle.wait_for(Duration::MAX), Ok(()));
    assert_eq!(handle.join().unwrap(), 5);
}

#[test]
fn dropping_the_handle_lets_the_task_run_and_drops_its_result() {
    let _dog = watchdog();
    let dropped = Count::default();
    let result = dropped.adder();
    let (task, handle) = Task::with_handle(move || OnDrop(result));
    drop(handle);
    task.run();
    assert_eq!(dropped.get(), 1);
}

#[test]
fn latest_waker_is_woken_once_on_every_outcome() {
    let _dog = watchdog();
    for ending in ["run", "cancel", "drop"] {
        let (task, mut handle) = Task::with_handle(|| 1);
        let (stale, latest) = (Count::default(), Count::default());
        assert!(poll(&mut handle, &waker(stale.adder())).is_pending());
        assert!(poll(&mut handle, &waker(latest.adder())).is_pending());
        match ending {
            "run" => task.run(),
            "cancel" => _ = (handle.cancel(), task.run()),
            _ => drop(task),
        }
        handle.cancel();
        match poll(&mut handle, &waker(latest.adder())) {
            Poll::Ready(Ok(1)) => assert_eq!(ending, "run"),
            Poll::Ready(Err(TaskError::Cancelled)) => assert_ne!(ending, "run"),
            other => panic!("{other:?}"),
        }
        assert_eq!((stale.get(), latest.get()), (0, 1));
    }
}

#[test]
fn async_code_awaits_blocking_work() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    let mut sum = std::pin::pin!(async {
        let mut sum = 0;
        for n in 1..=100 {
            sum += pool.submit(move || n).unwrap().await.unwrap();
        }
        sum
    });
    let me = park::current();
    let waker = waker(move || me.unpark());
    loop {
        match sum.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(sum) => break assert_eq!(sum, 5050),
            Poll::Pending => park::park(),
        }
    }
}

#[test]
fn waker_may_use_the_handle_and_panic() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let busy = Stall::on(&pool);
    let handle = Arc::new(std::sync::Mutex::new(pool.submit(|| 9).unwrap()));
    let (same, taken) = (Arc::clone(&handle), Count::default());
    let note = taken.adder();
    let waker = waker(move || {
        assert_eq!(same.lock().unwrap().join().unwrap(), 9);
        note();
        panic!("in the waker");
    });
    assert!(poll(&mut handle.lock().unwrap(), &waker).is_pending());
    drop(busy);
    until(|| taken.get() == 1);
    pool.execute(owning(OnDrop(taken.adder()))).unwrap();
    finish(&pool);
    assert_eq!(pool.stats().completed, 3);
}

#[test]
fn handle_that_is_awaited_by_reference_can_be_cancelled() {
    let _dog = watchdog();
    let ((_task, handle), woken) = (Task::with_handle(|| 1), Count::default());
    let waker = waker(woken.adder());
    let (mut awaited, mut cx) = (&handle, Context::from_waker(&waker));
    assert!(Pin::new(&mut awaited).poll(&mut cx).is_pending());
    assert!(handle.cancel() && woken.get() == 1);
    let outcome = Pin::new(&mut awaited).poll(&mut cx);
    assert!(matches!(outcome, Poll::Ready(Err(TaskError::Cancelled))));
}

#[test]
fn dropped_handle_lets_go_of_its_waker() {
    let _dog = watchdog();
    let ((_task, mut handle), dropped) = (Task::with_handle(|| 1), Count::default());
    let owned = OnDrop(dropped.adder());
    assert!(
        poll(
            &mut handle,
            &waker(move || _ = std::hint::black_box(&owned))
        )
        .is_pending()
    );
    assert_eq!(dropped.get(), 0);
    drop(handle);
    assert_eq!(dropped.get(), 1);
}

#[test]
fn waker_of_a_cancelled_timer_may_drop_the_pool() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let mut timer = pool.schedule(LONG, || ()).unwrap();
    assert!(poll(&mut timer, &waker(move || _ = pool.state())).is_pending());
    assert!(timer.cancel());
}
