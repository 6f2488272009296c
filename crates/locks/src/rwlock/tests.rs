//! What only a test inside the lock can stage.

use std::sync::Arc;

use aqs::Claim;
use support::{until, watchdog};

use super::core::Core;
use super::policy::{READ, UPGRADABLE_READ, WRITE};
use super::slots::UNFENCED;

/// The reader has seen the bias open and gone, but its store lands only after the upgrade's scan (S6).
#[test]
fn upgrade_notices_a_slot_that_empties_with_no_report() {
    if !UNFENCED {
        return;
    }
    let _dog = watchdog();
    let lock = Arc::new(Core::<false>::new());
    let policy = lock.sync.policy();
    lock.lock::<READ>();
    while policy.bias().open_tag().is_none() {
        lock.lock::<READ>();
        lock.unlock::<READ>();
    }
    lock.unlock::<READ>();
    lock.lock::<READ>();
    assert_eq!(lock.reads_in_slots(), 1);

    let shared = Arc::clone(&lock);
    let upgrader = park::spawn(move || {
        shared.upgrade(shared.lock::<UPGRADABLE_READ>());
        shared.unlock::<WRITE>();
    });
    until(|| upgrader.thread().blocker().is_some());
    policy.bias().leave(policy.bias().closed_tag().unwrap());
    lock.sync.record_released(Claim::read(1));
    upgrader.join().unwrap();
    assert!(!lock.is_locked());
}
