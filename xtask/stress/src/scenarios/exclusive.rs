//! The exclusive locks keep threads apart, and are free and forgotten afterwards.

use std::sync::Arc;

use locks::lock_api::{Mutex, MutexGuard, RawMutexFair};
use locks::{Lock, ReentrantLock, ReentrantMutex};

use super::room::Room;
use crate::actor::Actor;
use crate::round::Round;

/// Takes `lock` in one of its forms, or fails to.
pub fn take<'a, L: Lock>(lock: &'a L, me: &mut Actor) -> Option<L::Guard<'a>> {
    match me.rng.below(8) {
        0 => lock.try_lock(),
        1..4 => Some(lock.lock()),
        _ => me.attempt(|terms| lock.lock_with(terms.wait())),
    }
}

fn torture<L>(round: &mut Round, lock: L, step: fn(&(L, Room), &mut Actor))
where
    L: Lock + Send + Sync + 'static,
{
    let subject = Arc::new((lock, Room::default()));
    while round.goes_on() {
        round.burst(&subject, step);
        assert!(subject.0.waiters().is_empty() && subject.0.try_lock().is_some());
    }
}

pub fn mutex<R: RawMutexFair + Send + Sync + 'static>(round: &mut Round)
where
    for<'a> Mutex<R, ()>: Lock<Guard<'a> = MutexGuard<'a, R, ()>>,
{
    torture(round, Mutex::<R, ()>::new(()), |(lock, room), me| {
        let Some(mut guard) = take(lock, me) else {
            return;
        };
        room.write(me);
        match me.rng.below(16) {
            0 => MutexGuard::unlock_fair(guard),
            1 => {
                MutexGuard::bump(&mut guard);
                room.write(me);
            }
            _ => {}
        }
    });
}

pub fn reentrant_mutex(round: &mut Round) {
    torture(round, ReentrantMutex::new(()), reenter);
}

pub fn reentrant_lock(round: &mut Round) {
    let make = round.rng.pick(&[ReentrantLock::new, ReentrantLock::fair]);
    torture(round, make(()), reenter);
}

fn reenter<L: Lock>(subject: &(L, Room), me: &mut Actor) {
    if let Some(_guard) = take(&subject.0, me) {
        if me.rng.one_in(3) {
            reenter(subject, me);
        }
        subject.1.write(me);
    }
}
