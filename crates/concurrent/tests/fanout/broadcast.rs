use std::collections::VecDeque;
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use concurrent::broadcast::RecvError::{Closed, Empty, Interrupted, Lagged, TimedOut};
use concurrent::broadcast::{Receiver, Sender, channel};
use concurrent::{CountDownLatch, PutError, is_interrupt, park};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::task::Task;
use support::{LONG, panic_message, watchdog};

use crate::{OnDrop, blocked, movable};

#[test]
fn bad_capacity_is_refused_by_name() {
    for capacity in [0, usize::MAX] {
        assert!(panic_message(|| channel::<u8>(capacity)).contains("`capacity`"));
    }
}

#[test]
fn send_with_no_receiver_hands_the_value_back() {
    let sender = Sender::new(1);
    assert_eq!(sender.send(1), Err(PutError::Closed(1)));
    let receiver = sender.subscribe();
    assert_eq!((sender.send(2), receiver.recv()), (Ok(1), Ok(2)));
}

#[test]
fn close_comes_after_the_values_that_are_left() {
    let (sender, receiver) = channel(3);
    (0..5).for_each(|n| _ = sender.send(n));
    let weak = sender.downgrade();
    drop(sender);
    let got = [(); 5].map(|()| receiver.recv());
    assert_eq!(got, [Err(Lagged(2)), Ok(2), Ok(3), Ok(4), Err(Closed)]);
    assert!(weak.upgrade().is_none());
    assert_eq!(receiver.resubscribe().try_recv(), Err(Closed));
}

#[test]
fn send_and_close_wake_every_thread_and_task() {
    let _dog = watchdog();
    for expected in [Ok(1), Err(Closed)] {
        let ((sender, receiver), task) = (channel(1), Task::new());
        let set_aside = task.start(movable(receiver.recv_async()));
        let threads = [(); 2].map(|()| {
            let receiver = sender.subscribe();
            blocked("broadcast::Receiver", move || receiver.recv_for(LONG))
        });
        let _open = expected.is_ok().then(move || (sender.send(1), sender));
        for thread in threads {
            assert_eq!(thread.join().unwrap(), expected);
        }
        assert_eq!(task.finish(set_aside), expected);
    }
}

#[test]
fn last_receiver_wakes_a_sender_that_waits_for_it() {
    let ((sender, receiver), task) = (channel::<u8>(1), Task::new());
    let future = task.start(movable(sender.closed_async()));
    drop(sender.subscribe());
    assert!(!task.was_woken());
    drop(receiver);
    task.finish(future);
}

#[test]
fn failed_wait_takes_nothing() {
    let (sender, receiver) = channel(1);
    assert_eq!(receiver.recv_until(Instant::now()), Err(TimedOut));
    let future = Task::new().start(receiver.recv_async());
    sender.send(1).unwrap();
    drop(future);
    park::current().interrupt();
    assert_eq!(receiver.recv(), Err(Interrupted));
    assert_eq!(receiver.recv(), Ok(1));
    assert!(is_interrupt(&Interrupted.into()) && !is_interrupt(&Lagged(1).into()));
}

/// Runs its closure when it is cloned.
struct OnClone(Arc<dyn Fn() + Send + Sync>);

impl Clone for OnClone {
    fn clone(&self) -> Self {
        self.0();
        Self(Arc::clone(&self.0))
    }
}

#[test]
fn slow_clone_holds_up_no_sender_and_no_other_receiver() {
    let _dog = watchdog();
    let ((sender, slow), finish) = (channel(1), Arc::new(CountDownLatch::new(1)));
    let (other, awaited) = (sender.subscribe(), Arc::clone(&finish));
    let value = OnClone(Arc::new(move || awaited.wait().unwrap()));
    assert!(sender.send(value).is_ok());
    let slow = blocked("CountDownLatch", move || slow.recv().is_ok());
    assert!(sender.send(OnClone(Arc::new(|| ()))).is_ok());
    assert_eq!(other.recv().err(), Some(Lagged(1)));
    assert!(other.recv().is_ok());
    finish.count_down();
    assert!(slow.join().unwrap());
    assert_eq!(Arc::strong_count(&finish), 1);
}

#[test]
fn clone_that_panics_costs_only_its_receiver_that_value() {
    let (sender, first) = channel(2);
    let last = sender.subscribe();
    assert!(sender.send(OnClone(Arc::new(|| panic!("clone")))).is_ok());
    assert_eq!(panic_message(|| first.recv()), "clone");
    assert_eq!(first.try_recv().err(), Some(Empty));
    assert!(
        last.recv().is_ok(),
        "the last reader takes the value itself"
    );
}

#[test]
fn lost_value_may_send_or_panic_as_it_is_dropped() {
    let _dog = watchdog();
    let (sender, receiver) = channel(1);
    let again = sender.clone();
    let resend = move || _ = again.send(OnDrop::new(|| panic!("drop")));
    sender.send(OnDrop::new(resend)).unwrap();
    sender.send(OnDrop(None)).unwrap();
    assert_eq!(panic_message(|| sender.send(OnDrop(None))), "drop");
    assert_eq!(receiver.recv().err(), Some(Lagged(3)));
    assert!(receiver.recv().is_ok());
}

#[test]
fn threads_that_share_a_receiver_account_for_each_value_once() {
    let _dog = watchdog();
    const SENT: u64 = 20_000;
    let (sender, receiver) = channel(3);
    let count = || {
        let outcomes = std::iter::from_fn(|| match receiver.recv() {
            Ok(_) => Some(1),
            Err(Lagged(lost)) => Some(lost),
            Err(_) => None,
        });
        outcomes.sum::<u64>()
    };
    thread::scope(|scope| {
        let other = scope.spawn(count);
        scope.spawn(move || (0..SENT).for_each(|n| _ = sender.send(Box::new(n))));
        assert_eq!(count() + other.join().unwrap(), SENT);
    });
}

/// A receiver, with what it should get.
struct Modelled {
    receiver: Receiver<Arc<usize>>,
    lost: u64,
    due: VecDeque<usize>,
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(64)
    })]

    #[test]
    fn receivers_get_what_a_queue_each_would_and_no_value_outstays_them(
        capacity in 1..6usize,
        steps in prop::collection::vec((0..10, 0..4usize), 0..150),
    ) {
        let (sender, mut sent) = (Sender::new(capacity), Vec::new());
        let mut all: [Option<Modelled>; 4] = Default::default();
        for (step, who) in steps {
            match (step, &mut all[who]) {
                (0..4, _) => {
                    let (number, value) = (sent.len(), Arc::new(sent.len()));
                    sent.push(Arc::downgrade(&value));
                    prop_assert_eq!(sender.send(value).unwrap_or(0), all.iter().flatten().count());
                    for one in all.iter_mut().flatten() {
                        one.due.push_back(number);
                        one.lost += one.due.drain(..one.due.len().saturating_sub(capacity)).count() as u64;
                    }
                }
                (4, leaving @ Some(_)) => *leaving = None,
                (_, Some(one)) => {
                    prop_assert_eq!(one.receiver.len(), one.lost as usize + one.due.len());
                    let expected = match std::mem::take(&mut one.lost) {
                        0 => one.due.pop_front().ok_or(Empty),
                        lost => Err(Lagged(lost)),
                    };
                    prop_assert_eq!(one.receiver.try_recv().map(|value| *value), expected);
                }
                (_, absent) => {
                    let (receiver, due) = (sender.subscribe(), VecDeque::new());
                    *absent = Some(Modelled { receiver, lost: 0, due });
                }
            }
            let kept = all.iter().flatten().map(|one| one.due.len()).max().unwrap_or(0);
            let alive = sent.iter().filter(|value| value.strong_count() > 0).count();
            prop_assert_eq!((alive, sender.len()), (kept, kept));
        }
    }
}
