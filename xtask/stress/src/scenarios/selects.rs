//! Selects at both ends of three channels meet each other, plain calls and futures. Every value that
//! is sent is received once, and a send arm's value is made only to be sent.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use concurrent::channel::{self, Receiver, Select, Sender, recv_any_for};
use concurrent::{PutError, TakeError, select};
use park::WaitError;

use super::ledger::{Ledger, Token};
use crate::actor::{Actor, Role, survive};
use crate::round::Round;

/// How long a plain call waits on its one channel, where there may be no partner.
const BRIEFLY: Duration = Duration::from_micros(200);

struct Market {
    senders: [Sender<Token>; 3],
    receivers: [Receiver<Token>; 3],
    ledger: Ledger,
}

pub fn both_ends(round: &mut Round) {
    while round.goes_on() {
        let ends = [(); 3].map(|()| channel::bounded(round.rng.pick(&[0, 0, 0, 0, 1, 8])));
        let market = Arc::new(Market {
            senders: ends.each_ref().map(|ends| ends.0.clone()),
            receivers: ends.map(|ends| ends.1),
            ledger: Ledger::default(),
        });
        while !round.rng.one_in(8) && round.goes_on() {
            round.burst(&market, Market::step);
            assert!(market.receivers.iter().all(|end| end.try_recv().is_err()));
            market.ledger.assert_all_dropped();
        }
    }
}

fn cause(error: TakeError) -> WaitError {
    match error {
        TakeError::TimedOut => WaitError::TimedOut,
        TakeError::Interrupted => WaitError::Interrupted,
        _ => panic!("a receive that waits failed with {error:?}"),
    }
}

impl Market {
    /// A lost wake-up or a lost value leaves an actor here for good, and the watchdog reports it.
    fn step(&self, me: &mut Actor) {
        me.dawdle();
        match me.role() {
            Role::Giver => while !self.give(me) {},
            Role::Taker => while self.take(me).is_none() {},
            Role::Bystander => {
                let mut select = Select::new();
                self.receivers.iter().for_each(|end| _ = select.recv(end));
                self.senders.iter().for_each(|end| _ = select.send(end));
                let _ = select.ready_for(me.moment());
            }
        }
    }

    fn give(&self, me: &mut Actor) -> bool {
        let ([a, b, c], one) = (&self.senders, &self.senders[me.rng.below(3)]);
        let mint = || self.ledger.mint();
        let is_sent = |sent: Result<(), PutError<Token>>| match sent {
            Err(PutError::Closed(_)) => panic!("the channel is open"),
            sent => sent.is_ok(),
        };
        match me.rng.below(8) {
            0 => is_sent(one.try_send(mint())),
            1 => is_sent(one.send_for(mint(), BRIEFLY)),
            2 => select!(send(one, mint()) -> sent => is_sent(sent), default => false) == Ok(true),
            3 | 4 => {
                let mut select = Select::new();
                self.senders.iter().for_each(|end| _ = select.send(end));
                let Some(chosen) = me.attempt(|terms| select.select_for(terms.limit())) else {
                    return false;
                };
                let sender = &self.senders[chosen.index()];
                // A panic drops the place.
                let make = || {
                    me.misbehave();
                    chosen.send(sender, mint())
                };
                survive(make).is_some_and(is_sent)
            }
            _ => (me.attempt(|terms| {
                select! {
                    send(a, mint()) -> sent => Ok(sent),
                    send(b, mint()) -> sent => Ok(sent),
                    send(c, mint()) -> sent => Ok(sent),
                    default(terms.limit()) => Err(WaitError::TimedOut),
                }?
            }))
            .is_some_and(is_sent),
        }
    }

    fn take(&self, me: &mut Actor) -> Option<Token> {
        let ([a, b, c], one) = (&self.receivers, &self.receivers[me.rng.below(3)]);
        match me.rng.below(8) {
            0 => one.try_recv().ok(),
            1 => one.recv_for(BRIEFLY).ok(),
            2 => me.attempt(|terms| Ok(recv_any_for(&[a, b, c], terms.limit()).map_err(cause)?.1)),
            3 | 4 => me.attempt(|terms| {
                select! {
                    future(a.recv_async()) -> token => token.map_err(cause),
                    future(b.recv_async()) -> token => token.map_err(cause),
                    recv(c) -> token => token.map_err(cause),
                    recv(channel::after(terms.limit())) -> _ => Err(WaitError::TimedOut),
                }?
            }),
            _ => me.attempt(|terms| {
                select! {
                    recv(a) -> token => token.map_err(cause),
                    recv(b) -> token => token.map_err(cause),
                    recv(c) -> token => token.map_err(cause),
                    future(pending()) -> never => never,
                    default(terms.limit()) => Err(WaitError::TimedOut),
                }?
            }),
        }
    }
}
