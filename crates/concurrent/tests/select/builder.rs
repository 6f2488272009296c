//! Sets of operations that are built at run time.

use std::sync::Arc;
use std::thread;
use std::time::Instant;

use concurrent::channel::{self, Select};
use concurrent::{Interrupted, PutError, WaitError};
use support::*;

use crate::{asleep, every};

#[test]
fn threads_share_the_values_of_a_thousand_channels() {
    let _dog = watchdog();
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..1000).map(|n| channel::bounded(n % 3)).unzip();
    let consume = || {
        let mut select = Select::new();
        receivers.iter().for_each(|end| _ = select.recv(end));
        let next = |_| {
            let selected = select.select().unwrap();
            let index = selected.index();
            assert_eq!(selected.recv(&receivers[index]), Ok(index));
            index
        };
        (0..20).map(next).sum::<usize>()
    };
    let chosen = (0..60).map(|n| n * 16);
    thread::scope(|scope| {
        let consumers = [(); 3].map(|()| scope.spawn(consume));
        chosen.clone().for_each(|n| senders[n].send(n).unwrap());
        let sums = consumers.map(|consumer| consumer.join().unwrap());
        assert_eq!(sums.iter().sum::<usize>(), chosen.sum());
    });
}

#[test]
fn operations_of_different_types_keep_their_indices() {
    let word = String::from("borrowed");
    let ((words, word_queue), (numbers, number_queue)) = (channel::bounded(1), channel::bounded(1));
    let mut select = Select::new_biased();
    let indices = [
        select.recv(&word_queue),
        select.send(&numbers),
        select.send(&words),
    ];
    assert_eq!(indices, [0, 1, 2]);
    assert_eq!(select.select().unwrap().send(&numbers, 7), Ok(()));
    assert_eq!(select.select().unwrap().send(&words, word.as_str()), Ok(()));
    select.remove(2);
    assert_eq!(select.recv(&number_queue), 3);
    assert_eq!(select.select().unwrap().recv(&word_queue), Ok("borrowed"));
    assert_eq!(select.try_select().unwrap().index(), 3);
    assert!(panic_message(|| select.remove(2)).contains("`index` is 2"));
}

#[test]
fn wrong_end_is_refused_and_the_channel_stays_usable() {
    let ((sender, receiver), (other, stranger)) = (channel::bounded(1), channel::bounded::<u64>(1));
    let (mut select, value) = (Select::new(), Arc::new(()));
    select.send(&sender);
    assert!(panic_message(|| select.select().unwrap().send(&other, 1)).contains("not a send"));
    assert!(panic_message(|| select.select().unwrap().recv(&receiver)).contains("not a receive"));
    sender.try_send(Arc::clone(&value)).unwrap();
    select.recv(&receiver);
    assert!(panic_message(|| select.select().unwrap().recv(&stranger)).contains("not a receive"));
    assert_eq!((Arc::strong_count(&value), stranger.len()), (1, 0));
}

#[test]
fn empty_set_waits_for_its_timeout_or_an_interrupt() {
    let _dog = watchdog();
    let mut select = Select::new();
    assert!(select.try_select().is_none() && select.try_ready().is_none());
    assert_eq!(select.select_for(SHORT).unwrap_err(), WaitError::TimedOut);
    assert_eq!(select.ready_until(Instant::now()), Err(WaitError::TimedOut));
    let blocked = asleep(|| Select::new().select().map(drop));
    blocked.thread().interrupt();
    assert_eq!(blocked.join().unwrap(), Err(Interrupted));
}

#[test]
fn ready_names_an_operation_without_doing_it() {
    let _dog = watchdog();
    for (sender, receiver) in every() {
        let blocked = asleep(move || {
            let mut select = Select::new();
            select.recv(&receiver);
            (select.ready(), receiver.try_recv())
        });
        if sender.capacity() == Some(0) {
            assert_eq!(sender.try_send(6), Err(PutError::Full(6)));
        }
        concurrent::select!(send(sender, 7) -> sent => sent.unwrap()).unwrap();
        assert_eq!(blocked.join().unwrap(), (Ok(0), Ok(7)));
    }
    let (sender, receiver) = channel::bounded(0);
    let blocked = asleep(move || {
        let mut select = Select::new();
        select.send(&sender);
        (select.ready(), sender.try_send(8))
    });
    assert_eq!(receiver.recv(), Ok(8));
    assert_eq!(blocked.join().unwrap(), (Ok(0), Ok(())));
}

#[test]
fn future_is_kept_from_one_wait_to_the_next() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(1);
    let mut select = Select::new();
    let index = select.future(async { assert_eq!(receiver.recv_async().await, Ok(1)) });
    assert!(select.try_select().is_none());
    let me = park::current();
    thread::scope(|scope| {
        scope.spawn(|| {
            until(|| {
                me.blocker()
                    .is_some_and(|blocker| blocker.kind() == "select")
            });
            sender.send(1).unwrap();
        });
        assert_eq!(select.select().unwrap().index(), index);
    });
    assert!(select.is_empty());
}
