use std::sync::Arc;

use concurrent::broadcast::{self, Receiver, RecvError};
use park::internal::shim::model;

use crate::spawn;

/// A number, with a count of its copies.
type Value = (u64, Arc<()>);

/// Tries to receive value number `next`, and returns the number of the one that is then due.
fn step(receiver: &Receiver<Value>, next: u64) -> u64 {
    match receiver.try_recv() {
        Ok((number, _)) => {
            assert_eq!(number, next);
            next + 1
        }
        Err(RecvError::Lagged(lost)) => next + lost,
        Err(_) => next,
    }
}

#[test]
fn send_and_close_wake_a_receiver_that_is_going_to_sleep() {
    model::check(2, || {
        let (sender, receiver) = broadcast::channel(1);
        let first = park::spawn(move || (receiver.recv(), receiver));
        sender.send(1).unwrap();
        let (value, receiver) = first.join().unwrap();
        let second = park::spawn(move || receiver.recv());
        drop(sender);
        assert_eq!(
            (value, second.join().unwrap()),
            (Ok(1), Err(RecvError::Closed))
        );
    });
}

#[test]
fn receiver_that_is_being_lapped_accounts_for_every_value() {
    for capacity in [1, 2] {
        model::check(2, move || {
            let ((sender, receiver), copies) = (broadcast::channel(capacity), Arc::new(()));
            let (idle, receiver) = (sender.subscribe(), Arc::new(receiver));
            let sent = capacity as u64 + 2;
            let send = |number| _ = sender.send((number, Arc::clone(&copies)));
            (0..sent - 2).for_each(send);
            let reader = spawn(&receiver, |receiver| step(receiver, 0));
            (sent - 2..sent).for_each(send);
            let next = (0..3).fold(reader.join().unwrap(), |next, _| step(&receiver, next));
            assert_eq!((next, Arc::strong_count(&copies)), (sent, 1 + capacity));
            drop(idle);
            assert_eq!(Arc::strong_count(&copies), 1);
        });
    }
}

#[test]
fn value_is_dropped_once_by_a_reader_a_leaver_or_the_sender() {
    model::check(2, || {
        let ((sender, reader), copies) = (broadcast::channel(1), Arc::new(()));
        let (reader, leaver) = (Arc::new(reader), sender.subscribe());
        sender.send((0, Arc::clone(&copies))).unwrap();
        let others = [
            spawn(&reader, |reader| _ = reader.try_recv()),
            park::spawn(move || drop(leaver)),
        ];
        sender.send((1, Arc::new(()))).unwrap();
        others.into_iter().for_each(|other| other.join().unwrap());
        assert_eq!(Arc::strong_count(&copies), 1);
    });
}

#[test]
fn threads_that_share_a_receiver_count_each_value_once() {
    fn count(receiver: &Receiver<u8>) -> u64 {
        match receiver.try_recv() {
            Ok(_) => 1,
            Err(RecvError::Lagged(lost)) => lost,
            Err(_) => 0,
        }
    }

    model::check(3, || {
        let (sender, receiver) = broadcast::channel(1);
        let receiver = Arc::new(receiver);
        (0..2).for_each(|n| _ = sender.send(n));
        let other = spawn(&receiver, count);
        sender.send(2).unwrap();
        let counted = count(&receiver) + other.join().unwrap();
        assert_eq!(counted + count(&receiver) + count(&receiver), 3);
    });
}
