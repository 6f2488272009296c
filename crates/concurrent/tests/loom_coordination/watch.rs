use concurrent::TakeError::Closed;
use concurrent::watch;

use park::internal::shim::model;

#[test]
fn send_wakes_a_receiver_that_is_going_to_sleep() {
    model::check(3, || {
        let (sender, receiver) = watch::channel(0);
        let receiver = park::spawn(move || receiver.changed());
        sender.send(1);
        assert_eq!(receiver.join().unwrap(), Ok(1.into()));
    });
}

#[test]
fn task_gets_no_value_twice_and_the_last_before_the_close() {
    model::check(2, || {
        let (sender, receiver) = watch::channel(0);
        let sender = park::spawn(move || (1..=2).for_each(|n| sender.send(n)));
        let next = || park::block_on(receiver.changed_async()).unwrap();
        if next() != Ok(2.into()) {
            assert_eq!(next(), Ok(2.into()));
        }
        assert_eq!(next(), Err(Closed));
        sender.join().unwrap();
    });
}

#[test]
fn last_receiver_wakes_a_sender_that_waits_for_it() {
    model::check(3, || {
        let (sender, receiver) = watch::channel(0);
        let leaver = park::spawn(move || drop(receiver));
        assert_eq!(sender.closed(), Ok(()));
        leaver.join().unwrap();
    });
}
