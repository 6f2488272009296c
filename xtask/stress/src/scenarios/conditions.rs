//! A buffer of two places under each kind of lock. One notification goes with each item, so a
//! notification that is lost leaves a thread waiting for ever.

use std::sync::Arc;

use condvar::{Condvar, DataGuard};
use locks::{FairMutex, FairRwLock, Mutex, ReentrantLock, ReentrantRwLock, RwLock};

use super::{exclusive, shared};
use crate::actor::{Actor, Role};
use crate::round::Round;

const PLACES: usize = 2;

#[derive(Default)]
struct Changes {
    filled: Condvar,
    emptied: Condvar,
}

fn torture<L>(round: &mut Round, lock: L, step: fn(&(L, Changes), &mut Actor))
where
    L: Send + Sync + 'static,
{
    let subject = Arc::new((lock, Changes::default()));
    while round.goes_on() {
        round.burst(&subject, step);
        assert!(subject.1.filled.waiters().is_empty() && subject.1.emptied.waiters().is_empty());
    }
}

/// Puts or takes one item. `outer` is another hold of the same lock, which a wait gives up too.
fn exchange<G: DataGuard<Data = usize>>(
    changes: &Changes,
    me: &mut Actor,
    mut lock: impl FnMut(&mut Actor) -> Option<G>,
    outer: Option<G>,
) {
    let (stuck_at, change, awaited, caused) = match me.role() {
        Role::Giver => (PLACES, 1, &changes.emptied, &changes.filled),
        Role::Taker => (0, -1, &changes.filled, &changes.emptied),
        Role::Bystander => return lock(me).map_or((), |_held| me.misbehave()),
    };
    let mut guard = loop {
        if let Some(guard) = lock(me) {
            break guard;
        }
    };
    while guard.with_data(|items| *items == stuck_at) {
        me.attempt(|terms| awaited.wait_with(&mut guard, terms.wait()));
    }
    let before = guard.with_data(|items| *items);
    me.dawdle();
    guard.with_data(|items| {
        assert_eq!(*items, before, "a wait returned without the lock");
        *items = before.strict_add_signed(change);
    });
    let _held = me.rng.one_in(2).then_some((guard, outer));
    match me.rng.one_in(16) {
        true => _ = caused.notify_all(),
        false => _ = caused.notify_one(),
    }
    me.misbehave();
}

pub fn mutex(round: &mut Round) {
    match round.rng.one_in(2) {
        true => torture(round, Mutex::new(0), |(lock, changes), me| {
            exchange(changes, me, |me| exclusive::take(lock, me), None);
        }),
        false => torture(round, FairMutex::new(0), |(lock, changes), me| {
            exchange(changes, me, |me| exclusive::take(lock, me), None);
        }),
    }
}

pub fn reentrant(round: &mut Round) {
    let make = round.rng.pick(&[ReentrantLock::new, ReentrantLock::fair]);
    torture(round, make(0), |(lock, changes), me| {
        let outer = me.rng.one_in(2).then(|| lock.lock());
        exchange(changes, me, |me| exclusive::take(lock, me), outer);
        assert_eq!(lock.hold_count(), 0);
    });
}

pub fn rwlock(round: &mut Round) {
    let make = round
        .rng
        .pick(&[ReentrantRwLock::new, ReentrantRwLock::fair]);
    match round.rng.below(3) {
        0 => torture(round, RwLock::new(0), |(lock, changes), me| {
            assert!(*lock.read() <= PLACES);
            exchange(changes, me, |me| shared::write(lock, me), None);
        }),
        1 => torture(round, FairRwLock::new(0), |(lock, changes), me| {
            assert!(*lock.read() <= PLACES);
            exchange(changes, me, |me| shared::write(lock, me), None);
        }),
        _ => torture(round, make(0), |(lock, changes), me| {
            assert!(*lock.read() <= PLACES);
            let outer = me.rng.one_in(2).then(|| lock.write());
            exchange(changes, me, |me| shared::write(lock, me), outer);
        }),
    }
}
