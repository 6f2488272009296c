//! Changes of hold on a `RwLock`.

use locks::{
    RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write, UpgradableGuard,
};
use park::internal::shim::model;

use crate::{Guarded, timed};

type Shared = Guarded<RwLock<()>>;

fn check(preemptions: usize, model: fn(&std::sync::Arc<Shared>)) {
    model::check(preemptions, move || model(&Guarded::new(RwLock::new(()))));
}

/// Appends a 1.
fn upgrade(shared: &Shared) {
    let seen = shared.lock.upgradable_read();
    let before = shared.number.get();
    let _writing = Upgradable::upgrade(seen);
    assert_eq!(shared.number.get(), before);
    shared.append(1);
}

#[test]
fn downgrade_wakes_a_reader() {
    check(3, |shared| {
        let writing = shared.lock.write();
        let reader = shared.start(Guarded::read);
        shared.append(1);
        let _reading = Write::downgrade(writing);
        assert_eq!(reader.join().unwrap(), 1);
    });
}

#[test]
fn downgrade_leaves_no_gap_for_a_writer() {
    check(3, |shared| {
        let writing = shared.lock.write();
        let writer = shared.start(Guarded::write);
        shared.append(1);
        let reading = Upgradable::downgrade(Write::downgrade_to_upgradable(writing));
        assert_eq!(shared.number.get(), 1);
        drop(reading);
        writer.join().unwrap();
        assert_eq!(shared.outcome(), 19);
    });
}

#[test]
fn giving_up_the_right_to_upgrade_wakes_the_next_upgradable_reader() {
    check(3, |shared| {
        let seen = shared.lock.upgradable_read();
        let next = shared.start(|shared| drop(shared.lock.upgradable_read()));
        let _reading = Upgradable::downgrade(seen);
        next.join().unwrap();
    });
}

#[test]
fn last_reader_wakes_the_upgrader() {
    check(4, |shared| {
        let reading = shared.lock.read();
        let upgrader = shared.start(upgrade);
        assert_eq!(shared.number.get(), 0);
        drop(reading);
        upgrader.join().unwrap();
        assert_eq!(shared.outcome(), 1);
    });
}

#[test]
fn upgrade_goes_ahead_of_a_queued_writer() {
    check(2, |shared| {
        let seen = shared.lock.upgradable_read();
        let writer = shared.block(Guarded::write);
        let reader = shared.start(|shared| shared.lock.try_read().map(|_held| shared.number.get()));
        let writing = Upgradable::upgrade(seen);
        shared.append(1);
        drop(writing);
        writer.join().unwrap();
        reader.join().unwrap();
        assert_eq!(shared.outcome(), 19);
    });
}

#[test]
fn upgrade_that_times_out_lets_readers_in() {
    check(2, |shared| {
        let reading = shared.lock.read();
        let upgrader = shared.block(|shared| {
            let error = Upgradable::upgrade_with(shared.lock.upgradable_read(), timed());
            std::mem::forget(error.unwrap_err());
        });
        let reader = shared.start(Guarded::read);
        model::expire(upgrader.thread());
        upgrader.join().unwrap();
        reader.join().unwrap();
        drop(reading);
    });
}

#[test]
fn signal_meant_for_an_upgrade_that_gave_up_does_not_admit_the_next() {
    check(3, |shared| {
        let reading = shared.lock.read();
        let upgrader = shared.block(|shared| {
            drop(Upgradable::upgrade_with(
                shared.lock.upgradable_read(),
                timed(),
            ));
            upgrade(shared);
        });
        model::expire(upgrader.thread());
        drop(reading);
        shared.read();
        upgrader.join().unwrap();
        assert_eq!(shared.outcome(), 1);
    });
}
