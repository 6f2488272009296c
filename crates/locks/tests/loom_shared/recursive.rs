//! Readers of a `RecursiveRwLock`, with the first hold counted or in a slot.

use std::sync::Arc;

use locks::internal::biased_reads;
use locks::{RecursiveRwLock, RecursiveRwLockUpgradableReadGuard as Upgradable};
use park::internal::shim::model;

use crate::Guarded;

type Shared = Guarded<RecursiveRwLock<()>>;

fn check(preemptions: usize, model: fn(&Arc<Shared>)) {
    for in_slots in [0, 1] {
        model::check(preemptions, move || {
            let shared = Guarded::new(RecursiveRwLock::new(()));
            if in_slots == 1 {
                drop([(); 3].map(|()| shared.lock.read()));
            }
            let reading = shared.lock.read();
            assert_eq!(biased_reads(&shared.lock), in_slots);
            drop(reading);
            model(&shared);
        });
    }
}

fn upgrade(shared: &Shared) {
    let _writing = Upgradable::upgrade(shared.lock.upgradable_read());
    shared.append(9);
}

fn read_twice_against(shared: &Arc<Shared>, write: fn(&Shared)) {
    let writer = shared.start(write);
    let (outer, seen) = (shared.lock.read(), shared.number.get());
    let inner = shared.lock.read();
    drop(outer);
    assert_eq!(shared.number.get(), seen);
    drop(inner);
    writer.join().unwrap();
    assert_eq!(shared.outcome(), 9);
}

#[test]
fn second_read_against_a_writer() {
    check(3, |shared| read_twice_against(shared, Guarded::write));
}

#[test]
fn second_read_against_an_upgrade() {
    check(3, |shared| read_twice_against(shared, upgrade));
}

/// The newcomer may see the last reader just as it leaves, and must not get in beside the upgrade.
#[test]
fn newcomer_against_an_upgrade_and_the_last_reader() {
    check(1, |shared| {
        let reading = shared.lock.read();
        let (upgrader, newcomer) = (shared.block(upgrade), shared.start(Guarded::read));
        drop(reading);
        upgrader.join().unwrap();
        assert!(matches!(newcomer.join().unwrap(), 0 | 9));
        assert_eq!(shared.outcome(), 9);
    });
}
