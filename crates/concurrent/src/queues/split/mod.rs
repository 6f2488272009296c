//! A first-in, first-out queue whose two ends work at once, each under its own lock.
//!
//! A thread that has to wait does so under the lock of the *other* end: a taker checks that the
//! queue is empty and waits for `not_empty` under the back lock, where elements go in. So an insert
//! finds out whether anyone waits with one plain load under the lock it already has, and the ends
//! need neither a shared counter nor a fence.
//!
//! - S1. Each element that goes in or out notifies one waiter of the other kind.
//! - S2. A notified waiter tries again before it can fail, so no notification is wasted.
//! - S3. `closed` is set under both locks. The front lock is always taken first.

mod blocks;
mod buffer;
mod pace;

use std::mem;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use condvar::Condvar;
use park::internal::shim::AtomicBool;
use park::{Blocker, Wait, WaitError};

use self::buffer::{Buffer, Front};
use self::pace::Patience;
use super::common::gather;
use super::{PutError, TakeError};

pub(super) struct Split<T> {
    buffer: Buffer<T>,
    closed: AtomicBool,
    /// Waited for under the back lock.
    not_empty: Condvar,
    /// Waited for under the front lock.
    not_full: Condvar,
}

impl<T> Split<T> {
    /// A queue that allocates as it fills, and frees as it empties.
    pub(super) const fn chain(capacity: usize) -> Self {
        Self::over(Buffer::chain(capacity))
    }

    /// A queue that allocates now and never again.
    #[track_caller]
    pub(super) fn ring(capacity: usize) -> Self {
        Self::over(Buffer::ring(capacity))
    }

    const fn over(buffer: Buffer<T>) -> Self {
        Self {
            buffer,
            closed: AtomicBool::new(false),
            not_empty: Condvar::new(),
            not_full: Condvar::new(),
        }
    }

    pub(super) const fn capacity(&self) -> usize {
        self.buffer.capacity()
    }

    pub(super) fn len(&self) -> usize {
        self.buffer.len()
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed.load(Acquire)
    }

    pub(super) fn close(&self) {
        let ends = (self.buffer.front(), self.buffer.back());
        self.closed.store(true, Release);
        drop(ends);
        self.not_empty.notify_all();
        self.not_full.notify_all();
    }

    /// Always inlined, so that the terms of the wait are built only on the way to waiting.
    #[inline(always)]
    pub(super) fn put(&self, value: T, wait: Wait, name: Blocker) -> Result<(), PutError<T>> {
        if wait.check_interrupt().is_err() {
            return Err(PutError::Interrupted(value));
        }
        match self.offer(value) {
            Err(PutError::Full(value)) => self.put_slowly(value, wait.on(name)),
            outcome => outcome,
        }
    }

    #[inline(always)]
    fn offer(&self, value: T) -> Result<(), PutError<T>> {
        let mut back = self.buffer.back();
        if self.closed.load(Relaxed) {
            return Err(PutError::Closed(value));
        }
        back.push(value).map_err(PutError::Full)?;
        drop(back);
        self.not_empty.notify_one();
        Ok(())
    }

    #[cold]
    fn put_slowly(&self, mut value: T, wait: Wait) -> Result<(), PutError<T>> {
        let (wait, mut patience) = (wait.started(), Patience::new());
        loop {
            if let Err(error) = self.await_room(wait, &mut patience) {
                return Err(PutError::from_wait(error, value));
            }
            match self.offer(value) {
                Err(PutError::Full(refused)) => value = refused,
                outcome => return outcome,
            }
        }
    }

    /// Returns when an insert is worth trying again.
    fn await_room(&self, wait: Wait, patience: &mut Patience) -> Result<(), WaitError> {
        wait.check()?;
        if patience.pause() {
            return Ok(());
        }
        let mut front = self.buffer.front();
        if front.is_full() && !self.closed.load(Relaxed) {
            front.wait(&self.not_full, wait)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn take(&self, wait: Wait, name: Blocker) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        match self.poll() {
            Some(value) => Ok(value),
            None => self.take_slowly(wait.on(name)),
        }
    }

    /// An `Option` comes back in registers, where a `Result` would be copied through memory.
    #[inline(always)]
    fn poll(&self) -> Option<T> {
        let value = self.buffer.front().pop()?;
        self.not_full.notify_one();
        Some(value)
    }

    #[cold]
    fn take_slowly(&self, wait: Wait) -> Result<T, TakeError> {
        let (wait, mut patience) = (wait.started(), Patience::new());
        while !self.is_closed() {
            self.await_element(wait, &mut patience)?;
            if let Some(value) = self.poll() {
                return Ok(value);
            }
        }
        // An element may have come in just before the close.
        self.poll().ok_or(TakeError::Closed)
    }

    /// Returns when a take is worth trying again.
    fn await_element(&self, wait: Wait, patience: &mut Patience) -> Result<(), WaitError> {
        wait.check()?;
        if patience.pause() {
            return Ok(());
        }
        let mut back = self.buffer.back();
        if back.is_empty() && !self.closed.load(Relaxed) {
            back.wait(&self.not_empty, wait)?;
        }
        Ok(())
    }

    pub(super) fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        self.move_out(self.buffer.front(), out, limit)
    }

    /// Holds both ends, so that no insert falls between counting the elements and removing them.
    pub(super) fn clear(&self) {
        let mut cleared = Vec::new();
        let (mut front, back) = (self.buffer.front(), self.buffer.back());
        let count = front.pop_into(&mut cleared, usize::MAX);
        drop((back, front));
        self.announce_room(count);
    }

    fn announce_room(&self, places: usize) {
        let _ = (0..places).all(|_| self.not_full.notify_one());
    }

    fn move_out(&self, mut front: Front<'_, T>, out: &mut Vec<T>, limit: usize) -> usize {
        let count = front.pop_into(out, limit);
        drop(front);
        self.announce_room(count);
        count
    }

    pub(super) fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        // Declared first, so that unwinding drops the elements after the lock.
        let mut extracted = Vec::new();
        let mut front = self.buffer.front();
        let count = gather(front.elements(), select);
        self.move_out(front, &mut extracted, count);
        extracted
    }

    /// Removes the oldest element equal to `value`, without allocating.
    pub(super) fn remove(&self, value: &T) -> Option<T>
    where
        T: PartialEq,
    {
        let mut front = self.buffer.front();
        let index = front.elements().position(|element| element == value)?;
        let mut elements = front.elements();
        let oldest = elements.next()?;
        elements
            .take(index)
            .for_each(|next| mem::swap(oldest, next));
        let removed = front.pop();
        drop(front);
        self.not_full.notify_one();
        removed
    }

    pub(super) fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = self
            .buffer
            .front()
            .elements()
            .try_for_each(|element| visit(element));
    }
}
