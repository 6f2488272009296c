//! The map that stops at its first error.

use std::convert::Infallible;
use std::sync::Barrier;

use concurrent::{MapError, ThreadPool, park};

use crate::support::{LONG, panic_message, until, watchdog};
use crate::{Count, OnDrop, Stall, bomb, memory, narrow, until_blocked};

#[test]
fn values_come_in_input_order_and_items_and_function_may_borrow() {
    let _dog = watchdog();
    let (items, step) = (Vec::from_iter(0..1000), 3);
    for pool in [ThreadPool::fixed(3), narrow().build().unwrap()] {
        let map = || {
            pool.try_map(&items, |n| Ok::<_, Infallible>(n * step))
                .unwrap()
        };
        let nested = pool.scope(|scope| scope.spawn(map).join().unwrap());
        assert!(map() == nested && nested.into_iter().eq((0..3000).step_by(3)));
        assert_eq!(pool.try_map(0..0, Ok::<u8, ()>), Ok(vec![]));
    }
}

#[test]
fn first_error_cancels_the_rest_and_is_not_masked_by_the_errors_that_it_causes() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(3);
    let outcome = pool.try_map(0.., |n| match n {
        0 | 1 => park::sleep(LONG).map_err(|_| n),
        // Far beyond the read-ahead, so the slow items do not hold the others up.
        1000 => Err(n),
        _ => Ok(()),
    });
    assert_eq!(
        (outcome, park::interrupted()),
        (Err(MapError::Failed(1000)), false)
    );
}

#[test]
fn endless_input_is_read_only_a_bounded_way_ahead_until_an_interrupt() {
    let _dog = watchdog();
    let read = Count::default();
    let count = read.clone();
    let caller = park::spawn(move || {
        let items = std::iter::repeat_with(|| count.add());
        (
            ThreadPool::fixed(2).try_map(items, |_| park::sleep(LONG)),
            park::interrupted(),
        )
    });
    until_blocked(caller.thread(), "Scope");
    caller.thread().interrupt();
    assert_eq!(caller.join().unwrap(), (Err(MapError::Interrupted), false));
    assert_eq!(read.get(), 2 * 2);
}

#[test]
fn panic_of_the_function_or_of_the_input_is_resumed() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    let check = |n: &u32| assert!(*n != 300, "at 300");
    let in_function = || pool.try_map(0.., |n| Ok::<_, ()>(Some(n).inspect(check)));
    let in_input = || pool.try_map((0..).inspect(check), Ok::<_, ()>);
    assert_eq!(
        [panic_message(in_function), panic_message(in_input)],
        ["at 300"; 2]
    );
}

#[test]
fn map_fails_with_cancelled_when_the_pool_is_shut_down_before_or_meanwhile() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(2);
    let items = (0..).inspect(|&n| {
        if n == 300 {
            pool.shutdown();
        }
    });
    assert_eq!(pool.try_map(items, Ok::<u32, ()>), Err(MapError::Cancelled));
    assert_eq!(pool.try_map(0..0, Ok::<u32, ()>), Err(MapError::Cancelled));

    let pool = ThreadPool::fixed(2);
    let _busy = Stall::on(&pool);
    std::thread::scope(|threads| {
        let map = threads.spawn(|| pool.try_map(0..3, |_| park::sleep(LONG)));
        until(|| pool.stats().queued == 2);
        let _kept = pool.shutdown_now();
        assert_eq!(map.join().unwrap(), Err(MapError::Cancelled));
    });
}

#[test]
fn failed_map_drops_every_value_though_their_destructors_panic() {
    let _dog = watchdog();
    let (pool, dropped) = (ThreadPool::fixed(1), Count::default());
    let call = |n| match n {
        ..5 => Ok((OnDrop(dropped.adder()), bomb())),
        _ => Err(n),
    };
    assert_eq!(pool.try_map(0.., call).err(), Some(MapError::Failed(5)));
    assert_eq!(dropped.get(), 5);
    let panicking = || pool.try_map(0.., |n| call(n).inspect_err(|_| panic!("the sixth")));
    assert_eq!(
        (&*panic_message(panicking), dropped.get()),
        ("the sixth", 10)
    );
}

#[test]
fn panic_that_follows_an_error_is_resumed_though_the_errors_destructor_panics() {
    let _dog = watchdog();
    let (pool, dropped) = (ThreadPool::fixed(1), Count::default());
    let reads = Count::default();
    let items = std::iter::repeat_with(|| {
        if reads.add() == 2 {
            pool.wait_idle().unwrap();
            panic!("the input");
        }
    });
    let fail = |()| {
        until(|| reads.get() == 2);
        Err::<(), _>((OnDrop(dropped.adder()), bomb()))
    };
    assert_eq!(panic_message(|| pool.try_map(items, fail)), "the input");
    assert_eq!(dropped.get(), 1);
}

#[test]
fn slow_call_leaves_little_memory_held_for_the_calls_that_pass_it() {
    let _dog = watchdog();
    let (pool, before, mut held) = (ThreadPool::fixed(2), memory::held(), 0);
    let items = (0..).inspect(|&n| {
        if n == 20_000 {
            held = memory::held().wrapping_sub(before).cast_signed();
        }
    });
    let outcome = pool.try_map(items, |n| match n {
        0 => park::sleep(LONG).map_err(|_| n),
        20_000 => Err(n),
        _ => Ok(()),
    });
    assert_eq!(outcome, Err(MapError::Failed(20_000)));
    assert!(held < 1 << 20, "{held} bytes");
}

#[test]
fn slow_calls_after_quick_ones_still_get_every_thread() {
    let _dog = watchdog();
    let (pool, all) = (ThreadPool::fixed(4), Barrier::new(4));
    let call = |n| Ok::<_, ()>(n >= 5000 && all.wait().is_leader());
    let leaders = pool.try_map(0..5004, call).unwrap();
    assert_eq!(leaders.into_iter().filter(|&leads| leads).count(), 1);
}

#[test]
fn shutdown_now_stops_quick_calls_that_share_a_task() {
    let _dog = watchdog();
    let (pool, late) = (ThreadPool::fixed(1), Count::default());
    let outcome = pool.try_map(0.., |n| {
        if pool.is_shutdown() {
            late.add();
        } else if n == 5000 {
            drop(pool.shutdown_now());
        }
        Ok::<_, ()>(())
    });
    assert_eq!((outcome, late.get()), (Err(MapError::Cancelled), 0));
}

#[test]
fn one_calls_interrupt_never_reaches_the_next() {
    let _dog = watchdog();
    let call = |_| match park::interrupted() {
        true => Err(()),
        false => {
            park::current().interrupt();
            Ok(())
        }
    };
    assert_eq!(
        ThreadPool::fixed(2).try_map(0..5000, call),
        Ok(vec![(); 5000])
    );
}
