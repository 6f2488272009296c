//! The read-write locks keep writers alone, and let none in during a change of hold.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use locks::lock_api::{
    RawRwLockFair, RawRwLockUpgradeDowngrade, RwLock, RwLockUpgradableReadGuard as Upgradable,
    RwLockWriteGuard as Writing,
};
use locks::{ReadWriteLock, ReentrantRwLock, StampedLock, UpgradableGuard, UpgradableLock};

use super::room::Room;
use crate::actor::Actor;
use crate::round::Round;

fn read<'a, L: ReadWriteLock>(lock: &'a L, me: &mut Actor) -> Option<L::ReadGuard<'a>> {
    match me.rng.below(8) {
        0 => lock.try_read(),
        1..4 => Some(lock.read()),
        _ => me.attempt(|terms| lock.read_with(terms.wait())),
    }
}

pub fn write<'a, L: ReadWriteLock>(lock: &'a L, me: &mut Actor) -> Option<L::WriteGuard<'a>> {
    match me.rng.below(8) {
        0 => lock.try_write(),
        1..4 => Some(lock.write()),
        _ => me.attempt(|terms| lock.write_with(terms.wait())),
    }
}

fn torture<L>(round: &mut Round, lock: L, step: fn(&(L, Room), &mut Actor)) -> Arc<(L, Room)>
where
    L: ReadWriteLock + Send + Sync + 'static,
{
    let subject = Arc::new((lock, Room::default()));
    while round.goes_on() {
        round.burst(&subject, step);
        let (lock, room) = &*subject;
        room.audit();
        // This read heeds every hint, so it fails if a writer that gave up has left one behind.
        assert!(lock.try_read_for(Duration::ZERO).is_some());
        assert!(lock.waiters().is_empty() && lock.try_write().is_some());
    }
    subject
}

fn read_or_write<L: ReadWriteLock>((lock, room): &(L, Room), me: &mut Actor) {
    match me.rng.one_in(3) {
        true => write(lock, me).map(|_held| room.write(me)),
        false => read(lock, me).map(|_held| room.read(me)),
    };
}

pub fn rwlock<R>(round: &mut Round)
where
    R: RawRwLockUpgradeDowngrade + RawRwLockFair + Send + Sync + 'static,
    for<'a> RwLock<R, ()>: UpgradableLock<
            WriteGuard<'a> = Writing<'a, R, ()>,
            UpgradableGuard<'a> = Upgradable<'a, R, ()>,
        >,
    for<'a> Upgradable<'a, R, ()>: UpgradableGuard<WriteGuard = Writing<'a, R, ()>>,
{
    torture(round, RwLock::<R, ()>::new(()), |subject, me| {
        match me.rng.one_in(3) {
            true => change_holds(subject, me),
            false => read_or_write(subject, me),
        }
    });
}

/// A thread that reads already gets in again at once, whoever is waiting.
pub fn recursive(round: &mut Round) {
    torture(round, locks::RecursiveRwLock::new(()), |subject, me| {
        let (lock, room) = subject;
        match me.rng.below(4) {
            0 => change_holds(subject, me),
            1 if let Some(_outer) = read(lock, me) => {
                let seen = room.read(me);
                let _inner = lock.try_read_for(Duration::ZERO).expect("it reads already");
                assert_eq!(room.read(me), seen);
            }
            _ => read_or_write(subject, me),
        }
    });
}

/// Mostly reads, so that the bias keeps opening, and the writers and upgrades meet it.
pub fn biased(round: &mut Round) {
    /// How often a reader has seen a hold in a slot. Scenarios run one at a time.
    static SIGHTINGS: AtomicUsize = AtomicUsize::new(0);

    let step = |subject: &(locks::RwLock<()>, Room), me: &mut Actor| {
        let (lock, room) = subject;
        // These overlap even if no two threads do. They are tries, as a writer may be waiting.
        for _ in 0..me.rng.below(16) {
            drop((lock.try_read(), lock.try_read()));
        }
        match me.rng.below(16) {
            0 => change_holds(subject, me),
            1 | 2 => drop(write(lock, me).map(|_held| room.write(me))),
            _ if let Some(_held) = read(lock, me) => {
                assert!(lock.is_locked(), "a reader went unseen");
                if locks::internal::biased_reads(lock) > 0 {
                    SIGHTINGS.fetch_add(1, Relaxed);
                }
                room.read(me);
            }
            _ => {}
        }
    };
    SIGHTINGS.store(0, Relaxed);
    let subject = torture(round, RwLock::new(()), step);
    // A short round may have had one burst, of four steps.
    for _ in 0..100 {
        if SIGHTINGS.load(Relaxed) > 0 {
            return;
        }
        round.burst(&subject, step);
    }
    panic!("no read was biased");
}

fn change_holds<R>((lock, room): &(RwLock<R, ()>, Room), me: &mut Actor)
where
    R: RawRwLockUpgradeDowngrade + RawRwLockFair + 'static,
    for<'a> RwLock<R, ()>: UpgradableLock<
            WriteGuard<'a> = Writing<'a, R, ()>,
            UpgradableGuard<'a> = Upgradable<'a, R, ()>,
        >,
    for<'a> Upgradable<'a, R, ()>: UpgradableGuard<WriteGuard = Writing<'a, R, ()>>,
{
    let Some(seeing) = me.attempt(|terms| lock.upgradable_read_with(terms.wait())) else {
        return;
    };
    let seen = room.read(me);
    let upgraded = match me.rng.below(4) {
        0 => Upgradable::try_upgrade(seeing).ok(),
        1 => Some(Upgradable::upgrade(seeing)),
        _ => {
            let mut refused = None;
            let upgraded = me.attempt(|terms| {
                Upgradable::upgrade_with(seeing, terms.wait()).map_err(|error| {
                    let cause = error.reason();
                    refused = Some(error.into_guard());
                    cause
                })
            });
            if let Some(_reading) = refused.map(Upgradable::downgrade) {
                assert_eq!(room.read(me), seen, "a writer got into a failed upgrade");
            }
            upgraded
        }
    };
    let Some(writing) = upgraded else {
        return;
    };
    assert_eq!(room.write(me), seen + 1, "a writer got into an upgrade");
    let _reading = match me.rng.below(4) {
        0 => return Writing::unlock_fair(writing),
        2 => Writing::downgrade(Upgradable::upgrade(Writing::downgrade_to_upgradable(
            writing,
        ))),
        1 => Writing::downgrade(writing),
        _ => Upgradable::downgrade(Writing::downgrade_to_upgradable(writing)),
    };
    assert_eq!(room.read(me), seen + 1, "a writer got into a downgrade");
}

pub fn reentrant(round: &mut Round) {
    let make = round
        .rng
        .pick(&[ReentrantRwLock::new, ReentrantRwLock::fair]);
    torture(round, make(()), |subject, me| {
        let (lock, room) = subject;
        assert_eq!((lock.read_hold_count(), lock.write_hold_count()), (0, 0));
        match me.rng.below(4) {
            0 if let Some(_outer) = read(lock, me) => {
                let (seen, _inner) = (room.read(me), lock.read());
                assert_eq!((room.read(me), lock.read_hold_count()), (seen, 2));
            }
            1 if let Some(writing) = write(lock, me) => {
                read_or_write(subject, me);
                let inner = lock.write();
                drop(writing);
                let (written, _reading) = (room.write(me), inner.downgrade());
                let _again = lock.read();
                assert_eq!(room.read(me), written, "a writer got into a downgrade");
                assert_eq!(lock.read_hold_count(), 2);
            }
            _ => read_or_write(subject, me),
        }
    });
}

pub fn stamped(round: &mut Round) {
    torture(round, StampedLock::new(), |subject, me| {
        let (lock, room) = subject;
        let Some(stamp) = lock.try_optimistic_read().filter(|_| me.rng.one_in(2)) else {
            return read_or_write(subject, me);
        };
        let [seen, second] = room.pair();
        me.dawdle();
        let later = room.pair();
        let is_whole = second == seen && later == [seen; 2];
        assert!(is_whole || !lock.validate(stamp), "a torn read");
        let writing = match me.rng.one_in(2) {
            true => lock.try_convert_to_write(stamp).ok(),
            false => (lock.try_convert_to_read(stamp).ok())
                .and_then(|reading| lock.try_convert_to_write(reading).ok()),
        };
        if let Some(writing) = writing {
            assert_eq!(room.write(me), seen + 1, "an outdated stamp converted");
            let _reading = lock.try_convert_to_read(writing).unwrap();
            assert_eq!(room.read(me), seen + 1, "a writer got into a conversion");
        }
    });
}
