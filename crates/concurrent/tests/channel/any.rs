//! Receiving from several channels.

use std::thread;
use std::time::Instant;

use concurrent::channel::{self, recv_any, recv_any_for, recv_any_until};
use concurrent::{PutError, TakeError};

use crate::support::*;
use crate::{asleep, every};

#[test]
fn takes_each_value_once_and_is_closed_only_when_all_are() {
    let _dog = watchdog();
    let (senders, receivers): (Vec<_>, Vec<_>) = every().unzip();
    let receivers: Vec<_> = receivers.iter().collect();
    thread::scope(|scope| {
        for (index, sender) in senders.into_iter().enumerate() {
            scope.spawn(move || {
                (0..100 * index + 100).for_each(|n| sender.send((index, n)).unwrap())
            });
        }
        let mut next = [0; 5];
        while let Ok((index, value)) = recv_any(&receivers) {
            assert_eq!(value, (index, next[index]));
            next[index] += 1;
        }
        assert_eq!(next, [100, 200, 300, 400, 500]);
    });
    assert_eq!(recv_any(&receivers), Err(TakeError::Closed));
    assert_eq!(recv_any::<u8>(&[]), Err(TakeError::Closed));
}

#[test]
fn busy_channel_starves_no_other() {
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..4).map(|_| channel::unbounded()).unzip();
    senders
        .iter()
        .for_each(|sender| (0..1000).for_each(|n| sender.send(n).unwrap()));
    let receivers: Vec<_> = receivers.iter().collect();
    (0..1000).for_each(|_| assert!(recv_any(&receivers).is_ok()));
    assert!(receivers.iter().all(|receiver| receiver.len() < 900));
}

#[test]
fn sleeper_is_woken_by_any_channel_and_passes_a_closed_one() {
    let _dog = watchdog();
    for (sender, receiver) in every() {
        let (closing, other) = channel::bounded(1);
        let blocked =
            asleep(move || recv_any(&[&other, &receiver, &receiver]).map(|found| found.1));
        drop(closing);
        if sender.capacity() == Some(0) {
            assert_eq!(sender.try_send(6), Err(PutError::Full(6)));
        }
        sender.send(7).unwrap();
        assert_eq!(blocked.join().unwrap(), Ok(7));
    }
}

#[test]
fn ends_at_a_timeout_or_an_interrupt_having_taken_nothing() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(1);
    assert_eq!(recv_any_for(&[&receiver], SHORT), Err(TakeError::TimedOut));
    let same = receiver.clone();
    let blocked = asleep(move || recv_any(&[&same]));
    blocked.thread().interrupt();
    assert_eq!(blocked.join().unwrap(), Err(TakeError::Interrupted));
    sender.send(1).unwrap();
    park::current().interrupt();
    assert_eq!(recv_any(&[&receiver]), Err(TakeError::Interrupted));
    assert_eq!(recv_any_until(&[&receiver], Instant::now()), Ok((0, 1)));
}
