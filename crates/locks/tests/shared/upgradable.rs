//! A reader of an unfair lock does not wait for those whom the upgradable hold keeps out anyway.

use std::sync::Arc;
use std::time::Duration;

use locks::{RwLockUpgradableReadGuard as Upgradable, *};
use support::bias::biased;
use support::*;

use crate::{queue, spawn};

#[test]
fn new_reader_passes_a_writer_that_waits_for_the_upgradable_hold() {
    let _dog = watchdog();
    for lock in [RwLock::new(0), biased(0)].map(Arc::new) {
        let seen = lock.upgradable_read();
        let writer = queue(&lock, |lock| *lock.write() = 1);
        until(|| writer.thread().blocker().is_some());
        assert_eq!(spawn(&lock, |lock| *lock.read()).join().unwrap(), 0);
        assert_eq!(*lock.read(), 0);
        assert!(lock.try_read_for(Duration::ZERO).is_some());
        assert!(lock.read_interruptibly().is_ok());

        // With a plain read in its place, the writer holds readers back again.
        let reading = Upgradable::downgrade(seen);
        assert!(elsewhere(|| lock.try_read_for(Duration::ZERO).is_none()));
        drop(reading);
        writer.join().unwrap();
    }
}
