//! A release under a policy that says how much room it has.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use aqs::{Context, Fairness, Policy, Shared, Synchronizer, Wait, WaitError};
use support::policies::{Permits, drained};
use support::task::Task;
use support::*;

use crate::{memory, queue};

const BOTH: [Fairness; 2] = [Fairness::Fair, Fairness::Unfair];

/// [`Permits`], with runs. Once `stalls` is set, the next look at the room lasts until `is_stalled` is
/// cleared. A release that finds a sleeping waiter makes that look with the queue locked.
struct Roomy {
    permits: Permits,
    stalls: AtomicBool,
    is_stalled: AtomicBool,
}

fn roomy(fairness: Fairness) -> Arc<Synchronizer<Roomy>> {
    let policy = Roomy {
        permits: Permits(fairness),
        stalls: AtomicBool::new(false),
        is_stalled: AtomicBool::new(false),
    };
    Arc::new(Synchronizer::new(policy, 0))
}

impl Policy for Roomy {
    type State = u64;

    fn fairness(&self) -> Fairness {
        self.permits.0
    }

    fn try_acquire_shared(&self, cx: &Context<'_, u64>, n: u64) -> Shared {
        self.permits.try_acquire_shared(cx, n)
    }

    fn try_release_shared(&self, cx: &Context<'_, u64>, n: u64) -> bool {
        self.permits.try_release_shared(cx, n)
    }

    fn shared_room(&self, free: u64) -> Option<u64> {
        if self.stalls.swap(false, SeqCst) {
            self.is_stalled.store(true, SeqCst);
            until(|| !self.is_stalled.load(SeqCst));
        }
        Some(free)
    }

    fn share_of(&self, n: u64) -> u64 {
        n
    }
}

#[test]
fn policy_with_no_room_hook_wakes_one_waiter_at_a_time() {
    let (sync, tasks) = (drained(Fairness::Fair), [Task::new(), Task::new()]);
    let [first, second] = [0, 1].map(|n| tasks[n].start(sync.acquire_shared_async(1)));
    sync.release_shared(2);
    assert!(!tasks[1].was_woken());
    tasks[0].finish(first);
    tasks[1].finish(second);
}

#[test]
fn release_wakes_just_those_that_fit_and_a_later_one_the_next() {
    for fairness in BOTH {
        let (sync, tasks) = (roomy(fairness), [(); 4].map(|()| Task::new()));
        let _waits = [(0, 2), (1, 1), (2, 3), (3, 1)]
            .map(|(n, wanted)| tasks[n].start(sync.acquire_shared_async(wanted)));
        let woken = || tasks.each_ref().map(|task| task.was_woken());
        sync.release_shared(5);
        assert_eq!(woken(), [true, true, false, false]);
        sync.release_shared(1);
        assert_eq!(woken(), [false, false, true, false]);
    }
}

#[test]
fn share_of_a_dropped_future_goes_to_those_behind() {
    for (fairness, dropped) in BOTH.into_iter().flat_map(|both| [(both, 0), (both, 1)]) {
        let (sync, task, last) = (roomy(fairness), Task::new(), Task::new());
        let mut ahead = vec![];
        ahead.resize_with(2, || task.start(sync.acquire_shared_async(2)));
        let behind = [(); 2].map(|()| last.start(sync.acquire_shared_async(1)));
        sync.release_shared(4);
        assert!(!last.was_woken());
        drop(ahead.remove(dropped));
        assert!(last.was_woken());
        for mut wait in behind {
            assert!(last.poll(&mut wait).is_ready());
        }
    }
}

#[test]
fn fair_run_leaves_an_earlier_waiter_what_a_barger_did_not_take() {
    let (sync, tasks) = (roomy(Fairness::Fair), [Task::new(), Task::new()]);
    let large = tasks[0].start(sync.acquire_shared_async(3));
    let mut small = tasks[1].start(sync.acquire_shared_async(1));
    sync.release_shared(4);
    assert!(sync.try_acquire_shared(1) && tasks[1].was_woken());
    assert!(tasks[1].poll(&mut small).is_pending());
    sync.release_shared(1);
    tasks[1].finish(small);
    tasks[0].finish(large);
}

#[test]
fn called_waiter_that_finds_nothing_is_called_again() {
    for fairness in BOTH {
        let (sync, task) = (roomy(fairness), Task::new());
        let _set_aside = Task::new().start(sync.acquire_shared_async(1));
        let mut wait = task.start(sync.acquire_shared_async(1));
        sync.release_shared(2);
        assert!(sync.try_acquire_shared(2) && task.was_woken());
        assert!(task.poll(&mut wait).is_pending());
        sync.release_shared(2);
        task.finish(wait);
    }
}

#[test]
fn long_run_is_woken_without_allocating() {
    let (sync, task) = (roomy(Fairness::Fair), Task::new());
    let start = |_| {
        let task = Task::new();
        (task.start(sync.acquire_shared_async(1)), task)
    };
    let waits: Vec<_> = (0..10_000).map(start).collect();
    let _left_out = task.start(sync.acquire_shared_async(1));
    let before = memory::calls();
    sync.release_shared(10_000);
    assert_eq!(memory::calls(), before);
    assert!(!task.was_woken());
    (waits.into_iter().rev()).for_each(|(wait, task)| task.finish(wait));
}

#[test]
fn nobody_waits_for_a_thread_that_stalls_with_the_queue_locked() {
    let _dog = watchdog();
    let sync = roomy(Fairness::Fair);
    let patient = queue(&sync, |sync| sync.acquire_shared(1));
    until(|| park::internal::Wakeup::is_costly(patient.thread()));
    let dropped = Task::new().start(sync.acquire_shared_async(1));
    sync.policy().stalls.store(true, SeqCst);
    std::thread::scope(|scope| {
        scope.spawn(|| sync.release_shared(0));
        until(|| sync.policy().is_stalled.load(SeqCst));
        drop(dropped);
        // The first of these leaves its node behind, and so the others have none to leave.
        for _ in 0..3 {
            let outcome = sync.acquire_shared_with(1, Wait::timeout(SHORT / 5));
            assert_eq!(outcome, Err(WaitError::TimedOut));
        }
        sync.release_shared(1);
        sync.policy().is_stalled.store(false, SeqCst);
    });
    patient.join().unwrap();
    assert!(sync.waiters().is_empty());
}
