//! Threads and tasks share a channel and drop futures at random. Every value that is sent is
//! received once, and every other is dropped by its sender.

use std::cell::Cell;
use std::sync::Arc;

use concurrent::channel::{self, Receiver, Sender, recv_any_for};
use concurrent::{PutError, TakeError};
use park::WaitError;

use super::ledger::{Ledger, Token};
use crate::actor::{Actor, Role};
use crate::round::Round;

thread_local! {
    static DROPPED_HERE: Cell<bool> = const { Cell::new(false) };
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Item(Token);

impl Drop for Item {
    fn drop(&mut self) {
        DROPPED_HERE.set(true);
    }
}

struct Trade {
    sender: Sender<Item>,
    receiver: Receiver<Item>,
    /// A channel on which nothing comes.
    quiet: (Sender<Item>, Receiver<Item>),
    ledger: Ledger,
}

pub fn mixed(round: &mut Round) {
    while round.goes_on() {
        let (sender, receiver) = match round.rng.pick(&[
            Some(0),
            Some(0),
            Some(1),
            Some(3),
            Some(64),
            Some(usize::MAX),
            None,
        ]) {
            Some(capacity) => channel::bounded(capacity),
            None => channel::priority(),
        };
        let (quiet, ledger) = (channel::bounded(1), Ledger::default());
        let trade = Arc::new(Trade {
            sender,
            receiver,
            quiet,
            ledger,
        });
        while !round.rng.one_in(8) && round.goes_on() {
            round.burst(&trade, Trade::step);
            assert!(trade.receiver.is_empty());
            trade.ledger.assert_all_dropped();
        }
    }
}

impl Trade {
    /// A lost wake-up or a lost value leaves a taker here for good, and the watchdog reports it.
    fn step(&self, me: &mut Actor) {
        me.dawdle();
        match me.role() {
            Role::Giver => while !self.give(me) {},
            Role::Taker => while self.take(me).is_none() {},
            Role::Bystander => assert!(
                self.sender
                    .capacity()
                    .is_none_or(|most| self.sender.len() <= most)
            ),
        }
    }

    /// Says whether the item went into the channel, which it did unless this thread dropped it.
    fn give(&self, me: &mut Actor) -> bool {
        let (sender, item) = (&self.sender, Item(self.ledger.mint()));
        DROPPED_HERE.set(false);
        match me.rng.below(8) {
            0 => drop(sender.try_send(item)),
            1..6 => drop(me.try_await(sender.send_async(item))),
            _ => drop(
                me.attempt(|terms| match sender.send_for(item, terms.limit()) {
                    Err(PutError::TimedOut(_)) => Err(WaitError::TimedOut),
                    Err(PutError::Interrupted(_)) => Err(WaitError::Interrupted),
                    outcome => outcome.map_err(|error| panic!("a send failed with {error:?}")),
                }),
            ),
        }
        !DROPPED_HERE.get()
    }

    fn take(&self, me: &mut Actor) -> Option<Item> {
        let receiver = &self.receiver;
        let cause = |error| match error {
            TakeError::TimedOut => WaitError::TimedOut,
            TakeError::Interrupted => WaitError::Interrupted,
            _ => panic!("a receive that waits failed with {error:?}"),
        };
        match me.rng.below(8) {
            0 => receiver.try_recv().ok(),
            1..5 => {
                (me.try_await(receiver.recv_async())).map(|item| item.expect("the channel is open"))
            }
            5 => me.attempt(|terms| {
                Ok(recv_any_for(&[&self.quiet.1, receiver], terms.limit())
                    .map_err(cause)?
                    .1)
            }),
            _ => me.attempt(|terms| receiver.recv_for(terms.limit()).map_err(cause)),
        }
    }
}
