use std::sync::Arc;

use concurrent::broadcast::{self, Receiver, RecvError};
use park::internal::shim::model;

use crate::spawn;

/// A number, with a count of its copies.
type Value = (u64, Arc<()>);

/// Receives until the close, checks the order and the losses, and returns how far it got.
fn drain(receiver: &Receiver<Value>) -> u64 {
    let mut next = 0;
    loop {
        match receiver.recv() {
            Ok((number, _)) => {
                assert_eq!(number, next);
                next += 1;
            }
            Err(RecvError::Lagged(lost)) => next += lost,
            Err(_) => return next,
        }
    }
}

#[test]
fn send_wakes_every_receiver_that_is_going_to_sleep() {
    model::check(1, || {
        let (sender, first) = broadcast::channel(1);
        let receivers = [sender.subscribe(), first].map(|it| park::spawn(move || it.recv()));
        sender.send(1).unwrap();
        assert_eq!(receivers.map(|it| it.join().unwrap()), [Ok(1); 2]);
    });
}

#[test]
fn receiver_that_is_being_lapped_accounts_for_every_value() {
    for capacity in [1, 2] {
        model::check(2, move || {
            let ((sender, receiver), copies) = (broadcast::channel(capacity), Arc::new(()));
            let (idle, sent) = (sender.subscribe(), capacity as u64 + 2);
            let send = |number| sender.send((number, Arc::clone(&copies))).unwrap();
            send(0);
            let receiver = park::spawn(move || drain(&receiver));
            (1..sent).for_each(|number| _ = send(number));
            drop(sender);
            assert_eq!(receiver.join().unwrap(), sent);
            assert_eq!(Arc::strong_count(&copies), 1 + capacity);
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
