//! Readers of a `RwLock` in slots. Under loom all threads share one slot, and the third read that
//! overlaps another opens the bias.

use std::sync::Arc;

use locks::internal::biased_reads;
use locks::{
    ReadWriteLock, RwLock, RwLockUpgradableReadGuard as Upgradable, UpgradableGuard, Wait,
};
use park::internal::shim::model;

use crate::{Guarded, timed};

type Shared = Guarded<RwLock<()>>;

/// Runs `model` on a free lock whose bias is open.
fn check(preemptions: usize, model: fn(&Arc<Shared>)) {
    model::check(preemptions, move || {
        let shared = Guarded::new(RwLock::new(()));
        open(&shared);
        let reading = shared.lock.read();
        assert_eq!(biased_reads(&shared.lock), 1);
        drop(reading);
        model(&shared);
    });
}

/// Reads enough to open the bias, unless a writer interferes.
fn open(shared: &Shared) {
    drop([(); 3].map(|()| shared.lock.try_read()));
}

fn upgrade(shared: &Shared) {
    let _writing = Upgradable::upgrade(shared.lock.upgradable_read());
    shared.append(1);
}

fn try_write(shared: &Shared) {
    if let Some(_writing) = shared.lock.try_write() {
        shared.append(0);
    }
}

#[test]
fn reader_against_a_writer() {
    check(4, |shared| {
        let writer = shared.start(Guarded::write);
        assert!(matches!(shared.read(), 0 | 9));
        writer.join().unwrap();
        assert_eq!(shared.outcome(), 9);
    });
}

#[test]
fn reader_against_an_upgrade() {
    check(4, |shared| {
        let upgrader = shared.start(upgrade);
        assert!(matches!(shared.read(), 0 | 1));
        upgrader.join().unwrap();
        assert_eq!(shared.outcome(), 1);
    });
}

/// All three only try, because their waits would multiply the executions.
#[test]
fn readers_that_share_a_slot_against_a_writer() {
    check(2, |shared| {
        let try_read = |shared: &Shared| shared.lock.try_read().map(|_held| shared.number.get());
        let (reader, writer) = (shared.start(try_read), shared.start(try_write));
        try_read(shared);
        reader.join().unwrap();
        writer.join().unwrap();
        assert_eq!(shared.outcome(), 0);
    });
}

/// The first writer gives up as the reader leaves, and the second must not be left asleep.
fn writer_gives_up(shared: &Arc<Shared>, first: fn(&Shared), end_wait: fn(&park::Thread)) {
    let reading = shared.lock.read();
    let (first, second) = (shared.block(first), shared.block(Guarded::write));
    end_wait(first.thread());
    assert_eq!(shared.number.get(), 0);
    drop(reading);
    first.join().unwrap();
    second.join().unwrap();
    assert_eq!(shared.outcome(), 9);
}

#[test]
fn reader_against_a_writer_that_times_out() {
    check(2, |shared| {
        let write = |shared: &Shared| drop(shared.lock.write_with(timed()));
        writer_gives_up(shared, write, model::expire);
    });
}

#[test]
fn reader_against_a_writer_that_is_interrupted() {
    check(2, |shared| {
        let write = |shared: &Shared| drop(shared.lock.write_with(Wait::forever().interruptibly()));
        writer_gives_up(shared, write, park::Thread::interrupt);
    });
}

#[test]
fn reader_against_an_upgrade_that_times_out() {
    check(2, |shared| {
        let upgrade = |shared: &Shared| {
            let seen = shared.lock.upgradable_read();
            drop(Upgradable::upgrade_with(seen, timed()));
        };
        writer_gives_up(shared, upgrade, model::expire);
    });
}

#[test]
fn try_that_revokes_the_bias_strands_no_writer() {
    check(3, |shared| {
        let writer = shared.start(Guarded::write);
        try_write(shared);
        writer.join().unwrap();
        assert!(matches!(shared.outcome(), 9 | 90));
    });
}

#[test]
fn try_that_revokes_the_bias_strands_no_upgrade() {
    check(3, |shared| {
        let upgrader = shared.start(upgrade);
        try_write(shared);
        upgrader.join().unwrap();
        assert!(matches!(shared.outcome(), 1 | 10));
    });
}

/// The writer may stall at any point, while the bias closes, opens anew and closes again.
#[test]
fn writer_never_mistakes_a_later_opening_for_the_one_that_it_saw() {
    check(2, |shared| {
        let writer = shared.start(Guarded::write);
        try_write(shared);
        open(shared);
        let reading = shared.lock.read();
        assert!(shared.lock.try_write().is_none());
        shared.number.get();
        drop(reading);
        writer.join().unwrap();
        assert!(matches!(shared.outcome(), 9 | 90));
    });
}
