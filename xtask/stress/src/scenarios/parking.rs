//! Pairs take turns by `park` and `unpark`, and now and then sleep or join a thread.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::actor::{Actor, Role};
use crate::round::Round;

pub fn take_turns(round: &mut Round) {
    while round.goes_on() {
        let turns = Arc::new(Vec::from_iter((0..round.threads / 2).map(|_| 0.into())));
        round.burst(&turns, |turns, me| take_turn(turns, me));
        let mut taken = turns.iter().map(|turn| turn.load(Acquire));
        assert!(taken.all(|turn| turn == 2 * round.steps));
    }
}

fn take_turn(turns: &[AtomicUsize], me: &mut Actor) {
    if me.rng.one_in(64) {
        join_a_sleeper(me);
    }
    if me.role() == Role::Bystander {
        return;
    }
    let (turn, mine) = (&turns[me.index / 2], 2 * me.step + me.index % 2);
    while turn.load(Acquire) != mine {
        match me.rng.one_in(4) {
            true => park::park_for(me.moment()),
            false => park::park(),
        }
        park::interrupted();
    }
    me.dawdle();
    turn.store(mine + 1, Release);
    me.thread_of(me.index ^ 1).inspect(|other| other.unpark());
}

fn join_a_sleeper(me: &mut Actor) {
    let nap = me.moment();
    let sleeper = park::spawn(move || park::sleep(nap));
    let interrupted = me.rng.one_in(2);
    if interrupted {
        sleeper.thread().interrupt();
    }
    while me
        .attempt(|terms| sleeper.wait_for(terms.limit()))
        .is_none()
    {}
    assert!(sleeper.is_finished());
    assert!(sleeper.join().unwrap().is_ok() || interrupted);
}
