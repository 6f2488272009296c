//! What the waiting calls of every queue do, given how the queue makes one look.

#![forbid(unsafe_code)]

use std::time::Duration;

use park::Wait;

use super::lobby::Turn;
use super::look::{Call, Look, Miss};
use super::{PutError, TakeError};

/// A queue whose waiters stand in a [`Lobby`](super::lobby::Lobby).
pub(crate) trait Engine<T> {
    /// Makes the call if that needs no wait, and notifies those whom it has helped.
    fn look(&self, call: &mut Call<'_, T>, look: Look<'_>) -> Result<(), Miss>;

    /// Like [`look`](Self::look), but stays awake for a moment in case the call can soon be made.
    fn watch(&self, call: &mut Call<'_, T>, wait: &Wait) -> Result<(), Miss>;

    /// A turn for the call, in the lobby of its side.
    fn turn(&self, call: &Call<'_, T>) -> Turn<'_>;

    /// Makes the call on the terms of `wait`. The caller has checked for an interrupt.
    fn block(&self, call: &mut Call<'_, T>, wait: Wait) -> Result<(), Miss> {
        let wait = wait.started();
        if wait.remaining() == Some(Duration::ZERO) {
            let look = Look::without_time(&wait);
            return self.look(call, look).map_err(Miss::out_of_time);
        }
        // Under loom nothing spins, and the turn begins with a look.
        let watched = cfg!(not(aqs_loom)).then(|| self.watch(call, &wait));
        match watched.unwrap_or(Err(Miss::Blocked)) {
            Err(Miss::Blocked) => self.turn(call).block(&wait, |look| self.look(call, look)),
            outcome => outcome,
        }
    }
}

/// Lends `value` to `make` as a call, and hands it back if that fails.
#[inline]
pub(crate) fn putting<T>(
    value: T,
    make: impl FnOnce(&mut Call<'_, T>) -> Result<(), Miss>,
) -> Result<(), PutError<T>> {
    let mut slot = Some(value);
    let outcome = make(&mut Call::Put(&mut slot));
    outcome_of_put(outcome, &mut slot)
}

#[inline]
pub(crate) fn outcome_of_put<T>(
    outcome: Result<(), Miss>,
    slot: &mut Option<T>,
) -> Result<(), PutError<T>> {
    outcome.map_err(|miss| miss.of_put(slot.take().expect("a failed insert keeps its value")))
}

/// Gives `make` a take as a call, and returns the element.
#[inline]
pub(crate) fn taking<T>(
    make: impl FnOnce(&mut Call<'_, T>) -> Result<(), Miss>,
) -> Result<T, TakeError> {
    let mut slot = None;
    make(&mut Call::Take(&mut slot)).map_err(Miss::of_take)?;
    slot.ok_or(TakeError::Empty)
}
