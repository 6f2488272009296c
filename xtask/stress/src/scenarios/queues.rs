//! Every element that goes into a queue comes out once, within the capacity and in order.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue,
    PutError, SynchronousQueue, TakeError,
};
use park::{Wait, WaitError};

use super::ledger::{Ledger, Token};
use crate::actor::{Actor, Role, inject_panic, survive};
use crate::rng::Rng;
use crate::round::Round;

struct Item {
    token: Token,
    giver: usize,
}

thread_local! {
    /// Makes this thread's next comparison panic.
    static TOUCHY: Cell<bool> = const { Cell::new(false) };
}

/// Older items come first, so that a priority queue too keeps each giver's in order.
impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        if TOUCHY.take() {
            inject_panic();
        }
        self.token.serial.cmp(&other.token.serial)
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Item {}

type Queue = Box<dyn BlockingQueue<Item>>;

struct Trade {
    queue: Queue,
    capacity: usize,
    ordered: bool,
    ledger: Ledger,
    /// Puts less takes, wrapping.
    inside: AtomicUsize,
    /// For each taker, the giver and the serial of its last item.
    last: Vec<[AtomicUsize; 2]>,
}

pub fn array(round: &mut Round) {
    torture(round, true, |rng| {
        let make = rng.pick(&[ArrayBlockingQueue::new, ArrayBlockingQueue::fair]);
        Box::new(make(rng.pick(&[1, 2, 7, 256])))
    });
}

pub fn linked(round: &mut Round) {
    torture(round, true, |rng| match rng.pick(&[0, 0, 1, 3, 256]) {
        0 => Box::new(LinkedBlockingQueue::unbounded()),
        capacity => Box::new(LinkedBlockingQueue::bounded(capacity)),
    });
}

pub fn priority(round: &mut Round) {
    torture(round, true, |_| Box::new(PriorityBlockingQueue::new()));
}

pub fn delay(round: &mut Round) {
    torture(round, false, |_| Box::new(Delaying(DelayQueue::new())));
}

pub fn synchronous(round: &mut Round) {
    torture(round, true, |rng| {
        Box::new(rng.pick(&[SynchronousQueue::new, SynchronousQueue::fair])())
    });
}

/// The queue is closed only in the last burst of its life, since closing wakes everyone.
fn torture(round: &mut Round, ordered: bool, make: fn(&mut Rng) -> Queue) {
    while round.goes_on() {
        let (queue, ledger) = (make(&mut round.rng), Ledger::default());
        let trade = Arc::new(Trade {
            capacity: queue.remaining_capacity(),
            queue,
            ordered,
            ledger: ledger.clone(),
            inside: AtomicUsize::new(0),
            last: (0..round.threads).map(|_| Default::default()).collect(),
        });
        while !round.rng.one_in(16) && round.goes_on() {
            round.burst(&trade, Trade::step);
            assert!(trade.queue.is_empty());
            ledger.assert_all_dropped();
        }
        round.burst(&trade, |trade, me| {
            match me.index == 0 && me.steps_left() == 1 {
                true => trade.queue.close(),
                false => trade.step(me),
            }
        });
        assert_eq!(trade.queue.len(), trade.inside.load(Relaxed));
        drop(trade);
        ledger.assert_all_dropped();
    }
}

impl Trade {
    fn step(&self, me: &mut Actor) {
        me.dawdle();
        let act = match me.role() {
            Role::Giver => Self::give,
            Role::Taker => Self::take,
            Role::Bystander => Self::look,
        };
        loop {
            TOUCHY.set(me.feels_like_panicking());
            if survive(|| act(self, me)) == Some(true) {
                return;
            }
        }
    }

    /// Each of the three says whether the step is done.
    fn give(&self, me: &mut Actor) -> bool {
        let (token, giver) = (self.ledger.mint(), me.index);
        let item = Item { token, giver };
        let outcome = match me.rng.one_in(8) {
            true => Some(self.queue.try_put(item)),
            false => me.attempt(|terms| match self.queue.put_with(item, terms.wait()) {
                Err(PutError::Interrupted(_)) => Err(WaitError::Interrupted),
                Err(PutError::TimedOut(_)) => Err(WaitError::TimedOut),
                outcome => Ok(outcome),
            }),
        };
        if let Some(Ok(())) = outcome {
            self.inside.fetch_add(1, Relaxed);
        }
        matches!(outcome, Some(Ok(()) | Err(PutError::Closed(_))))
    }

    fn take(&self, me: &mut Actor) -> bool {
        let (queue, mut found) = (&self.queue, Vec::new());
        match me.rng.below(32) {
            0 => _ = queue.drain_to(&mut found, 1),
            1 => {
                // Any element may come first here, so its order is not checked.
                let mut first = true;
                let count = queue.extract_if(&mut |_| std::mem::take(&mut first)).len();
                self.inside.fetch_sub(count, Relaxed);
                return count == 1;
            }
            2..6 => found.extend(queue.try_take().ok()),
            _ => match me.attempt(|terms| taken(queue.take_with(terms.wait()))) {
                Some(None) => return true,
                item => found.extend(item.flatten()),
            },
        }
        let Some(Item { token, giver }) = found.pop() else {
            return false;
        };
        self.inside.fetch_sub(1, Relaxed);
        let [last_giver, last_serial] = &self.last[me.index];
        let same_giver = last_giver.swap(giver, Relaxed) == giver;
        let overtaken = last_serial.swap(token.serial, Relaxed) > token.serial;
        assert!(!(self.ordered && same_giver && overtaken), "out of order");
        true
    }

    fn look(&self, me: &mut Actor) -> bool {
        let mut seen = 0;
        self.queue.inspect(&mut |_| {
            seen += 1;
            me.misbehave();
            match seen < 8 {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        });
        assert!(seen.max(self.queue.len()) <= self.capacity);
        true
    }
}

/// `None` once the queue is closed and empty.
fn taken(outcome: Result<Item, TakeError>) -> Result<Option<Item>, WaitError> {
    match outcome {
        Ok(item) => Ok(Some(item)),
        Err(TakeError::Closed) => Ok(None),
        Err(TakeError::Interrupted) => Err(WaitError::Interrupted),
        Err(TakeError::TimedOut) => Err(WaitError::TimedOut),
        Err(TakeError::Empty) => panic!("a waiting take found the queue empty"),
    }
}

/// Gives each item a delay of its own.
struct Delaying(DelayQueue<Item>);

impl BlockingQueue<Item> for Delaying {
    fn put_with(&self, item: Item, _: Wait) -> Result<(), PutError<Item>> {
        let micros = Rng::new(item.token.serial as u64).pick(&[0, 0, 5, 60, 300]);
        self.0.put_after(item, Duration::from_micros(micros))
    }

    fn take_with(&self, wait: Wait) -> Result<Item, TakeError> {
        self.0.take_with(wait)
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn remaining_capacity(&self) -> usize {
        self.0.remaining_capacity()
    }

    fn close(&self) {
        self.0.close();
    }

    fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    fn extract_if(&self, select: &mut dyn FnMut(&Item) -> bool) -> Vec<Item> {
        self.0.extract_if(select)
    }
}
