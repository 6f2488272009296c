//! The types that never wait lose no update and no memory as threads come and go.

use std::sync::Arc;

use concurrent::{AtomicStampedRef, ConcurrentLinkedQueue, CopyOnWriteVec, LongAdder};

use super::ledger::{Ledger, Token};
use crate::actor::Actor;
use crate::round::Round;

struct All {
    ledger: Ledger,
    steps: LongAdder,
    queue: ConcurrentLinkedQueue<Token>,
    list: CopyOnWriteVec<usize>,
    stamped: AtomicStampedRef<u64>,
}

pub fn all(round: &mut Round) {
    let all = Arc::new(All {
        ledger: Ledger::default(),
        steps: LongAdder::new(),
        queue: ConcurrentLinkedQueue::new(),
        list: CopyOnWriteVec::new(),
        stamped: AtomicStampedRef::new(Arc::new(0), 0),
    });
    while round.goes_on() {
        round.burst(&all, step);
        assert_eq!(all.steps.sum(), round.steps_taken() as i64);
        assert_eq!(all.stamped.stamp(), round.steps_taken() as u64);
        assert!(all.queue.is_empty() && all.list.is_empty());
        all.ledger.assert_all_dropped();
    }
}

fn step(all: &All, me: &mut Actor) {
    all.steps.increment();
    all.queue.push(all.ledger.mint());
    assert!(all.list.push_if_absent(me.index));
    loop {
        let (seen, stamp) = all.stamped.get();
        assert_eq!(*seen, stamp);
        let next = stamp + 1;
        if (all.stamped).compare_and_set(&seen, &Arc::new(next), stamp, next) {
            break;
        }
    }
    me.dawdle();
    assert!(all.list.remove_item(&me.index));
    assert!(all.queue.pop().is_some(), "a queue lost an element");
    all.list.retain(|_| {
        me.misbehave();
        true
    });
}
