//! `StampedLock`: stamps, conversions and unlocking without a guard.

use std::mem;
use std::sync::Arc;

use locks::*;

use crate::support::*;
use crate::{EVERYONE, LIMIT, NOBODY, READERS, open_to, queue};

rules! {
    { lock: StampedLock::new() }
    [
        write_holder_can_take_neither_side_again,
        any_thread_may_release_or_convert,
        optimistic_read_works_during_read_holds_but_not_a_write_hold,
        taking_write_invalidates_all_earlier_stamps,
        read_stamp_validates_after_its_release_but_a_write_stamp_does_not,
        outdated_guard_unlocks_and_converts_nothing,
        guard_of_another_lock_is_handed_back,
        only_the_sole_read_hold_converts_to_write,
        write_converts_to_one_read_hold_with_no_gap,
        optimistic_stamp_converts_only_if_valid_and_with_no_wait,
        converting_a_hold_to_optimistic_releases_it_and_yields_a_valid_stamp,
        converting_to_the_same_mode_adds_no_hold,
        unlock_without_a_guard_drops_one_hold_of_its_mode,
        read_count_stays_exact_up_to_the_limit,
    ]
}

type Lock = Arc<StampedLock>;

fn write_holder_can_take_neither_side_again(lock: &Lock) {
    let _writing = lock.write();
    assert!(lock.try_write().is_none() && lock.try_read().is_none());
    assert!(lock.try_write_for(SHORT).is_none() && lock.try_read_for(SHORT).is_none());
    assert_eq!(
        format!("{lock:?}"),
        "StampedLock { read_holds: 0, write_locked: true }"
    );
}

fn any_thread_may_release_or_convert(lock: &Lock) {
    let writing = lock.write();
    let reading = elsewhere(|| lock.try_convert_to_read(writing).unwrap());
    assert_eq!(open_to(&**lock), READERS);
    let writing = elsewhere(|| lock.try_convert_to_write(reading).unwrap());
    assert!(elsewhere(|| writing.try_unlock()));
    let reading = lock.read();
    elsewhere(|| drop(reading));
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn optimistic_read_works_during_read_holds_but_not_a_write_hold(lock: &Lock) {
    let reading = lock.read();
    let stamp = lock.try_optimistic_read().unwrap();
    drop((lock.read(), reading));
    assert!(lock.validate(stamp));
    let _writing = lock.write();
    assert_eq!(lock.try_optimistic_read(), None);
}

fn taking_write_invalidates_all_earlier_stamps(lock: &Lock) {
    let mut earlier = Vec::new();
    for _ in 0..3 {
        earlier.extend([lock.try_optimistic_read().unwrap(), lock.read().stamp()]);
        let writing = lock.write();
        assert!(!earlier.iter().any(|&stamp| lock.validate(stamp)));
        earlier.push(writing.stamp());
        drop(writing);
        assert!(!earlier.iter().any(|&stamp| lock.validate(stamp)));
    }
}

fn read_stamp_validates_after_its_release_but_a_write_stamp_does_not(lock: &Lock) {
    let stamp = lock.read().stamp();
    assert!(lock.validate(stamp));
    let writing = lock.write();
    let stamp = writing.stamp();
    assert!(lock.validate(stamp));
    drop(writing);
    assert!(!lock.validate(stamp));
}

fn outdated_guard_unlocks_and_converts_nothing(lock: &Lock) {
    let stale_read = lock.read();
    assert!(lock.try_unlock_read());
    let stale_read = lock.try_convert_to_read(stale_read).unwrap_err();
    let stale_read = lock.try_convert_to_write(stale_read).unwrap_err();
    let stale_write = lock.write();
    assert!(lock.try_unlock_write());

    let reading = lock.read();
    let stale_read = lock.try_convert_to_optimistic(stale_read).unwrap_err();
    assert!(!stale_read.try_unlock());
    assert!(reading.try_unlock());

    let _writing = lock.write();
    let stale_write = lock.try_convert_to_read(stale_write).unwrap_err();
    let stale_write = lock.try_convert_to_write(stale_write).unwrap_err();
    assert!(!stale_write.try_unlock());
    assert_eq!(open_to(&**lock), NOBODY);
}

fn guard_of_another_lock_is_handed_back(lock: &Lock) {
    let other = StampedLock::new();
    let _own = lock.read();
    let foreign = lock.try_convert_to_write(other.read()).unwrap_err();
    assert_eq!((lock.read_lock_count(), other.read_lock_count()), (1, 1));
    assert!(foreign.try_unlock());
}

fn only_the_sole_read_hold_converts_to_write(lock: &Lock) {
    let (first, second) = (lock.read(), lock.read());
    let first = lock.try_convert_to_write(first).unwrap_err();
    assert_eq!(lock.read_lock_count(), 2);
    drop(second);
    let before = first.stamp();
    let _writing = lock.try_convert_to_write(first).unwrap();
    assert!(lock.is_write_locked() && !lock.is_read_locked() && !lock.validate(before));
}

fn write_converts_to_one_read_hold_with_no_gap(lock: &Lock) {
    let writing = lock.write();
    let reader = queue(lock, |lock| lock.read().stamp());
    let writer = queue(lock, |lock| drop(lock.write()));
    let reading = lock.try_convert_to_read(writing).unwrap();
    assert_eq!(reader.join().unwrap(), reading.stamp());
    assert!(lock.read_lock_count() == 1 && lock.validate(reading.stamp()));
    drop(reading);
    writer.join().unwrap();
}

fn optimistic_stamp_converts_only_if_valid_and_with_no_wait(lock: &Lock) {
    let stamp = lock.try_optimistic_read().unwrap();
    let reads = [(); 2].map(|()| lock.try_convert_to_read(stamp).unwrap());
    assert_eq!(lock.read_lock_count(), 2);
    assert_eq!(lock.try_convert_to_write(stamp).unwrap_err(), stamp);
    drop(reads);
    let assert_useless = |stamp| {
        assert!(lock.try_convert_to_read(stamp).is_err());
        assert!(lock.try_convert_to_write(stamp).is_err());
        assert!(lock.try_convert_to_optimistic(stamp).is_err());
    };
    let writing = lock.try_convert_to_write(stamp).unwrap();
    assert_useless(stamp);
    assert_useless(writing.stamp());
    drop(writing);
    assert_useless(stamp);
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn converting_a_hold_to_optimistic_releases_it_and_yields_a_valid_stamp(lock: &Lock) {
    let writing = lock.write();
    let reader = queue(lock, |lock| drop(lock.read()));
    let stamp = lock.try_convert_to_optimistic(writing).unwrap();
    reader.join().unwrap();
    assert!(lock.validate(stamp));

    let (first, last) = (lock.read(), lock.read());
    assert!(lock.validate(lock.try_convert_to_optimistic(first).unwrap()));
    let writer = queue(lock, |lock| drop(lock.write()));
    assert_eq!(lock.try_convert_to_optimistic(last).unwrap(), stamp);
    writer.join().unwrap();
}

fn converting_to_the_same_mode_adds_no_hold(lock: &Lock) {
    let stamp = lock.try_optimistic_read().unwrap();
    assert_eq!(lock.try_convert_to_optimistic(stamp), Ok(stamp));
    let reading = lock.try_convert_to_read(lock.read()).unwrap();
    assert_eq!((reading.stamp(), lock.read_lock_count()), (stamp, 1));
    drop(reading);
    let writing = lock.write();
    let stamp = writing.stamp();
    assert_eq!(lock.try_convert_to_write(writing).unwrap().stamp(), stamp);
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn unlock_without_a_guard_drops_one_hold_of_its_mode(lock: &Lock) {
    assert!(!lock.try_unlock_read() && !lock.try_unlock_write());
    mem::forget((lock.read(), lock.read()));
    let writer = queue(lock, |lock| mem::forget(lock.write()));
    assert!(!lock.try_unlock_write());
    assert!(lock.try_unlock_read() && lock.read_lock_count() == 1 && lock.try_unlock_read());
    writer.join().unwrap();
    let reader = queue(lock, |lock| drop(lock.read()));
    assert!(!lock.try_unlock_read() && lock.try_unlock_write());
    reader.join().unwrap();
}

fn read_count_stays_exact_up_to_the_limit(lock: &Lock) {
    let stamp = lock.try_optimistic_read().unwrap();
    let mut holds = Vec::new();
    while holds.len() < LIMIT {
        holds.push(lock.read());
        assert_eq!(lock.read_lock_count(), holds.len());
    }
    assert!(lock.try_convert_to_read(stamp).is_err());
    assert!(lock.validate(stamp) && !lock.is_write_locked());
    while holds.pop().is_some() {
        assert_eq!(lock.read_lock_count(), holds.len());
    }
}
