//! Async tasks as waiters.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::Duration;

use aqs::{Fairness, Synchronizer};

use crate::policies::{Permits, drained};
use crate::queue;
use crate::support::task::{Task, WakerCall, hooked_waker, poll_with};
use crate::support::*;

const BOTH: [Fairness; 2] = [Fairness::Fair, Fairness::Unfair];

#[test]
fn threads_and_tasks_stand_in_one_line() {
    let _dog = watchdog();
    for fairness in BOTH {
        let (sync, first, last) = (Arc::new(drained(fairness)), Task::new(), Task::new());
        let unpolled = sync.acquire_async(1);
        assert!(sync.waiters().is_empty());
        let early = first.start(unpolled);
        let thread = queue(&sync, |sync| sync.acquire_shared(1));
        let late = last.start(sync.acquire_shared_async(1));

        let waiters = sync.waiters();
        assert_eq!(waiters.len(), 3);
        assert_eq!(waiters.threads(), [thread.thread().clone()]);
        assert_eq!(waiters.first().as_ref(), Some(thread.thread()));
        assert_eq!(format!("{waiters:?}").matches("async task").count(), 2);

        sync.release(1);
        assert_eq!(sync.state(), 1, "nothing is granted to an absent task");
        first.finish(early);
        sync.release(1);
        thread.join().unwrap();
        sync.release(1);
        last.finish(late);
        assert!(waiters.is_empty() && sync.state() == 0);
    }
}

#[test]
fn a_fair_synchronizer_queues_a_task_behind_one_that_is_due() {
    let (sync, task) = (drained(Fairness::Fair), Task::new());
    let first = task.start(sync.acquire_shared_async(1));
    sync.release(2);
    let second = task.start(sync.acquire_shared_async(1));
    task.finish(first);
    task.finish(second);
}

#[test]
fn a_future_ignores_the_interrupt_flag() {
    let (sync, task) = (drained(Fairness::Unfair), Task::new());
    park::current().interrupt();
    let future = task.start(sync.acquire_async(1));
    sync.release(1);
    task.finish(future);
    assert!(park::current().is_interrupted());
}

#[test]
fn a_dropped_future_takes_nothing_and_passes_its_wake_up_on() {
    for (fairness, dropped) in BOTH.into_iter().flat_map(|f| [(f, 0), (f, 1), (f, 2)]) {
        let sync = drained(fairness);
        let start = |task: Arc<Task>| (task.start(sync.acquire_async(1)), task);
        let mut waiting: Vec<_> = (0..3).map(|_| start(Task::new())).collect();
        sync.release(1);
        drop(waiting.remove(dropped));
        for (future, task) in waiting {
            task.finish(future);
            sync.release(1);
        }
        assert!(sync.waiters().is_empty() && sync.state() == 1);
    }
}

#[test]
fn the_latest_waker_is_the_one_woken() {
    let (sync, old, new) = (drained(Fairness::Fair), Task::new(), Task::new());
    let mut future = old.start(sync.acquire_async(1));
    assert!(new.poll(&mut future).is_pending());
    assert_eq!(Arc::strong_count(&old), 1);
    sync.release(1);
    assert!(!old.was_woken());
    new.finish(future);
}

/// Has `task` wait for two permits, and be woken and passed over until it closes the gate. It is then
/// woken once more, with one permit free.
fn starve<'a>(sync: &'a Synchronizer<Permits>, task: &Arc<Task>) -> impl Future + Unpin + use<'a> {
    let mut future = task.start(sync.acquire_async(2));
    std::thread::sleep(Duration::from_millis(1));
    sync.release(0);
    assert!(task.was_woken() && task.poll(&mut future).is_pending());
    sync.release(1);
    future
}

#[test]
fn newcomers_give_way_to_a_starving_task() {
    let (sync, starving, newcomer) = (drained(Fairness::Unfair), Task::new(), Task::new());
    let future = starve(&sync, &starving);
    sync.release(1);
    let _giving_way = newcomer.start(sync.acquire_async(1));
    assert!(!sync.try_acquire_for(1, Duration::ZERO));
    starving.finish(future);
}

#[test]
fn the_gate_of_a_task_that_is_never_polled_expires() {
    let _dog = watchdog();
    let newcomers: [fn(&Synchronizer<Permits>); 2] = [
        |sync| sync.acquire(1),
        |sync| park::block_on(sync.acquire_async(1)).unwrap(),
    ];
    for newcomer in newcomers {
        let sync = drained(Fairness::Unfair);
        let _abandoned = starve(&sync, &Task::new());
        newcomer(&sync);
    }
}

#[test]
fn a_task_does_not_wait_for_a_gate_whose_waiter_cannot_acquire() {
    let (sync, task) = (drained(Fairness::Unfair), Task::new());
    let mut future = starve(&sync, &task);
    assert!(task.poll(&mut future).is_pending());
    assert!(Task::new().poll(&mut sync.acquire_async(1)).is_ready());
}

#[test]
fn a_leaked_future_outlives_a_move_and_a_drop_of_its_synchronizer() {
    let task = Task::new();
    let sync = Box::new(drained(Fairness::Unfair));
    for _ in 0..2 {
        let mut future = sync.acquire_async(1);
        assert!(task.poll(&mut future).is_pending());
        std::mem::forget(future);
    }
    let moved = Box::new(*{ sync });
    let behind = task.start(moved.acquire_async(1));
    moved.release(1);
    assert!(task.was_woken() && moved.waiters().len() == 3);
    drop(behind);
    assert!(moved.try_acquire(1));
    drop(moved);
    #[cfg(feature = "diagnostics")]
    assert!(aqs::diagnostics::dump().to_string().contains("async task"));
}

#[test]
fn a_waker_may_call_back_in() {
    let _dog = watchdog();
    let sync = Arc::new(drained(Fairness::Fair));
    let calls = Arc::new(Mutex::new(Vec::new()));
    let waker = || {
        let (sync, calls) = (Arc::clone(&sync), Arc::clone(&calls));
        hooked_waker(move |call| {
            calls.lock().unwrap().push(call);
            // Each of these takes the queue's lock.
            _ = sync.waiters().len();
            _ = poll_with(Waker::noop(), &mut sync.acquire_async(9));
        })
    };
    let mut future = sync.acquire_async(1);
    assert!(poll_with(&waker(), &mut future).is_pending());
    assert!(poll_with(&waker(), &mut future).is_pending());
    sync.release(1);
    assert!(poll_with(&waker(), &mut future).is_ready());
    assert!(poll_with(&waker(), &mut sync.acquire_async(1)).is_pending());
    assert!(calls.lock().unwrap().contains(&WakerCall::Wake) && sync.waiters().is_empty());
}

#[test]
fn a_waker_may_drop_its_own_future() {
    static SYNC: Synchronizer<Permits> = Synchronizer::new(Permits(Fairness::Fair), 0);
    let (slot, next) = (Arc::new(Mutex::new(None)), Task::new());
    let shared = Arc::clone(&slot);
    let waker = hooked_waker(move |call| {
        if call == WakerCall::Wake {
            drop(shared.lock().unwrap().take());
        }
    });
    let mut future = SYNC.acquire_async(1);
    assert!(poll_with(&waker, &mut future).is_pending());
    *slot.lock().unwrap() = Some(future);
    let behind = next.start(SYNC.acquire_async(1));
    SYNC.release(1);
    next.finish(behind);
}

#[test]
fn a_waker_that_panics_loses_no_permit_and_strands_nobody() {
    for fatal in [WakerCall::Clone, WakerCall::Wake, WakerCall::Drop] {
        let (sync, next) = (drained(Fairness::Fair), Task::new());
        let armed = Arc::new(AtomicBool::new(true));
        let once = Arc::clone(&armed);
        let waker = hooked_waker(move |call| assert!(call != fatal || !once.swap(false, SeqCst)));
        let mut future = sync.acquire_async(1);
        match fatal {
            WakerCall::Clone => _ = panic_message(|| poll_with(&waker, &mut future)),
            _ => assert!(poll_with(&waker, &mut future).is_pending()),
        }
        let behind = next.start(sync.acquire_async(1));
        if fatal == WakerCall::Drop {
            _ = panic_message(|| next.poll(&mut future));
        }
        sync.release(1);
        drop(future);
        next.finish(behind);
        assert!(
            !armed.load(SeqCst) && sync.waiters().is_empty(),
            "{fatal:?}"
        );
    }
}

#[test]
fn polling_a_finished_future_panics_and_takes_nothing() {
    let sync = Synchronizer::new(Permits(Fairness::Fair), 2);
    let mut future = sync.acquire_async(1);
    assert!(poll_with(Waker::noop(), &mut future).is_ready());
    assert!(panic_message(|| poll_with(Waker::noop(), &mut future)).contains("finished"));
    assert_eq!(sync.state(), 1);
}

#[test]
#[cfg(not(feature = "diagnostics"))]
fn only_a_wait_allocates_and_a_cancelled_one_keeps_nothing() {
    use crate::memory;

    let (sync, waker) = (drained(Fairness::Unfair), Waker::from(Task::new()));
    let cancel = || assert!(poll_with(&waker, &mut sync.acquire_async(1)).is_pending());
    cancel();
    let held = memory::held();
    (0..10_000).for_each(|_| cancel());
    assert_eq!(memory::held(), held);

    let allocations = memory::allocations();
    sync.release(1);
    assert!(poll_with(&waker, &mut sync.acquire_async(1)).is_ready());
    assert_eq!(memory::allocations(), allocations);
}
