//! Tasks at either end, and what dropping or leaking their futures does.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::task::Poll::{Pending, Ready};
use std::task::Waker;
use std::{mem, thread};

use concurrent::channel::{self, Receiver, Sender};
use concurrent::{PutError, TakeError};

use crate::support::task::{Task, WakerCall, hooked_waker, poll_with};
use crate::support::*;
use crate::{asleep, bounded, every, fill, memory};

#[test]
fn threads_and_tasks_of_any_executor_share_both_ends() {
    const EACH: u32 = 300;
    async fn produce(sender: Sender<u32>) {
        for n in 0..EACH {
            sender.send_async(n).await.unwrap();
        }
    }
    async fn consume(receiver: Receiver<u32>) -> u32 {
        let mut sum = 0;
        while let Ok(n) = receiver.recv_async().await {
            sum += n;
        }
        sum
    }
    let _dog = watchdog();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .build()
        .unwrap();
    for (sender, receiver) in every() {
        let ([a, b, c, d], [w, x, y]) = (
            [(); 4].map(|()| sender.clone()),
            [(); 3].map(|()| receiver.clone()),
        );
        drop(sender);
        runtime.spawn(produce(a));
        thread::spawn(move || futures_executor::block_on(produce(b)));
        thread::spawn(move || park::block_on(produce(c)));
        thread::spawn(move || (0..EACH).try_for_each(|n| d.send(n)));
        let task = runtime.spawn(consume(w));
        let others = [
            thread::spawn(move || futures_executor::block_on(consume(x))),
            thread::spawn(move || y.iter().sum()),
        ];
        let own = park::block_on(consume(receiver)).unwrap() + runtime.block_on(task).unwrap();
        let theirs: u32 = others.into_iter().map(|other| other.join().unwrap()).sum();
        assert_eq!(own + theirs, 4 * (0..EACH).sum::<u32>());
    }
}

#[test]
fn dropped_receive_loses_no_value_and_passes_its_wake_up_on() {
    let _dog = watchdog();
    for (sender, receiver) in every() {
        let (first, second, sending) = (Task::new(), Task::new(), Task::new());
        let (mut quitter, mut stayer) = (receiver.recv_async(), receiver.recv_async());
        assert_eq!(
            [first.poll(&mut quitter), second.poll(&mut stayer)],
            [Pending; 2]
        );
        let mut send = sender.send_async(7);
        let sent = sending.poll(&mut send);
        assert!(first.was_woken() && !second.was_woken());
        drop(quitter);
        assert!(second.was_woken());
        assert_eq!(second.poll(&mut stayer), Ready(Ok(7)));
        assert!(
            sent == Ready(Ok(()))
                || (sending.was_woken() && sending.poll(&mut send) == Ready(Ok(())))
        );
    }
}

#[test]
fn poll_finds_a_value_that_a_task_ahead_was_woken_for() {
    for (sender, receiver) in every() {
        let (stalled, running) = (Task::new(), Task::new());
        let _ahead = stalled.start(receiver.recv_async());
        let mut behind = running.start(receiver.recv_async());
        let mut send = sender.send_async(7);
        let _ = Task::new().poll(&mut send);
        assert_eq!(running.poll(&mut behind), Ready(Ok(7)));
    }
}

#[test]
fn thread_behind_a_dropped_receive_gets_the_value() {
    let _dog = watchdog();
    for (sender, receiver) in every().skip(1) {
        let mut quitter = receiver.recv_async();
        assert_eq!(Task::new().poll(&mut quitter), Pending);
        let same = receiver.clone();
        let blocked = asleep(move || same.recv());
        sender.send(7).unwrap();
        drop(quitter);
        assert_eq!(blocked.join().unwrap(), Ok(7));
    }
}

#[test]
fn dropped_send_drops_its_value_and_passes_its_room_on() {
    for (sender, receiver) in bounded() {
        let (kept, dropped) = (Arc::new(1), Arc::new(2));
        while sender.try_send(Arc::new(0)).is_ok() {}
        let (first, second) = (Task::new(), Task::new());
        let mut quitter = sender.send_async(Arc::clone(&dropped));
        let mut stayer = sender.send_async(Arc::clone(&kept));
        assert!(first.poll(&mut quitter).is_pending() && second.poll(&mut stayer).is_pending());
        if !receiver.is_empty() {
            receiver.recv().unwrap();
        }
        drop(quitter);
        assert_eq!(Arc::strong_count(&dropped), 1);
        let mut received: Vec<_> = receiver.try_iter().collect();
        assert!(second.was_woken());
        assert_eq!(second.poll(&mut stayer), Ready(Ok(())));
        received.extend(receiver.try_iter());
        assert_eq!(received.pop(), Some(kept));
    }
}

#[test]
fn rendezvous_gives_a_task_only_what_a_waiting_send_offers() {
    let _dog = watchdog();
    let (sender, receiver) = channel::bounded(0);
    let (task, mut receive) = (Task::new(), receiver.recv_async());
    assert_eq!(task.poll(&mut receive), Pending);
    assert_eq!(sender.try_send(1), Err(PutError::Full(1)));
    let blocked = asleep(move || sender.send(2));
    assert!(task.was_woken() && !blocked.is_finished());
    assert_eq!(task.poll(&mut receive), Ready(Ok(2)));
    assert_eq!(blocked.join().unwrap(), Ok(()));
}

#[test]
fn close_wakes_the_latest_waker_at_either_end_and_the_flag_is_ignored() {
    park::current().interrupt();
    for (sender, receiver) in bounded() {
        let (old, new) = (Task::new(), Task::new());
        fill(&sender);
        let mut send = sender.send_async(1);
        assert_eq!([old.poll(&mut send), new.poll(&mut send)], [Pending; 2]);
        drop(receiver);
        assert!(new.was_woken() && !old.was_woken());
        assert_eq!(new.poll(&mut send), Ready(Err(PutError::Closed(1))));
    }
    for (sender, receiver) in every::<u32>() {
        let (old, new, mut receive) = (Task::new(), Task::new(), receiver.recv_async());
        assert_eq!(
            [old.poll(&mut receive), new.poll(&mut receive)],
            [Pending; 2]
        );
        drop(sender);
        assert!(new.was_woken() && !old.was_woken());
        assert_eq!(new.poll(&mut receive), Ready(Err(TakeError::Closed)));
    }
    assert!(park::interrupted());
}

#[test]
fn leaked_future_outlives_its_channel_safely() {
    for (sender, receiver) in bounded() {
        let (task, mut receive) = (Task::new(), receiver.recv_async());
        assert_eq!(task.poll(&mut receive), Pending);
        mem::forget(receive);
        fill(&sender);
        let mut send = sender.send_async(1);
        assert_eq!(task.poll(&mut send), Pending);
        mem::forget(send);
        assert!(task.was_woken());
        drop(Box::new((sender, receiver)));
        assert!(task.was_woken());
    }
}

#[test]
fn waker_may_call_back_into_the_channel() {
    let _dog = watchdog();
    for (sender, receiver) in bounded() {
        fill(&sender);
        let calling = || {
            let receiver = receiver.clone();
            hooked_waker(move |call| match call {
                WakerCall::Wake => receiver.close(),
                _ => _ = receiver.is_closed(),
            })
        };
        let mut send = sender.send_async(1);
        (0..2).for_each(|_| assert_eq!(poll_with(&calling(), &mut send), Pending));
        assert!(receiver.recv().is_ok());
        assert!(sender.is_closed() && Task::new().poll(&mut send).is_ready());
    }
}

#[test]
fn wakers_that_panic_keep_nobody_else_from_hearing_of_a_close() {
    let _dog = watchdog();
    let panicking = hooked_waker(|call| {
        if call == WakerCall::Wake {
            resume_unwind(Box::new(()));
        }
    });
    for (sender, receiver) in bounded() {
        fill(&sender);
        let mut sends = [1, 2].map(|n| sender.send_async(n));
        sends
            .iter_mut()
            .for_each(|send| assert_eq!(poll_with(&panicking, send), Pending));
        let same = sender.clone();
        let blocked = asleep(move || same.send(3));
        receiver.close();
        drop(sends);
        assert_eq!(blocked.join().unwrap(), Err(PutError::Closed(3)));
    }
}

/// A debug build makes fewer of them, to stay quick. Any byte left over would show in either.
/// With `diagnostics`, the tasks of all tests share one table, which a thread's own count cannot follow.
#[test]
#[cfg(not(feature = "diagnostics"))]
fn memory_stays_flat_over_cancelled_waits() {
    const WAITS: usize = if cfg!(debug_assertions) {
        10_000
    } else {
        10_000_000
    };
    for (sender, receiver) in [0, 1].map(channel::bounded) {
        let before = memory::held();
        for _ in 0..WAITS / 4 {
            assert_eq!(
                poll_with(Waker::noop(), &mut receiver.recv_async()),
                Pending
            );
        }
        fill(&sender);
        for _ in 0..WAITS / 4 {
            assert_eq!(poll_with(Waker::noop(), &mut sender.send_async(1)), Pending);
        }
        assert_eq!(memory::held(), before);
    }
}

#[test]
fn future_that_need_not_wait_allocates_nothing() {
    let (sender, receiver) = channel::bounded(1);
    let before = memory::calls();
    assert_eq!(
        poll_with(Waker::noop(), &mut sender.send_async(1)),
        Ready(Ok(()))
    );
    assert_eq!(
        poll_with(Waker::noop(), &mut receiver.recv_async()),
        Ready(Ok(1))
    );
    assert_eq!(memory::calls(), before);
}

#[cfg(feature = "stream")]
#[test]
fn stream_ends_with_the_channel_and_never_holds_up_its_own_receiver() {
    use futures_core::Stream;

    let _dog = watchdog();
    for (sender, mut receiver) in every() {
        let mut next = std::future::poll_fn(|cx| std::pin::Pin::new(&mut receiver).poll_next(cx));
        assert_eq!(Task::new().poll(&mut next), Pending);
        let me = park::current();
        let producer = thread::spawn(move || {
            until(|| me.blocker().is_some());
            (1..=100).try_for_each(|n| sender.send(n))
        });
        assert_eq!(park::block_on(receiver.recv_async()), Ok(Ok(1)));
        assert!(futures_executor::block_on_stream(receiver).eq(2..=100));
        assert_eq!(producer.join().unwrap(), Ok(()));
    }
}

#[test]
fn receive_whose_comparison_panics_passes_its_wake_up_on() {
    static PANICS: AtomicBool = AtomicBool::new(false);

    #[derive(Debug, PartialEq, Eq)]
    struct Touchy(usize);

    impl Ord for Touchy {
        fn cmp(&self, other: &Self) -> std::cmp::Ordering {
            assert!(!PANICS.swap(false, SeqCst), "no comparison");
            self.0.cmp(&other.0)
        }
    }

    impl PartialOrd for Touchy {
        fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
            Some(self.cmp(other))
        }
    }

    // A receive compares only after this many sends. The last waiter is sent no value of its own.
    const SENDS: usize = 100;
    let ((sender, receiver), last) = (channel::priority(), Task::new());
    let mut ahead = Vec::from_iter((0..SENDS).map(|_| Task::new().start(receiver.recv_async())));
    let behind = last.start(receiver.recv_async());
    (0..SENDS).for_each(|n| sender.send(Touchy(n)).unwrap());
    PANICS.store(true, SeqCst);
    let mut failing = ahead.remove(0);
    assert!(panic_message(|| poll_with(Waker::noop(), &mut failing)).contains("no comparison"));
    for mut receive in ahead {
        assert!(poll_with(Waker::noop(), &mut receive).is_ready());
    }
    assert_eq!(last.finish(behind), Ok(Touchy(SENDS - 1)));
}

#[test]
fn value_whose_drop_panics_keeps_no_sender_from_hearing_of_the_last_receiver() {
    struct Value(bool, #[expect(dead_code, reason = "it is counted")] Arc<()>);

    impl Drop for Value {
        fn drop(&mut self) {
            assert!(!self.0, "no drop");
        }
    }

    let ((sender, receiver), alive, task) = (channel::bounded(2), Arc::new(()), Task::new());
    let value = |panics| Value(panics, Arc::clone(&alive));
    assert!(sender.send(value(true)).is_ok() && sender.send(value(false)).is_ok());
    let send = task.start(sender.send_async(value(false)));
    assert!(panic_message(|| drop(receiver)).contains("no drop"));
    assert!(matches!(task.finish(send), Err(PutError::Closed(_))));
    assert_eq!(Arc::strong_count(&alive), 1);
}

#[test]
fn rendezvous_serves_a_blocked_thread_before_an_earlier_task() {
    let _dog = watchdog();
    let ((sender, receiver), task) = (channel::bounded(0), Task::new());
    let (receive, same) = (task.start(receiver.recv_async()), receiver.clone());
    let blocked = asleep(move || same.recv());
    sender.send(1).unwrap();
    assert_eq!(blocked.join().unwrap(), Ok(1));
    let _send = Task::new().start(sender.send_async(2));
    assert_eq!(task.finish(receive), Ok(2));
}
