//! Which arm runs, and what ends a wait.

use std::future::{pending, poll_fn, ready};
use std::sync::Arc;
use std::task::Poll;
use std::thread;
use std::time::Instant;

use concurrent::channel::{self, recv_any};
use concurrent::{CountDownLatch, Interrupted, PutError, TakeError, select, select_biased};
use park::CancelToken;
use support::task::Task;
use support::*;

use crate::{asleep, buffered, every};

const TURNS: usize = 3000;

/// The bound is ten standard deviations at least.
#[track_caller]
fn assert_even(hits: &[usize]) {
    let share = TURNS / hits.len();
    assert!(
        hits.iter().all(|hits| hits.abs_diff(share) < 280),
        "{hits:?}"
    );
}

#[test]
fn ready_arms_are_chosen_evenly_however_idle_ones_lie_between() {
    let ((sender, receiver), idle) = (channel::unbounded(), channel::never::<()>());
    (0..TURNS).for_each(|_| sender.send(()).unwrap());
    let mut hits = [0; 3];
    for _ in 0..TURNS {
        let arm = select! {
            recv(receiver) -> _ => 0,
            send(sender, ()) -> _ => 1,
            recv(idle) -> _ => panic!(),
            future(pending::<()>()) -> () => panic!(),
            recv(idle) -> _ => panic!(),
            future(ready(())) -> () => 2,
            default => panic!(),
        };
        hits[arm.unwrap()] += 1;
    }
    assert_even(&hits);
    assert_eq!(receiver.len(), TURNS - hits[0] + hits[1]);
}

#[test]
fn recv_any_chooses_evenly_among_idle_and_closed_channels() {
    for count in [10, 70] {
        let (mut senders, receivers): (Vec<_>, Vec<_>) =
            (0..count).map(|_| channel::unbounded()).unzip();
        senders.truncate(6);
        (0..2 * TURNS).for_each(|n| senders[n % 2].send(()).unwrap());
        let (receivers, mut hits) = (Vec::from_iter(&receivers), [0; 2]);
        (0..TURNS).for_each(|_| hits[recv_any(&receivers).unwrap().0] += 1);
        assert_even(&hits);
    }
}

#[test]
fn biased_select_takes_the_first_ready_arm() {
    let [first, second] = [(); 2].map(|()| channel::unbounded());
    (0..20).for_each(|n| [&second, &first][n / 10].0.send(n).unwrap());
    let next = |_| select_biased!(recv(first.1) -> n => n, recv(second.1) -> n => n);
    assert!(
        (0..20)
            .map(next)
            .eq((10..20).chain(0..10).map(|n| Ok(Ok(n))))
    );
}

#[test]
fn sleeping_select_is_woken_by_a_value_room_or_a_close() {
    let _dog = watchdog();
    for (sender, receiver) in every() {
        let receiving = || {
            let (receiver, (_open, idle)) = (receiver.clone(), channel::bounded::<()>(0));
            asleep(move || {
                let _open = _open;
                select!(recv(idle) -> _ => panic!(), recv(receiver) -> value => value)
            })
        };
        let blocked = receiving();
        sender.send(7).unwrap();
        assert_eq!(blocked.join().unwrap(), Ok(Ok(7)));
        let blocked = receiving();
        drop(sender);
        assert_eq!(blocked.join().unwrap(), Ok(Err(TakeError::Closed)));
    }
    for (sender, receiver) in [0, 1, 40].map(channel::bounded) {
        while sender.try_send(0).is_ok() {}
        let sending = |n| {
            let sender = sender.clone();
            asleep(move || select!(send(sender, n) -> sent => sent))
        };
        let blocked = sending(1);
        assert!(receiver.recv().is_ok());
        assert_eq!(blocked.join().unwrap(), Ok(Ok(())));
        let blocked = sending(2);
        drop(receiver);
        assert_eq!(blocked.join().unwrap(), Ok(Err(PutError::Closed(2))));
    }
}

#[test]
fn default_runs_only_if_no_arm_is_ready_and_never_early() {
    let _dog = watchdog();
    for (sender, receiver) in every::<u8>() {
        let poll = || select!(recv(receiver) -> r => Some(r), default => None);
        assert_eq!(poll(), Ok(None));
        let start = Instant::now();
        let waited = select!(recv(receiver) -> _ => panic!(), default(SHORT) => start.elapsed());
        assert!(waited.unwrap() >= SHORT);
        drop(sender);
        assert_eq!(poll(), Ok(Some(Err(TakeError::Closed))));
    }
}

#[test]
fn interrupt_or_token_ends_a_select_which_has_then_done_nothing() {
    let _dog = watchdog();
    for (sender, receiver) in every::<u8>() {
        let (token, same) = (CancelToken::new(), receiver.clone());
        let blocked = asleep(move || select!(recv(same) -> _ => ()));
        blocked.thread().interrupt();
        assert_eq!(blocked.join().unwrap(), Err(Interrupted));
        let (inner, same) = (token.clone(), receiver.clone());
        let blocked = asleep(move || inner.run(|| select!(recv(same) -> _ => ())));
        token.cancel();
        assert_eq!(blocked.join().unwrap(), Err(Interrupted));

        let is_sent = sender.try_send(1).is_ok();
        park::current().interrupt();
        assert_eq!(
            select!(recv(receiver) -> _ => (), default => ()),
            Err(Interrupted)
        );
        assert!(!park::interrupted());
        assert_eq!(receiver.try_recv().is_ok(), is_sent);
    }
}

#[test]
fn future_wakes_its_select_and_one_that_loses_is_dropped_before_the_body() {
    let _dog = watchdog();
    for (_sender, receiver) in every::<u8>() {
        let latch = Arc::new(CountDownLatch::new(1));
        let (same, held) = (Arc::clone(&latch), Arc::new(()));
        let blocked = asleep(move || {
            let copy = Arc::clone(&held);
            select! {
                recv(receiver) -> _ => panic!(),
                future(async move { (pending::<()>().await, copy) }) -> _ => panic!(),
                future(same.wait_async()) -> () => Arc::strong_count(&held),
            }
        });
        latch.count_down();
        assert_eq!(blocked.join().unwrap(), Ok(1));
    }
}

#[test]
fn future_that_keeps_waking_itself_holds_off_no_timeout() {
    let _dog = watchdog();
    let restless = poll_fn(|cx| {
        cx.waker().wake_by_ref();
        Poll::<()>::Pending
    });
    assert_eq!(
        select!(future(restless) -> () => 1, default(SHORT) => 2),
        Ok(2)
    );
}

#[test]
fn send_arm_keeps_its_place_while_its_value_is_made_and_frees_it_on_a_panic() {
    let (sender, receiver) = channel::bounded(1);
    let value = || sender.try_send(1).unwrap_err().into_inner() + 1;
    assert_eq!(select!(send(sender, value()) -> sent => sent), Ok(Ok(())));
    assert_eq!(receiver.try_recv(), Ok(2));
    let fails = || -> u8 { panic!("no value") };
    assert_eq!(
        panic_message(|| select!(send(sender, fails()) -> _ => ())),
        "no value"
    );
    assert_eq!(sender.try_send(3), Ok(()));
}

#[test]
fn select_is_woken_as_well_as_a_future_that_is_set_aside() {
    let _dog = watchdog();
    for (sender, receiver) in every() {
        let (_aside, same) = (Task::new().start(receiver.recv_async()), receiver.clone());
        let blocked = asleep(move || select!(recv(same) -> value => value));
        sender.send(7).unwrap();
        assert_eq!(blocked.join().unwrap(), Ok(Ok(7)));
    }
}

#[test]
fn select_that_need_not_wait_allocates_nothing_and_one_that_did_keeps_nothing() {
    let [(sender, receiver), (_open, idle)] = [1, 0].map(channel::bounded);
    let turn =
        || select!(send(sender, 1) -> _ => 0, recv(receiver) -> _ => 1, recv(idle) -> _ => 2);
    assert_eq!(turn(), Ok(0));
    let before = memory::calls();
    assert_eq!([turn(), turn()], [Ok(1), Ok(0)]);
    assert_eq!(recv_any(&[&idle, &receiver]), Ok((1, 1)));
    assert_eq!(memory::calls(), before);

    // With `diagnostics`, the tasks of all tests share one table.
    if cfg!(not(feature = "diagnostics")) {
        let wait =
            || select!(recv(receiver) -> _ => (), recv(idle) -> _ => (), default(SHORT / 50) => ());
        wait().unwrap();
        let before = memory::held();
        (0..50).for_each(|_| wait().unwrap());
        assert_eq!(memory::held(), before);
    }
}

#[test]
fn selects_at_both_ends_pass_each_value_once() {
    const EACH: usize = 300;
    let _dog = watchdog();
    for ((a, from_a), (b, from_b)) in every().zip(every()).chain(every().zip(buffered())) {
        let produce = |base| {
            (base..base + EACH).for_each(|n| {
                (select!(send(a, n) -> sent => sent, send(b, n) -> sent => sent).unwrap()).unwrap();
            });
        };
        let next = |_| {
            select!(recv(from_a) -> n => n, recv(from_b) -> n => n)
                .unwrap()
                .unwrap()
        };
        let mut received = thread::scope(|scope| {
            scope.spawn(|| produce(0));
            scope.spawn(|| produce(EACH));
            let other = scope.spawn(|| Vec::from_iter((0..EACH).map(next)));
            let own = Vec::from_iter((0..EACH).map(next));
            [own, other.join().unwrap()].concat()
        });
        received.sort_unstable();
        assert!(received.into_iter().eq(0..2 * EACH));
    }
}
