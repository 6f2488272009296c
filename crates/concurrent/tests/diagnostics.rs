//! What a thread dump says of waits on this crate's types.

#![cfg(all(feature = "diagnostics", not(aqs_loom)))]

extern crate support;

use std::sync::Arc;

use concurrent::*;
use support::*;

/// Polls until a dump shows `thread` waiting on an object of this kind.
fn traced(thread: &park::Thread, kind: &str) -> diagnostics::WaitInfo {
    let mut found = None;
    until(|| {
        let dump = diagnostics::dump();
        let info = dump.threads().iter().find(|info| info.thread() == thread);
        found = (info.and_then(|info| info.wait().cloned()))
            .filter(|wait| wait.blocker().is_some_and(|on| on.kind() == kind));
        found.is_some()
    });
    found.unwrap()
}

/// Has a thread wait on `object` until it is interrupted, and checks its entry in the dump.
fn assert_traced<S: Send + Sync + 'static>(kind: &str, object: S, wait: fn(&S)) {
    let waiter = park::spawn(move || wait(&object));
    let wait = traced(waiter.thread(), kind);
    assert_eq!(wait.location().file(), file!());
    waiter.thread().interrupt();
    waiter.join().unwrap();
}

#[test]
fn coordination_waits_are_traced_to_their_caller() {
    let _dog = watchdog();
    let owned = Arc::new(Semaphore::fair(0));
    assert_traced("Semaphore", Semaphore::new(0), |s| _ = s.acquire(1));
    assert_traced("Semaphore", owned, |s| _ = s.acquire_owned_for(1, LONG));
    assert_traced("CountDownLatch", CountDownLatch::new(1), |l| _ = l.wait());
    assert_traced("CyclicBarrier", CyclicBarrier::new(2), |b| _ = b.wait());
    let phaser = Phaser::new();
    let parties = [phaser.register(), phaser.register()];
    assert_traced("Phaser", parties, |p| _ = p[0].arrive_and_wait());
}

#[test]
fn queue_waits_are_traced_to_their_caller() {
    let _dog = watchdog();
    let queues: [(&str, Box<dyn BlockingQueue<u8>>); 5] = [
        ("ArrayBlockingQueue", Box::new(ArrayBlockingQueue::new(1))),
        (
            "LinkedBlockingQueue",
            Box::new(LinkedBlockingQueue::unbounded()),
        ),
        (
            "PriorityBlockingQueue",
            Box::new(PriorityBlockingQueue::new()),
        ),
        ("DelayQueue", Box::new(DelayQueue::new())),
        ("SynchronousQueue", Box::new(SynchronousQueue::new())),
    ];
    for (kind, queue) in queues {
        let queue = Arc::new(queue);
        assert_traced(kind, Arc::clone(&queue), |queue| _ = queue.take());
        assert_traced(kind, queue, |queue| _ = queue.iter().next());
    }
    let full = ArrayBlockingQueue::fair(1).with_contents([0]);
    assert_traced("ArrayBlockingQueue", full, |queue| _ = queue.put(1));
}

#[test]
fn pool_waits_are_traced_to_their_caller() {
    let _dog = watchdog();
    assert_traced("TaskHandle", Task::with_handle(|| ()), |(_, h)| {
        _ = h.join()
    });
    assert_traced("ThreadPool", ThreadPool::fixed(1), |p| {
        _ = p.await_termination()
    });
    assert_traced("Scope", ThreadPool::fixed(1), |p| {
        p.scope(|s| drop(s.spawn(|| park::sleep(LONG))))
    });
}

#[test]
fn only_the_leader_of_a_delay_queue_waits_with_a_deadline() {
    let _dog = watchdog();
    let queue = Arc::new(DelayQueue::new());
    queue.put_after((), LONG).unwrap();
    let takers = [true, false, false, false].map(|leads| {
        let queue = Arc::clone(&queue);
        let taker = park::spawn(move || queue.take());
        assert_eq!(traced(taker.thread(), "DelayQueue").is_timed(), leads);
        taker
    });
    for taker in takers {
        taker.thread().interrupt();
        assert_eq!(taker.join().unwrap(), Err(TakeError::Interrupted));
    }
}

#[test]
fn task_that_waits_on_a_channel_is_dumped_as_such() {
    let (_sender, receiver) = channel::bounded::<u8>(1);
    let _receive = task::Task::new().start(receiver.recv_async());
    let dump = diagnostics::dump().to_string();
    assert!(dump.contains("async task: waiting on channel"), "{dump}");
}
