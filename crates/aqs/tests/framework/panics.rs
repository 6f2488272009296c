//! Policies that panic or are incomplete, and misused conditions.

use std::sync::Arc;

use aqs::{ConditionQueue, Context, Fairness, Policy, Synchronizer, Wait};

use crate::policies::*;
use crate::queue;
use crate::support::*;

/// A mutex whose hooks misbehave when given the right argument.
struct Faulty {
    holds: u32,
}

const SOUND: u32 = 1;
/// Panic on finding the lock free, or after freeing it.
const PANIC: u32 = 2;
/// Decline to release.
const KEEP: u32 = 3;

impl Policy for Faulty {
    type State = u32;

    fn try_acquire(&self, cx: &Context<'_, u32>, arg: u32) -> bool {
        if cx.get() == 0 && arg == PANIC {
            panic!("acquire hook");
        }
        arg != PANIC && cx.compare_and_set(0, 1)
    }

    fn try_release(&self, cx: &Context<'_, u32>, arg: u32) -> bool {
        if arg != KEEP {
            cx.set(0);
        }
        assert!(arg != PANIC, "release hook");
        arg != KEEP
    }

    fn is_held_exclusively(&self, cx: &Context<'_, u32>) -> bool {
        cx.get() == 1
    }

    fn exclusive_holds(&self, _: &Context<'_, u32>) -> u32 {
        self.holds
    }
}

fn held_faulty(holds: u32) -> Arc<Synchronizer<Faulty>> {
    Arc::new(Synchronizer::new(Faulty { holds }, 1))
}

#[test]
fn waiter_whose_hook_panics_leaves_the_queue_and_keeps_its_interrupt() {
    let _dog = watchdog();
    let sync = held_faulty(SOUND);
    let faulty = queue(&sync, |sync| {
        (panic_message(|| sync.acquire(PANIC)), park::interrupted())
    });
    let behind = queue(&sync, |sync| sync.acquire(SOUND));
    faulty.thread().interrupt();
    sync.release(SOUND);
    assert_eq!(faulty.join().unwrap(), ("acquire hook".to_owned(), true));
    behind.join().unwrap();
    assert!(sync.waiters().is_empty());
}

#[test]
fn release_hook_that_panics_still_wakes_the_first_waiter() {
    let _dog = watchdog();
    let sync = held_faulty(SOUND);
    let waiter = queue(&sync, |sync| sync.acquire(SOUND));
    until(|| waiter.thread().blocker().is_some());
    assert_eq!(panic_message(|| sync.release(PANIC)), "release hook");
    waiter.join().unwrap();
}

#[test]
fn condition_wait_whose_release_fails_leaves_the_condition() {
    let _dog = watchdog();
    let condition = ConditionQueue::new();
    for (holds, cause) in [(PANIC, "release hook"), (KEEP, "did not free the lock")] {
        let sync = held_faulty(holds);
        assert!(panic_message(|| condition.wait_with(&sync, Wait::forever())).contains(cause));
        assert!(!condition.notify_one());
    }
}

#[test]
fn condition_wait_whose_reacquire_panics_keeps_its_interrupt() {
    /// Fails whoever comes back for it.
    struct OneWay;

    impl Policy for OneWay {
        type State = u32;

        fn try_release(&self, _: &Context<'_, u32>, _: u32) -> bool {
            park::current().interrupt();
            true
        }

        fn is_held_exclusively(&self, _: &Context<'_, u32>) -> bool {
            true
        }
    }

    let _dog = watchdog();
    let (sync, wait) = (
        Synchronizer::new(OneWay, 1),
        Wait::forever().interruptibly(),
    );
    assert!(panic_message(|| ConditionQueue::new().wait_with(&sync, wait)).contains("try_acquire"));
    assert!(park::interrupted());
}

#[test]
fn condition_wait_without_the_lock_panics() {
    let _dog = watchdog();
    let sync = Synchronizer::new(Binary(Fairness::Unfair), 0);
    let message = panic_message(|| ConditionQueue::new().wait_with(&sync, Wait::forever()));
    assert!(message.contains("without being the owner"));
}

#[test]
fn missing_hook_is_named() {
    let _dog = watchdog();
    let message = panic_message(|| held(Fairness::Unfair).acquire_shared(1));
    assert!(
        message.contains("Binary` has no `try_acquire_shared`"),
        "{message}"
    );
}
