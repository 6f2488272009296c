//! A channel as a select sees it.

use std::fmt;
use std::mem::ManuallyDrop;

use aqs::Event;
use park::Blocker;

use crate::channel::flavor::Flavor;
use crate::queues::{Call, Look, Miss, Promise, Rendezvous, Seat, Side};
use crate::{PutError, TakeError};

/// How an arm is to be completed.
#[derive(Clone, Copy)]
pub(in crate::channel) enum Attempt<'a> {
    /// By the fast path, which need not read what the other end writes, and then as for a glance.
    Grab,
    /// With a look, if the channel seems ready. This writes nothing to an idle channel.
    Glance,
    Look(Look<'a>),
    /// With the partner that has chosen it. This is `Blocked` while the partner has not done its part,
    /// and `Closed` if it never will.
    Collect(Seat<'a>),
}

/// Where a select waits for one side of a channel.
pub(in crate::channel) enum Signal<'a> {
    Event(&'a Event),
    Rendezvous(&'a dyn Rendezvous),
}

/// What a send arm has won.
#[derive(Clone, Copy)]
pub(in crate::channel) enum Room {
    Place,
    Taker(Promise),
    Closed,
}

/// The calls of a channel that do not depend on the type of its values.
pub(in crate::channel) trait Source {
    fn name(&self) -> Blocker;

    fn signal(&self, side: Side) -> Signal<'_>;

    /// A hint that takes no lock.
    fn seems_ready(&self, side: Side) -> bool;

    /// How many values the channel can gather while a select leaves it alone.
    fn slack(&self) -> usize;

    /// Succeeds if a call at `side` might need no wait.
    fn observe(&self, side: Side, attempt: Attempt<'_>) -> Result<(), Miss>;

    /// Wins room for a value, which must then be filled or given back.
    fn win_room(&self, attempt: Attempt<'_>) -> Result<Room, Miss>;

    fn give_back(&self, room: Room);
}

impl<T> Source for Flavor<T> {
    fn name(&self) -> Blocker {
        self.blocker()
    }

    fn signal(&self, side: Side) -> Signal<'_> {
        match self {
            Self::Rendezvous(queue) => Signal::Rendezvous(queue),
            _ => Signal::Event(self.event(side)),
        }
    }

    #[inline]
    fn seems_ready(&self, side: Side) -> bool {
        Flavor::seems_ready(self, side)
    }

    fn slack(&self) -> usize {
        match self {
            Self::Timer(_) => usize::MAX,
            _ => self.capacity().unwrap_or(usize::MAX),
        }
    }

    fn observe(&self, side: Side, attempt: Attempt<'_>) -> Result<(), Miss> {
        let look = self.look_for(side, attempt)?;
        let outcome = match self {
            Self::Rendezvous(queue) if queue.has_partner(side, look)? => Ok(()),
            Self::Rendezvous(_) => Err(Miss::Blocked),
            _ => self.look(&mut Call::Probe(side), look),
        };
        match outcome {
            Err(Miss::Closed) => Ok(()),
            outcome => outcome,
        }
    }

    #[inline]
    fn win_room(&self, attempt: Attempt<'_>) -> Result<Room, Miss> {
        let won = match (self, attempt) {
            (Self::Rendezvous(queue), Attempt::Collect(seat)) => {
                Ok(Room::Taker(queue.promise_of(seat)))
            }
            (Self::Rendezvous(queue), _) => queue
                .promise(self.look_for(Side::Back, attempt)?)
                .map(Room::Taker),
            _ => (self.look(&mut Call::Reserve(1), self.look_for(Side::Back, attempt)?))
                .map(|()| Room::Place),
        };
        match won {
            Err(Miss::Closed) => Ok(Room::Closed),
            won => won,
        }
    }

    fn give_back(&self, room: Room) {
        match (room, self) {
            (Room::Taker(promise), Self::Rendezvous(queue)) => queue.break_promise(promise),
            (Room::Place, _) => self.free(1),
            _ => {}
        }
    }
}

impl<T> Flavor<T> {
    #[inline]
    fn look_for<'a>(&self, side: Side, attempt: Attempt<'a>) -> Result<Look<'a>, Miss> {
        match attempt {
            Attempt::Look(look) => Ok(look),
            Attempt::Grab if side == Side::Back => Ok(Look::POLL),
            _ if self.seems_ready(side) => Ok(Look::POLL),
            _ => Err(Miss::Blocked),
        }
    }

    /// Wins what a receive gives: a value, or the news that there will be none.
    #[inline]
    pub(in crate::channel) fn win_value(
        &self,
        attempt: Attempt<'_>,
    ) -> Result<Result<T, TakeError>, Miss> {
        let won = match (self, attempt) {
            (Self::Rendezvous(queue), Attempt::Collect(seat)) => {
                return queue.collect(seat).map(Ok);
            }
            (Self::Rendezvous(queue), _) => {
                queue.look_take(self.look_for(Side::Front, attempt)?, self.blocker())
            }
            (_, Attempt::Grab) if let Some(front) = self.at_once(Side::Front) => Ok(front.take()),
            _ => self.look_take(self.look_for(Side::Front, attempt)?),
        };
        match won {
            Err(Miss::Closed) => Ok(Err(TakeError::Closed)),
            won => won.map(Ok),
        }
    }

    #[inline]
    fn look_take(&self, look: Look<'_>) -> Result<T, Miss> {
        if let Some(front) = self.at_once(Side::Front) {
            return Ok(front.take());
        }
        let mut slot = None;
        self.look(&mut Call::Take(&mut slot), look)?;
        slot.ok_or(Miss::Blocked)
    }

    /// Puts `value` in the room that a send arm has won on this channel.
    #[inline]
    pub(super) fn fill_room(&self, room: Room, value: T) -> Result<(), PutError<T>> {
        match (room, self) {
            (Room::Taker(promise), Self::Rendezvous(queue)) => queue.keep_promise(promise, value),
            (Room::Place, _) => self.fill(value),
            _ => Err(PutError::Closed(value)),
        }
    }
}

/// Room that a send arm has won. Dropping it gives that back.
pub struct Place<'a, T> {
    pub(super) channel: &'a Flavor<T>,
    pub(super) room: Room,
}

impl<T> Place<'_, T> {
    /// Fills the room.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed.
    #[inline]
    pub fn send(self, value: T) -> Result<(), PutError<T>> {
        let place = ManuallyDrop::new(self);
        place.channel.fill_room(place.room, value)
    }
}

impl<T> Drop for Place<'_, T> {
    fn drop(&mut self) {
        self.channel.give_back(self.room);
    }
}

impl<T> fmt::Debug for Place<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Place").finish_non_exhaustive()
    }
}
