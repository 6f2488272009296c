//! A ring in which each slot says for itself whether it is full.
//!
//! A small queue is nearly always full or empty, so its speed is that of one hand-off. Here the
//! element and the news of it cross between CPUs in one cache line, and so does the news of room.
//!
//! - T1. A slot's *stamp* counts its changes, so it is odd exactly while the slot is full. It is
//!   raised with `Release`, by the thread that has just filled or emptied the slot.

use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{Relaxed, Release};

use park::internal::shim::{AtomicUsize, UnsafeCell};

use crate::queues::capacity::allocate;

#[repr(align(64))]
struct Slot<T> {
    stamp: AtomicUsize,
    value: UnsafeCell<MaybeUninit<T>>,
}

pub(super) struct StampedRing<T>(Vec<Slot<T>>);

// SAFETY: the methods that reach an element give it to one thread at a time.
unsafe impl<T: Send> Sync for StampedRing<T> {}

/// Whether a slot with this stamp holds an element.
#[inline]
pub(super) fn is_full(stamp: usize) -> bool {
    stamp % 2 == 1
}

impl<T> StampedRing<T> {
    #[track_caller]
    pub(super) fn new(capacity: usize) -> Self {
        let mut slots = allocate(capacity);
        slots.resize_with(capacity, || Slot {
            stamp: AtomicUsize::new(0),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        });
        Self(slots)
    }

    #[inline]
    pub(super) fn stamp(&self, index: usize) -> &AtomicUsize {
        &self.0[index].stamp
    }

    /// Fills the slot at `index`, and moves `index` on.
    ///
    /// # Safety
    ///
    /// The emptying of the slot, if any, must have happened before, and nothing else may fill it.
    #[inline]
    pub(super) unsafe fn write(&self, index: &mut usize, value: T) {
        let slot = self.step(index);
        let stamp = slot.stamp.load(Relaxed);
        // SAFETY: the caller's promise.
        slot.value
            .with_mut(|place| unsafe { place.cast::<T>().write(value) });
        slot.stamp.store(stamp.wrapping_add(1), Release);
    }

    /// Empties the slot at `index`, and moves `index` on.
    ///
    /// # Safety
    ///
    /// The filling of the slot must have happened before, and nothing else may use its element.
    #[inline]
    pub(super) unsafe fn read(&self, index: &mut usize) -> T {
        let slot = self.step(index);
        let stamp = slot.stamp.load(Relaxed);
        // SAFETY: the caller's promise.
        let value = slot
            .value
            .with_mut(|place| unsafe { place.cast::<T>().read() });
        slot.stamp.store(stamp.wrapping_add(1), Release);
        value
    }

    /// Lends the element at `index`, and moves `index` on.
    ///
    /// # Safety
    ///
    /// The filling of the slot must have happened before, and nothing else may use it during `'a`.
    pub(super) unsafe fn visit<'a>(&self, index: &mut usize) -> &'a mut T {
        // SAFETY: the caller's promise.
        (self.step(index).value).with_mut(|place| unsafe { &mut *place.cast::<T>() })
    }

    #[inline]
    fn step(&self, index: &mut usize) -> &Slot<T> {
        let slot = &self.0[*index];
        *index = if *index + 1 == self.0.len() {
            0
        } else {
            *index + 1
        };
        slot
    }
}
