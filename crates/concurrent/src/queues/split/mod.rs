//! A first-in, first-out queue whose two ends work at once, each under its own lock.
//!
//! A caller that has registered to be woken passes through the lock of the *other* end before its
//! last look. A later holder of that lock finds out whether anyone waits with a plain load, and the
//! look sees the work of every earlier one. So the ends need neither a shared counter nor a fence.
//!
//! - S1. Each element that goes in or out notifies one waiter of the other end.
//! - S2. A *permit* is a promise of one free slot. Permits are made under the back lock, and the
//!   back's credit never falls below their number. So filling one cannot fail for want of room.
//! - S3. The queue closes under both locks. The front lock is always taken first.
//! - S4. A permit outlasts a close. Takers fail only once the last has been filled or freed, and
//!   whoever does that notifies them all.

mod blocks;
mod buffer;
mod calls;
mod stamped;
mod store;

use std::mem;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use park::internal::shim::{AtomicBool, fence};
use park::{Blocker, Wait};

use self::buffer::{Buffer, Hold};
use super::engine::{Engine, putting, taking};
use super::gather::gather;
use super::lobby::Lobby;
use super::look::Look;
use super::look::Side::{self, Back, Front};
use super::{PutError, TakeError};

pub(crate) struct Split<T> {
    buffer: Buffer<T>,
    closed: AtomicBool,
    /// Whether nobody will take again. It is set under the back lock.
    abandoned: AtomicBool,
    lobbies: [Lobby; 2],
}

/// An end that is held, and has a slot for one call.
pub(crate) struct Ready<'a, T> {
    hold: Hold<'a, T>,
    opposite: &'a Lobby,
}

impl<T> Ready<'_, T> {
    #[inline(always)]
    pub(crate) fn put(mut self, value: T) {
        self.hold.push(value);
        drop(self.hold);
        self.opposite.notify_after_lock(1);
    }

    #[inline(always)]
    pub(crate) fn take(mut self) -> T {
        let value = self.hold.pop();
        drop(self.hold);
        self.opposite.notify_after_lock(1);
        value
    }
}

impl<T> Split<T> {
    /// A queue that allocates as it fills, and frees as it empties.
    pub(crate) const fn chain(capacity: usize) -> Self {
        Self::over(Buffer::chain(capacity))
    }

    /// A queue that allocates now and never again.
    #[track_caller]
    pub(crate) fn ring(capacity: usize) -> Self {
        Self::over(Buffer::ring(capacity))
    }

    const fn over(buffer: Buffer<T>) -> Self {
        Self {
            buffer,
            closed: AtomicBool::new(false),
            abandoned: AtomicBool::new(false),
            lobbies: [Lobby::new(), Lobby::new()],
        }
    }

    pub(crate) const fn capacity(&self) -> usize {
        self.buffer.capacity()
    }

    pub(crate) fn len(&self) -> usize {
        self.buffer.len()
    }

    /// How many places hold no element and are promised to no permit.
    pub(crate) fn room(&self) -> usize {
        (self.capacity() - self.len()).saturating_sub(self.permits(Back))
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.closed.load(Acquire)
    }

    pub(crate) fn close(&self) {
        let ends = (self.buffer.hold(Front), self.buffer.hold(Back));
        self.closed.store(true, Release);
        drop(ends);
        self.lobby(Front).notify(usize::MAX);
        self.lobby(Back).notify(usize::MAX);
    }

    /// Drops the elements of a closed queue, and has it refuse those of its permits.
    pub(crate) fn abandon(&self) {
        let back = self.buffer.hold(Back);
        self.abandoned.store(true, Relaxed);
        drop(back);
        self.clear();
    }

    #[inline]
    pub(crate) fn lobby(&self, side: Side) -> &Lobby {
        &self.lobbies[side as usize]
    }

    /// How many slots of `side` are promised to permits.
    #[inline]
    fn permits(&self, side: Side) -> usize {
        match side {
            Back => self.buffer.permits().load(Acquire),
            Front => 0,
        }
    }

    /// The fast path: holds `side` if nothing at all is in the way of one call there.
    #[inline(always)]
    pub(crate) fn at_once(&self, side: Side) -> Option<Ready<'_, T>> {
        let mut hold = self.buffer.try_hold(side)?;
        let is_ready = hold.secure(self.permits(side)).is_ok()
            && (self.lobby(side)).is_clear(side == Back && self.closed.load(Relaxed));
        let opposite = self.lobby(side.other());
        is_ready.then(|| Ready { hold, opposite })
    }

    /// Always inlined, so that the terms of the wait are built only on the way to waiting.
    #[inline(always)]
    pub(super) fn put(&self, value: T, wait: Wait, name: Blocker) -> Result<(), PutError<T>> {
        if wait.check_interrupt().is_err() {
            return Err(PutError::Interrupted(value));
        }
        let Some(back) = self.at_once(Back) else {
            std::hint::cold_path();
            return putting(value, |call| self.block(call, wait.on(name)));
        };
        back.put(value);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn take(&self, wait: Wait, name: Blocker) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        let Some(front) = self.at_once(Front) else {
            std::hint::cold_path();
            return taking(|call| self.block(call, wait.on(name)));
        };
        Ok(front.take())
    }

    /// False if a call at `side` would have to wait. This takes no lock.
    #[inline]
    pub(crate) fn seems_ready(&self, side: Side) -> bool {
        self.buffer.may_have_slot(side) || self.is_closed()
    }

    /// Uses up a permit on `value`, unless the queue has been abandoned.
    pub(crate) fn fill(&self, value: T) -> Result<(), T> {
        let mut back = self.buffer.hold(Back);
        let outcome = match self.abandoned.load(Relaxed) {
            true => Err(value),
            false => Ok(()).map(|()| back.push(value)),
        };
        let was_last = self.buffer.permits().fetch_sub(1, AcqRel) == 1;
        let is_over = was_last && self.closed.load(Relaxed);
        drop(back);
        (self.lobby(Front)).notify_after_lock(if is_over { usize::MAX } else { 1 }); // S4
        outcome
    }

    /// Gives back `count` permits. This takes no lock.
    pub(crate) fn free(&self, count: usize) {
        let were_last = self.buffer.permits().fetch_sub(count, AcqRel) == count;
        // Pairs with the fence of the notification in `close`: if this misses the close, the takers
        // that it wakes see the count.
        fence(SeqCst);
        self.lobby(Back).notify_after_lock(count);
        if were_last && self.closed.load(Relaxed) {
            self.lobby(Front).notify(usize::MAX); // S4
        }
    }

    /// Inserts `value` in one step with the removal of the oldest element, if there is no room.
    pub(crate) fn put_evicting(&self, value: T) -> Result<Option<T>, PutError<T>> {
        let (mut front, mut back) = (self.buffer.hold(Front), self.buffer.hold(Back));
        if self.closed.load(Relaxed) {
            return Err(PutError::Closed(value));
        }
        let (permits, mut evicted) = (self.permits(Back), None);
        while back.credit_for(usize::MAX) <= permits {
            if front.credit_for(1) == 0 {
                return Err(PutError::Full(value));
            }
            evicted = Some(front.pop());
        }
        back.push(value);
        drop((back, front));
        if evicted.is_none() {
            self.lobby(Front).notify_after_lock(1);
        }
        Ok(evicted)
    }

    pub(super) fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let mut front = self.buffer.hold(Front);
        let count = front.credit_for(limit).min(limit);
        self.move_out(front, out, count)
    }

    /// Drops the elements that are there now, outside the locks and without allocating. A chain
    /// loses them all in one step.
    pub(super) fn clear(&self) {
        /// Carries on if an element's `drop` panics.
        struct Rest<'a, T>(&'a Split<T>, usize);

        impl<T> Rest<'_, T> {
            fn drop_elements(&mut self) {
                while self.1 > 0 {
                    self.1 -= 1;
                    if taking(|call| self.0.look(call, Look::TRY)).is_err() {
                        self.1 = 0;
                    }
                }
            }
        }

        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                self.drop_elements();
            }
        }

        match self.buffer.detach() {
            Some((_drops_after_notifying, count)) => self.made_room(count),
            None => Rest(self, self.len()).drop_elements(),
        }
    }

    fn made_room(&self, count: usize) {
        if count > 0 {
            self.lobby(Back).notify_after_lock(count);
        }
    }

    fn move_out(&self, mut front: Hold<'_, T>, out: &mut Vec<T>, count: usize) -> usize {
        front.pop_into(out, count);
        drop(front);
        self.made_room(count);
        count
    }

    pub(super) fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        // Declared first, so that unwinding drops the elements after the lock.
        let mut extracted = Vec::new();
        let mut front = self.buffer.hold(Front);
        let count = gather(front.elements(), select);
        self.move_out(front, &mut extracted, count);
        extracted
    }

    /// Removes the oldest element equal to `value`, without allocating.
    pub(super) fn remove(&self, value: &T) -> Option<T>
    where
        T: PartialEq,
    {
        let mut front = self.buffer.hold(Front);
        let index = front.elements().position(|element| element == value)?;
        let mut elements = front.elements();
        let oldest = elements.next()?;
        elements
            .take(index)
            .for_each(|next| mem::swap(oldest, next));
        let removed = front.pop();
        drop(front);
        self.made_room(1);
        Some(removed)
    }

    pub(super) fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = self
            .buffer
            .hold(Front)
            .elements()
            .try_for_each(|element| visit(element));
    }
}

#[cfg(all(test, not(aqs_loom)))]
mod tests;
