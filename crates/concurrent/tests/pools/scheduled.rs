//! Timers and periodic tasks.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use concurrent::{RejectReason, ScheduledThreadPool, TaskError, WaitError, park};

use crate::support::{LONG, SHORT, panic_message, until, watchdog};
use crate::{Count, OnDrop, Stall, bomb, owning, until_blocked};

const NOW: Duration = Duration::ZERO;

fn occupy(pool: &ScheduledThreadPool) -> Stall {
    let (stall, task) = Stall::new();
    pool.execute(task).unwrap();
    stall.thread();
    stall
}

#[test]
fn queue_is_unbounded_and_the_pool_never_grows_past_core() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(2);
    let _busy = [occupy(&pool), occupy(&pool)];
    (0..5000).for_each(|_| pool.execute(|| ()).unwrap());
    assert_eq!((pool.stats().largest, pool.stats().queued), (2, 5000));
}

#[test]
fn earlier_timer_wakes_a_thread_that_sleeps_for_a_later_one_and_is_never_early() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let far = pool.schedule(Duration::MAX, || ()).unwrap();
    let thread = pool.schedule(NOW, park::current).unwrap().join().unwrap();
    until_blocked(&thread, "ScheduledThreadPool");
    let start = Instant::now();
    let ran_at = pool.schedule(SHORT, Instant::now).unwrap().join().unwrap();
    assert!(ran_at >= start + SHORT && far.cancel());
}

#[test]
fn leader_that_takes_a_task_hands_the_next_timer_on() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(2);
    pool.prestart().unwrap();
    let (_stall, first) = Stall::new();
    pool.schedule(SHORT, first).unwrap();
    assert_eq!(pool.schedule(2 * SHORT, || 2).unwrap().join().unwrap(), 2);
}

#[test]
fn tasks_start_by_due_time_and_ties_in_submission_order() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let busy = occupy(&pool);
    let (log, logged) = mpsc::channel();
    let due = Instant::now();
    for n in (50..100).chain(0..50) {
        let (log, due) = (log.clone(), due + Duration::from_nanos(n / 50));
        pool.schedule_at(due, move || log.send(n)).unwrap();
    }
    drop(busy);
    assert!(logged.iter().take(100).eq(0..100));
}

#[test]
fn zero_period_is_refused() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let rate = panic_message(|| pool.schedule_at_fixed_rate(NOW, NOW, || ()));
    let delay = panic_message(|| pool.schedule_with_fixed_delay(NOW, NOW, || ()));
    assert!(rate.contains("`period`") && delay.contains("`period`"));
    assert_eq!(pool.stats().task_count(), 0);
}

#[test]
fn fixed_rate_counts_from_the_first_due_time_and_fixed_delay_from_the_last_end() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let busy = occupy(&pool);
    let (rate, delay) = (Count::default(), Count::default());
    let series = [
        pool.schedule_at_fixed_rate(NOW, SHORT, rate.adder()),
        pool.schedule_with_fixed_delay(NOW, SHORT, delay.adder()),
    ];
    // Four runs at the fixed rate are due before the probe, however late the first one starts.
    let probe = pool.schedule(3 * SHORT, move || (rate.get(), delay.get()));
    park::sleep(3 * SHORT).unwrap();
    drop(busy);
    let (rate, delay) = probe.unwrap().join().unwrap();
    assert!(rate >= 4 && delay == 1, "{rate} and {delay} runs");
    assert!(series.into_iter().all(|handle| handle.unwrap().cancel()));
}

#[test]
fn runs_never_overlap_each_sees_the_last_and_a_panic_ends_the_series() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(4);
    pool.prestart().unwrap();
    let (shared, mut own) = (Count::default(), 0);
    let count = shared.clone();
    let series = pool.schedule_at_fixed_rate(NOW, Duration::from_nanos(1), move || {
        own += 1;
        assert_eq!(count.add(), own);
        assert!(own < 500, "enough");
    });
    let series = series.unwrap();
    let Err(TaskError::Panicked(panic)) = series.join() else {
        panic!("the failure was lost");
    };
    assert_eq!(panic.message(), Some("enough"));
    assert!(!series.cancel());
    drop(pool);
    assert_eq!(shared.get(), 500);
}

#[test]
fn huge_period_neither_overflows_nor_completes_nor_holds_up_other_tasks() {
    let _dog = watchdog();
    let (pool, ran) = (ScheduledThreadPool::new(1), Count::default());
    let series = [
        pool.schedule_at_fixed_rate(NOW, Duration::MAX, ran.adder()),
        pool.schedule_with_fixed_delay(NOW, Duration::MAX, ran.adder()),
    ];
    pool.schedule(SHORT, || ()).unwrap().join().unwrap();
    assert_eq!((ran.get(), pool.stats().queued), (2, 2));
    for handle in series.map(Result::unwrap) {
        assert_eq!(handle.wait_for(NOW), Err(WaitError::TimedOut));
        assert!(handle.cancel());
    }
    assert_eq!(pool.stats().queued, 0);
}

#[test]
fn cancelled_timer_leaves_at_once_and_its_destructor_may_call_the_pool_or_panic() {
    let _dog = watchdog();
    let (pool, dropped) = (Arc::new(ScheduledThreadPool::new(1)), Count::default());
    let (same, note) = (Arc::clone(&pool), dropped.adder());
    let guard = OnDrop(move || {
        assert_eq!(same.stats().queued, 0);
        note();
    });
    let timer = pool.schedule(LONG, owning((guard, bomb()))).unwrap();
    assert_eq!(pool.stats().queued, 1);
    assert!(timer.cancel());
    assert_eq!(dropped.get(), 1);
}

#[test]
fn series_cancelled_or_shut_down_during_a_run_is_not_queued_again() {
    let _dog = watchdog();
    for cancel in [true, false] {
        let pool = ScheduledThreadPool::new(1);
        let (stall, task) = Stall::new();
        let series = pool.schedule_with_fixed_delay(NOW, LONG, task).unwrap();
        let thread = stall.thread();
        match cancel {
            true => assert!(series.cancel_and_interrupt()),
            false => pool.shutdown(),
        }
        assert_eq!(thread.is_interrupted(), cancel);
        drop(stall);
        until(|| pool.stats().completed == 1);
        assert!(series.is_cancelled() && pool.stats().queued == 0);
    }
}

#[test]
fn shutdown_cancels_periodic_tasks_and_lets_delayed_ones_run() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(3);
    let series = pool.schedule_at_fixed_rate(LONG, LONG, || ()).unwrap();
    let near = pool.schedule(SHORT, || 1).unwrap();
    let far = pool.schedule(LONG, || 2).unwrap();
    pool.shutdown();
    assert!(series.is_cancelled());
    let rejected = pool.schedule(NOW, || ()).unwrap_err();
    assert!(matches!(rejected.reason(), RejectReason::Shutdown));
    assert_eq!(near.join().unwrap(), 1);
    assert_eq!(pool.await_termination_for(SHORT), Err(WaitError::TimedOut));
    assert!(far.cancel());
    pool.await_termination().unwrap();
}

#[test]
fn without_run_delayed_shutdown_cancels_only_what_is_not_yet_due() {
    let _dog = watchdog();
    let builder = ScheduledThreadPool::builder().run_delayed_after_shutdown(false);
    let pool = builder.build().unwrap();
    let busy = occupy(&pool);
    let [due, later] = [NOW, LONG].map(|delay| pool.schedule(delay, || ()).unwrap());
    pool.shutdown();
    drop(busy);
    assert!(later.is_cancelled() && due.join().is_ok());
}

#[test]
fn with_run_periodic_a_series_outlives_shutdown_but_not_shutdown_now() {
    let _dog = watchdog();
    let builder = ScheduledThreadPool::builder().run_periodic_after_shutdown(true);
    let (pool, ran) = (builder.core_size(2).build().unwrap(), Count::default());
    pool.prestart().unwrap();
    let series = pool.schedule_with_fixed_delay(NOW, SHORT / 10, ran.adder());
    pool.shutdown();
    let so_far = ran.get();
    until(|| ran.get() > so_far + 3);
    pool.shutdown_now();
    pool.await_termination().unwrap();
    assert!(series.unwrap().is_cancelled());
}

#[test]
fn shutdown_now_hands_back_timers_and_series_without_cancelling_them() {
    let _dog = watchdog();
    let (pool, ran) = (ScheduledThreadPool::new(1), Count::default());
    let series = pool.schedule_at_fixed_rate(2 * LONG, LONG, ran.adder());
    let (series, once) = (series.unwrap(), pool.schedule(LONG, || 1).unwrap());
    let [first, second] = pool.shutdown_now().try_into().unwrap();
    pool.await_termination().unwrap();
    assert!(!series.is_finished() && !once.is_finished());
    first.run();
    assert_eq!(once.join().unwrap(), 1);
    second.run();
    assert!(ran.get() == 1 && series.is_cancelled());
}

#[test]
fn last_thread_outlasts_its_keep_alive_while_a_timer_is_pending() {
    let _dog = watchdog();
    let builder = ScheduledThreadPool::builder().core_size(0).keep_alive(NOW);
    let pool = builder.build().unwrap();
    assert_eq!(pool.schedule(SHORT, || 1).unwrap().join().unwrap(), 1);
    until(|| pool.stats().size == 0);
}

#[test]
fn lowering_core_size_retires_threads_while_a_timer_is_pending() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(3);
    pool.prestart().unwrap();
    let far = pool.schedule(LONG, || ()).unwrap();
    pool.set_core_size(1).unwrap();
    until(|| pool.stats().size == 1);
    assert!(far.cancel());
}

#[test]
fn fixed_delay_leaves_a_whole_period_after_a_slow_run() {
    let _dog = watchdog();
    let (pool, (log, logged)) = (ScheduledThreadPool::new(1), mpsc::channel());
    let series = pool.schedule_with_fixed_delay(NOW, SHORT, move || {
        let start = Instant::now();
        std::thread::sleep(SHORT);
        let _ = log.send(start..Instant::now());
    });
    let (first, second) = (logged.recv().unwrap(), logged.recv().unwrap());
    assert!(second.start >= first.end + SHORT && series.unwrap().cancel());
}

#[test]
fn submitted_and_invoked_tasks_leave_the_queue_when_cancelled_too() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let _busy = occupy(&pool);
    assert!(pool.submit(|| ()).unwrap().cancel());
    pool.invoke_all_for([|| (); 2], SHORT).unwrap();
    pool.invoke_any_for([|| (); 2], SHORT).unwrap_err();
    assert_eq!(pool.stats().queued, 0);
}

#[test]
fn timers_from_before_the_pool_was_made_run_earliest_first() {
    let _dog = watchdog();
    let first = Instant::now();
    park::sleep(SHORT).unwrap();
    let pool = ScheduledThreadPool::new(1);
    let busy = occupy(&pool);
    let (log, logged) = mpsc::channel();
    for n in (0..5).rev() {
        let (log, due) = (log.clone(), first + Duration::from_micros(n));
        pool.schedule_at(due, move || log.send(n)).unwrap();
    }
    drop(busy);
    assert!(logged.iter().take(5).eq(0..5));
}

#[test]
fn panic_of_a_series_goes_to_the_hook_unless_its_handle_returns_it() {
    let _dog = watchdog();
    for fate in ["dropped before", "dropped after", "cancelled", "joined"] {
        let (log, logged) = mpsc::channel();
        let builder = ScheduledThreadPool::builder();
        let pool = builder.on_panic(move |panic| log.send(panic).unwrap());
        let (pool, (stall, wait)) = (pool.build().unwrap(), Stall::new());
        let series = pool.schedule_with_fixed_delay(NOW, LONG, move || {
            wait();
            panic!("tick");
        });
        let series = series.unwrap();
        stall.thread();
        match fate {
            "dropped before" => drop((series, stall)),
            "dropped after" => {
                drop(stall);
                series.wait().unwrap();
                drop(series);
            }
            "cancelled" => {
                assert!(series.cancel());
                drop(stall);
            }
            _ => {
                drop(stall);
                series.join().unwrap_err();
                drop(series);
            }
        }
        drop(pool);
        let heard = Vec::from_iter(logged.iter().map(|panic| panic.to_string()));
        let expected = (fate != "joined").then_some("the task panicked: tick");
        assert_eq!(heard, expected.as_slice(), "{fate}");
    }
}

#[test]
fn panic_of_a_series_goes_to_the_hook_though_its_handle_outlives_the_pool() {
    let _dog = watchdog();
    let heard = Count::default();
    let hear = heard.adder();
    let builder = ScheduledThreadPool::builder().on_panic(move |_| hear());
    let pool = builder.build().unwrap();
    let series = pool.schedule_at_fixed_rate(Duration::ZERO, LONG, || panic!("unheard"));
    let series = series.unwrap();
    series.wait().unwrap();
    drop(pool);
    assert_eq!(heard.get(), 0);
    drop(series);
    assert_eq!(heard.get(), 1);
}

#[test]
fn drop_during_a_panic_waits_for_no_timer() {
    let _dog = watchdog();
    let builder = ScheduledThreadPool::builder().run_periodic_after_shutdown(true);
    let pool = builder.build().unwrap();
    let sleeper = pool.submit(|| park::sleep(LONG)).unwrap();
    let timer = pool.schedule(LONG, || ()).unwrap();
    let series = pool.schedule_at_fixed_rate(NOW, SHORT, || ()).unwrap();
    panic_message(move || {
        let _pool = pool;
        panic!("owner");
    });
    assert!(sleeper.join().unwrap().is_err() && timer.is_cancelled() && series.is_cancelled());
}

#[test]
fn late_series_that_skips_missed_runs_runs_once_and_keeps_its_beat() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::builder()
        .skip_missed_runs(true)
        .build()
        .unwrap();
    let (busy, ran, period) = (occupy(&pool), Count::default(), 4 * SHORT);
    let before = Instant::now();
    let series = pool
        .schedule_at_fixed_rate(NOW, period, ran.adder())
        .unwrap();
    // Tasks start in order of their due times, so probes show when the series is due.
    let probe = |due| {
        let ran = ran.clone();
        pool.schedule_at(due, move || (ran.get(), Instant::now()))
            .unwrap()
    };
    let origin = Instant::now();
    let (late, beat) = (probe(origin + period * 7 / 2), probe(origin + period * 4));
    park::sleep(period * 3 + period / 2).unwrap();
    drop(busy);
    let ((runs, when), (later_runs, _)) = (late.join().unwrap(), beat.join().unwrap());
    assert!(series.cancel());
    // A stall of the test can make the series miss the fourth beat too.
    let on_time = when < before + period * 4;
    assert!(runs == 1 || !on_time, "{runs} runs");
    assert!(later_runs == 2 || !on_time, "{later_runs} runs");
}

#[test]
fn handle_of_a_series_that_can_end_says_how_it_did() {
    use std::ops::ControlFlow::{Break, Continue};
    let _dog = watchdog();
    let (pool, ran) = (ScheduledThreadPool::new(2), Count::default());
    let third_run = |end: fn() -> Result<u8, &'static str>| {
        let (ran, mut runs) = (ran.adder(), 0);
        move || {
            ran();
            runs += 1;
            Ok::<_, &str>(if runs < 3 {
                Continue(())
            } else {
                Break(end()?)
            })
        }
    };
    let period = SHORT / 10;
    let ended = pool.repeat_at_fixed_rate(NOW, period, third_run(|| Ok(7)));
    let failed = pool.repeat_with_fixed_delay(NOW, period, third_run(|| Err("no")));
    let panicked = pool.repeat_at_fixed_rate(NOW, period, third_run(|| panic!()));
    let cancelled = pool.repeat_with_fixed_delay(LONG, period, third_run(|| Ok(0)));
    assert_eq!(ended.unwrap().join().unwrap(), Ok(7));
    assert_eq!(failed.unwrap().join().unwrap(), Err("no"));
    assert!(matches!(
        panicked.unwrap().join(),
        Err(TaskError::Panicked(_))
    ));
    drop(pool);
    assert!(cancelled.unwrap().is_cancelled() && ran.get() == 9);
}
