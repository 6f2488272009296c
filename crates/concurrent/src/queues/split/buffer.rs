//! A first-in, first-out buffer with a lock at each end.
//!
//! - B1. Each end counts, wrapping, the elements that have passed it. Only the holder of its lock
//!   writes the count, with `Release`, after it has finished with the slots.
//! - B2. An end's *credit* is a number of slots that it may use: full ones at the front, free ones
//!   at the back. It comes from an `Acquire` load of the other end's count or of the next slot's
//!   stamp, and is renewed only when it runs short. So the two ends share no cache line while they
//!   have credit. Only using a slot lowers it.
//! - B3. The full slots belong to the holder of the front lock.
//! - B4. Stamps change just before the count does, so the other end can be ahead of what the counts
//!   allow.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{iter, mem};

use crossbeam_utils::CachePadded;
use locks::{Mutex, MutexGuard};
use park::internal::shim::AtomicUsize;

use super::blocks::Block;
use super::stamped::{self, StampedRing};
use super::store::{Position, Remains, Store};
use crate::queues::look::{Look, Miss, Side};
use crate::queues::reentry::{enter, try_enter};

/// Up to this capacity, a queue is nearly always full or empty. Under loom, both kinds of ring must
/// fit a model.
pub(super) const SMALL: usize = if cfg!(aqs_loom) { 2 } else { 32 };

pub(super) struct Buffer<T> {
    ends: [CachePadded<End<T>>; 2],
    store: Store<T>,
    capacity: usize,
    is_chain: bool,
    /// Owns elements as a mutex does, for the drop check and the auto traits.
    elements: PhantomData<Mutex<T>>,
}

struct End<T> {
    place: Mutex<Place<T>>,
    count: AtomicUsize,
    /// For the buffer's owner, in the cache line of the lock.
    permits: AtomicUsize,
}

struct Place<T> {
    next: Position<T>,
    credit: usize,
}

impl<T> End<T> {
    const fn new() -> CachePadded<Self> {
        CachePadded::new(Self {
            place: Mutex::new(Place {
                next: Position::START,
                credit: 0,
            }),
            count: AtomicUsize::new(0),
            permits: AtomicUsize::new(0),
        })
    }
}

impl<T> Buffer<T> {
    /// A buffer that allocates as it fills, and frees as it empties.
    pub(super) const fn chain(capacity: usize) -> Self {
        Self {
            ends: [End::new(), End::new()],
            store: Store::chain(),
            capacity,
            is_chain: true,
            elements: PhantomData,
        }
    }

    /// A buffer that allocates now and never again.
    #[track_caller]
    pub(super) fn ring(capacity: usize) -> Self {
        let mut buffer = Self::chain(capacity);
        buffer.is_chain = false;
        buffer.store = match capacity <= SMALL {
            true => Store::Stamped(StampedRing::new(capacity)),
            false => Store::Blocks(Block::ring(capacity)),
        };
        buffer
    }

    pub(super) const fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline]
    fn end(&self, side: Side) -> &End<T> {
        &self.ends[side as usize]
    }

    /// B1.
    #[inline]
    pub(super) fn count(&self, side: Side) -> &AtomicUsize {
        &self.end(side).count
    }

    /// How many free slots are promised to permits.
    #[inline]
    pub(super) fn permits(&self) -> &AtomicUsize {
        &self.end(Side::Back).permits
    }

    /// The number of elements at some moment during the call.
    pub(super) fn len(&self) -> usize {
        let count = |side| self.count(side).load(Acquire);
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
    #[inline]
    fn between(&self, taken: usize, put: usize) -> usize {
        let len = put.wrapping_sub(taken);
        match self.store {
            Store::Stamped(_) if len.cast_signed() < 0 => 0,
            _ => len.min(self.capacity),
        }
    }

    /// How many slots the counts allow `side`, whose own count must not change meanwhile.
    #[inline]
    fn slots(&self, side: Side) -> usize {
        let own = self.count(side).load(Relaxed);
        let other = self.count(side.other()).load(Acquire);
        match side {
            Side::Front => self.between(own, other),
            Side::Back => self.capacity - self.between(other, own),
        }
    }

    /// False if the counts allow `side` no slot. This takes no lock.
    #[inline]
    pub(super) fn may_have_slot(&self, side: Side) -> bool {
        let own = self.count(side).load(Acquire);
        let other = self.count(side.other()).load(Acquire);
        match side {
            Side::Front => own != other,
            Side::Back => own.wrapping_sub(other) != self.capacity,
        }
    }

    #[inline]
    fn held<'a>(&'a self, side: Side, place: MutexGuard<'a, Place<T>>) -> Hold<'a, T> {
        Hold {
            buffer: self,
            side,
            place,
        }
    }

    /// Holds an end if that needs no wait.
    #[inline]
    pub(super) fn try_hold(&self, side: Side) -> Option<Hold<'_, T>> {
        Some(self.held(side, try_enter(&self.end(side).place)?))
    }

    #[inline]
    pub(super) fn hold_for(&self, side: Side, look: Look<'_>) -> Result<Hold<'_, T>, Miss> {
        Ok(self.held(side, look.enter(&self.end(side).place)?))
    }

    #[inline]
    pub(super) fn hold(&self, side: Side) -> Hold<'_, T> {
        self.held(side, enter(&self.end(side).place))
    }

    /// How many threads are queued for an end's lock.
    #[cfg(all(test, not(aqs_loom)))]
    pub(super) fn waiters(&self, side: Side) -> usize {
        locks::Lock::waiters(&self.end(side).place).len()
    }

    /// Removes all the elements of a chain in one step, and says how many. A ring keeps its slots, so
    /// it cannot.
    pub(super) fn detach(&self) -> Option<(Remains<T>, usize)> {
        let (Store::Blocks(first), true) = (&self.store, self.is_chain) else {
            return None;
        };
        let (mut front, mut back) = (self.hold(Side::Front), self.hold(Side::Back));
        let len = front.credit_for(usize::MAX);
        front.spend(Side::Front, len);
        let ends = [&mut back.place.next, &mut front.place.next];
        // SAFETY: both ends are held, so the front's credit was all the elements.
        let remains = unsafe { Store::detach(first, ends, len) };
        front.publish(len);
        Some((remains, len))
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        let len = self.len();
        let front = self.ends[Side::Front as usize].place.get_mut().next.fork();
        let store = mem::replace(&mut self.store, Store::chain());
        // SAFETY: this many slots are full, and the buffer is going.
        drop(unsafe { Remains::new(store, front, len) });
    }
}

/// A word that the other end changes when it gives this one a slot.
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
    /// Makes sure of one slot beyond the `kept` ones, by reading one word at most (B2). In a stamped
    /// ring that finds one slot in all.
    #[inline(always)]
    pub(super) fn secure(&mut self, kept: usize) -> Result<(), Obstacle<'a>> {
        if self.place.credit > kept {
            return Ok(());
        }
        let (buffer, place) = (self.buffer, &mut *self.place);
        let (word, seen);
        if let Store::Stamped(ring) = &buffer.store {
            word = ring.stamp(place.next.index);
            seen = word.load(Acquire);
            if stamped::is_full(seen) == (self.side == Side::Front) && kept == 0 {
                place.credit = 1;
            }
        } else {
            word = buffer.count(self.side.other());
            seen = word.load(Acquire);
            let own = buffer.count(self.side).load(Relaxed);
            if self.side == Side::Front {
                place.credit = seen.wrapping_sub(own);
            } else {
                place.credit = buffer.capacity - own.wrapping_sub(seen);
                // SAFETY: the lock guards the writing cursor, and the slots are free (B2).
                unsafe { place.next.cursor.warm(place.credit) };
            }
        }
        match place.credit > kept {
            true => Ok(()),
            false => Err(Obstacle { word, seen }),
        }
    }

    /// The end's credit, renewed from the counts if it is short of `wanted` (B2).
    #[inline]
    pub(super) fn credit_for(&mut self, wanted: usize) -> usize {
        if self.place.credit < wanted {
            self.place.credit = self.place.credit.max(self.buffer.slots(self.side));
        }
        self.place.credit
    }

    /// Requires credit at `side`, which the slots came from.
    #[inline]
    fn spend(&mut self, side: Side, slots: usize) {
        assert!(self.side == side && self.place.credit >= slots);
        self.place.credit -= slots;
    }

    /// B1.
    #[inline]
    fn publish(&self, passed: usize) {
        let count = self.buffer.count(self.side);
        count.store(count.load(Relaxed).wrapping_add(passed), Release);
    }

    /// Appends `value`, in a slot of the back's credit.
    #[inline(always)]
    pub(super) fn push(&mut self, value: T) {
        self.spend(Side::Back, 1);
        let place = &mut *self.place;
        // SAFETY: the lock guards the writing position, and the slots of its credit are free (B2).
        unsafe { (self.buffer.store).write(&mut place.next, place.credit + 1, value) };
        self.publish(1);
    }

    /// Appends the first `count` of `values` in one step, in slots of the back's credit.
    pub(super) fn push_from(&mut self, values: &mut VecDeque<T>, count: usize) {
        assert!(count <= values.len());
        self.spend(Side::Back, count);
        // SAFETY: the lock guards the writing position, and the slots are free (B2).
        unsafe { (self.buffer.store).write_many(&mut self.place.next, values, count) };
        self.publish(count);
    }

    /// Removes the element in a slot of the front's credit.
    #[inline(always)]
    pub(super) fn pop(&mut self) -> T {
        self.spend(Side::Front, 1);
        // SAFETY: the lock guards the reading position, and the slot is full (B2).
        let value = unsafe { self.buffer.store.read(&mut self.place.next) };
        self.publish(1);
        value
    }

    /// Moves `count` elements of the front's credit to `out` in one step.
    pub(super) fn pop_into(&mut self, out: &mut Vec<T>, count: usize) {
        // After this nothing can panic between reading a slot and counting it.
        out.reserve(count);
        self.spend(Side::Front, count);
        // SAFETY: the lock guards the reading position, and the slots are full (B2).
        unsafe { (self.buffer.store).read_many(&mut self.place.next, out, count) };
        self.publish(count);
    }

    /// The elements that are at the front now, oldest first. They are all in its credit.
    pub(super) fn elements(&mut self) -> impl Iterator<Item = &mut T> {
        assert!(self.side == Side::Front);
        let count = self.credit_for(usize::MAX);
        let (store, mut next) = (&self.buffer.store, self.place.next.fork());
        // SAFETY: the slots are full (B2) and ours while `self` is borrowed (B3). There are no more
        // of them than a ring has, so none is lent twice.
        iter::repeat_with(move || unsafe { store.visit(&mut next) }).take(count)
    }
}
