//! Whom a select meets on a rendezvous.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread;

use concurrent::channel::{self, Receiver, Select, Sender, recv_any};
use concurrent::{PutError, TakeError, select};
use park::{JoinHandle, block_on};
use support::task::Task;
use support::*;

use crate::asleep;

type Receive = fn(&Receiver<u8>) -> Result<u8, TakeError>;

const RECV: Receive = Receiver::recv;
const SELECT: Receive = |receiver| select!(recv(receiver) -> value => value).unwrap();
const ANY: Receive = |receiver| Ok(recv_any(&[receiver])?.1);
const AWAIT: Receive = |receiver| block_on(receiver.recv_async()).unwrap();

fn receiving(receiver: &Receiver<u8>, receive: Receive) -> JoinHandle<Result<u8, TakeError>> {
    let receiver = receiver.clone();
    asleep(move || receive(&receiver))
}

fn sending(sender: &Sender<u8>, value: u8) -> JoinHandle<Result<(), PutError<u8>>> {
    let sender = sender.clone();
    asleep(move || select!(send(sender, value) -> sent => sent).unwrap())
}

#[test]
fn send_arm_meets_every_kind_of_receive_whichever_comes_first() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    for receive in [RECV, SELECT, ANY, AWAIT] {
        let blocked = receiving(&receiver, receive);
        assert_eq!(select!(send(sender, 1) -> sent => sent), Ok(Ok(())));
        assert_eq!(blocked.join().unwrap(), Ok(1));
    }
    let polling: Receive =
        |receiver| select!(recv(receiver) -> r => r, default => panic!()).unwrap();
    for receive in [RECV, SELECT, ANY, AWAIT, Receiver::try_recv, polling] {
        let blocked = sending(&sender, 2);
        assert_eq!(receive(&receiver), Ok(2));
        assert_eq!(blocked.join().unwrap(), Ok(()));
    }
}

#[test]
fn try_meets_a_blocked_select_but_no_recv_any_or_future() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    let blocked = receiving(&receiver, SELECT);
    assert_eq!(
        select!(send(sender, 1) -> sent => sent, default => panic!()),
        Ok(Ok(()))
    );
    assert_eq!(blocked.join().unwrap(), Ok(1));
    let blocked = receiving(&receiver, SELECT);
    assert_eq!(sender.try_send(2), Ok(()));
    assert_eq!(blocked.join().unwrap(), Ok(2));
    for receive in [ANY, AWAIT, SELECT] {
        let blocked = receiving(&receiver, receive);
        if !std::ptr::fn_addr_eq(receive, SELECT) {
            assert_eq!(sender.try_send(3), Err(PutError::Full(3)));
        }
        assert_eq!(block_on(sender.send_async(4)), Ok(Ok(())));
        assert_eq!(blocked.join().unwrap(), Ok(4));
    }
}

#[test]
fn select_never_meets_itself() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    let outcome = select! {
        send(sender, 1) -> _ => "sent",
        recv(receiver) -> _ => "received",
        future(receiver.recv_async()) -> _ => "awaited",
        default(SHORT) => "alone",
    };
    assert_eq!(outcome, Ok("alone"));
    assert_eq!(receiver.try_recv(), Err(TakeError::Empty));
}

#[test]
fn selects_that_both_send_and_receive_pair_off() {
    const THREADS: usize = 12;
    let _dog = watchdog();
    let (sender, receiver) = &channel::bounded(0);
    let meet = |me| select!(send(sender, me) -> _ => None, recv(receiver) -> other => other.ok());
    let met = thread::scope(|scope| {
        let threads: [_; THREADS] =
            std::array::from_fn(|me| scope.spawn(move || meet(me).unwrap()));
        threads.map(|thread| thread.join().unwrap())
    });
    let mut heard = Vec::from_iter(met.into_iter().flatten());
    heard.sort_unstable();
    assert_eq!(heard.len(), THREADS / 2);
    assert!(
        heard
            .into_iter()
            .eq((0..THREADS).filter(|&me| met[me].is_none()))
    );
}

#[test]
fn value_that_panics_leaves_the_receiver_waiting() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    let failing = |sender: Sender<u8>| {
        let value = || -> u8 { resume_unwind(Box::new(())) };
        move || select!(send(sender, value()) -> _ => ())
    };
    for receive in [RECV, SELECT, ANY, AWAIT] {
        let first = receiving(&receiver, receive);
        assert!(park::spawn(failing(sender.clone())).join().is_err());
        sender.send(1).unwrap();
        assert_eq!(first.join().unwrap(), Ok(1));

        let failed = asleep(failing(sender.clone()));
        let second = receiving(&receiver, receive);
        assert!(failed.join().is_err());
        sender.send(2).unwrap();
        assert_eq!(second.join().unwrap(), Ok(2));
    }
}

#[test]
fn receiver_that_has_been_met_outlasts_an_interrupt_and_is_met_by_nobody_else() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    for receive in [RECV, SELECT, ANY] {
        let same = receiver.clone();
        let blocked = asleep(move || (receive(&same), park::interrupted()));
        let value = || {
            blocked.thread().interrupt();
            sender.send_for(1, SHORT).unwrap_err().into_inner() + 1
        };
        assert_eq!(select!(send(sender, value()) -> sent => sent), Ok(Ok(())));
        assert_eq!(blocked.join().unwrap(), (Ok(2), true));
    }
}

#[test]
fn close_while_the_value_is_made_fails_both_ends() {
    let _dog = watchdog();
    for receive in [RECV, SELECT, ANY, AWAIT] {
        let (sender, receiver) = channel::bounded(0);
        let blocked = receiving(&receiver, receive);
        let value = || {
            sender.close();
            assert_eq!(blocked.join().unwrap(), Err(TakeError::Closed));
            1
        };
        assert_eq!(
            select!(send(sender, value()) -> sent => sent),
            Ok(Err(PutError::Closed(1)))
        );
    }
}

#[test]
fn waiting_sends_and_send_arms_are_served_in_order_of_arrival() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    for receive in [RECV, SELECT, AWAIT] {
        let blocked = [0, 1, 2, 3].map(|n| {
            let plain = sender.clone();
            match n % 2 {
                0 => sending(&sender, n),
                _ => asleep(move || plain.send(n)),
            }
        });
        for (n, blocked) in (0..).zip(blocked) {
            assert_eq!(receive(&receiver), Ok(n));
            assert_eq!(blocked.join().unwrap(), Ok(()));
        }
    }
}

#[test]
fn future_that_is_set_aside_is_no_partner() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    let _aside = Task::new().start(receiver.recv_async());
    assert_eq!(
        select!(send(sender, 1) -> _ => true, default(SHORT) => false),
        Ok(false)
    );
}

#[test]
fn future_that_is_dropped_after_it_has_met_a_send_arm_loses_no_value() {
    let _dog = watchdog();
    for is_received in [true, false] {
        let ((sender, receiver), value, task) = (channel::bounded(0), Arc::new(()), Task::new());
        let mut receive = task.start(receiver.recv_async());
        let (copy, same) = (Arc::clone(&value), sender.clone());
        let blocked = asleep(move || select!(send(same, copy) -> sent => sent.is_ok()));
        assert!(task.was_woken() && task.poll(&mut receive).is_pending());
        assert_eq!(blocked.join().unwrap(), Ok(true));
        drop(receive);
        match is_received {
            true => assert!(receiver.try_recv().is_ok()),
            false => drop(receiver),
        }
        assert_eq!(Arc::strong_count(&value), 1);
    }
}

#[test]
fn tasks_take_the_values_of_several_send_arms_and_sends() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    let tasks = [(); 4].map(|()| receiving(&receiver, AWAIT));
    thread::scope(|scope| {
        scope.spawn(|| select!(send(sender, 1) -> sent => sent.unwrap()));
        scope.spawn(|| select!(send(sender, 2) -> sent => sent.unwrap()));
        scope.spawn(|| sender.send(3).unwrap());
        scope.spawn(|| sender.send(4).unwrap());
    });
    let mut received = tasks.map(|task| task.join().unwrap().unwrap());
    received.sort_unstable();
    assert_eq!(received, [1, 2, 3, 4]);
}

#[test]
fn dropping_a_chosen_send_lets_its_receiver_meet_another() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    for receive in [RECV, SELECT, ANY] {
        let (blocked, mut select) = (receiving(&receiver, receive), Select::new());
        select.send(&sender);
        let chosen = select.select().unwrap();
        let other = sending(&sender, 5);
        drop(chosen);
        assert_eq!(
            (blocked.join().unwrap(), other.join().unwrap()),
            (Ok(5), Ok(()))
        );
    }
}

#[test]
fn value_for_a_dropped_future_reaches_a_receive_that_began_while_it_was_made() {
    const READY: Receive = |receiver| {
        let mut select = Select::new();
        select.recv(receiver);
        select.ready().unwrap();
        receiver.try_recv()
    };
    let _dog = watchdog();
    for receive in [RECV, SELECT, ANY, AWAIT, READY] {
        let ((sender, receiver), (values, wanted)) = (channel::bounded(0), channel::bounded(0));
        let same = sender.clone();
        let blocked = asleep(move || select!(send(same, wanted.recv().unwrap()) -> sent => sent));
        let future = Task::new().start(receiver.recv_async());
        until(|| (blocked.thread().blocker()).is_some_and(|blocker| blocker.kind() == "channel"));
        drop(future);
        let late = receiving(&receiver, receive);
        values.send(1).unwrap();
        assert_eq!(blocked.join().unwrap(), Ok(Ok(())));
        assert_eq!(late.join().unwrap(), Ok(1));
    }
}

#[test]
fn select_whose_partner_backs_out_is_found_by_those_who_came_meanwhile() {
    const READY: Receive = |receiver| {
        let mut select = Select::new();
        select.recv(receiver);
        select.ready().unwrap();
        receiver.recv()
    };
    let _dog = watchdog();
    for receive in [RECV, SELECT, ANY, AWAIT, READY] {
        let ((sender, receiver), (others, other)) =
            (channel::bounded(0), channel::bounded::<u8>(0));
        let blocked =
            asleep(move || select!(send(sender, 1) -> sent => sent, recv(other) -> _ => panic!()));
        let mut select = Select::new();
        select.send(&others);
        let chosen = select.select().unwrap();
        let late = receiving(&receiver, receive);
        drop(chosen);
        assert_eq!(late.join().unwrap(), Ok(1));
        assert_eq!(blocked.join().unwrap(), Ok(Ok(())));
    }
}

#[test]
fn future_that_is_set_aside_after_it_has_met_a_send_arm_holds_up_only_that_value() {
    let _dog = watchdog();
    let ((sender, receiver), (gate, gated)) = (channel::bounded(0), channel::bounded::<()>(0));
    let same = sender.clone();
    // Once woken, the first select answers nobody until the gate opens.
    let (wake, woken) = channel::bounded::<()>(1);
    let stall = async move {
        woken.recv_async().await.unwrap();
        gated.recv().unwrap();
        std::future::pending::<()>().await;
    };
    let first =
        asleep(move || select!(send(same, 1) -> sent => sent, future(stall) -> () => panic!()));
    let second = sending(&sender, 2);
    wake.send(()).unwrap();
    until(|| (first.thread().blocker()).is_some_and(|blocker| blocker.kind() == "channel"));

    let (_aside, task) = (Task::new().start(receiver.recv_async()), Task::new());
    let mut behind = task.start(receiver.recv_async());
    gate.send(()).unwrap();
    assert_eq!(first.join().unwrap(), Ok(Ok(())));
    assert!(task.was_woken());
    assert_eq!(task.poll(&mut behind), std::task::Poll::Ready(Ok(1)));
    assert_eq!(receiver.recv(), Ok(2));
    assert_eq!(second.join().unwrap(), Ok(()));
}
