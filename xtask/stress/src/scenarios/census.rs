//! Names every element of a queue, to show that each is delivered or handed back exactly once.
//!
//! `queues` only counts its elements. Here each taker also sees every giver's in order, and onlookers
//! copy the queue and take from its middle.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue,
    PutError, SynchronousQueue, TakeError,
};

use crate::actor::{Actor, Role};
use crate::round::Round;

/// A serial number, and the giver.
type Element = Box<(usize, usize)>;

struct Census {
    queue: Box<dyn BlockingQueue<Element>>,
    minted: AtomicUsize,
    /// For each actor, what it has taken or been handed back.
    got: Vec<Mutex<Vec<Element>>>,
}

impl Census {
    fn new(round: &mut Round) -> Arc<Self> {
        let capacity = 2 + round.rng.below(2);
        let queue: Box<dyn BlockingQueue<Element>> = match round.rng.below(8) {
            0 => Box::new(ArrayBlockingQueue::new(capacity)),
            1 => Box::new(ArrayBlockingQueue::fair(capacity)),
            2 => Box::new(LinkedBlockingQueue::bounded(capacity)),
            3 => Box::new(LinkedBlockingQueue::unbounded()),
            4 => Box::new(PriorityBlockingQueue::new()),
            5 => Box::new(DelayQueue::new()),
            6 => Box::new(SynchronousQueue::new()),
            _ => Box::new(SynchronousQueue::fair()),
        };
        Arc::new(Self {
            queue,
            minted: AtomicUsize::new(0),
            got: (0..round.threads).map(|_| Mutex::default()).collect(),
        })
    }

    fn mint(&self, me: &Actor) -> Element {
        Box::new((self.minted.fetch_add(1, Relaxed), me.index))
    }

    fn keep(&self, me: &Actor, elements: impl IntoIterator<Item = Element>) {
        self.got[me.index].lock().unwrap().extend(elements);
    }

    fn audit(&self) {
        let mut serials = Vec::new();
        for got in &self.got {
            serials.extend(got.lock().unwrap().iter().map(|element| element.0));
        }
        serials.sort_unstable();
        let all = 0..self.minted.load(Relaxed);
        assert!(
            serials.into_iter().eq(all),
            "an element was lost or doubled"
        );
    }
}

/// Only untimed calls, so that a lost wake-up is a hang.
pub fn in_order(round: &mut Round) {
    while round.goes_on() {
        let census = Census::new(round);
        round.burst(&census, |census, me| match me.role() {
            Role::Giver => {
                let element = census.mint(me);
                // An interrupt hands the element back.
                while census.queue.put_all([element.clone()]).is_err() {}
            }
            Role::Taker => {
                let mut element = None;
                while element.is_none() {
                    // An interrupt ends the iterator, and stays in the flag.
                    park::interrupted();
                    element = census.queue.iter().next();
                }
                census.keep(me, element);
            }
            Role::Bystander => {}
        });
        census.audit();
        for got in &census.got {
            let mut latest = vec![None; round.threads];
            for &(serial, giver) in got.lock().unwrap().iter().map(|element| &**element) {
                assert!(latest[giver].replace(serial) < Some(serial), "out of order");
            }
        }
    }
}

/// Every kind of call, amid interrupts and timeouts. Actor 0 only looks on, and then closes the queue.
pub fn amid_mischief(round: &mut Round) {
    while round.goes_on() {
        let census = Census::new(round);
        round.burst(&census, |census, me| match (me.index, me.steps_left()) {
            (0, 1) => census.queue.close(),
            (0, _) => look_on(census, me),
            _ if me.rng.one_in(2) => give(census, me),
            _ => take(census, me),
        });
        let rest = std::iter::repeat_with(|| census.queue.try_take());
        let rest = rest.take_while(|taken| *taken != Err(TakeError::Closed));
        census.got[0].lock().unwrap().extend(rest.flatten());
        census.audit();
    }
}

fn give(census: &Census, me: &mut Actor) {
    let (queue, element) = (&census.queue, census.mint(me));
    let outcome = match me.rng.below(3) {
        0 => queue.put(element),
        1 => queue.put_for(element, me.moment()),
        _ => queue.try_put(element),
    };
    census.keep(me, outcome.err().map(PutError::into_inner));
}

fn take(census: &Census, me: &mut Actor) {
    let (queue, mut found) = (&census.queue, Vec::new());
    match me.rng.below(4) {
        0 => found.extend(queue.take()),
        1 => found.extend(queue.take_for(me.moment())),
        2 => found.extend(queue.try_take()),
        _ => _ = queue.drain_to(&mut found, 2),
    }
    census.keep(me, found);
}

fn look_on(census: &Census, me: &mut Actor) {
    let mut copy = census.queue.to_vec();
    copy.sort_unstable();
    assert!(copy.is_sorted_by(|a, b| a < b), "an element was seen twice");
    census.keep(
        me,
        census.queue.extract_if(&mut |element| element.0 % 5 == 0),
    );
    std::thread::yield_now();
}
