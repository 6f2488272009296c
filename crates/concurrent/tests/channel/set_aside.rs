//! Waiters that do not run, and callers that run ahead of waiters.

use std::task::Poll::{Pending, Ready};
use std::time::Duration;

use concurrent::channel;
use concurrent::{PutError, TakeError};

use crate::support::task::Task;
use crate::support::*;
use crate::{Ends, asleep, every, fill, memory};

/// The channels in which a send can wait for a place.
fn buffers() -> impl Iterator<Item = Ends<u32>> {
    [3, 40].map(channel::bounded).into_iter()
}

#[test]
fn receive_that_is_set_aside_holds_up_only_its_own_value() {
    let _dog = watchdog();
    for position in 0..3 {
        for (sender, receiver) in buffers().chain(every().skip(3)) {
            let (mut aside, mut threads) = (None, Vec::new());
            for place in 0..3 {
                let same = receiver.clone();
                match place == position {
                    true => aside = Some(Task::new().start(receiver.recv_async())),
                    false => threads.push(asleep(move || same.recv())),
                }
            }
            (1..=3).for_each(|n| sender.send(n).unwrap());
            assert!(threads.into_iter().all(|one| one.join().unwrap().is_ok()));
            assert!(matches!(
                Task::new().poll(&mut aside.unwrap()),
                Ready(Ok(_))
            ));
        }
    }
}

#[test]
fn send_that_is_set_aside_holds_up_only_its_own_place() {
    let _dog = watchdog();
    for position in 0..3 {
        for (sender, receiver) in buffers() {
            fill(&sender);
            let (mut aside, mut threads) = (None, Vec::new());
            for place in 0..3 {
                let same = sender.clone();
                match place == position {
                    true => aside = Some(Task::new().start(sender.send_async(1))),
                    false => threads.push(asleep(move || same.send(1))),
                }
            }
            assert_eq!(receiver.recv_many(&mut Vec::new(), 3), Ok(3));
            assert!(threads.into_iter().all(|one| one.join().unwrap().is_ok()));
            assert_eq!(Task::new().poll(&mut aside.unwrap()), Ready(Ok(())));
        }
    }
}

#[test]
fn close_wakes_every_waiter_itself() {
    let _dog = watchdog();
    for (sender, receiver) in every::<u32>() {
        let tasks = [(); 20].map(|()| Task::new());
        let _aside = tasks.each_ref().map(|one| one.start(receiver.recv_async()));
        let same = receiver.clone();
        let behind = asleep(move || same.recv());
        sender.close();
        assert!(tasks.iter().all(|one| one.was_woken()));
        assert_eq!(behind.join().unwrap(), Err(TakeError::Closed));
    }
}

/// How often `barge` succeeds in going ahead of a waiter, which `lose` then lets find that out.
fn times_passed(mut barge: impl FnMut() -> bool, mut lose: impl FnMut()) -> usize {
    (0..100)
        .take_while(|_| barge().then(&mut lose).is_some())
        .count()
}

#[test]
fn sender_that_keeps_losing_has_one_place_kept_for_it() {
    for (sender, receiver) in buffers() {
        fill(&sender);
        let task = Task::new();
        let mut waiter = task.start(sender.send_async(1));
        let barge = || receiver.recv().is_ok() && sender.send_for(2, Duration::ZERO).is_ok();
        let lose = || assert!(task.was_woken() && task.poll(&mut waiter).is_pending());
        assert!((1..=5).contains(&times_passed(barge, lose)));

        let behind = Task::new();
        let later = behind.start(sender.send_async(3));
        receiver.recv().unwrap();
        assert_eq!(behind.finish(later), Ok(()));
        assert_eq!(task.finish(waiter), Ok(()));
        assert!(sender.is_full());
    }
}

#[test]
fn receiver_that_keeps_losing_has_one_value_kept_for_it() {
    for (sender, receiver) in every().skip(1) {
        let task = Task::new();
        let mut waiter = task.start(receiver.recv_async());
        let barge = || sender.send(1).is_ok() && receiver.recv_for(Duration::ZERO).is_ok();
        let lose = || assert!(task.was_woken() && task.poll(&mut waiter).is_pending());
        assert!((1..=5).contains(&times_passed(barge, lose)));

        // A try, and a wait at its deadline, still take it.
        assert_eq!(receiver.try_recv(), Ok(1));
        sender.send(2).unwrap();
        assert_eq!(receiver.recv_for(SHORT), Ok(2));

        sender.send(3).unwrap();
        let behind = Task::new();
        let later = behind.start(receiver.recv_async());
        drop(waiter);
        assert_eq!(behind.finish(later), Ok(3));
    }
}

#[test]
fn close_ends_what_was_kept() {
    for (sender, receiver) in every().skip(1) {
        let mut waiter = Task::new().start(receiver.recv_async());
        let barge = || sender.send(1).is_ok() && receiver.recv_for(Duration::ZERO).is_ok();
        times_passed(barge, || assert_eq!(Task::new().poll(&mut waiter), Pending));
        sender.close();
        assert_eq!(Task::new().poll(&mut receiver.recv_async()), Ready(Ok(1)));
    }
}

#[test]
fn polls_without_a_loss_keep_nothing() {
    for (sender, receiver) in every().skip(1) {
        let mut waiter = receiver.recv_async();
        (0..20).for_each(|_| assert_eq!(Task::new().poll(&mut waiter), Pending));
        sender.send(1).unwrap();
        assert_eq!(Task::new().poll(&mut receiver.recv_async()), Ready(Ok(1)));
    }
}

/// On one CPU under `SCHED_BATCH`, a thread that is woken runs only once its waker sleeps.
#[cfg(target_os = "linux")]
#[test]
fn barging_past_a_blocked_thread_is_bounded() {
    in_own_process(|| {
        // SAFETY: the set and the parameters are initialised, and outlive the calls.
        unsafe {
            let mut one = std::mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut one);
            assert_eq!(libc::sched_setaffinity(0, size_of_val(&one), &one), 0);
            libc::sched_setscheduler(0, libc::SCHED_BATCH, &std::mem::zeroed());
        }
        let rest = || std::thread::sleep(Duration::from_millis(1));
        let (sender, receiver) = channel::bounded(1);
        sender.send(0).unwrap();
        let same = sender.clone();
        let blocked = asleep(move || same.send(1));
        let barge = || receiver.recv() == Ok(0) && sender.send_for(0, 10 * SHORT).is_ok();
        assert!(times_passed(barge, rest) < 100);
        assert_eq!(blocked.join().unwrap(), Ok(()));

        let (sender, receiver) = channel::bounded(1);
        let same = receiver.clone();
        let blocked = asleep(move || same.recv());
        let barge = || sender.send(0).is_ok() && receiver.recv_for(10 * SHORT).is_ok();
        assert!(times_passed(barge, rest) < 100);
        assert_eq!(blocked.join().unwrap(), Ok(0));
    });
}

#[cfg(target_os = "linux")]
#[test]
fn forked_child_keeps_nothing_for_a_waiter_of_its_parent() {
    in_own_process(|| {
        let (sender, receiver) = channel::bounded(1);
        let mut waiter = Task::new().start(receiver.recv_async());
        let barge = || sender.send(1).is_ok() && receiver.recv_for(Duration::ZERO).is_ok();
        let lose = || assert_eq!(Task::new().poll(&mut waiter), Pending);
        assert!(times_passed(barge, lose) < 100);
        let mut status = -1;
        // SAFETY: the child makes one call on an object that no other thread uses, and exits.
        unsafe {
            match libc::fork() {
                0 => libc::_exit(receiver.recv_for(Duration::ZERO).is_err().into()),
                child => assert_eq!(libc::waitpid(child, &mut status, 0), child),
            }
        }
        assert_eq!(status, 0);
    });
}

#[test]
fn last_receiver_frees_the_values_without_allocating() {
    let makes: [fn() -> Ends<Box<u32>>; _] = [
        || channel::bounded(20),
        || channel::bounded(2000),
        channel::unbounded,
        channel::priority,
    ];
    for (sender, receiver) in makes.map(|make| make()) {
        let sent = (0..2000).take_while(|&n| sender.try_send(Box::new(n)).is_ok());
        let (sent, held, allocations) = (sent.count(), memory::held(), memory::allocations());
        drop(receiver);
        assert_eq!(memory::allocations(), allocations);
        assert!(held.wrapping_sub(memory::held()) >= 4 * sent && sender.is_empty());
        assert!(matches!(sender.send(Box::new(0)), Err(PutError::Closed(_))));
    }
}

#[cfg(feature = "stream")]
mod streams {
    use std::future::poll_fn;
    use std::pin::Pin;
    use std::sync::Arc;
    use std::task::Poll;

    use concurrent::channel::Receiver;
    use futures_core::Stream;

    use super::*;

    fn next(task: &Arc<Task>, stream: &mut Receiver<u32>) -> Poll<Option<u32>> {
        task.poll(&mut poll_fn(|cx| Pin::new(&mut *stream).poll_next(cx)))
    }

    #[test]
    fn idle_stream_holds_up_nobody() {
        let _dog = watchdog();
        for (sender, mut receiver) in every() {
            assert_eq!(next(&Task::new(), &mut receiver), Pending);
            let same = receiver.clone();
            let blocked = asleep(move || same.iter().take(10).sum::<u32>());
            (0..10).for_each(|n| sender.send(n).unwrap());
            assert_eq!(blocked.join().unwrap(), 45);
        }
    }

    #[test]
    fn stream_is_woken_whatever_else_its_receiver_did() {
        for (sender, mut receiver) in every() {
            let task = Task::new();
            assert_eq!(next(&task, &mut receiver), Pending);
            assert_eq!(receiver.try_recv(), Err(TakeError::Empty));
            assert_eq!(receiver.recv_for(SHORT / 10), Err(TakeError::TimedOut));
            assert_eq!(Task::new().poll(&mut receiver.recv_async()), Pending);
            assert_eq!(receiver.receiver_count(), 1);
            let mut send = sender.send_async(1);
            let _ = Task::new().poll(&mut send);
            assert!(task.was_woken());
            assert_eq!(next(&task, &mut receiver), Ready(Some(1)));
        }
    }

    #[test]
    fn one_value_wakes_every_pending_stream_and_any_can_take_it() {
        for (sender, mut first) in every() {
            let (mut second, tasks) = (first.clone(), [Task::new(), Task::new()]);
            assert_eq!(next(&tasks[0], &mut first), Pending);
            assert_eq!(next(&tasks[1], &mut second), Pending);
            let mut send = sender.send_async(1);
            let _ = Task::new().poll(&mut send);
            assert!(tasks.iter().all(|task| task.was_woken()));
            assert_eq!(next(&tasks[1], &mut second), Ready(Some(1)));
            assert_eq!(next(&tasks[0], &mut first), Pending);
            sender.close();
            assert!(tasks[0].was_woken());
            assert_eq!(next(&tasks[0], &mut first), Ready(None));
        }
    }

    #[test]
    fn dropping_a_pending_stream_closes_its_channel() {
        for (sender, mut receiver) in every() {
            assert_eq!(next(&Task::new(), &mut receiver), Pending);
            drop(receiver);
            assert!(sender.is_closed());
        }
    }
}
