//! A first-in, first-out buffer with a lock at each end.
//!
//! - B1. Each end counts, wrapping, the elements that have passed it. Only the holder of its lock
//!   writes the count, with `Release`, after it has finished with the slots.
//! - B2. An end's *credit* is a number of slots that it may use: full ones at the front, free ones
//!   at the back. It comes from an `Acquire` load of the other end's count or of the next slot's
//!   stamp, and is renewed only when it runs out. So the two ends share no cache line while they
//!   have credit.
//! - B3. The full slots belong to the holder of the front lock.
//! - B4. A stamp changes just before the count does, so the other end can be one element ahead of
//!   what the counts allow.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;
use std::{iter, ptr};

use crossbeam_utils::CachePadded;
use locks::{Mutex, MutexGuard};
use park::internal::shim::AtomicUsize;
use park::{Wait, WaitError};

use super::blocks::{Block, Cursor, Link};
use super::stamped::{self, StampedRing};
use crate::queues::reentry::{enter, enter_with};

/// Up to this capacity, a queue is nearly always full or empty. Under loom, both kinds of ring must
/// fit a model.
pub(super) const SMALL: usize = if cfg!(aqs_loom) { 2 } else { 32 };

/// Elements go in at the back and come out at the front.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Back,
    Front,
}

impl Side {
    #[inline]
    pub(super) fn other(self) -> Self {
        match self {
            Self::Back => Self::Front,
            Self::Front => Self::Back,
        }
    }
}

pub(super) struct Buffer<T> {
    ends: [CachePadded<End<T>>; 2],
    store: Store<T>,
    capacity: usize,
    /// Owns elements as a mutex does, for the drop check and the auto traits.
    elements: PhantomData<Mutex<T>>,
}

enum Store<T> {
    Blocks(Link<T>),
    Stamped(StampedRing<T>),
}

struct End<T> {
    place: Mutex<Place<T>>,
    count: AtomicUsize,
}

struct Place<T> {
    /// The next slot, in blocks.
    cursor: Cursor<T>,
    /// The next slot, in a stamped ring.
    index: usize,
    credit: usize,
}

impl<T> End<T> {
    const fn new() -> CachePadded<Self> {
        CachePadded::new(Self {
            place: Mutex::new(Place {
                cursor: Cursor::START,
                index: 0,
                credit: 0,
            }),
            count: AtomicUsize::new(0),
        })
    }
}

impl<T> Store<T> {
    /// Empties the next slot.
    ///
    /// # Safety
    ///
    /// `place` must be the front's, and the filling of the slot must have happened before.
    #[inline]
    unsafe fn read(&self, place: &mut Place<T>) -> T {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Blocks(first) => place.cursor.read(first),
                Self::Stamped(ring) => ring.read(&mut place.index),
            }
        }
    }
}

impl<T> Buffer<T> {
    /// A buffer that allocates as it fills, and frees as it empties.
    pub(super) const fn chain(capacity: usize) -> Self {
        Self::over(Store::Blocks(Link::new(ptr::null_mut())), capacity)
    }

    /// A buffer that allocates now and never again.
    #[track_caller]
    pub(super) fn ring(capacity: usize) -> Self {
        let store = match capacity <= SMALL {
            true => Store::Stamped(StampedRing::new(capacity)),
            false => Store::Blocks(Block::ring(capacity)),
        };
        Self::over(store, capacity)
    }

    const fn over(store: Store<T>, capacity: usize) -> Self {
        Self {
            ends: [End::new(), End::new()],
            store,
            capacity,
            elements: PhantomData,
        }
    }

    pub(super) const fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline]
    fn end(&self, side: Side) -> &End<T> {
        &self.ends[side as usize]
    }

    /// The number of elements at some moment during the call.
    pub(super) fn len(&self) -> usize {
        let count = |side| self.end(side).count.load(Acquire);
        let mut taken = count(Side::Front);
        loop {
            let put = count(Side::Back);
            match count(Side::Front) {
                same if same == taken => return self.between(taken, put),
                newer => taken = newer,
            }
        }
    }

    /// The number of elements, from the two counts (B4).
    fn between(&self, taken: usize, put: usize) -> usize {
        match put.wrapping_sub(taken) {
            usize::MAX => 0,
            len => len.min(self.capacity),
        }
    }

    /// Holds an end if that needs no wait. Unlike `try_lock`, this keeps its turn.
    #[inline]
    pub(super) fn try_hold(&self, side: Side) -> Option<Hold<'_, T>> {
        let place = self.end(side).place.try_lock_for(Duration::ZERO)?;
        Some(Hold {
            buffer: self,
            side,
            place,
        })
    }

    pub(super) fn hold_with(&self, side: Side, wait: Wait) -> Result<Hold<'_, T>, WaitError> {
        let place = enter_with(&self.end(side).place, wait)?;
        Ok(Hold {
            buffer: self,
            side,
            place,
        })
    }

    /// How many threads are queued for an end's lock.
    #[cfg(all(test, not(aqs_loom)))]
    pub(super) fn waiters(&self, side: Side) -> usize {
        locks::Lock::waiters(&self.end(side).place).len()
    }

    #[inline]
    pub(super) fn hold(&self, side: Side) -> Hold<'_, T> {
        let place = enter(&self.end(side).place);
        Hold {
            buffer: self,
            side,
            place,
        }
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        /// Carries on if an element's `drop` panics.
        struct Rest<'a, T>(&'a mut Place<T>, &'a Store<T>, usize);

        impl<T> Rest<'_, T> {
            fn drop_elements(&mut self) {
                while self.2 > 0 {
                    self.2 -= 1;
                    // SAFETY: this many slots are full, and the buffer is ours alone.
                    drop(unsafe { self.1.read(self.0) });
                }
            }
        }

        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                self.drop_elements();
                if let Store::Blocks(first) = self.1 {
                    // SAFETY: the reader has caught up, and the buffer is going.
                    unsafe { self.0.cursor.free(first) };
                }
            }
        }

        let len = self.len();
        let front = self.ends[Side::Front as usize].place.get_mut();
        Rest(front, &self.store, len).drop_elements();
    }
}

/// Why an end has no credit: a word that the other end has yet to change.
pub(super) struct Obstacle<'a> {
    word: &'a AtomicUsize,
    seen: usize,
}

impl Obstacle<'_> {
    #[inline]
    pub(super) fn has_moved(&self) -> bool {
        self.word.load(Relaxed) != self.seen
    }
}

/// A hold of one end's lock.
pub(super) struct Hold<'a, T> {
    buffer: &'a Buffer<T>,
    side: Side,
    place: MutexGuard<'a, Place<T>>,
}

impl<'a, T> Hold<'a, T> {
    /// Makes sure of the next slot (B2).
    #[inline]
    pub(super) fn reserve(&mut self) -> Result<(), Obstacle<'a>> {
        if self.place.credit > 0 {
            return Ok(());
        }
        let buffer = self.buffer;
        let word = match &buffer.store {
            Store::Stamped(ring) => ring.stamp(self.place.index),
            Store::Blocks(_) => &buffer.end(self.side.other()).count,
        };
        let (seen, own) = (word.load(Acquire), self.count().load(Relaxed));
        self.place.credit = match (&buffer.store, self.side) {
            (Store::Stamped(_), side) => {
                usize::from(stamped::is_full(seen) == (side == Side::Front))
            }
            (Store::Blocks(_), Side::Front) => seen.wrapping_sub(own),
            (Store::Blocks(_), Side::Back) => {
                let free = buffer.capacity - own.wrapping_sub(seen);
                // SAFETY: the lock guards the writing cursor, and the slots are free (B2).
                unsafe { self.place.cursor.warm(free) };
                free
            }
        };
        match self.place.credit {
            0 => Err(Obstacle { word, seen }),
            _ => Ok(()),
        }
    }

    #[inline]
    fn count(&self) -> &'a AtomicUsize {
        &self.buffer.end(self.side).count
    }

    /// Requires credit at `side`, which the reserved slots came from.
    #[inline]
    fn spend(&mut self, side: Side, slots: usize) {
        assert!(self.side == side && self.place.credit >= slots);
        self.place.credit -= slots;
    }

    /// B1.
    #[inline]
    fn publish(&self, passed: usize) {
        let count = self.count().load(Relaxed).wrapping_add(passed);
        self.count().store(count, Release);
    }

    /// Appends `value`, in the slot that was [reserved](Self::reserve) at the back.
    #[inline]
    pub(super) fn push(&mut self, value: T) {
        self.spend(Side::Back, 1);
        let place = &mut *self.place;
        // SAFETY: the lock guards the writing position, and the slots of its credit are free (B2).
        unsafe {
            match &self.buffer.store {
                Store::Blocks(first) => place.cursor.write(first, place.credit + 1, value),
                Store::Stamped(ring) => ring.write(&mut place.index, value),
            }
        }
        self.publish(1);
    }

    /// Removes the element in the slot that was [reserved](Self::reserve) at the front.
    #[inline]
    pub(super) fn pop(&mut self) -> T {
        self.spend(Side::Front, 1);
        // SAFETY: the lock guards the reading position, and the slot is full (B2).
        let value = unsafe { self.buffer.store.read(&mut self.place) };
        self.publish(1);
        value
    }

    /// Reserves all the elements that there are now, and says how many.
    fn reserve_all(&mut self) -> usize {
        assert!(self.side == Side::Front);
        self.place.credit = self.buffer.len();
        self.place.credit
    }

    /// Moves up to `limit` elements from the front to `out` in one step, and says how many.
    pub(super) fn pop_into(&mut self, out: &mut Vec<T>, limit: usize) -> usize {
        let count = self.reserve_all().min(limit);
        // After this nothing can panic between reading a slot and counting it.
        out.reserve(count);
        self.spend(Side::Front, count);
        // SAFETY: the lock guards the reading position, and the slots are full (B2).
        out.extend((0..count).map(|_| unsafe { self.buffer.store.read(&mut self.place) }));
        self.publish(count);
        count
    }

    /// The elements that are at the front now, oldest first. They count as reserved.
    pub(super) fn elements(&mut self) -> impl Iterator<Item = &mut T> {
        let count = self.reserve_all();
        let (mut cursor, mut index) = (self.place.cursor.fork(), self.place.index);
        let store = &self.buffer.store;
        // SAFETY: the slots are full (B2) and ours while `self` is borrowed (B3). There are no more
        // of them than a ring has, so none is lent twice.
        let next = move || unsafe {
            match store {
                Store::Blocks(first) => cursor.visit(first),
                Store::Stamped(ring) => ring.visit(&mut index),
            }
        };
        iter::repeat_with(next).take(count)
    }

    /// Whether the other end can do nothing, and so will be unable to while this one is held.
    pub(super) fn blocks_other_end(&self) -> bool {
        match self.side {
            Side::Back => self.buffer.len() == 0,
            Side::Front => self.buffer.len() == self.buffer.capacity,
        }
    }
}
