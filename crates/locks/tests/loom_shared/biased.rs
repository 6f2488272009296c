//! Readers of a `RwLock` in slots. Under loom the main thread has a slot of its own, the others
//! share one, and the third read that overlaps another opens the bias.

use std::sync::Arc;

use locks::internal::biased_reads;
use locks::lock_api::GuardNoSend;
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

/// The main thread leaves a slot of its own, and this reader a shared one.
#[test]
fn reader_with_no_row_of_its_own_against_a_writer() {
    check(2, |shared| {
        let reader = shared.start(Guarded::read);
        shared.write();
        assert!(matches!(reader.join().unwrap(), 0 | 9));
        assert_eq!(shared.outcome(), 9);
    });
}

/// Reads under a hold that another thread took, and gives it up.
fn end_moved_hold(shared: &Shared) {
    assert_eq!(shared.number.get(), 0);
    // SAFETY: each caller has forgotten a guard for this call.
    unsafe { shared.lock.force_unlock_read(GuardNoSend::new()) };
}

#[test]
fn moved_hold_against_a_writer_or_an_upgrade() {
    fn against(shared: &Arc<Shared>, write: fn(&Shared)) {
        std::mem::forget(shared.lock.read());
        let ender = shared.start(end_moved_hold);
        write(shared);
        ender.join().unwrap();
        assert_ne!(shared.outcome(), 0);
    }
    check(2, |shared| against(shared, Guarded::write));
    check(2, |shared| against(shared, upgrade));
}

/// The main thread runs up a debt, while a reader enters and leaves the slot that it is for.
#[test]
fn moved_hold_against_a_reader_that_shares_its_slot() {
    check(2, |shared| {
        let own = shared.lock.read();
        let take = |shared: &Shared| std::mem::forget(shared.lock.read());
        shared.start(take).join().unwrap();
        drop(own);
        let reader = shared.start(Guarded::read);
        end_moved_hold(shared);
        try_write(shared);
        reader.join().unwrap();
        assert_eq!(biased_reads(&shared.lock), 0);
        assert_eq!(shared.outcome(), 0);
    });
}

/// There is a debt for the shared slot, while the main thread leaves its own with a store (S5).
#[test]
fn settling_a_debt_waits_for_a_reader_in_another_slot() {
    check(3, |shared| {
        let own = shared.lock.read();
        let take = |shared: &Shared| std::mem::forget(shared.lock.read());
        shared.start(take).join().unwrap();
        let ender = shared.start(end_moved_hold);
        drop(own);
        ender.join().unwrap();
        assert_eq!(biased_reads(&shared.lock), 0);
        assert_eq!(shared.outcome(), 0);
    });
}

/// The main thread's slot is filled by a hold that has moved, and it reads again meanwhile.
#[test]
fn settling_a_debt_takes_no_slot_from_a_reader() {
    check(3, |shared| {
        std::mem::forget(shared.lock.read());
        let ender = shared.start(|shared| {
            end_moved_hold(shared);
            try_write(shared);
        });
        shared.read();
        ender.join().unwrap();
        assert_eq!(biased_reads(&shared.lock), 0);
        assert_eq!(shared.outcome(), 0);
    });
}

/// The second reader's hold is counted, and either may be the one to empty the slot (S4).
#[test]
fn readers_that_share_a_slot_leave_no_hold_behind() {
    check(2, |shared| {
        for reader in [shared.start(Guarded::read), shared.start(Guarded::read)] {
            reader.join().unwrap();
        }
        assert_eq!(shared.outcome(), 0);
    });
}

/// All three only try, because their waits would multiply the executions.
#[test]
fn readers_that_share_a_slot_against_a_writer() {
    check(1, |shared| {
        let try_read = |shared: &Shared| shared.lock.try_read().map(|_held| shared.number.get());
        let readers = [shared.start(try_read), shared.start(try_read)];
        try_write(shared);
        for reader in readers {
            reader.join().unwrap();
        }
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
