//! Optimistic reads and conversions on a `StampedLock`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use locks::StampedLock;
use park::internal::shim::{AtomicU32, model};

use crate::Guarded;

#[test]
fn validated_read_saw_all_of_a_write_or_none() {
    model::check(4, || {
        let shared = Arc::new((StampedLock::new(), [0, 0].map(AtomicU32::new)));
        let theirs = Arc::clone(&shared);
        let reader = park::spawn(move || {
            let (lock, halves) = &*theirs;
            if let Some(stamp) = lock.try_optimistic_read() {
                let [first, second] = halves.each_ref().map(|half| half.load(Relaxed));
                assert!(!lock.validate(stamp) || first == second);
            }
        });
        let writing = shared.0.write();
        shared.1.iter().for_each(|half| half.store(1, Relaxed));
        drop(writing);
        reader.join().unwrap();
    });
}

#[test]
fn converted_stamp_excludes_a_writer() {
    model::check(3, || {
        let shared = Guarded::new(StampedLock::new());
        let (lock, stamp) = (&shared.lock, shared.lock.try_optimistic_read().unwrap());
        let writer = shared.start(Guarded::write);
        let converted = lock.try_convert_to_read(stamp).is_ok_and(|reading| {
            assert_eq!(shared.number.get(), 0);
            let _writing = lock.try_convert_to_write(reading).unwrap();
            shared.append(1);
            true
        });
        writer.join().unwrap();
        assert_eq!(shared.outcome(), if converted { 19 } else { 9 });
    });
}

#[test]
fn conversion_to_read_wakes_a_reader() {
    model::check(3, || {
        let shared = Guarded::new(StampedLock::new());
        let writing = shared.lock.write();
        let reader = shared.start(Guarded::read);
        shared.append(1);
        let _reading = shared.lock.try_convert_to_read(writing).unwrap();
        assert_eq!(reader.join().unwrap(), 1);
    });
}

#[test]
fn unlock_without_a_guard_races_with_the_guard_and_one_wins() {
    model::check(3, || {
        let shared = Guarded::new(StampedLock::new());
        let writing = shared.lock.write();
        let rescuer = shared.start(|shared| shared.lock.try_unlock_write());
        assert_ne!(writing.try_unlock(), rescuer.join().unwrap());
        assert_eq!(shared.outcome(), 0);
    });
}
