//! A first-in, first-out buffer with a lock at each end.
//!
//! - B1. Each end counts, wrapping, the elements that have passed it. Only the holder of its lock
//!   writes the count, with `Release`, after it has finished with the slots.
//! - B2. An end's *credit* is a number of slots that it may use: full ones at the front, free ones
//!   at the back. It comes from an `Acquire` load of the other end's count, and is renewed only when
//!   it runs out. So the two ends share no cache line while they have credit.
//! - B3. The full slots belong to the holder of the front lock.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{iter, ptr};

use condvar::Condvar;
use crossbeam_utils::CachePadded;
use locks::{Mutex, MutexGuard};
use park::internal::shim::AtomicUsize;
use park::{Wait, WaitError};

use super::blocks::{Block, Cursor, Link};
use super::pace::Pace;
use crate::queues::common::enter;

pub(super) struct Buffer<T> {
    back: CachePadded<End<T>>,
    front: CachePadded<End<T>>,
    first: Link<T>,
    capacity: usize,
    /// Owns elements as a mutex does, for the drop check and the auto traits.
    elements: PhantomData<Mutex<T>>,
}

struct End<T> {
    place: Mutex<Place<T>>,
    count: AtomicUsize,
}

struct Place<T> {
    cursor: Cursor<T>,
    credit: usize,
    pace: Pace,
}

impl<T> End<T> {
    const fn new() -> CachePadded<Self> {
        CachePadded::new(Self {
            place: Mutex::new(Place {
                cursor: Cursor::START,
                credit: 0,
                pace: Pace::new(),
            }),
            count: AtomicUsize::new(0),
        })
    }

    /// B1.
    #[inline]
    fn publish(&self, passed: usize) {
        let count = self.count.load(Relaxed).wrapping_add(passed);
        self.count.store(count, Release);
    }
}

impl<T> Buffer<T> {
    /// A buffer that allocates as it fills, and frees as it empties.
    pub(super) const fn chain(capacity: usize) -> Self {
        Self::starting_at(Link::new(ptr::null_mut()), capacity)
    }

    /// A buffer that allocates now and never again.
    #[track_caller]
    pub(super) fn ring(capacity: usize) -> Self {
        Self::starting_at(Block::ring(capacity), capacity)
    }

    const fn starting_at(first: Link<T>, capacity: usize) -> Self {
        Self {
            back: End::new(),
            front: End::new(),
            first,
            capacity,
            elements: PhantomData,
        }
    }

    pub(super) const fn capacity(&self) -> usize {
        self.capacity
    }

    /// The number of elements at some moment during the call.
    pub(super) fn len(&self) -> usize {
        let mut taken = self.front.count.load(Acquire);
        loop {
            let put = self.back.count.load(Acquire);
            match self.front.count.load(Acquire) {
                same if same == taken => return put.wrapping_sub(taken),
                newer => taken = newer,
            }
        }
    }

    /// The number of elements, if one of the counts cannot change meanwhile.
    #[inline]
    fn difference(&self) -> usize {
        let taken = self.front.count.load(Acquire);
        self.back.count.load(Acquire).wrapping_sub(taken)
    }

    #[inline]
    pub(super) fn back(&self) -> Back<'_, T> {
        // None of the caller's code runs under this lock.
        let place = self.back.place.lock();
        Back {
            buffer: self,
            place,
        }
    }

    #[inline]
    pub(super) fn front(&self) -> Front<'_, T> {
        let place = enter(&self.front.place);
        Front {
            buffer: self,
            place,
        }
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        /// Carries on if an element's `drop` panics.
        struct Rest<'a, T>(&'a mut Cursor<T>, &'a Link<T>, usize);

        impl<T> Rest<'_, T> {
            fn drop_elements(&mut self) {
                while self.2 > 0 {
                    self.2 -= 1;
                    // SAFETY: this many slots are full, and the buffer is ours alone.
                    drop(unsafe { self.0.read(self.1) });
                }
            }
        }

        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                self.drop_elements();
                // SAFETY: the reader has caught up, and the buffer is going.
                unsafe { self.0.free(self.1) };
            }
        }

        let len = self.difference();
        Rest(&mut self.front.place.get_mut().cursor, &self.first, len).drop_elements();
    }
}

/// A hold of the end where elements go in.
pub(super) struct Back<'a, T> {
    buffer: &'a Buffer<T>,
    place: MutexGuard<'a, Place<T>>,
}

impl<T> Back<'_, T> {
    /// Appends `value`, or hands it back if there is no room.
    #[inline]
    pub(super) fn push(&mut self, value: T) -> Result<(), T> {
        let (buffer, place) = (self.buffer, &mut *self.place);
        if place.credit == 0 {
            let room = || buffer.capacity - buffer.difference();
            place.credit = place.pace.renew(buffer.capacity, room);
            if place.credit == 0 {
                return Err(value);
            }
            // SAFETY: the lock guards the writing cursor, and the slots are free (B2).
            unsafe { place.cursor.warm(place.credit) };
        }
        // SAFETY: as above.
        unsafe { place.cursor.write(&buffer.first, place.credit, value) };
        place.credit -= 1;
        buffer.back.publish(1);
        Ok(())
    }

    /// Whether the buffer is empty, and so will stay while this end is held.
    pub(super) fn is_empty(&self) -> bool {
        self.buffer.difference() == 0
    }

    pub(super) fn wait(&mut self, condition: &Condvar, wait: Wait) -> Result<(), WaitError> {
        condition.wait_with(&mut self.place, wait)
    }
}

/// A hold of the end where elements come out.
pub(super) struct Front<'a, T> {
    buffer: &'a Buffer<T>,
    place: MutexGuard<'a, Place<T>>,
}

impl<T> Front<'_, T> {
    /// Renews the credit, and returns it.
    #[inline]
    fn available(&mut self) -> usize {
        self.place.credit = self.buffer.difference();
        self.place.credit
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        let (buffer, place) = (self.buffer, &mut *self.place);
        if place.credit == 0 {
            place.credit = place.pace.renew(buffer.capacity, || buffer.difference());
            if place.credit == 0 {
                return None;
            }
        }
        place.credit -= 1;
        // SAFETY: the lock guards the reading cursor, and the slot is full (B2).
        let value = unsafe { place.cursor.read(&buffer.first) };
        buffer.front.publish(1);
        Some(value)
    }

    /// Moves up to `limit` elements to `out` in one step, and says how many.
    pub(super) fn pop_into(&mut self, out: &mut Vec<T>, limit: usize) -> usize {
        let count = self.available().min(limit);
        // After this nothing can panic between reading a slot and counting it.
        out.reserve(count);
        self.place.credit -= count;
        // SAFETY: the lock guards the reading cursor, and the slots are full (B2).
        out.extend((0..count).map(|_| unsafe { self.place.cursor.read(&self.buffer.first) }));
        self.buffer.front.publish(count);
        count
    }

    /// The elements that are there now, oldest first.
    pub(super) fn elements(&mut self) -> impl Iterator<Item = &mut T> {
        let count = self.available();
        let (mut cursor, first) = (self.place.cursor.fork(), &self.buffer.first);
        // SAFETY: the slots are full (B2) and ours while `self` is borrowed (B3). There are no more
        // of them than a ring has, so none is lent twice.
        iter::repeat_with(move || unsafe { cursor.visit(first) }).take(count)
    }

    /// Whether the buffer is full, and so will stay while this end is held.
    pub(super) fn is_full(&self) -> bool {
        self.buffer.difference() == self.buffer.capacity
    }

    pub(super) fn wait(&mut self, condition: &Condvar, wait: Wait) -> Result<(), WaitError> {
        condition.wait_with(&mut self.place, wait)
    }
}
