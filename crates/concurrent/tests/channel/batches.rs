//! `send_many` and `recv_many`.

use std::task::Poll::{Pending, Ready};
use std::thread;
use std::time::{Duration, Instant};

use concurrent::channel;
use concurrent::{PutError, TakeError};

use crate::support::task::Task;
use crate::support::*;
use crate::{asleep, bounded, every, memory};

#[test]
fn batches_of_any_size_keep_their_order() {
    const COUNT: u32 = 3000;
    let _dog = watchdog();
    for is_async in [false, true] {
        for (sender, receiver) in every() {
            let producer = thread::spawn(move || {
                let mut numbers = 0..COUNT;
                for size in [0, 1, 7, 100, 39, 1500, 2, 5000] {
                    let mut batch = Vec::from_iter(numbers.by_ref().take(size));
                    let sent = match is_async {
                        true => park::block_on(sender.send_many_async(&mut batch)).unwrap(),
                        false => sender.send_many(&mut batch),
                    };
                    assert_eq!((sent, batch.len()), (Ok(()), 0));
                }
            });
            let mut all = Vec::new();
            for limit in [1, 5, 64, usize::MAX].into_iter().cycle() {
                let before = all.len();
                let received = match is_async {
                    true => park::block_on(receiver.recv_many_async(&mut all, limit)).unwrap(),
                    false => receiver.recv_many(&mut all, limit),
                };
                if received == Err(TakeError::Closed) {
                    break;
                }
                assert_eq!(received, Ok(all.len() - before));
                assert!((1..=limit).contains(&(all.len() - before)));
            }
            assert!(all.into_iter().eq(0..COUNT));
            producer.join().unwrap();
        }
    }
}

#[test]
fn receive_waits_for_the_first_value_only() {
    let _dog = watchdog();
    for (sender, receiver) in every() {
        let mut out = vec![0];
        assert_eq!(receiver.recv_many(&mut out, 0), Ok(0));
        let timed_out = Err(TakeError::TimedOut);
        assert_eq!(receiver.recv_many_for(&mut out, 9, SHORT / 10), timed_out);
        assert_eq!(
            receiver.recv_many_until(&mut out, 9, Instant::now()),
            timed_out
        );
        let blocked = asleep(move || (receiver.recv_many(&mut out, 9), out));
        sender.send(1).unwrap();
        assert_eq!(blocked.join().unwrap(), (Ok(1), vec![0, 1]));
    }
}

#[test]
fn priority_channel_gives_a_batch_least_first() {
    let ((sender, receiver), mut out) = (channel::priority(), Vec::new());
    sender.send_many(&mut vec![3, 1, 4, 2]).unwrap();
    assert_eq!(
        (receiver.recv_many(&mut out, 3), out),
        (Ok(3), vec![1, 2, 3])
    );
}

#[test]
fn what_was_not_sent_stays_in_the_vector() {
    let _dog = watchdog();
    type End = fn(&channel::Sender<usize>, &mut Vec<usize>);
    let ends: [End; _] = [
        |sender, values| {
            let sent = sender.send_many_for(values, SHORT / 10);
            assert_eq!(sent, Err(PutError::TimedOut(())));
        },
        |sender, values| {
            let sent = sender.send_many_until(values, Instant::now());
            assert_eq!(sent, Err(PutError::TimedOut(())));
        },
        |sender, values| drop(Task::new().start(sender.send_many_async(values))),
        |sender, values| {
            let task = Task::new();
            let sending = task.start(sender.send_many_async(values));
            sender.close();
            assert_eq!(task.finish(sending), Err(PutError::Closed(())));
        },
        |sender, values| {
            let (same, mut own) = (sender.clone(), std::mem::take(values));
            let blocked = asleep(move || (same.send_many(&mut own), own));
            blocked.thread().interrupt();
            let sent;
            (sent, *values) = blocked.join().unwrap();
            assert_eq!(sent, Err(PutError::Interrupted(())));
        },
    ];
    for end in ends {
        for (sender, receiver) in bounded() {
            let (mut values, fit) = (Vec::from_iter(0..50), sender.capacity().unwrap());
            end(&sender, &mut values);
            assert!(values.into_iter().eq(fit..50) && receiver.try_iter().eq(0..fit));
        }
    }
}

#[test]
fn set_flag_fails_a_batch_that_need_not_wait() {
    let ((sender, receiver), mut values) = (channel::unbounded(), vec![1]);
    sender.send(0).unwrap();
    park::current().interrupt();
    assert_eq!(
        sender.send_many(&mut values),
        Err(PutError::Interrupted(()))
    );
    park::current().interrupt();
    assert_eq!(
        receiver.recv_many(&mut values, 1),
        Err(TakeError::Interrupted)
    );
    assert_eq!((values, receiver.len()), (vec![1], 1));
}

#[test]
fn batch_wakes_as_many_waiters_as_it_has_values() {
    for (sender, receiver) in every().skip(2) {
        let tasks = [(); 30].map(|()| Task::new());
        let _aside = tasks.each_ref().map(|one| one.start(receiver.recv_async()));
        sender.send_many(&mut vec![0; 20]).unwrap();
        let woken = tasks.each_ref().map(|one| one.was_woken());
        assert_eq!(woken, std::array::from_fn(|index| index < 20));
    }
}

#[test]
fn dropped_receive_of_a_batch_loses_nothing() {
    for (sender, receiver) in every().skip(1) {
        let (mut out, task) = (Vec::new(), Task::new());
        let mut receiving = receiver.recv_many_async(&mut out, 9);
        assert_eq!(task.poll(&mut receiving), Pending);
        sender
            .send_many_for(&mut vec![1, 2], Duration::ZERO)
            .unwrap();
        drop(receiving);
        assert_eq!(
            task.poll(&mut receiver.recv_many_async(&mut out, 9)),
            Ready(Ok(2))
        );
    }
}

#[test]
fn batches_reuse_their_vectors() {
    let ((sender, receiver), mut values) = (channel::bounded(64), vec![1; 50]);
    let before = memory::calls();
    for _ in 0..5 {
        sender.send_many(&mut values).unwrap();
        assert_eq!(receiver.recv_many(&mut values, 64), Ok(50));
    }
    assert_eq!(memory::calls(), before);
}

#[test]
fn value_whose_comparison_panics_stays_in_the_vector() {
    #[derive(Debug, PartialEq, Eq)]
    struct Touchy(u8);

    impl Ord for Touchy {
        fn cmp(&self, other: &Self) -> std::cmp::Ordering {
            assert!(self.0.max(other.0) != 9, "no comparison");
            self.0.cmp(&other.0)
        }
    }

    impl PartialOrd for Touchy {
        fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
            Some(self.cmp(other))
        }
    }

    let ((sender, receiver), task) = (channel::priority(), Task::new());
    let (waiter, mut values) = (
        task.start(receiver.recv_async()),
        [1, 9, 2].map(Touchy).into(),
    );
    assert!(panic_message(|| sender.send_many(&mut values)).contains("no comparison"));
    assert_eq!(values, [9, 2].map(Touchy));
    assert_eq!(task.finish(waiter), Ok(Touchy(1)));
}
