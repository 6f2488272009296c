//! Slots in linked blocks, and a cursor that walks them.
//!
//! A *chain* gains blocks at the writer's end and loses them at the reader's. A *ring* is one block
//! linked to itself. Nothing here knows which slots are full: the cursors' owner counts them.

use std::collections::VecDeque;
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::Relaxed;
use std::{ptr, slice};

use park::internal::shim::{AtomicPtr, UnsafeCell};

use crate::queues::capacity::allocate;

type Slot<T> = UnsafeCell<MaybeUninit<T>>;

/// A link to a block. Whatever publishes the block's first element publishes the link too.
pub(super) type Link<T> = AtomicPtr<Block<T>>;

/// A chain's blocks start this small, so that a quiet queue costs little, and then double.
const FIRST_SLOTS: usize = if cfg!(aqs_loom) { 1 } else { 8 };
const MOST_BYTES: usize = 8192;

pub(super) struct Block<T> {
    next: Link<T>,
    slots: Vec<Slot<T>>,
}

impl<T> Block<T> {
    /// Makes a block of the first `len` slots that `slots` has room for.
    fn leak(mut slots: Vec<Slot<T>>, len: usize) -> *mut Self {
        assert!(len <= slots.capacity());
        if cfg!(aqs_loom) {
            slots.resize_with(len, || UnsafeCell::new(MaybeUninit::uninit()));
        } else {
            // SAFETY: there is room, and outside loom a slot is valid when uninitialised.
            unsafe { slots.set_len(len) };
        }
        let next = Link::new(ptr::null_mut());
        Box::into_raw(Box::new(Self { next, slots }))
    }

    /// The first link of a ring of `capacity` slots.
    #[track_caller]
    pub(super) fn ring(capacity: usize) -> Link<T> {
        let block = Self::leak(allocate(capacity), capacity);
        // SAFETY: the block is new, and nobody else has seen it.
        unsafe { (*block).next = Link::new(block) };
        Link::new(block)
    }
}

/// A position between two slots. Every cursor of a queue starts before the block that the queue's
/// `first` link points to, and they all pass the same slots in the same order.
pub(super) struct Cursor<T> {
    /// Null at the start.
    block: *mut Block<T>,
    /// The block's next slot, of which there are `left`.
    slot: *const Slot<T>,
    left: usize,
}

// SAFETY: a cursor moves elements in and out of slots, and is tied to no thread.
unsafe impl<T: Send> Send for Cursor<T> {}

impl<T> Cursor<T> {
    pub(super) const START: Self = Self {
        block: ptr::null_mut(),
        slot: ptr::null(),
        left: 0,
    };

    /// Another cursor at the same position.
    pub(super) fn fork(&self) -> Self {
        Self { ..*self }
    }

    /// Fills the next slot, adding a block if there is none.
    ///
    /// # Safety
    ///
    /// This must be the queue's one writing cursor, and the reader must be done with the next `free`
    /// slots, which are at least one.
    #[inline]
    pub(super) unsafe fn write(&mut self, first: &Link<T>, free: usize, value: T) {
        // SAFETY: the reader frees a block only after the writer has left it.
        unsafe {
            if self.left == 0 {
                self.grow(first, free);
            }
            self.step()
                .with_mut(|slot| slot.write(MaybeUninit::new(value)));
        }
    }

    /// Fills the next `count` slots from the front of `values`, which has that many.
    ///
    /// # Safety
    ///
    /// As for [`write`](Self::write), with `count` free slots.
    pub(super) unsafe fn write_many(
        &mut self,
        first: &Link<T>,
        values: &mut VecDeque<T>,
        mut count: usize,
    ) {
        while count > 0 {
            // SAFETY: as in `write`.
            unsafe {
                if self.left == 0 {
                    self.grow(first, 0);
                }
                let run = self.run(count);
                count -= run.len();
                for (value, slot) in values.drain(..run.len()).zip(run) {
                    slot.with_mut(|slot| slot.write(MaybeUninit::new(value)));
                }
            }
        }
    }

    /// Writes over some of the next `free` slots, so that their cache lines come from the reader's
    /// CPU together. Otherwise each insert's lock would wait for the line of the one before.
    ///
    /// # Safety
    ///
    /// This must be the queue's one writing cursor, and the reader must be done with those slots.
    #[cold]
    pub(super) unsafe fn warm(&self, free: usize) {
        for index in 0..free.min(self.left).min(MOST_BYTES / size_of::<T>().max(1)) {
            // SAFETY: the slot is in the writer's block, which is live, and holds no element.
            unsafe { (*self.slot.add(index)).with_mut(|slot| slot.write_bytes(0, 1)) };
        }
    }

    /// Empties the next slot, freeing the block that this leaves behind.
    ///
    /// # Safety
    ///
    /// This must be the queue's one reading cursor, no fork of it may be used again, and the write
    /// of the slot must have happened before.
    #[inline]
    pub(super) unsafe fn read(&mut self, first: &Link<T>) -> T {
        // SAFETY: the slot has been written, so its block is linked.
        unsafe {
            if self.left == 0 {
                self.shrink(first);
            }
            self.step().with_mut(|slot| (*slot).assume_init_read())
        }
    }

    /// Empties the next `count` slots into `out`, which has room for them.
    ///
    /// # Safety
    ///
    /// As for [`read`](Self::read), for each of the slots.
    pub(super) unsafe fn read_many(&mut self, first: &Link<T>, out: &mut Vec<T>, mut count: usize) {
        while count > 0 {
            // SAFETY: as in `read`.
            unsafe {
                if self.left == 0 {
                    self.shrink(first);
                }
                let run = self.run(count);
                count -= run.len();
                out.extend(
                    (run.iter()).map(|slot| slot.with_mut(|slot| (*slot).assume_init_read())),
                );
            }
        }
    }

    /// Passes the next slot, and lends its element.
    ///
    /// # Safety
    ///
    /// The write of the slot must have happened before, and nothing else may use it during `'a`.
    pub(super) unsafe fn visit<'a>(&mut self, first: &Link<T>) -> &'a mut T {
        // SAFETY: the slot is full, so its block is linked and the ones before it are not freed.
        unsafe {
            if self.left == 0 {
                self.enter(self.link(first).load(Relaxed));
            }
            self.step().with_mut(|slot| (*slot).assume_init_mut())
        }
    }

    /// Frees the last block.
    ///
    /// # Safety
    ///
    /// This must be the reading cursor, level with the writer, and neither may be used again.
    pub(super) unsafe fn free(&mut self, first: &Link<T>) {
        // A ring has its block before any cursor has entered it.
        let unentered = || first.load(Relaxed);
        let block = if self.block.is_null() {
            unentered()
        } else {
            self.block
        };
        if !block.is_null() {
            // SAFETY: it came from `Block::leak`, and the reader has not left it.
            drop(unsafe { Box::from_raw(block) });
        }
    }

    /// Requires a slot left in a live block.
    #[inline]
    unsafe fn step(&mut self) -> &Slot<T> {
        let slot = self.slot;
        self.left -= 1;
        // SAFETY: the slot is in the block, so the next is at most one past its end.
        unsafe {
            self.slot = slot.add(1);
            &*slot
        }
    }

    /// Passes up to `most` slots of the cursor's block, which must be live.
    #[inline]
    unsafe fn run(&mut self, most: usize) -> &[Slot<T>] {
        let (start, len) = (self.slot, most.min(self.left));
        self.left -= len;
        // SAFETY: the slots are in the block, so the next is at most one past its end.
        unsafe {
            self.slot = start.add(len);
            slice::from_raw_parts(start, len)
        }
    }

    /// Requires that the cursor's block, if any, is live.
    unsafe fn link<'a>(&'a self, first: &'a Link<T>) -> &'a Link<T> {
        // SAFETY: required of the caller.
        unsafe { self.block.as_ref() }.map_or(first, |block| &block.next)
    }

    /// Requires that `block` is live.
    unsafe fn enter(&mut self, block: *mut Block<T>) {
        // SAFETY: required of the caller.
        let slots = unsafe { &(*block).slots };
        (self.block, self.slot, self.left) = (block, slots.as_ptr(), slots.len());
    }

    /// Requires what `write` does.
    #[cold]
    unsafe fn grow(&mut self, first: &Link<T>, free: usize) {
        // SAFETY: the writer's block is live, and so is a ring's or a new one.
        unsafe {
            let mut next = self.link(first).load(Relaxed);
            if next.is_null() {
                let wanted = self
                    .block
                    .as_ref()
                    .map_or(FIRST_SLOTS, |block| 2 * block.slots.len());
                let len = wanted.min(MOST_BYTES / size_of::<T>().max(1)).max(1);
                next = Block::leak(Vec::with_capacity(len), len);
                self.link(first).store(next, Relaxed);
            }
            self.enter(next);
            self.warm(free);
        }
    }

    /// Requires what `read` does.
    #[cold]
    unsafe fn shrink(&mut self, first: &Link<T>) {
        let old = self.block;
        // SAFETY: the writer has filled a slot of the next block, so it is done with the old one.
        unsafe {
            self.enter(self.link(first).load(Relaxed));
            if !old.is_null() && old != self.block {
                drop(Box::from_raw(old));
            }
        }
    }
}
