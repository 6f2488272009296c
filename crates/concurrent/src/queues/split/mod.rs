//! A first-in, first-out queue whose two ends work at once, each under its own lock.
//!
//! A thread that has to sleep says so under the lock of the *other* end: a taker checks that the
//! queue is empty and joins the sleepers under the back lock, where elements go in. So an insert
//! finds out whether anyone sleeps with one plain load, and the ends need neither a shared counter
//! nor a fence.
//!
//! - S1. Each element that goes in or out notifies one sleeper of the other end.
//! - S2. A notified sleeper tries again, or else notifies another, so no notification is wasted.
//! - S3. `closed` is set under both locks. The front lock is always taken first.
//! - S4. An insert or a take waits for either lock on its own terms, unless it has no time at all.
//!   That is a try, which must not take a busy lock for a full or an empty queue.

mod blocks;
mod buffer;
mod stamped;

use std::mem;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use park::internal::Spin;
use park::internal::shim::AtomicBool;
use park::{Blocker, Wait, WaitError};

pub(crate) use self::buffer::Side;
use self::buffer::Side::{Back, Front};
use self::buffer::{Buffer, Hold, Obstacle};
use super::gather::gather;
use super::sleepers::{Sleep, Sleepers};
use super::{PutError, TakeError};

pub(crate) struct Split<T> {
    buffer: Buffer<T>,
    closed: AtomicBool,
    /// For each side, the threads that sleep until it has a slot.
    sleepers: [Sleepers; 2],
}

/// Why a call got no slot.
enum Refusal {
    Closed,
    GaveUp(WaitError),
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
            sleepers: [Sleepers::new(), Sleepers::new()],
        }
    }

    pub(crate) const fn capacity(&self) -> usize {
        self.buffer.capacity()
    }

    pub(crate) fn len(&self) -> usize {
        self.buffer.len()
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.closed.load(Acquire)
    }

    pub(crate) fn close(&self) {
        let ends = (self.buffer.hold(Front), self.buffer.hold(Back));
        self.closed.store(true, Release);
        drop(ends);
        self.notify(Front, usize::MAX);
        self.notify(Back, usize::MAX);
    }

    #[inline]
    fn notify(&self, side: Side, most: usize) {
        self.sleepers[side as usize].notify(most);
    }

    /// Always inlined, so that the terms of the wait are built only on the way to waiting. The value
    /// takes no part in the wait, so a large one is not copied down the stack.
    #[inline(always)]
    pub(crate) fn put(&self, value: T, wait: Wait, name: Blocker) -> Result<(), PutError<T>> {
        match self.reserve(Back, wait, name) {
            Ok(mut back) => back.push(value),
            Err(Refusal::Closed) => return Err(PutError::Closed(value)),
            Err(Refusal::GaveUp(cause)) => return Err(PutError::from_wait(cause, value)),
        }
        self.notify(Front, 1);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn take(&self, wait: Wait, name: Blocker) -> Result<T, TakeError> {
        let value = match self.reserve(Front, wait, name) {
            Ok(mut front) => front.pop(),
            Err(Refusal::Closed) => return Err(TakeError::Closed),
            Err(Refusal::GaveUp(cause)) => return Err(cause.into()),
        };
        self.notify(Back, 1);
        Ok(value)
    }

    /// A task's insert of what is in `value`. It is `None` if the task has to wait.
    #[inline(always)]
    pub(crate) fn poll_put(&self, value: &mut Option<T>) -> Option<Result<(), PutError<T>>> {
        let mut back = self.buffer.hold(Back);
        match self.look(Back, &mut back) {
            Ok(None) => back.push(value.take()?),
            Ok(Some(_)) => return None,
            Err(_) => return Some(Err(PutError::Closed(value.take()?))),
        }
        drop(back);
        self.notify(Front, 1);
        Some(Ok(()))
    }

    /// A task's take. It is `None` if the task has to wait.
    #[inline(always)]
    pub(crate) fn poll_take(&self) -> Option<Result<T, TakeError>> {
        let mut front = self.buffer.hold(Front);
        let value = match self.look(Front, &mut front) {
            Ok(None) => front.pop(),
            Ok(Some(_)) => return None,
            Err(_) => return Some(Err(TakeError::Closed)),
        };
        drop(front);
        self.notify(Back, 1);
        Some(Ok(value))
    }

    /// Holds an end that has a slot to use.
    #[inline(always)]
    fn reserve(&self, side: Side, wait: Wait, name: Blocker) -> Result<Hold<'_, T>, Refusal> {
        if wait.check_interrupt().is_err() {
            return Err(Refusal::GaveUp(WaitError::Interrupted));
        }
        let obstacle = match self.buffer.try_hold(side) {
            Some(mut hold) => match self.look(side, &mut hold)? {
                None => return Ok(hold),
                obstacle => obstacle,
            },
            None => None,
        };
        self.reserve_slowly(side, wait.on(name), obstacle)
    }

    /// Reserves a slot, or says what is in the way. While an end is held, `closed` cannot change (S3).
    #[inline(always)]
    fn look<'a>(
        &self,
        side: Side,
        hold: &mut Hold<'a, T>,
    ) -> Result<Option<Obstacle<'a>>, Refusal> {
        let obstacle = hold.reserve().err();
        match (side == Back || obstacle.is_some()) && self.closed.load(Relaxed) {
            true => Err(Refusal::Closed),
            false => Ok(obstacle),
        }
    }

    /// `obstacle` is what the first look found, if the lock allowed one.
    #[cold]
    #[inline(never)]
    fn reserve_slowly<'a>(
        &'a self,
        side: Side,
        wait: Wait,
        mut obstacle: Option<Obstacle<'a>>,
    ) -> Result<Hold<'a, T>, Refusal> {
        let wait = wait.started();
        let is_try = wait.remaining() == Some(Duration::ZERO);
        let for_lock = if is_try { wait.unconditionally() } else { wait }; // S4
        let mut spin = self.spin();
        loop {
            let mut notified = false;
            if let Some(obstacle) = obstacle {
                wait.check().map_err(Refusal::GaveUp)?;
                if !spin.until(|| obstacle.has_moved() || self.closed.load(Relaxed)) {
                    spin = self.spin();
                    notified = match self.sleep(side, wait) {
                        Err(WaitError::TimedOut) => return self.reserve_at_deadline(side),
                        outcome => outcome.map_err(Refusal::GaveUp)?,
                    };
                }
            }
            let mut hold = self.buffer.hold_with(side, for_lock).map_err(|cause| {
                self.notify(side, notified.into()); // S2
                Refusal::GaveUp(cause)
            })?;
            obstacle = self.look(side, &mut hold)?;
            if obstacle.is_none() {
                return Ok(hold);
            }
        }
    }

    /// Sleepers wake in turn, so one ahead that is not running may have kept this one from a slot.
    fn reserve_at_deadline(&self, side: Side) -> Result<Hold<'_, T>, Refusal> {
        let timed_out = || Refusal::GaveUp(WaitError::TimedOut);
        let mut hold = self.buffer.try_hold(side).ok_or_else(timed_out)?;
        match self.look(side, &mut hold)? {
            None => Ok(hold),
            Some(_) => Err(timed_out()),
        }
    }

    /// A thread that leaves the other end alone for a moment finds a run of slots, and pays for one
    /// cache miss in place of many. The moment is too short for that end to use up the queue.
    fn spin(&self) -> Spin {
        const NANOS_PER_SLOT: usize = 4;
        Spin::watch_every(self.capacity().saturating_mul(NANOS_PER_SLOT))
    }

    /// Sleeps if `side` still has no slot, and says whether it did.
    fn sleep(&self, side: Side, wait: Wait) -> Result<bool, WaitError> {
        let sleep = self.enlist_under(side, self.buffer.hold_with(side.other(), wait)?);
        sleep.map_or(Ok(false), |sleep| sleep.block(wait).map(|()| true))
    }

    /// Counts a sleeper at `side`, unless that has a slot or the queue is closed.
    #[inline]
    pub(crate) fn enlist(&self, side: Side) -> Option<Sleep<'_>> {
        self.enlist_under(side, self.buffer.hold(side.other()))
    }

    #[inline]
    fn enlist_under(&self, side: Side, other: Hold<'_, T>) -> Option<Sleep<'_>> {
        let is_blocked = !self.closed.load(Relaxed) && other.blocks_other_end();
        is_blocked.then(|| self.sleepers[side as usize].enlist())
    }

    /// Inserts `value` in one step with the removal of the oldest element, if there is no room.
    pub(crate) fn put_evicting(&self, value: T) -> Result<Option<T>, PutError<T>> {
        let (mut front, mut back) = (self.buffer.hold(Front), self.buffer.hold(Back));
        if self.closed.load(Relaxed) {
            return Err(PutError::Closed(value));
        }
        let mut evicted = None;
        while back.reserve().is_err() {
            evicted = front.reserve().ok().map(|()| front.pop());
        }
        back.push(value);
        drop((back, front));
        self.notify(Front, evicted.is_none().into());
        Ok(evicted)
    }

    pub(super) fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        self.move_out(self.buffer.hold(Front), out, limit)
    }

    /// Holds both ends, so that no insert falls between counting the elements and removing them.
    pub(crate) fn clear(&self) {
        let mut cleared = Vec::new();
        let (mut front, back) = (self.buffer.hold(Front), self.buffer.hold(Back));
        let count = front.pop_into(&mut cleared, usize::MAX);
        drop((back, front));
        self.notify(Back, count);
    }

    fn move_out(&self, mut front: Hold<'_, T>, out: &mut Vec<T>, limit: usize) -> usize {
        let count = front.pop_into(out, limit);
        drop(front);
        self.notify(Back, count);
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
        self.notify(Back, 1);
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
