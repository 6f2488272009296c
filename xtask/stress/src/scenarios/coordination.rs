//! Permits are conserved, a latch opens only at zero, a barrier passes all parties or none, and a
//! phase ends only when all its parties have arrived.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use concurrent::{
    BarrierError, ClosableSemaphore, CountDownLatch, CyclicBarrier, Party, Phaser, Semaphore,
};
use park::WaitError;

use super::fanout::waited;
use crate::actor::{Actor, inject_panic, survive};
use crate::round::Round;

const PERMITS: usize = 3;

pub fn semaphore(round: &mut Round) {
    let make = round.rng.pick(&[Semaphore::new, Semaphore::fair]);
    let subject = Arc::new((make(PERMITS as isize), AtomicUsize::new(0)));
    while round.goes_on() {
        round.burst(&subject, use_permits);
        assert_eq!(subject.0.available_permits(), PERMITS as isize);
        assert!(subject.0.waiters().is_empty());
    }
}

fn use_permits((semaphore, in_use): &(Semaphore, AtomicUsize), me: &mut Actor) {
    let wanted = me.rng.pick(&[1, 1, 1, 2, PERMITS]);
    let permit = match me.rng.below(8) {
        0 => semaphore.try_acquire(wanted),
        1 | 2 => Some(semaphore.acquire_uninterruptibly(wanted)),
        3..6 => me.try_await(semaphore.acquire_async(wanted)),
        _ => me.attempt(|terms| semaphore.acquire_for(wanted, terms.limit())),
    };
    let Some(permit) = permit else {
        return;
    };
    assert!(in_use.fetch_add(wanted, Relaxed) + wanted <= PERMITS);
    me.dawdle();
    in_use.fetch_sub(wanted, Relaxed);
    me.misbehave();
    if me.rng.one_in(4) {
        permit.forget();
        (0..wanted).for_each(|_| semaphore.release(1));
    }
}

/// Nobody gives a permit back, so only the close lets the last requests go.
pub fn closable_semaphore(round: &mut Round) {
    while round.goes_on() {
        let make = round
            .rng
            .pick(&[ClosableSemaphore::new, ClosableSemaphore::fair]);
        let stages = Vec::from_iter((0..round.steps).map(|_| (make(1), AtomicUsize::new(0))));
        round.burst(&Arc::new(stages), |stages, me| {
            let (semaphore, served) = &stages[me.step];
            let outcome = match me.rng.one_in(3) {
                true => me.try_await(semaphore.acquire_async(1)),
                false => me.attempt(|terms| waited(semaphore.acquire_for(1, terms.limit()))),
            };
            match outcome {
                Some(Ok(permit)) => {
                    permit.forget();
                    assert_eq!(served.fetch_add(1, Relaxed), 0);
                    me.dawdle();
                    semaphore.close();
                }
                Some(Err(_)) => assert_eq!(served.load(Relaxed), 1, "it closed itself"),
                None => {}
            }
        });
    }
}

pub fn latch(round: &mut Round) {
    while round.goes_on() {
        let stage = |_| (CountDownLatch::new(round.threads), round.threads.into());
        let stages: Vec<(CountDownLatch, AtomicUsize)> = (0..round.steps).map(stage).collect();
        round.burst(&Arc::new(stages), |stages, me| {
            let (latch, missing) = &stages[me.step];
            me.dawdle();
            missing.fetch_sub(1, Relaxed);
            latch.count_down();
            let opened = match me.rng.one_in(3) {
                true => me.try_await(latch.wait_async()),
                false => me.attempt(|terms| latch.wait_for(terms.limit())),
            };
            if opened.is_some() {
                assert_eq!(missing.load(Relaxed), 0, "a latch opened early");
            }
        });
    }
}

struct Meeting {
    barrier: CyclicBarrier,
    trips: Arc<AtomicUsize>,
    /// Over the parties that got through: one more than the arrival index.
    places: AtomicUsize,
}

pub fn barrier(round: &mut Round) {
    let (trips, mut rng) = (Arc::new(AtomicUsize::new(0)), round.rng.fork());
    let counted = Arc::clone(&trips);
    let barrier = CyclicBarrier::with_action(round.threads, move || match rng.one_in(256) {
        true => inject_panic(),
        false => _ = counted.fetch_add(1, Relaxed),
    });
    let places = AtomicUsize::new(0);
    let meeting = Arc::new(Meeting {
        barrier,
        trips,
        places,
    });
    while round.goes_on() {
        round.burst(&meeting, meet);
        let trips = meeting.trips.swap(0, Relaxed);
        let each_trip = round.threads * (round.threads + 1) / 2;
        assert_eq!(meeting.places.swap(0, Relaxed), trips * each_trip);
        assert_eq!(meeting.barrier.is_broken(), trips < round.steps);
        meeting.barrier.reset();
    }
}

fn meet(meeting: &Meeting, me: &mut Actor) {
    me.dawdle();
    let passed = me.attempt(|terms| match meeting.barrier.wait_for(terms.limit()) {
        Err(BarrierError::Interrupted) => Err(WaitError::Interrupted),
        Err(BarrierError::TimedOut) => Err(WaitError::TimedOut),
        outcome => Ok(outcome.ok()),
    });
    if let Some(index) = passed.flatten() {
        assert_eq!(meeting.trips.load(Relaxed), me.step + 1);
        meeting.places.fetch_add(index + 1, Relaxed);
    }
}

struct Phases {
    phaser: Phaser,
    /// One for each actor.
    parties: Vec<Party>,
    arrivals: AtomicUsize,
}

pub fn phaser(round: &mut Round) {
    while round.goes_on() {
        let phaser = Phaser::new();
        let phases = Arc::new(Phases {
            parties: (0..round.threads).map(|_| phaser.register()).collect(),
            phaser,
            arrivals: AtomicUsize::new(0),
        });
        round.burst(&phases, pass_phase);
        let Phases { phaser, .. } = &*phases;
        assert_eq!(phaser.phase(), round.steps as u64);
        assert_eq!((phaser.parties(), phaser.arrived()), (round.threads, 0));
    }
}

fn pass_phase(phases: &Phases, me: &mut Actor) {
    let party = &phases.parties[me.index];
    // A guest keeps the phase open after its host has arrived, and may leave in a panic.
    let guest = me.rng.one_in(4).then(|| phases.phaser.register());
    if guest.is_some() {
        party.arrive();
        party.arrive_and_wait_for(Duration::ZERO).unwrap_err();
    }
    me.dawdle();
    phases.arrivals.fetch_add(1, Relaxed);
    survive(|| {
        let guest = guest?;
        if me.rng.one_in(2) {
            guest.arrive();
        }
        me.misbehave();
        Some(())
    });
    let next = loop {
        let passed = match me.rng.below(4) {
            0 => me.try_await(party.arrive_and_wait_async()),
            _ => me.attempt(|terms| party.arrive_and_wait_for(terms.limit())),
        };
        if let Some(next) = passed {
            break next;
        }
    };
    assert_eq!(next, me.step as u64 + 1);
    assert_eq!(party.wait_for(Duration::ZERO), Ok(next));
    let due = (me.step + 1) * phases.parties.len();
    assert!(phases.arrivals.load(Relaxed) >= due, "a phase ended early");
}
