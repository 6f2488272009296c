//! The ends, and the calls that block or never wait.

use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::thread;

use concurrent::channel::{self, Receiver, RecvFuture, SendFuture, Sender};
use concurrent::{PutError, TakeError};

use crate::support::*;
use crate::{asleep, bounded, every, fill};

#[test]
fn ends_and_futures_cross_threads_if_the_values_can() {
    fn shareable<T: Send + Sync + Unpin>() {}
    fn end<T: Clone + UnwindSafe + RefUnwindSafe>() {}
    type Value = (Cell<u8>, std::marker::PhantomPinned);
    shareable::<(Sender<Value>, Receiver<Value>, RecvFuture<'_, Value>)>();
    shareable::<SendFuture<'_, std::marker::PhantomPinned>>();
    end::<(Sender<Value>, Receiver<Value>)>();
    let (sender, receiver) = channel::bounded(1);
    let sending = sender.send_async(Cell::new(7));
    assert!(elsewhere(move || park::block_on(sending)).unwrap().is_ok());
    assert_eq!(receiver.recv(), Ok(Cell::new(7)));
}

#[test]
fn receivers_get_what_is_left_once_the_last_sender_has_gone_even_by_a_panic() {
    let _dog = watchdog();
    for (sender, receiver) in every() {
        drop(sender.clone());
        assert!(!receiver.is_closed());
        let producer = thread::spawn(move || {
            (1..=100).for_each(|n| sender.send(n).unwrap());
            std::panic::resume_unwind(Box::new(()))
        });
        assert!(receiver.iter().eq(1..=100));
        assert_eq!(receiver.recv(), Err(TakeError::Closed));
        assert_eq!(receiver.try_recv(), Err(TakeError::Closed));
        assert!(producer.join().is_err());
    }
}

#[test]
fn last_sender_releases_every_blocked_receiver() {
    let _dog = watchdog();
    for (sender, receiver) in every::<u32>() {
        let blocked = [receiver.clone(), receiver].map(|end| asleep(move || end.recv()));
        drop(sender);
        assert_eq!(
            blocked.map(|one| one.join().unwrap()),
            [Err(TakeError::Closed); 2]
        );
    }
}

#[test]
fn last_receiver_hands_blocked_senders_their_values_back() {
    let _dog = watchdog();
    for (sender, receiver) in bounded() {
        fill(&sender);
        let blocked = [1, 2].map(|n| {
            let sender = sender.clone();
            asleep(move || sender.send(n))
        });
        drop(receiver.clone());
        assert!(!sender.is_closed());
        drop(receiver);
        assert_eq!(
            blocked.map(|one| one.join().unwrap()),
            [1, 2].map(|n| Err(PutError::Closed(n)))
        );
        assert_eq!(sender.try_send(3), Err(PutError::Closed(3)));
        assert_eq!(sender.force_send(4), Err(PutError::Closed(4)));
    }
}

#[test]
fn last_receiver_drops_the_queued_values_at_once() {
    for (sender, receiver) in every().skip(1) {
        let value = Arc::new(());
        (0..2).for_each(|_| sender.send(Arc::clone(&value)).unwrap());
        assert_eq!((sender.len(), receiver.len()), (2, 2));
        drop(receiver);
        assert_eq!((Arc::strong_count(&value), sender.len()), (1, 0));
    }
}

#[test]
fn queued_value_may_own_an_end_of_its_channel() {
    struct Job(
        #[expect(dead_code, reason = "it is there to be dropped")] Sender<Job>,
        Arc<()>,
    );
    let _dog = watchdog();
    let ((sender, receiver), alive) = (channel::unbounded(), Arc::new(()));
    let job = Job(sender.clone(), Arc::clone(&alive));
    assert_eq!(Arc::strong_count(&job.1), 2);
    assert!(sender.send(job).is_ok());
    drop((sender, receiver));
    assert_eq!(Arc::strong_count(&alive), 1);
}

#[test]
fn either_end_can_close_and_what_is_left_still_arrives() {
    for by_sender in [true, false] {
        for (sender, receiver) in every().skip(1) {
            sender.send(1).unwrap();
            if by_sender {
                sender.close()
            } else {
                receiver.close()
            }
            assert!(sender.is_closed() && receiver.is_closed());
            assert_eq!(sender.send(2), Err(PutError::Closed(2)));
            assert_eq!(Vec::from_iter(receiver), [1]);
        }
    }
}

#[test]
fn channel_at_its_limit_hands_the_value_back() {
    let _dog = watchdog();
    for (sender, receiver) in bounded() {
        assert_eq!(receiver.recv_for(SHORT), Err(TakeError::TimedOut));
        assert_eq!(receiver.try_recv(), Err(TakeError::Empty));
        assert_eq!(Some(fill(&sender)), receiver.capacity());
        assert_eq!(sender.try_send(1), Err(PutError::Full(1)));
        assert_eq!(sender.send_for(2, SHORT), Err(PutError::TimedOut(2)));
        assert_eq!(
            sender.send_until(3, std::time::Instant::now()),
            Err(PutError::TimedOut(3))
        );
        assert_eq!(Some(receiver.try_iter().count()), sender.capacity());
    }
}

#[test]
fn huge_bound_allocates_nothing_in_advance() {
    let (sender, receiver) = channel::bounded(usize::MAX - 1);
    sender.send([1u8; 100]).unwrap();
    assert_eq!(
        (receiver.capacity(), receiver.len()),
        (Some(usize::MAX - 1), 1)
    );
    assert_eq!(channel::unbounded::<u8>().0.capacity(), None);
    assert_eq!(channel::priority::<u8>().0.capacity(), None);
}

#[test]
fn set_flag_fails_the_calls_that_block_and_no_others() {
    for (sender, receiver) in every().skip(1) {
        let me = park::current();
        me.interrupt();
        assert_eq!(
            (sender.try_send(1), sender.force_send(2)),
            (Ok(()), Ok(None))
        );
        assert_eq!(receiver.try_recv(), Ok(1));
        assert_eq!(sender.send(3), Err(PutError::Interrupted(3)));
        me.interrupt();
        assert_eq!(receiver.recv(), Err(TakeError::Interrupted));
        me.interrupt();
        assert_eq!((&receiver).into_iter().next(), None);
        assert!(park::interrupted());
        assert_eq!(receiver.recv(), Ok(2));
    }
}

#[test]
fn interrupt_ends_a_blocked_receive() {
    let _dog = watchdog();
    for (_sender, receiver) in every::<u32>() {
        let blocked = asleep(move || receiver.recv());
        blocked.thread().interrupt();
        assert_eq!(blocked.join().unwrap(), Err(TakeError::Interrupted));
    }
}

#[test]
fn forced_send_evicts_the_oldest_value() {
    for capacity in [1, 3, 40] {
        let (sender, receiver) = channel::bounded(capacity);
        let evicted: Vec<_> = (0..100)
            .filter_map(|n| sender.force_send(n).unwrap())
            .collect();
        assert!(evicted.into_iter().eq(0..100 - capacity));
        assert!(receiver.try_iter().eq(100 - capacity..100));
    }
}

#[test]
fn forced_send_on_a_rendezvous_is_a_try() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    assert_eq!(sender.force_send(1), Err(PutError::Full(1)));
    let blocked = asleep(move || receiver.recv());
    assert_eq!(sender.force_send(2), Ok(None));
    assert_eq!(blocked.join().unwrap(), Ok(2));
}

#[test]
fn priority_channel_gives_the_least_first_and_may_borrow() {
    let words = ["pear", "apple", "fig"].map(String::from);
    let (sender, receiver) = channel::priority();
    words
        .iter()
        .for_each(|word| sender.send(word.as_str()).unwrap());
    assert!(receiver.try_iter().eq(["apple", "fig", "pear"]));
}
