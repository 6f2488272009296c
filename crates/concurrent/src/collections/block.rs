//! The blocks of a [chain](super::chain), whose invariants are cited here.

use std::mem::MaybeUninit;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crossbeam_utils::CachePadded;
use park::internal::Spin;
use park::internal::shim::{AtomicPtr, AtomicU8, AtomicUsize, UnsafeCell};

pub(super) const VACANT: u8 = 0;
pub(super) const FULL: u8 = 1;
pub(super) const SKIPPED: u8 = 2;

/// Blocks double from this many slots, so that a short queue stays small.
pub(super) const FEWEST_SLOTS: usize = if cfg!(aqs_loom) { 2 } else { 8 };
/// They stop doubling at about this size.
const MOST_BYTES: usize = if cfg!(aqs_loom) { 0 } else { 16 * 1024 };

pub(super) struct Slot<T> {
    pub(super) state: AtomicU8,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    /// # Safety
    ///
    /// The value must have been written. Unless `T` is `Copy`, the caller must own it.
    #[inline]
    pub(super) unsafe fn read(&self) -> T {
        // SAFETY: the caller's promise, and L1.
        self.value
            .with(|value| unsafe { (*value).assume_init_read() })
    }

    /// Stores `value`, or hands it back if the slot has been skipped.
    ///
    /// # Safety
    ///
    /// The caller must have claimed the slot, and call this once.
    #[inline]
    pub(super) unsafe fn fill(&self, value: T) -> Result<(), T> {
        // SAFETY: nobody else touches the value before the slot is full (L1).
        self.value
            .with_mut(|slot| unsafe { slot.write(MaybeUninit::new(value)) });
        match self.state.compare_exchange(VACANT, FULL, SeqCst, Relaxed) {
            Ok(_) => Ok(()),
            // SAFETY: written above, and nobody else reads a skipped slot.
            Err(_) => Err(unsafe { self.read() }),
        }
    }
}

pub(super) struct Block<T> {
    /// How many pushes have claimed a slot here. It may run past the number of slots.
    pub(super) claimed: CachePadded<AtomicUsize>,
    /// The first slot that no pop has passed.
    pub(super) taken: CachePadded<AtomicUsize>,
    pub(super) next: AtomicPtr<Block<T>>,
    /// How many slots all the earlier blocks had.
    pub(super) position: u64,
    pub(super) slots: Box<[Slot<T>]>,
}

impl<T> Block<T> {
    pub(super) fn new(position: u64, slots: usize) -> Arc<Self> {
        let slot = |_| Slot {
            state: AtomicU8::new(VACANT),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        };
        Arc::new(Self {
            claimed: CachePadded::new(AtomicUsize::new(0)),
            taken: CachePadded::new(AtomicUsize::new(0)),
            next: AtomicPtr::new(ptr::null_mut()),
            position,
            slots: (0..slots).map(slot).collect(),
        })
    }

    /// An index that no other call gets. It may be past the last slot.
    #[inline]
    pub(super) fn claim(&self) -> usize {
        let mut spin = Spin::back_off();
        loop {
            let index = self.claimed.load(Relaxed);
            if step(&self.claimed, index) {
                return index;
            }
            spin.pause();
        }
    }

    /// Takes the oldest value, unless its slot is not full.
    #[inline]
    pub(super) fn take_if_full(&self) -> Option<T> {
        let mut spin = Spin::back_off();
        loop {
            let index = self.taken.load(SeqCst);
            let slot = (self.slots.get(index)).filter(|slot| slot.state.load(SeqCst) == FULL)?;
            if step(&self.taken, index) {
                // SAFETY: L2.
                return Some(unsafe { slot.read() });
            }
            spin.pause();
        }
    }

    /// Whether no slot after `index` has been claimed, here or in a successor.
    #[inline]
    pub(super) fn ends_at(&self, index: usize) -> bool {
        self.claimed.load(SeqCst) <= index + 1
    }

    /// Links a successor that already holds `value`, so that some push always succeeds. Hands the
    /// value back if another thread links one first.
    #[cold]
    pub(super) fn extend_with(&self, value: T) -> Result<(), T> {
        if !self.next.load(SeqCst).is_null() {
            return Err(value);
        }
        let most = (MOST_BYTES / size_of::<Slot<T>>()).max(FEWEST_SLOTS);
        let len = self.slots.len();
        let new = Self::new(self.position + len as u64, most.min(2 * len));
        new.claimed.store(1, Relaxed);
        // SAFETY: the block is still private.
        unsafe { new.slots[0].fill(value) }?;
        // SAFETY: the block was not linked, so the value written above is still this thread's.
        link(&self.next, new).map_err(|new| unsafe { new.slots[0].read() })
    }
}

/// Moves `counter` past `index`, and says whether it was this call that did.
#[inline]
pub(super) fn step(counter: &AtomicUsize, index: usize) -> bool {
    let stepped = counter.compare_exchange(index, index + 1, SeqCst, SeqCst);
    stepped.is_ok()
}

/// Puts `block` in `place` if that is null, and otherwise hands it back.
pub(super) fn link<T>(
    place: &AtomicPtr<Block<T>>,
    block: Arc<Block<T>>,
) -> Result<(), Arc<Block<T>>> {
    let block = Arc::into_raw(block).cast_mut();
    match place.compare_exchange(ptr::null_mut(), block, SeqCst, SeqCst) {
        Ok(_) => Ok(()),
        // SAFETY: it came from `into_raw` and was never shared.
        Err(_) => Err(unsafe { Arc::from_raw(block) }),
    }
}
