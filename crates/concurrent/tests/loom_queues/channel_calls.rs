//! Models of streams, batches, permits and claims. The ends stay open unless a close is the point,
//! since that would make up for a lost wake-up.

use concurrent::TakeError;
use concurrent::channel::{self, Receiver, RecvFuture, Sender};

use crate::asleep;
use crate::channels::{Make, PRIORITY, RING, check, poll_once};

const STAMPED: Make = || channel::bounded(2);
const BLOCKS: Make = || channel::bounded(3);

#[cfg(feature = "stream")]
fn next(stream: &mut Receiver<u8>) -> impl Future<Output = Option<u8>> + Unpin {
    use futures_core::Stream;
    std::future::poll_fn(|cx| std::pin::Pin::new(&mut *stream).poll_next(cx))
}

#[cfg(feature = "stream")]
#[test]
fn stream_hears_of_a_value_and_then_of_the_close() {
    use crate::channels::RENDEZVOUS;
    check(1, &[RENDEZVOUS, RING, PRIORITY], |sender, mut stream| {
        let producer = park::spawn(move || (sender.send(1), sender));
        assert_eq!(park::block_on(next(&mut stream)), Ok(Some(1)));
        let sender = producer.join().unwrap().1;
        let closer = park::spawn(move || drop(sender));
        assert_eq!(park::block_on(next(&mut stream)), Ok(None));
        closer.join().unwrap();
    });
}

#[cfg(feature = "stream")]
#[test]
fn idle_stream_takes_no_wake_up_from_a_thread() {
    check(2, &[RING, PRIORITY], |sender, mut stream| {
        assert!(poll_once(&mut next(&mut stream)).is_pending());
        let same = stream.clone();
        let consumer = park::spawn(move || same.recv());
        sender.send(1).unwrap();
        assert_eq!(consumer.join().unwrap(), Ok(1));
    });
}

#[test]
fn dropped_permit_reaches_a_blocked_sender() {
    check(3, &[RING, BLOCKS], |sender, receiver| {
        let permit = sender.reserve().unwrap();
        while sender.try_send(0).is_ok() {}
        let producer = park::spawn(move || (sender.send(1), sender));
        drop(permit);
        assert_eq!(producer.join().unwrap().0, Ok(()));
        assert!(receiver.is_full());
    });
}

#[test]
fn permit_that_races_with_a_close_ends_a_receive() {
    check(2, &[RING, PRIORITY], |sender, receiver| {
        let permit = sender.reserve().unwrap();
        let consumer = asleep(park::spawn(move || receiver.recv()));
        let closer = park::spawn(move || drop(sender));
        drop(permit);
        assert_eq!(consumer.join().unwrap(), Err(TakeError::Closed));
        closer.join().unwrap();
    });
}

#[test]
fn value_of_a_permit_comes_before_the_close() {
    check(3, &[RING, BLOCKS, PRIORITY], |sender, receiver| {
        // Loom does not see an `Arc` order its last drop, so that has to come after the join.
        let (_last_to_go, permit) = (sender.downgrade(), sender.reserve().unwrap());
        drop(sender);
        let consumer = park::spawn(move || [receiver.recv(), receiver.recv()]);
        permit.send(1);
        assert_eq!(consumer.join().unwrap(), [Ok(1), Err(TakeError::Closed)]);
    });
}

#[test]
fn batch_reaches_a_waiter_and_a_newcomer() {
    check(1, &[STAMPED, BLOCKS, PRIORITY], |sender, receiver| {
        let consumer = || {
            let same = receiver.clone();
            park::spawn(move || same.recv().unwrap())
        };
        let consumers = [asleep(consumer()), consumer()];
        sender.send_many(&mut vec![1, 2]).unwrap();
        assert_eq!(
            consumers.map(|one| one.join().unwrap()).iter().sum::<u8>(),
            3
        );
    });
}

#[test]
fn batches_at_both_ends_wake_each_other() {
    check(2, &[STAMPED, BLOCKS], |sender, receiver| {
        let producer = park::spawn(move || (sender.send_many(&mut vec![1, 2, 3, 4]), sender));
        let mut all = Vec::new();
        while all.len() < 4 {
            receiver.recv_many(&mut all, 3).unwrap();
        }
        assert_eq!(
            (producer.join().unwrap().0, all),
            (Ok(()), vec![1, 2, 3, 4])
        );
    });
}

#[test]
fn places_that_come_free_one_by_one_reach_a_wait_for_several() {
    check(2, &[STAMPED], |sender, receiver| {
        let permit = sender.reserve().unwrap();
        sender.send(0).unwrap();
        let producer = park::spawn(move || (sender.reserve_many(2).map(Iterator::count), sender));
        drop(permit);
        receiver.recv().unwrap();
        assert_eq!(producer.join().unwrap().0, Ok(2));
    });
}

/// A receive that has lost `times` to another. The third loss leads to a claim.
fn loser<'a>(sender: &Sender<u8>, receiver: &'a Receiver<u8>, times: u8) -> RecvFuture<'a, u8> {
    let mut loser = receiver.recv_async();
    for _ in 0..times {
        assert!(poll_once(&mut loser).is_pending());
        assert_eq!((sender.try_send(1), receiver.try_recv()), (Ok(()), Ok(1)));
    }
    loser
}

#[test]
fn end_of_a_claim_reaches_the_receive_that_it_held_back() {
    check(2, &[RING, PRIORITY], |sender, receiver| {
        let mut claimant = loser(&sender, &receiver, 3);
        assert!(poll_once(&mut claimant).is_pending());
        sender.send(2).unwrap();
        assert!(poll_once(&mut receiver.recv_async()).is_pending());
        let same = receiver.clone();
        let consumer = park::spawn(move || same.recv());
        drop(claimant);
        assert_eq!(consumer.join().unwrap(), Ok(2));
    });
}

#[test]
fn value_reaches_a_waiter_that_is_making_its_claim() {
    check(2, &[RING, PRIORITY], |sender, receiver| {
        let claimant = loser(&sender, &receiver, 3);
        let producer = park::spawn(move || (sender.send(2), sender));
        assert_eq!(park::block_on(claimant), Ok(Ok(2)));
        producer.join().unwrap().0.unwrap();
    });
}

#[test]
fn last_receivers_drop_reaches_a_task_that_awaits_the_close() {
    check(3, &[RING, PRIORITY], |sender, receiver| {
        let closer = park::spawn(move || drop(receiver));
        park::block_on(sender.closed_async()).unwrap();
        closer.join().unwrap();
    });
}
