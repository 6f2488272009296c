//! Threads and tasks pass values through a channel in batches and through permits, and give up at
//! random. No value is lost or doubled, and no place stays reserved.

use std::sync::Arc;

use concurrent::channel::{self, Receiver, SendPermits, Sender};
use concurrent::{PutError, TakeError};
use park::WaitError;

use super::ledger::{Ledger, Token};
use crate::actor::{Actor, Role};
use crate::round::Round;

/// How many values a giver sends in one step, and a taker receives.
const BATCH: usize = 3;

struct Trade {
    sender: Sender<Token>,
    receiver: Receiver<Token>,
    ledger: Ledger,
}

pub fn mixed(round: &mut Round) {
    while round.goes_on() {
        let capacities = [0, 1, 3, 4, 40, usize::MAX].map(Some);
        let (sender, receiver) = match round.rng.pick(&capacities).filter(|_| !round.rng.one_in(7))
        {
            Some(capacity) => channel::bounded(capacity),
            None => channel::priority(),
        };
        let trade = Arc::new(Trade {
            sender,
            receiver,
            ledger: Ledger::default(),
        });
        while !round.rng.one_in(8) && round.goes_on() {
            round.burst(&trade, Trade::step);
            assert_eq!(trade.sender.remaining_capacity(), trade.sender.capacity());
            assert!(trade.receiver.is_empty());
            trade.ledger.assert_all_dropped();
        }
    }
}

fn cause_of_put(error: PutError<()>) -> WaitError {
    match error {
        PutError::TimedOut(()) => WaitError::TimedOut,
        PutError::Interrupted(()) => WaitError::Interrupted,
        _ => panic!("a send that waits failed with {error:?}"),
    }
}

fn cause_of_take(error: TakeError) -> WaitError {
    match error {
        TakeError::TimedOut => WaitError::TimedOut,
        TakeError::Interrupted => WaitError::Interrupted,
        _ => panic!("a receive that waits failed with {error:?}"),
    }
}

impl Trade {
    /// A lost wake-up, value or place leaves an actor here for good, and the watchdog reports it.
    fn step(&self, me: &mut Actor) {
        me.dawdle();
        let mut values = Vec::new();
        match me.role() {
            Role::Giver => {
                values.resize_with(BATCH, || self.ledger.mint());
                while !values.is_empty() {
                    self.give(me, &mut values);
                }
            }
            Role::Taker => {
                while values.len() < BATCH {
                    self.take(me, &mut values);
                }
            }
            Role::Bystander => {
                let again = self.sender.downgrade().upgrade().expect("a sender is left");
                assert!(again.remaining_capacity() <= again.capacity());
            }
        }
    }

    fn give(&self, me: &mut Actor, values: &mut Vec<Token>) {
        let sender = &self.sender;
        let places = values.len().min(sender.capacity().unwrap_or(BATCH));
        match me.rng.below(if places == 0 { 2 } else { 4 }) {
            0 => _ = me.try_await(sender.send_many_async(values)),
            1 => {
                _ = me.attempt(|terms| {
                    sender
                        .send_many_for(values, terms.limit())
                        .map_err(cause_of_put)
                })
            }
            _ => {
                for permit in self.reserve(me, places).into_iter().flatten() {
                    me.dawdle();
                    if !me.rng.one_in(4) {
                        permit.send(values.remove(0));
                    }
                }
            }
        }
    }

    fn reserve(&self, me: &mut Actor, most: usize) -> Option<SendPermits<Token>> {
        let (sender, count) = (&self.sender, me.rng.pick(&[1, most]));
        match me.rng.below(5) {
            0 => sender.try_reserve_many(count).ok(),
            1 | 2 => (me.try_await(sender.reserve_many_async(count)))
                .map(|permits| permits.expect("the channel is open")),
            _ => me.attempt(|terms| {
                (sender.reserve_many_for(count, terms.limit())).map_err(cause_of_put)
            }),
        }
    }

    fn take(&self, me: &mut Actor, values: &mut Vec<Token>) {
        let (receiver, limit) = (&self.receiver, me.rng.pick(&[1, BATCH - values.len()]));
        match me.rng.one_in(2) {
            true => _ = me.try_await(receiver.recv_many_async(values, limit)),
            false => {
                me.attempt(|terms| {
                    (receiver.recv_many_for(values, limit, terms.limit())).map_err(cause_of_take)
                });
            }
        }
    }
}
