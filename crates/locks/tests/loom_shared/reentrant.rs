//! Re-entry and downgrade on a `ReentrantRwLock`.

use locks::ReentrantRwLock;
use park::internal::shim::model;

use crate::Guarded;

fn check(model: fn(&std::sync::Arc<Guarded<ReentrantRwLock<()>>>)) {
    for new in [ReentrantRwLock::new, ReentrantRwLock::fair] {
        model::check(3, move || model(&Guarded::new(new(()))));
    }
}

#[test]
fn reader_gets_in_again_however_far_the_writer_has_got() {
    check(|shared| {
        let first = shared.lock.read();
        let writer = shared.start(|shared| {
            assert_eq!(shared.lock.read_hold_count(), 0);
            shared.write();
        });
        let second = shared.lock.read();
        drop(first);
        assert_eq!(shared.read(), 0);
        drop(second);
        writer.join().unwrap();
        assert_eq!(shared.outcome(), 9);
    });
}

#[test]
fn downgrade_wakes_a_reader() {
    check(|shared| {
        let writing = shared.lock.write();
        let reader = shared.start(Guarded::read);
        shared.write();
        let _reading = writing.downgrade();
        assert_eq!(reader.join().unwrap(), 9);
    });
}

#[test]
fn downgrade_leaves_no_gap_for_a_writer() {
    check(|shared| {
        let writing = shared.lock.write();
        let writer = shared.start(Guarded::write);
        let reading = writing.downgrade();
        assert_eq!(shared.number.get(), 0);
        drop(reading);
        writer.join().unwrap();
    });
}
