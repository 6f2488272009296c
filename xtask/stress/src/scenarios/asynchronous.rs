//! The async locks keep threads and tasks apart, though futures are dropped at random.

use std::sync::Arc;

use locks::{AsyncMutex, AsyncRwLock, AsyncRwLockWriteGuard, Lock, ReadWriteLock};

use super::room::Room;
use crate::round::Round;

pub fn mutex(round: &mut Round) {
    let subject = Arc::new((AsyncMutex::new(()), Room::default()));
    while round.goes_on() {
        round.burst(&subject, |(lock, room), me| {
            let guard = match me.rng.below(8) {
                0 => lock.try_lock(),
                1 | 2 => Some(lock.lock()),
                3 => me.attempt(|terms| lock.lock_with(terms.wait())),
                _ => me.try_await(lock.lock_async()),
            };
            guard.inspect(|_| _ = room.write(me));
        });
        assert!(subject.0.waiters().is_empty() && subject.0.try_lock().is_some());
    }
}

pub fn rwlock(round: &mut Round) {
    let subject = Arc::new((AsyncRwLock::new(()), Room::default()));
    while round.goes_on() {
        round.burst(&subject, |(lock, room), me| match me.rng.below(8) {
            0 => {
                let writing = lock.write();
                room.write(me);
                if me.rng.one_in(2) {
                    let _reading = AsyncRwLockWriteGuard::downgrade(writing);
                    room.read(me);
                }
            }
            1 | 2 => drop(
                me.try_await(lock.write_async())
                    .inspect(|_| _ = room.write(me)),
            ),
            3 => drop(lock.try_read().inspect(|_| _ = room.read(me))),
            4 => drop(Some(lock.read()).inspect(|_| _ = room.read(me))),
            _ => drop(
                me.try_await(lock.read_async())
                    .inspect(|_| _ = room.read(me)),
            ),
        });
        assert!(subject.0.waiters().is_empty() && subject.0.try_write().is_some());
    }
}
