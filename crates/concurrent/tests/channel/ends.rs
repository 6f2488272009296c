//! Counting ends, weak ends, and hearing of a close.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use concurrent::channel::{self, Receiver, SendPermit, SendPermits, Sender};
use concurrent::channel::{WeakReceiver, WeakSender};

use crate::support::task::Task;
use crate::{bounded, every, fill};

const fn shareable<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
type Value = std::cell::Cell<u8>;
const _: () = shareable::<(Sender<Value>, Receiver<Value>)>();
const _: () = shareable::<(WeakSender<Value>, WeakReceiver<Value>)>();
const _: () = shareable::<(SendPermit<Value>, SendPermits<Value>)>();

#[test]
fn every_future_can_move_to_another_thread() {
    fn movable(_: impl Future + Send) {}
    let (sender, receiver) = channel::bounded::<Value>(1);
    movable(sender.send_many_async(&mut vec![Value::new(1)]));
    movable(sender.reserve_async());
    movable(sender.closed_async());
    movable(receiver.recv_many_async(&mut Vec::new(), 1));
    assert_eq!(sender.remaining_capacity(), Some(1), "none was polled");
}

#[test]
fn ends_are_counted_apart_from_weak_ones() {
    let (sender, receiver) = channel::unbounded::<u8>();
    let more = (sender.clone(), sender.clone(), receiver.clone());
    let (weak, weak_receiver) = (sender.downgrade(), receiver.downgrade());
    let another = weak.clone();
    assert_eq!(
        [
            sender.sender_count(),
            receiver.sender_count(),
            weak.sender_count()
        ],
        [3; 3]
    );
    assert_eq!(
        [sender.receiver_count(), weak_receiver.receiver_count()],
        [2; 2]
    );
    assert_eq!(
        [sender.weak_sender_count(), receiver.weak_sender_count()],
        [2; 2]
    );
    drop((more, another));
    assert_eq!([receiver.sender_count(), receiver.receiver_count()], [1; 2]);
    assert_eq!(
        [weak.weak_sender_count(), receiver.weak_receiver_count()],
        [1; 2]
    );
}

#[test]
fn weak_end_keeps_nothing_open_and_revives_nothing() {
    for (sender, receiver) in every::<u8>() {
        let weak = sender.downgrade();
        let upgraded = weak.upgrade().unwrap();
        assert!(upgraded.same_channel(&sender));
        drop(sender);
        assert!(!receiver.is_closed());
        drop(upgraded);
        assert!(receiver.is_closed() && weak.upgrade().is_none());

        let weak = receiver.downgrade();
        assert!(weak.upgrade().unwrap().same_channel(&receiver));
        drop(receiver);
        assert!(weak.upgrade().is_none());
    }
    assert!(
        !channel::unbounded::<u8>()
            .0
            .same_channel(&channel::unbounded().0)
    );
}

#[test]
fn every_kind_of_close_wakes_all_who_await_it() {
    type Close = fn(&Sender<u8>, &mut Option<Receiver<u8>>);
    let closes: [Close; _] = [
        |sender, _| sender.close(),
        |_, receiver| receiver.as_ref().unwrap().close(),
        |_, receiver| *receiver = None,
    ];
    for close in closes {
        for (sender, receiver) in every() {
            let tasks = [Task::new(), Task::new()];
            let [_aside, closed] = tasks.each_ref().map(|one| one.start(sender.closed_async()));
            let _ = sender.try_send(1).map(|()| receiver.recv());
            assert!(!tasks[0].was_woken());
            let mut receiver = Some(receiver);
            close(&sender, &mut receiver);
            tasks[1].finish(closed);
            assert!(tasks[0].poll(&mut sender.closed_async()).is_ready());
        }
    }
    let ((sender, receiver), task) = (channel::unbounded::<u8>(), Task::new());
    let closed = task.start(receiver.closed_async());
    drop(sender);
    task.finish(closed);
}

#[test]
fn channel_is_full_when_no_place_is_free() {
    for (sender, receiver) in bounded() {
        assert_eq!(receiver.remaining_capacity(), sender.capacity());
        assert_eq!(sender.is_full(), sender.capacity() == Some(0));
        fill(&sender);
        assert!(sender.is_full() && receiver.is_full());
    }
    for (sender, _receiver) in every::<u8>().skip(3) {
        assert_eq!(
            (sender.is_full(), sender.remaining_capacity()),
            (false, None)
        );
    }
}
