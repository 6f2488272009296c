//! `reserve` and its permits.

use std::sync::Arc;
use std::task::Poll::Pending;
use std::time::Instant;

use concurrent::channel;
use concurrent::{PutError, TakeError};

use crate::support::task::Task;
use crate::support::*;
use crate::{Ends, asleep, every, fill};

const FULL: Option<PutError<()>> = Some(PutError::Full(()));
const CLOSED: Option<PutError<()>> = Some(PutError::Closed(()));
const TIMED_OUT: Option<PutError<()>> = Some(PutError::TimedOut(()));

fn buffers() -> [Ends<u32>; 2] {
    [3, 40].map(channel::bounded)
}

#[test]
fn permit_holds_one_place_and_sends_behind_what_is_queued() {
    for (sender, receiver) in buffers() {
        let (permit, capacity) = (sender.reserve().unwrap(), sender.capacity().unwrap());
        assert_eq!(sender.remaining_capacity(), Some(capacity - 1));
        assert_eq!((fill(&sender), sender.is_full()), (capacity - 1, true));
        assert_eq!(sender.try_reserve().err(), FULL);
        assert_eq!(sender.reserve_for(SHORT / 10).err(), TIMED_OUT);
        assert_eq!(sender.reserve_until(Instant::now()).err(), TIMED_OUT);
        permit.send(7);
        assert_eq!(
            (receiver.len(), receiver.try_iter().last()),
            (capacity, Some(7))
        );
        assert_eq!(fill(&sender), capacity);
    }
}

#[test]
fn dropped_permits_wake_as_many_senders() {
    let _dog = watchdog();
    for (sender, _receiver) in buffers() {
        let (permits, task) = (sender.reserve_many(3).unwrap(), Task::new());
        fill(&sender);
        let reserving = task.start(sender.reserve_async());
        let blocked = [sender.clone(), sender.clone()].map(|same| asleep(move || same.send(1)));
        drop(permits);
        assert!(blocked.into_iter().all(|one| one.join().unwrap().is_ok()));
        assert!(task.finish(reserving).is_ok());
    }
}

#[test]
fn permit_outlasts_a_close_and_the_last_sender() {
    let _dog = watchdog();
    for (sender, receiver) in every().skip(1) {
        let (used, dropped) = (sender.reserve().unwrap(), sender.reserve().unwrap());
        sender.close();
        assert_eq!(
            [sender.reserve().err(), sender.try_reserve_many(0).err()],
            [CLOSED; 2]
        );
        drop(sender);
        assert_eq!(receiver.try_recv(), Err(TakeError::Empty));
        used.send(1);
        assert_eq!(receiver.recv(), Ok(1));
        let blocked = [(); 2]
            .map(|()| receiver.clone())
            .map(|same| asleep(move || same.recv()));
        drop(dropped);
        assert_eq!(
            blocked.map(|one| one.join().unwrap()),
            [Err(TakeError::Closed); 2]
        );
    }
}

#[test]
fn last_permit_of_a_closed_channel_wakes_every_receiver() {
    for (sender, receiver) in every().skip(1) {
        let (permit, tasks) = (sender.reserve().unwrap(), [Task::new(), Task::new()]);
        drop(sender);
        let [first, second] = tasks.each_ref().map(|one| one.start(receiver.recv_async()));
        permit.send(1);
        assert!(tasks[1].was_woken());
        assert_eq!(tasks[0].finish(first), Ok(1));
        assert_eq!(park::block_on(second), Ok(Err(TakeError::Closed)));
    }
}

#[test]
fn permit_drops_its_value_once_the_receivers_have_gone() {
    for (sender, receiver) in every().skip(1) {
        let (permit, value) = (sender.reserve().unwrap(), Arc::new(1));
        drop(receiver);
        permit.send(Arc::clone(&value));
        assert_eq!((Arc::strong_count(&value), sender.len()), (1, 0));
    }
}

#[test]
fn wait_for_several_places_takes_all_or_none_and_holds_up_no_send() {
    for (sender, receiver) in buffers() {
        fill(&sender);
        let (many, one) = (Task::new(), Task::new());
        let mut reserving = many.start(sender.reserve_many_async(3));
        let send = one.start(sender.send_async(1));
        receiver.recv().unwrap();
        assert!(many.poll(&mut reserving).is_pending());
        assert_eq!(one.finish(send), Ok(()));
        assert_eq!(receiver.recv_many(&mut Vec::new(), 3), Ok(3));
        let mut permits = many.finish(reserving).unwrap();
        assert!(permits.len() == 3 && sender.is_full());
        permits.next().unwrap().send(2);
        drop(permits);
        assert_eq!(fill(&sender), 2);
    }
}

#[test]
fn single_sends_do_not_starve_a_wait_for_several_places() {
    for (sender, receiver) in buffers() {
        fill(&sender);
        let task = Task::new();
        let mut reserving = sender.reserve_many_async(3);
        let is_served = (0..20).any(|_| {
            receiver.recv().unwrap();
            let _ = Task::new().poll(&mut sender.send_async(1));
            task.poll(&mut reserving).is_ready()
        });
        assert!(is_served);
    }
}

#[test]
fn more_places_than_the_capacity_fail_at_once() {
    let (sender, _receiver) = channel::bounded::<u8>(2);
    assert_eq!(sender.reserve_many(3).err(), FULL);
    assert_eq!(sender.reserve_many_for(usize::MAX, LONG).err(), FULL);
    assert_eq!(
        park::block_on(sender.reserve_many_async(3)).unwrap().err(),
        FULL
    );
    let _both = sender.reserve_many(2).unwrap();
    assert_eq!(sender.reserve_many(0).unwrap().count(), 0);
}

#[test]
fn forced_send_leaves_reserved_places_alone() {
    let (sender, receiver) = channel::bounded(2);
    let first = sender.reserve().unwrap();
    assert_eq!(
        [1, 2].map(|n| sender.force_send(n)),
        [Ok(None), Ok(Some(1))]
    );
    assert_eq!(receiver.recv(), Ok(2));
    let second = sender.reserve().unwrap();
    assert_eq!(sender.force_send(3), Err(PutError::Full(3)));
    first.send(4);
    second.send(5);
    assert!(receiver.try_iter().eq([4, 5]));
}

#[test]
fn interrupt_or_a_dropped_future_reserves_nothing() {
    let (sender, receiver) = channel::bounded(1);
    park::current().interrupt();
    assert_eq!(sender.reserve().err(), Some(PutError::Interrupted(())));
    sender.send(0).unwrap();
    let mut reserving = sender.reserve_async();
    assert_eq!(Task::new().poll(&mut reserving).map(drop), Pending);
    receiver.recv().unwrap();
    drop(reserving);
    assert_eq!(fill(&sender), 1);
}

#[test]
fn reserve_on_a_rendezvous_panics() {
    let (sender, _receiver) = channel::bounded::<u8>(0);
    let messages = [
        panic_message(|| sender.reserve()),
        panic_message(|| sender.try_reserve()),
        panic_message(|| sender.reserve_async()),
    ];
    assert!(messages.iter().all(|text| text.contains("rendezvous")));
}
