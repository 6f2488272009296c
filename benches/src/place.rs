//! Puts every contender of a round at the same address.
//!
//! The cost of moving a cache line between cores depends on which line it is, and on whether a lock
//! and its data share one. Leaving either to the allocator would favour some contenders by chance.

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ops::Deref;
use std::{fmt, ptr};

/// Two cache lines, which processors fetch in pairs.
#[derive(Clone, Copy)]
#[repr(align(128))]
pub(crate) struct Block(#[expect(dead_code, reason = "storage")] MaybeUninit<[u8; 128]>);

/// Blocks from one round's start to the next: a page and a bit, so both page and offset vary.
const STRIDE: usize = 35;
const STARTS: usize = 16;
const BLOCKS: usize = 4096;

/// The memory that a row's trials take turns in.
pub(crate) struct Arena(Vec<Block>);

impl Arena {
    pub fn new() -> Self {
        Self(vec![Block(MaybeUninit::uninit()); BLOCKS])
    }

    pub fn space(&mut self, round: usize) -> Space<'_> {
        Space(Cell::new(&mut self.0[round % STARTS * STRIDE..]))
    }
}

/// The blocks that a trial has not used yet.
pub(crate) struct Space<'a>(Cell<&'a mut [Block]>);

impl Space<'_> {
    pub fn place<T>(&self, value: T) -> Placed<'_, T> {
        const { assert!(align_of::<T>() <= align_of::<Block>()) };
        let (blocks, rest) = (self.0.take())
            .split_at_mut_checked(size_of::<T>().div_ceil(size_of::<Block>()))
            .expect("too much was placed in one trial");
        self.0.set(rest);
        // SAFETY: `blocks` is never handed out again, is large and aligned enough for a `T`, and may
        // hold any bytes.
        let slot = unsafe { &mut *blocks.as_mut_ptr().cast::<MaybeUninit<T>>() };
        Placed(slot.write(value))
    }
}

/// Owns a value that starts a cache line and shares its lines with nothing else.
pub struct Placed<'a, T>(&'a mut T);

impl<T> Deref for Placed<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.0
    }
}

impl<T> Drop for Placed<'_, T> {
    fn drop(&mut self) {
        // SAFETY: `place` moved the value in, and the arena never reads or drops it.
        unsafe { ptr::drop_in_place(self.0) }
    }
}

impl<T: fmt::Debug> fmt::Debug for Placed<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Space<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Space").finish_non_exhaustive()
    }
}
