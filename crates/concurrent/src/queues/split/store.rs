//! The slots of a buffer, of either kind, and a position in them.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

use super::blocks::{Cursor, Link};
use super::stamped::StampedRing;

#[repr(u8)] // A plain tag takes the fewest instructions to test.
pub(super) enum Store<T> {
    Blocks(Link<T>),
    Stamped(StampedRing<T>),
}

/// The next slot of one end.
pub(super) struct Position<T> {
    /// In blocks.
    pub(super) cursor: Cursor<T>,
    /// In a stamped ring.
    pub(super) index: usize,
}

impl<T> Position<T> {
    pub(super) const START: Self = Self {
        cursor: Cursor::START,
        index: 0,
    };

    /// Another position at the same slot.
    pub(super) fn fork(&self) -> Self {
        let (cursor, index) = (self.cursor.fork(), self.index);
        Self { cursor, index }
    }
}

impl<T> Store<T> {
    pub(super) const fn chain() -> Self {
        Self::Blocks(Link::new(ptr::null_mut()))
    }

    /// Fills the next slot.
    ///
    /// # Safety
    ///
    /// `at` must be the back's, and the front must be done with the next `free` slots, which are at
    /// least one.
    #[inline]
    pub(super) unsafe fn write(&self, at: &mut Position<T>, free: usize, value: T) {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Blocks(first) => at.cursor.write(first, free, value),
                Self::Stamped(ring) => ring.write(&mut at.index, value),
            }
        }
    }

    /// Fills the next `count` slots from the front of `values`, which has that many.
    ///
    /// # Safety
    ///
    /// `at` must be the back's, and the front must be done with those slots.
    pub(super) unsafe fn write_many(
        &self,
        at: &mut Position<T>,
        values: &mut VecDeque<T>,
        count: usize,
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Blocks(first) => at.cursor.write_many(first, values, count),
                Self::Stamped(ring) => {
                    (values.drain(..count)).for_each(|value| ring.write(&mut at.index, value));
                }
            }
        }
    }

    /// Empties the next slot.
    ///
    /// # Safety
    ///
    /// `at` must be the front's, and the filling of the slot must have happened before.
    #[inline]
    pub(super) unsafe fn read(&self, at: &mut Position<T>) -> T {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Blocks(first) => at.cursor.read(first),
                Self::Stamped(ring) => ring.read(&mut at.index),
            }
        }
    }

    /// Empties the next `count` slots into `out`, which has room for them.
    ///
    /// # Safety
    ///
    /// As for [`read`](Self::read), for each of the slots.
    pub(super) unsafe fn read_many(&self, at: &mut Position<T>, out: &mut Vec<T>, count: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Blocks(first) => at.cursor.read_many(first, out, count),
                Self::Stamped(ring) => out.extend((0..count).map(|_| ring.read(&mut at.index))),
            }
        }
    }

    /// Passes the next slot, and lends its element.
    ///
    /// # Safety
    ///
    /// The filling of the slot must have happened before, and nothing else may use it during `'a`.
    pub(super) unsafe fn visit<'a>(&self, at: &mut Position<T>) -> &'a mut T {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Blocks(first) => at.cursor.visit(first),
                Self::Stamped(ring) => ring.visit(&mut at.index),
            }
        }
    }

    /// Takes all the blocks away, with the `len` elements in them. What is left is an empty chain.
    ///
    /// # Safety
    ///
    /// These must be the positions of the two ends, with `len` full slots between them. If this was
    /// a ring, its slots must not be used again.
    pub(super) unsafe fn detach(
        first: &Link<T>,
        [back, front]: [&mut Position<T>; 2],
        len: usize,
    ) -> Remains<T> {
        *back = Position::START;
        let link = Link::new(first.swap(ptr::null_mut(), Relaxed));
        let front = mem::replace(front, Position::START);
        // SAFETY: the caller's promise, and nothing else leads to the blocks now.
        unsafe { Remains::new(Self::Blocks(link), front, len) }
    }
}

/// Elements that no queue holds any more. Dropping them needs no memory.
pub(super) struct Remains<T> {
    store: Store<T>,
    front: Position<T>,
    len: usize,
}

impl<T> Remains<T> {
    /// # Safety
    ///
    /// The `len` slots from `front` must be all the full ones, and nothing else may use the store.
    pub(super) unsafe fn new(store: Store<T>, front: Position<T>, len: usize) -> Self {
        Self { store, front, len }
    }

    fn drop_elements(&mut self) {
        while self.len > 0 {
            self.len -= 1;
            // SAFETY: the promise made to `new`.
            drop(unsafe { self.store.read(&mut self.front) });
        }
    }
}

impl<T> Drop for Remains<T> {
    fn drop(&mut self) {
        /// Carries on if an element's `drop` panics.
        struct Rest<'a, T>(&'a mut Remains<T>);

        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                self.0.drop_elements();
                if let Store::Blocks(first) = &self.0.store {
                    // SAFETY: the reader has caught up, and the store is going.
                    unsafe { self.0.front.cursor.free(first) };
                }
            }
        }

        Rest(self).0.drop_elements();
    }
}
