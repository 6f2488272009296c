use std::sync::Arc;
use std::thread;
use std::time::Instant;

use concurrent::TakeError::{Closed, Empty, Interrupted, TimedOut};
use concurrent::watch::{Sender, channel};
use concurrent::{WaitError, park};
use support::task::Task;
use support::{LONG, SHORT, panic_message, watchdog};

use crate::{OnDrop, blocked, movable};

#[test]
fn receiver_gets_the_latest_value_once() {
    let (sender, receiver) = channel(0);
    assert_eq!(receiver.try_changed(), Err(Empty));
    sender.send(1);
    assert_eq!(*sender.send_replace(2), 1);
    assert_eq!((*receiver.get(), *receiver.peek()), (2, 2));
    assert!(receiver.has_changed());
    assert_eq!(receiver.changed(), Ok(2.into()));
    assert!(!receiver.has_changed());
}

#[test]
fn new_receiver_has_seen_the_current_value() {
    let (sender, first) = channel(0);
    sender.send(1);
    for mut new in [sender.subscribe(), first.clone()] {
        assert_eq!(new.try_changed(), Err(Empty));
        new.mark_changed();
        assert_eq!(new.try_changed(), Ok(1.into()));
    }
}

#[test]
fn close_comes_after_the_last_sender_and_the_last_value() {
    let (sender, receiver) = channel(0);
    let second = sender.clone();
    drop(sender);
    assert_eq!(receiver.try_changed(), Err(Empty));
    second.send(1);
    drop(second);
    assert!(receiver.is_closed());
    assert_eq!(receiver.changed(), Ok(1.into()));
    assert_eq!((receiver.changed(), *receiver.get()), (Err(Closed), 1));
}

#[test]
fn send_and_close_wake_every_thread_and_task() {
    let _dog = watchdog();
    for expected in [Ok(Arc::new(1)), Err(Closed)] {
        let ((sender, receiver), task) = (channel(0), Task::new());
        let set_aside = task.start(movable(receiver.changed_async()));
        let threads = [(); 2].map(|()| {
            let receiver = sender.subscribe();
            blocked("watch::Receiver", move || receiver.changed_for(LONG))
        });
        let _open = expected.is_ok().then(move || (sender.send(1), sender));
        for thread in threads {
            assert_eq!(thread.join().unwrap(), expected);
        }
        assert_eq!(task.finish(set_aside), expected);
    }
}

#[test]
fn failed_wait_sees_nothing() {
    let _dog = watchdog();
    let (sender, receiver) = channel(0);
    assert_eq!(receiver.changed_until(Instant::now()), Err(TimedOut));
    let future = Task::new().start(receiver.changed_async());
    sender.send(1);
    drop(future);
    park::current().interrupt();
    assert_eq!(receiver.changed(), Err(Interrupted));
    assert_eq!(receiver.changed(), Ok(1.into()));
}

#[test]
fn value_is_kept_with_no_receiver_and_a_sender_can_wait_for_that() {
    let _dog = watchdog();
    let ((sender, receiver), task) = (channel(0), Task::new());
    assert_eq!(sender.closed_for(SHORT), Err(WaitError::TimedOut));
    let (future, other) = (task.start(movable(sender.closed_async())), sender.clone());
    let thread = blocked("watch::Sender", move || other.closed());
    drop(receiver);
    task.finish(future);
    assert_eq!(thread.join().unwrap(), Ok(()));
    sender.send(1);
    assert!(sender.is_closed());
    assert_eq!(*sender.subscribe().get(), 1);
}

#[test]
fn reader_holds_no_sender_up_and_a_value_goes_with_its_last_reader() {
    let (_dog, first) = (watchdog(), Arc::new(0));
    let (sender, receiver) = channel(Arc::clone(&first));
    let (got, peeked) = (receiver.get(), receiver.peek());
    sender.send(Arc::new(1));
    assert_eq!((**got, **peeked), (0, 0));
    drop((got, peeked));
    assert_eq!(Arc::strong_count(&first), 1);
}

#[test]
fn modifications_are_not_lost_and_none_is_received_twice() {
    let _dog = watchdog();
    let (sender, receiver) = channel(0);
    for sender in [sender.clone(), sender] {
        thread::spawn(move || (0..2000).for_each(|_| sender.send_modify(|n| *n += 1)));
    }
    let seen = Vec::from_iter(std::iter::from_fn(|| receiver.changed().ok()));
    assert!(seen.is_sorted_by(|a, b| a < b));
    assert_eq!(seen.last(), Some(&4000.into()));
}

#[test]
fn modification_that_declines_panics_or_sends_changes_nothing() {
    let _dog = watchdog();
    let (sender, receiver) = channel(0);
    assert!(!sender.send_if_modified(|n| std::mem::replace(n, 1) == 1));
    let message = panic_message(|| sender.send_modify(|n| sender.send(std::mem::replace(n, 2))));
    assert!(message.contains("inside its own `send_modify`"));
    assert_eq!((receiver.try_changed(), *sender.get()), (Err(Empty), 0));
    sender.send_modify(|n| *n = *receiver.get() + 3);
    assert_eq!(receiver.changed(), Ok(3.into()));
}

#[test]
fn old_value_may_send_or_panic_as_it_is_dropped() {
    let _dog = watchdog();
    let sender = Sender::new(OnDrop(None));
    let again = sender.clone();
    sender.send(OnDrop::new(move || {
        again.send(OnDrop::new(|| panic!("drop")))
    }));
    sender.send(OnDrop(None));
    let (receiver, task) = (sender.subscribe(), Task::new());
    let future = task.start(receiver.changed_async());
    assert_eq!(panic_message(|| sender.send(OnDrop(None))), "drop");
    assert!(task.finish(future).is_ok());
}
