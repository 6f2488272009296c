//! Models of select. A lost wake-up shows as a deadlock.

#![cfg(aqs_loom)]

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;

use concurrent::channel::{self, Receiver, Select, Sender};
use concurrent::{CountDownLatch, PutError, TakeError, select};
use park::internal::shim::model;
use park::{block_on, spawn};

type Make = fn() -> (Sender<u8>, Receiver<u8>);

const RENDEZVOUS: Make = || channel::bounded(0);
const RING: Make = || channel::bounded(1);
const PRIORITY: Make = channel::priority;
const LONG: Duration = Duration::from_secs(3600);

/// The model gets copies of the ends. A close would make up for a lost wake-up.
fn check(preemptions: usize, channels: &[Make], model: fn(Sender<u8>, Receiver<u8>)) {
    for &make in channels {
        model::check(preemptions, move || {
            let (sender, receiver) = make();
            model(sender.clone(), receiver.clone());
        });
    }
}

#[test]
fn two_selects_meet_each_other_and_never_themselves() {
    check(3, &[RENDEZVOUS], |sender, receiver| {
        let meet = move |me| select!(send(sender, me) -> _ => None, recv(receiver) -> n => n.ok());
        let same = meet.clone();
        let other = spawn(move || same(1).unwrap());
        let met = (meet(2).unwrap(), other.join().unwrap());
        assert!(matches!(met, (Some(1), None) | (None, Some(2))), "{met:?}");
    });
}

#[test]
fn two_selects_that_can_meet_on_either_channel_meet_on_one() {
    check(2, &[RENDEZVOUS, RING], |there, from_here| {
        let (back, from_there) = RENDEZVOUS();
        let kept = (back.clone(), from_here.clone());
        let other =
            spawn(move || select!(send(back, 1) -> _ => None, recv(from_here) -> n => n.ok()));
        let own = select!(send(there, 2) -> _ => None, recv(from_there) -> n => n.ok());
        let met = (own.unwrap(), other.join().unwrap().unwrap());
        assert!(matches!(met, (Some(1), None) | (None, Some(2))), "{met:?}");
        assert_eq!(kept.1.try_recv(), Err(TakeError::Empty));
    });
}

/// The select is busy with the other arm when the send comes.
#[test]
fn select_that_loses_one_value_still_meets_a_send() {
    check(2, &[RENDEZVOUS], |sender, receiver| {
        let (other, fleeting) = RING();
        let kept = (other.clone(), fleeting.clone());
        let producer = spawn(move || {
            other.send(1).unwrap();
            kept.1.try_recv().is_ok() && sender.send(2).is_ok()
        });
        let got = select!(recv(fleeting) -> n => n, recv(receiver) -> n => n).unwrap();
        assert_eq!(got, Ok(1 + u8::from(producer.join().unwrap())));
        drop(kept.0);
    });
}

#[test]
fn close_reaches_either_kind_of_arm() {
    check(2, &[RENDEZVOUS, RING, PRIORITY], |sender, receiver| {
        let closer = spawn(move || sender.close());
        assert_eq!(
            select!(recv(receiver) -> n => n),
            Ok(Err(TakeError::Closed))
        );
        closer.join().unwrap();
    });
    check(2, &[RENDEZVOUS, RING], |sender, receiver| {
        let _ = sender.try_send(0);
        let closer = spawn(move || receiver.close());
        assert_eq!(
            select!(send(sender, 1) -> sent => sent),
            Ok(Err(PutError::Closed(1)))
        );
        closer.join().unwrap();
    });
}

#[test]
fn close_fails_both_ends_of_a_promise_or_neither() {
    check(1, &[RENDEZVOUS], |sender, receiver| {
        let same = sender.clone();
        let consumer = spawn(move || select!(recv(receiver) -> n => n.is_ok()));
        model::settle(|| consumer.thread().blocker().is_some());
        let mut select = Select::new();
        select.send(&sender);
        let promise = select.select().unwrap();
        let closer = spawn(move || same.close());
        let is_sent = promise.send(&sender, 1).is_ok();
        assert_eq!(consumer.join().unwrap(), Ok(is_sent));
        closer.join().unwrap();
    });
}

#[test]
fn select_that_times_out_or_is_interrupted_has_taken_nothing() {
    fn model(sender: Sender<u8>, receiver: Receiver<u8>, end: fn(&park::Thread)) {
        let same = receiver.clone();
        let waiter = spawn(move || select!(recv(same) -> n => n.ok(), default(LONG) => None));
        end(waiter.thread());
        let is_sent = select!(send(sender, 1) -> _ => true, default => false).unwrap();
        let got = waiter.join().unwrap().unwrap_or(None);
        assert_eq!(got.xor(receiver.try_recv().ok()), is_sent.then_some(1));
    }
    check(3, &[RENDEZVOUS, RING], |sender, receiver| {
        model(sender, receiver, model::expire)
    });
    check(3, &[RENDEZVOUS, RING], |sender, receiver| {
        model(sender, receiver, park::Thread::interrupt)
    });
}

#[test]
fn send_arm_and_a_receive_that_time_out_agree() {
    check(2, &[RENDEZVOUS], |sender, receiver| {
        let producer = spawn(move || select!(send(sender, 1) -> _ => true, default(LONG) => false));
        let consumer =
            spawn(move || (receiver.recv_for(LONG).is_ok(), receiver.try_recv().is_ok()));
        model::expire(consumer.thread());
        model::expire(producer.thread());
        let (is_sent, (first, second)) =
            (producer.join().unwrap().unwrap(), consumer.join().unwrap());
        assert_eq!(u8::from(first) + u8::from(second), u8::from(is_sent));
    });
}

#[test]
fn receiver_outlives_a_value_that_panics() {
    fn model(sender: Sender<u8>, receive: impl FnOnce() -> Result<u8, TakeError>) {
        let producer = spawn(move || {
            let value = || -> u8 { resume_unwind(Box::new(())) };
            let failing = AssertUnwindSafe(|| select!(send(sender, value()) -> _ => ()));
            assert!(catch_unwind(failing).is_err());
            sender.send(2)
        });
        assert_eq!(receive(), Ok(2));
        assert_eq!(producer.join().unwrap(), Ok(()));
    }
    check(2, &[RENDEZVOUS], |sender, receiver| {
        model(sender, || receiver.recv())
    });
    check(2, &[RENDEZVOUS], |sender, receiver| {
        model(sender, || select!(recv(receiver) -> n => n).unwrap())
    });
}

#[test]
fn task_gets_the_value_of_a_send_arm() {
    check(3, &[RENDEZVOUS], |sender, receiver| {
        let producer = spawn(move || select!(send(sender, 1) -> sent => sent));
        assert_eq!(block_on(receiver.recv_async()), Ok(Ok(1)));
        assert_eq!(producer.join().unwrap(), Ok(Ok(())));
    });
}

#[test]
fn task_whose_send_arm_leaves_turns_to_the_next_sender() {
    check(2, &[RENDEZVOUS], |sender, receiver| {
        let same = sender.clone();
        let quitter = spawn(move || select!(send(same, 1) -> _ => true, default(LONG) => false));
        model::settle(|| quitter.thread().blocker().is_some());
        let mut send = Box::pin(sender.send_async(2));
        let mut cx = std::task::Context::from_waker(std::task::Waker::noop());
        assert!(send.as_mut().poll(&mut cx).is_pending());
        quitter.thread().interrupt();
        let got = block_on(receiver.recv_async()).unwrap().unwrap();
        assert!(got == 2 || quitter.join().unwrap() == Ok(true));
    });
}

#[test]
fn room_wakes_a_send_arm() {
    check(2, &[RING], |sender, receiver| {
        sender.send(1).unwrap();
        let producer = spawn(move || select!(send(sender, 2) -> sent => sent));
        assert_eq!([receiver.recv(), receiver.recv()], [Ok(1), Ok(2)]);
        assert_eq!(producer.join().unwrap(), Ok(Ok(())));
    });
}

#[test]
fn future_and_a_partner_never_both_win() {
    check(2, &[RENDEZVOUS], |sender, receiver| {
        let latch = std::sync::Arc::new(CountDownLatch::new(1));
        let same = std::sync::Arc::clone(&latch);
        let other = spawn(move || {
            same.count_down();
            sender.try_send(1).is_ok()
        });
        let is_met =
            select!(future(latch.wait_async()) -> () => false, recv(receiver) -> _ => true);
        assert_eq!(is_met, Ok(other.join().unwrap()));
    });
}

#[test]
fn observer_hears_of_a_value_or_a_send_arm() {
    check(2, &[RENDEZVOUS, RING], |sender, receiver| {
        let producer = spawn(move || select!(send(sender, 1) -> sent => sent));
        let mut select = Select::new();
        select.recv(&receiver);
        assert_eq!((select.ready(), receiver.recv()), (Ok(0), Ok(1)));
        assert_eq!(producer.join().unwrap(), Ok(Ok(())));
    });
}
