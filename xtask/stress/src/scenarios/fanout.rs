//! A watch never goes back, a broadcast accounts for every value, and a `OnceLock` is made once.
//!
//! An actor waits only for a send that is sure to come: each begins a step by sending, and waits only
//! until it has heard that many steps of all the actors.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

use concurrent::broadcast::RecvError;
use concurrent::{OnceLock, TakeError, broadcast, watch};
use park::WaitError;

use crate::actor::{Actor, survive};
use crate::round::Round;

/// An actor's receiver, and how many sends it has heard of.
type Ear<R> = Mutex<(R, usize)>;

/// Tells a wait that gave up from one that has an outcome.
pub fn waited<T>(outcome: Result<T, TakeError>) -> Result<Result<T, TakeError>, WaitError> {
    match outcome {
        Err(TakeError::Interrupted) => Err(WaitError::Interrupted),
        Err(TakeError::TimedOut) => Err(WaitError::TimedOut),
        outcome => Ok(outcome),
    }
}

pub fn watch(round: &mut Round) {
    while round.goes_on() {
        let sender = watch::Sender::new(0);
        let ears = (0..round.threads).map(|_| Mutex::new((sender.subscribe(), 0)));
        let subject = Arc::new((Vec::from_iter(ears), sender));
        round.burst(&subject, count_together);
        assert_eq!(*subject.1.get(), round.threads * round.steps);
    }
}

fn count_together(
    (ears, sender): &(Vec<Ear<watch::Receiver<usize>>>, watch::Sender<usize>),
    me: &mut Actor,
) {
    let add = |count: &mut usize, me: &mut Actor| {
        *count += 1;
        me.misbehave();
    };
    while survive(|| sender.send_modify(|count| add(count, me))).is_none() {}
    let (receiver, heard) = &mut *ears[me.index].lock().unwrap();
    while *heard < (me.step + 1) * ears.len() {
        let count = match me.rng.one_in(3) {
            true => me.try_await(receiver.changed_async()),
            false => me.attempt(|terms| waited(receiver.changed_for(terms.limit()))),
        };
        if let Some(count) = count {
            let count = *count.unwrap();
            assert!(*heard < count && count <= *receiver.peek());
            *heard = count;
        }
    }
}

/// Who sent it and at which step, and a count of the copies of all values.
type Story = (usize, usize, Arc<()>);

struct Station {
    sender: broadcast::Sender<Story>,
    ears: Vec<Ear<broadcast::Receiver<Story>>>,
    copies: Arc<()>,
}

pub fn broadcast(round: &mut Round) {
    while round.goes_on() {
        let sender = broadcast::Sender::new(round.rng.pick(&[1, 2, 3, 64, 1000]));
        let ears = (0..round.threads).map(|_| Mutex::new((sender.subscribe(), 0)));
        let (ears, copies) = (ears.collect(), Arc::new(()));
        let station = Arc::new(Station {
            sender,
            ears,
            copies,
        });
        round.burst(&station, tell_and_listen);
        for ear in &station.ears {
            assert_eq!(ear.lock().unwrap().1, round.threads * round.steps);
        }
        assert_eq!(Arc::strong_count(&station.copies), 1);
    }
}

fn tell_and_listen(station: &Station, me: &mut Actor) {
    let passer_by = me.rng.one_in(4).then(|| station.sender.subscribe());
    let story = (me.index, me.step, Arc::clone(&station.copies));
    assert!(station.sender.send(story).unwrap() >= station.ears.len());
    me.dawdle();
    passer_by.inspect(|it| assert_ne!(it.try_recv().err(), Some(RecvError::Empty)));

    let (receiver, heard) = &mut *station.ears[me.index].lock().unwrap();
    while *heard < (me.step + 1) * station.ears.len() {
        let story = match me.rng.one_in(3) {
            true => me.try_await(receiver.recv_async()),
            false => me.attempt(|terms| match receiver.recv_for(terms.limit()) {
                Err(RecvError::Interrupted) => Err(WaitError::Interrupted),
                Err(RecvError::TimedOut) => Err(WaitError::TimedOut),
                outcome => Ok(outcome),
            }),
        };
        match story {
            Some(Err(RecvError::Lagged(lost))) => *heard += lost as usize,
            Some(story) => {
                let (_, step, _) = story.unwrap();
                assert_eq!(step, *heard / station.ears.len(), "out of order");
                *heard += 1;
            }
            None => {}
        }
    }
}

#[derive(Default)]
struct Stage {
    cell: OnceLock<usize>,
    is_being_made: AtomicBool,
    made: AtomicUsize,
}

pub fn once_lock(round: &mut Round) {
    while round.goes_on() {
        let stages = Arc::new(Vec::from_iter((0..round.steps).map(|_| Stage::default())));
        round.burst(&stages, |stages, me| {
            let stage = &stages[me.step];
            while survive(|| try_to_make(stage, me)).flatten().is_none() {}
            assert_eq!(stage.cell.get(), Some(&1));
        });
        assert!(stages.iter().all(|stage| stage.made.load(Relaxed) == 1));
    }
}

fn try_to_make(stage: &Stage, me: &mut Actor) -> Option<usize> {
    let (fails, panics) = (me.rng.one_in(2), me.feels_like_panicking());
    let make = || {
        assert!(!stage.is_being_made.swap(true, Relaxed));
        std::thread::yield_now();
        stage.is_being_made.store(false, Relaxed);
        match (fails, panics) {
            (_, true) => crate::actor::inject_panic(),
            (true, _) => Err(()),
            _ => Ok(stage.made.fetch_add(1, Relaxed) + 1),
        }
    };
    let value = match me.rng.below(4) {
        // The first actor never just waits, so someone goes on trying.
        0 if me.index > 0 => me.attempt(|terms| stage.cell.wait_for(terms.limit())),
        1 => (me.try_await(stage.cell.get_or_try_init_async(async { make() })))?.ok(),
        _ => stage.cell.get_or_try_init(make).ok(),
    };
    value.copied()
}
