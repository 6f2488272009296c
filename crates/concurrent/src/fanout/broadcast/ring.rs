//! The ring of a broadcast channel, and a receiver's place in it.
//!
//! Values are numbered from zero by their *position*, which picks their slot. Senders take a lock. A
//! receiver takes it only to be counted and to leave, which is what keeps B2 of [`slot`](super::slot).

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;
use locks::Mutex;
use park::internal::shim::AtomicU64;

use super::error::RecvError;
use super::slot::{Shares, Slot, Status};
use crate::fanout::ends::Side;

struct Tail {
    lock: Mutex<()>,
    /// The position of the next value. It changes under the lock, as does the count of receivers.
    next: AtomicU64,
}

pub(super) struct Ring<T> {
    slots: Box<[Slot<T>]>,
    tail: CachePadded<Tail>,
    pub(super) senders: Side,
    pub(super) receivers: Side,
}

// None of the caller's code runs under the lock.
impl<T> UnwindSafe for Ring<T> {}
impl<T> RefUnwindSafe for Ring<T> {}

impl<T> Ring<T> {
    #[track_caller]
    pub(super) fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "`capacity` must be at least 1");
        let mut slots = Vec::new();
        assert!(
            slots.try_reserve_exact(capacity).is_ok(),
            "a `capacity` of {capacity} is too large to allocate"
        );
        slots.resize_with(capacity, Slot::new);
        Self {
            slots: slots.into(),
            tail: CachePadded::new(Tail {
                lock: Mutex::new(()),
                next: AtomicU64::new(0),
            }),
            senders: Side::new(1, "broadcast::Receiver"),
            receivers: Side::new(0, "broadcast::Sender"),
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    fn slot(&self, position: u64) -> &Slot<T> {
        &self.slots[(position % self.slots.len() as u64) as usize]
    }

    /// The position of the oldest value that is kept once `sent` have been sent.
    fn oldest(&self, sent: u64) -> u64 {
        sent.saturating_sub(self.slots.len() as u64)
    }

    /// Returns how many receivers `value` is for, or hands it back if there is none.
    #[inline]
    pub(super) fn send(&self, value: T) -> Result<usize, T> {
        let locked = self.tail.lock.lock();
        let receivers = self.receivers.count();
        if receivers == 0 {
            return Err(value);
        }
        let position = self.tail.next.load(Relaxed);
        // SAFETY: the lock keeps B1, and there is a receiver.
        let _dropped_last = unsafe { self.slot(position).put(position, value, receivers) };
        self.tail.next.store(position + 1, Release);
        drop(locked);
        self.senders.announce();
        Ok(receivers)
    }

    /// How many of the values kept are still to be read by some receiver.
    pub(super) fn unread(&self) -> usize {
        let _locked = self.tail.lock.lock();
        let sent = self.tail.next.load(Relaxed);
        let newest_first = (self.oldest(sent)..sent).rev();
        (newest_first.take_while(|&position| self.slot(position).is_unread())).count()
    }

    pub(super) fn describe(&self, end: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(end)
            .field("capacity", &self.capacity())
            .field("senders", &self.senders)
            .field("receivers", &self.receivers)
            .finish_non_exhaustive()
    }
}

/// A receiver that the ring counts.
pub(super) struct Cursor<T> {
    ring: Arc<Ring<T>>,
    /// The position to read next. Whoever moves it past a position may claim that value, or reports
    /// it lost.
    next: AtomicU64,
}

impl<T> Cursor<T> {
    pub(super) fn new(ring: &Arc<Ring<T>>) -> Self {
        let _locked = ring.tail.lock.lock();
        ring.receivers.join();
        Self {
            ring: Arc::clone(ring),
            next: AtomicU64::new(ring.tail.next.load(Relaxed)),
        }
    }

    #[inline]
    pub(super) fn ring(&self) -> &Arc<Ring<T>> {
        &self.ring
    }

    /// How many values have been sent that it has neither read nor been told that it lost.
    pub(super) fn behind(&self) -> u64 {
        let sent = self.ring.tail.next.load(Acquire);
        sent.saturating_sub(self.next.load(Relaxed))
    }

    /// The next value or the reason that there is none, or `None` if one may yet come.
    #[inline]
    pub(super) fn look(&self) -> Option<Result<Shares<'_, T>, RecvError>> {
        // Read first, so that a send before the close is not missed.
        let is_closed = self.ring.senders.is_gone();
        loop {
            let position = self.next.load(Relaxed);
            let slot = self.ring.slot(position);
            if slot.status(position) == Status::NotYet {
                return is_closed.then_some(Err(RecvError::Closed));
            }
            let step = (self.next).compare_exchange(position, position + 1, Relaxed, Relaxed);
            if step.is_ok() {
                // SAFETY: the position is this call's alone, and not from before `new` (B2).
                let share = unsafe { slot.claim(position) };
                return Some(share.ok_or_else(|| self.skip_lost(position)));
            }
        }
    }

    /// Moves on to the oldest value kept, having found the one at `lost` replaced.
    #[cold]
    fn skip_lost(&self, lost: u64) -> RecvError {
        let mut sent = self.ring.tail.next.load(Acquire);
        if let Status::Replaced(by) = self.ring.slot(lost).status(lost) {
            // That send may not have moved the tail yet.
            sent = sent.max(by + 1);
        }
        let oldest = self.ring.oldest(sent);
        let skip = |next| (next < oldest).then_some(oldest);
        let skipped = self.next.try_update(Relaxed, Relaxed, skip);
        RecvError::Lagged(1 + skipped.map_or(0, |next| oldest - next))
    }
}

/// Gives up its share of each value that it has not read.
impl<T> Drop for Cursor<T> {
    fn drop(&mut self) {
        let ring = &*self.ring;
        let locked = ring.tail.lock.lock();
        let (_wakes_last, sent) = (ring.receivers.leave(), ring.tail.next.load(Relaxed));
        drop(locked);
        for position in self.next.load(Relaxed).max(ring.oldest(sent))..sent {
            // SAFETY: it was counted for these, and has claimed none of them (B2).
            drop(unsafe { ring.slot(position).claim(position) });
        }
    }
}
