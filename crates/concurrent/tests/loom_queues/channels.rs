//! Models of the channels. A lost wake-up shows as a deadlock.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use concurrent::channel::{self, Receiver, Sender, recv_any};
use concurrent::{PutError, TakeError};
use park::internal::shim::model;

use crate::asleep;

pub type Make = fn() -> (Sender<u8>, Receiver<u8>);

pub const RENDEZVOUS: Make = || channel::bounded(0);
pub const RING: Make = || channel::bounded(1);
pub const PRIORITY: Make = channel::priority;

pub fn check(preemptions: usize, channels: &[Make], model: fn(Sender<u8>, Receiver<u8>)) {
    for &make in channels {
        model::check(preemptions, move || {
            let (sender, receiver) = make();
            model(sender, receiver);
        });
    }
}

pub fn poll_once<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(Waker::noop()))
}

#[test]
fn last_senders_drop_reaches_a_receive_after_the_last_value() {
    check(2, &[RENDEZVOUS, RING, PRIORITY], |sender, receiver| {
        let producer = park::spawn(move || sender.send(1).unwrap());
        let receive = || park::block_on(receiver.recv_async()).unwrap();
        assert_eq!([receive(), receive()], [Ok(1), Err(TakeError::Closed)]);
        producer.join().unwrap();
    });
}

#[test]
fn value_passes_over_a_cancelled_receive() {
    check(1, &[RENDEZVOUS, RING, PRIORITY], |sender, receiver| {
        let (mut quitter, same) = (receiver.recv_async(), receiver.clone());
        assert!(poll_once(&mut quitter).is_pending());
        let stayer = asleep(park::spawn(move || park::block_on(same.recv_async())));
        let producer = park::spawn(move || (sender.send(1), sender));
        drop(quitter);
        assert_eq!(stayer.join().unwrap(), Ok(Ok(1)));
        assert_eq!(producer.join().unwrap().0, Ok(()));
    });
}

#[test]
fn task_that_sends_is_woken_by_a_receive_or_a_close() {
    check(2, &[RENDEZVOUS, RING], |sender, receiver| {
        let _ = sender.try_send(0);
        let consumer = park::spawn(move || receiver.recv().is_ok());
        let sent = [1, 2].map(|n| park::block_on(sender.send_async(n)).unwrap());
        assert_eq!(sent[1], Err(PutError::Closed(2)));
        assert!(consumer.join().unwrap());
    });
}

#[test]
fn cancelled_send_on_a_rendezvous_races_safely_with_its_receive() {
    model::check_possible(3, || {
        let (sender, receiver) = RENDEZVOUS();
        let mut send = sender.send_async(1);
        assert!(poll_once(&mut send).is_pending());
        let consumer = park::spawn(move || (receiver.try_recv(), receiver));
        drop(send);
        let (outcome, receiver) = consumer.join().unwrap();
        assert_eq!(receiver.try_recv(), Err(TakeError::Empty));
        outcome == Ok(1)
    });
}

#[test]
fn receive_from_two_channels_takes_one_value_at_a_time_from_two_sends() {
    check(1, &[RENDEZVOUS, RING], |sender, receiver| {
        let (other_sender, other) = RING();
        let producers = [(sender, 1), (other_sender, 2)]
            .map(|(sender, n)| park::spawn(move || (sender.send(n), sender)));
        let mut found = [(); 2].map(|()| recv_any(&[&receiver, &other]).unwrap());
        found.sort_unstable();
        assert_eq!(found, [(0, 1), (1, 2)]);
        for producer in producers {
            producer.join().unwrap().0.unwrap();
        }
    });
}

/// The receiver may empty the channel and fall asleep after the send has found it full.
#[test]
fn forced_send_that_evicts_nothing_wakes_a_receive() {
    check(2, &[RING], |sender, receiver| {
        sender.send(1).unwrap();
        let producer = park::spawn(move || (sender.force_send(2), sender));
        let first = receiver.recv().unwrap();
        if first == 1 {
            assert_eq!(receiver.recv(), Ok(2));
        }
        let evicted = (first == 2).then_some(1);
        assert_eq!(producer.join().unwrap().0, Ok(evicted));
    });
}

/// Unlike a task, a thread looks for a value only once it has a wake-up of its own.
#[test]
fn wake_up_passes_over_a_cancelled_receive_to_a_thread() {
    check(1, &[RING, PRIORITY], |sender, receiver| {
        let (mut quitter, same) = (receiver.recv_async(), receiver.clone());
        assert!(poll_once(&mut quitter).is_pending());
        let stayer = asleep(park::spawn(move || same.recv()));
        let producer = park::spawn(move || (sender.send(1), sender));
        drop(quitter);
        assert_eq!(stayer.join().unwrap(), Ok(1));
        assert_eq!(producer.join().unwrap().0, Ok(()));
    });
}

#[test]
fn close_reaches_a_thread_behind_a_task() {
    check(1, &[RING, PRIORITY], |sender, receiver| {
        let (mut receive, same) = (receiver.recv_async(), receiver.clone());
        assert!(poll_once(&mut receive).is_pending());
        let behind = asleep(park::spawn(move || same.recv()));
        let closer = park::spawn(move || drop(sender));
        assert_eq!(park::block_on(receive), Ok(Err(TakeError::Closed)));
        assert_eq!(behind.join().unwrap(), Err(TakeError::Closed));
        closer.join().unwrap();
    });
}

/// Both ends stay open, since a close would make up for a lost wake-up.
#[test]
fn tasks_at_the_two_ends_wake_each_other() {
    check(2, &[RENDEZVOUS, RING, PRIORITY], |sender, receiver| {
        let producer = park::spawn(move || {
            let sent = [1, 2].map(|n| park::block_on(sender.send_async(n)).unwrap());
            (sent, sender)
        });
        let received = [(); 2].map(|()| park::block_on(receiver.recv_async()).unwrap());
        assert_eq!(received, [Ok(1), Ok(2)]);
        assert_eq!(producer.join().unwrap().0, [Ok(()), Ok(())]);
    });
}

/// The receiver stays, since dropping it would make room.
#[test]
fn close_wakes_a_task_that_waits_to_send() {
    check(2, &[RENDEZVOUS, RING], |sender, receiver| {
        let _ = sender.try_send(0);
        let producer = park::spawn(move || park::block_on(sender.send_async(1)).unwrap());
        receiver.close();
        assert_eq!(producer.join().unwrap(), Err(PutError::Closed(1)));
    });
}
