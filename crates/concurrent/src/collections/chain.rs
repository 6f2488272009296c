//! The lock-free list under [`ConcurrentLinkedQueue`](super::ConcurrentLinkedQueue).
//!
//! It is Michael and Scott's list with a lagging tail, whose nodes are blocks of slots. As in
//! Ramalhete and Correia's array queue, a push claims a slot and then fills it, and a pop that finds
//! the claim unfulfilled cancels it instead of waiting. So a stalled thread holds nobody up.
//!
//! | A slot goes from | to        | when                                                       |
//! |------------------|-----------|------------------------------------------------------------|
//! | `VACANT`         | `FULL`    | its claimant has written the value: the push takes effect  |
//! | `VACANT`         | `SKIPPED` | a pop needs to get past it: the claimant must claim again  |
//!
//! - L1. Only a slot's claimant writes its value, and never once it is `FULL`. So the bytes of a
//!   full slot can be copied for as long as the block exists, even after a pop.
//! - L2. `taken` passes a slot only once it is `FULL` or `SKIPPED`. Whoever moves it past a full
//!   slot owns the value.
//! - L3. A block gets a successor only once all its slots are claimed, and the head leaves it only
//!   once they are all taken.
//! - L4. The tail is never behind the head. So a block that the head has left is out of reach of
//!   threads that pin later, and is freed when those pinned earlier have finished.
//! - L5. Freeing a block drops no value, so that may happen on any thread and after `T`'s borrows
//!   have ended.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

use crossbeam_epoch::{self as epoch, Guard};
use crossbeam_utils::CachePadded;
use park::internal::Spin;
use park::internal::shim::{AtomicPtr, AtomicU8, AtomicUsize, UnsafeCell};

const VACANT: u8 = 0;
const FULL: u8 = 1;
const SKIPPED: u8 = 2;

/// Blocks double from this many slots, so that a short queue stays small.
const FEWEST_SLOTS: usize = if cfg!(aqs_loom) { 2 } else { 8 };
/// They stop doubling at about this size.
const MOST_BYTES: usize = if cfg!(aqs_loom) { 0 } else { 16 * 1024 };

struct Slot<T> {
    state: AtomicU8,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    /// # Safety
    ///
    /// The value must have been written. Unless `T` is `Copy`, the caller must own it.
    #[inline]
    unsafe fn read(&self) -> T {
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
    unsafe fn fill(&self, value: T) -> Result<(), T> {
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

struct Block<T> {
    /// How many pushes have claimed a slot here. It may run past the number of slots.
    claimed: CachePadded<AtomicUsize>,
    /// The first slot that no pop has passed.
    taken: CachePadded<AtomicUsize>,
    next: AtomicPtr<Block<T>>,
    /// How many slots all the earlier blocks had.
    position: u64,
    slots: Box<[Slot<T>]>,
}

impl<T> Block<T> {
    fn new(position: u64, slots: usize) -> Box<Self> {
        let slot = |_| Slot {
            state: AtomicU8::new(VACANT),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        };
        Box::new(Self {
            claimed: CachePadded::new(AtomicUsize::new(0)),
            taken: CachePadded::new(AtomicUsize::new(0)),
            next: AtomicPtr::new(ptr::null_mut()),
            position,
            slots: (0..slots).map(slot).collect(),
        })
    }

    /// An index that no other call gets. It may be past the last slot.
    #[inline]
    fn claim(&self) -> usize {
        let mut spin = Spin::back_off();
        loop {
            let index = self.claimed.load(Relaxed);
            if step(&self.claimed, index) {
                return index;
            }
            spin.pause();
        }
    }

    /// Whether no slot after `index` has been claimed, here or in a successor.
    #[inline]
    fn ends_at(&self, index: usize) -> bool {
        self.claimed.load(SeqCst) <= index + 1
    }

    /// Links a successor that already holds `value`, so that some push always succeeds. Hands the
    /// value back if another thread links one first.
    #[cold]
    fn extend_with(&self, value: T) -> Result<(), T> {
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
fn step(counter: &AtomicUsize, index: usize) -> bool {
    let stepped = counter.compare_exchange(index, index + 1, SeqCst, SeqCst);
    stepped.is_ok()
}

/// Puts `block` in `place` if that is null, and otherwise hands it back.
fn link<T>(place: &AtomicPtr<Block<T>>, block: Box<Block<T>>) -> Result<(), Box<Block<T>>> {
    let block = Box::into_raw(block);
    match place.compare_exchange(ptr::null_mut(), block, SeqCst, SeqCst) {
        Ok(_) => Ok(()),
        // SAFETY: it came from a box and was never shared.
        Err(_) => Err(unsafe { Box::from_raw(block) }),
    }
}

/// Moves `end` to `to`, unless another thread has moved it from `from` already.
fn advance<T>(end: &AtomicPtr<Block<T>>, from: *const Block<T>, to: *mut Block<T>) -> bool {
    end.compare_exchange(from.cast_mut(), to, SeqCst, SeqCst)
        .is_ok()
}

/// Both ends are null until the first push.
pub(super) struct Chain<T> {
    head: AtomicPtr<Block<T>>,
    tail: AtomicPtr<Block<T>>,
    values: PhantomData<T>,
}

// SAFETY: values are moved or copied between threads, and never lent.
unsafe impl<T: Send> Sync for Chain<T> {}
// No code of the caller's runs during a change.
impl<T> UnwindSafe for Chain<T> {}
impl<T> RefUnwindSafe for Chain<T> {}

impl<T> Chain<T> {
    pub(super) const fn new() -> Self {
        Self {
            head: AtomicPtr::new(ptr::null_mut()),
            tail: AtomicPtr::new(ptr::null_mut()),
            values: PhantomData,
        }
    }

    #[inline]
    pub(super) fn push(&self, mut value: T) {
        let _pinned = epoch::pin();
        loop {
            let tail = self.tail.load(SeqCst);
            // SAFETY: L4.
            let Some(block) = (unsafe { tail.as_ref() }) else {
                self.start();
                continue;
            };
            let pushed = match block.slots.get(block.claim()) {
                // SAFETY: `claim` gave this slot to this call alone.
                Some(slot) => unsafe { slot.fill(value) },
                None => {
                    let pushed = block.extend_with(value);
                    advance(&self.tail, tail, block.next.load(SeqCst));
                    pushed
                }
            };
            match pushed {
                Ok(()) => return,
                Err(unpushed) => value = unpushed,
            }
        }
    }

    #[cold]
    fn start(&self) {
        let _first_wins = link(&self.head, Block::new(0, FEWEST_SLOTS));
        // The head cannot move before a push, nor a push happen while the tail is null.
        advance(&self.tail, ptr::null(), self.head.load(SeqCst));
    }

    #[inline]
    pub(super) fn pop(&self) -> Option<T> {
        let pinned = epoch::pin();
        let mut spin = Spin::back_off();
        loop {
            let (block, index) = self.front(&pinned)?;
            if step(&block.taken, index) {
                // SAFETY: L2.
                return Some(unsafe { block.slots[index].read() });
            }
            spin.pause();
        }
    }

    /// A clone would not do: a pop may drop the value meanwhile.
    pub(super) fn peek(&self) -> Option<T>
    where
        T: Copy,
    {
        let pinned = epoch::pin();
        let (block, index) = self.front(&pinned)?;
        // SAFETY: the slot is full (L1).
        Some(unsafe { block.slots[index].read() })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.front(&epoch::pin()).is_none()
    }

    /// Finds the oldest value's slot, having made sure that no earlier one can still be filled.
    #[inline]
    fn front<'a>(&'a self, pinned: &'a Guard) -> Option<(&'a Block<T>, usize)> {
        loop {
            let head = self.head.load(SeqCst);
            // SAFETY: L4.
            let block = unsafe { head.as_ref() }?;
            let index = block.taken.load(SeqCst);
            let Some(slot) = block.slots.get(index) else {
                // SAFETY: `head` was read under this pin, and all its slots are taken.
                unsafe { self.leave(head, pinned) }?;
                continue;
            };
            if slot.state.load(SeqCst) == FULL {
                return Some((block, index));
            }
            if block.ends_at(index) {
                return None;
            }
            // A later push may have finished, so `None` would be wrong.
            if slot.state.compare_exchange(VACANT, SKIPPED, SeqCst, SeqCst) != Err(FULL) {
                step(&block.taken, index);
            }
        }
    }

    /// Moves the head on from `block`, or returns `None` if that is the last.
    ///
    /// # Safety
    ///
    /// `block` must have been read from the head under `pinned`, and all its slots must be taken.
    #[cold]
    unsafe fn leave(&self, block: *mut Block<T>, pinned: &Guard) -> Option<()> {
        // SAFETY: L4.
        let next = ptr::NonNull::new(unsafe { &*block }.next.load(SeqCst))?.as_ptr();
        advance(&self.tail, block, next); // L4
        if advance(&self.head, block, next) {
            // SAFETY: only one thread moves the head on from a block; L4 and L5.
            unsafe { pinned.defer_unchecked(move || drop(Box::from_raw(block))) };
            // Left alone, each thread would sit on dozens of blocks.
            pinned.flush();
        }
        Some(())
    }

    /// How many slots are claimed and not taken. With no call under way, all of those are full.
    pub(super) fn len(&self) -> usize {
        let _pinned = epoch::pin();
        // SAFETY: L4.
        let Some(head) = (unsafe { self.head.load(SeqCst).as_ref() }) else {
            return 0;
        };
        let start = head.position + head.taken.load(SeqCst) as u64;
        // SAFETY: L4.
        let mut last = unsafe { self.tail.load(SeqCst).as_ref() }.unwrap_or(head);
        // SAFETY: a later block is left later.
        while let Some(next) = unsafe { last.next.load(SeqCst).as_ref() } {
            last = next;
        }
        let end = last.position + last.claimed.load(SeqCst).min(last.slots.len()) as u64;
        usize::try_from(end.saturating_sub(start)).unwrap_or(usize::MAX)
    }

    /// A cursor before the oldest value.
    pub(super) fn cursor(&self) -> Cursor<'_, T> {
        Cursor {
            chain: self,
            block: ptr::null(),
            position: Some(0),
            index: 0,
        }
    }

    /// Drops the values and frees the blocks. After a panic, calling it again carries on.
    fn dismantle(&mut self) {
        // SAFETY: the chain owns the blocks from the head on, and nobody else is using it.
        while let Some(block) = unsafe { self.head.load(Acquire).as_ref() } {
            if std::mem::needs_drop::<T>() {
                for (index, slot) in block
                    .slots
                    .iter()
                    .enumerate()
                    .skip(block.taken.load(Relaxed))
                {
                    block.taken.store(index + 1, Relaxed);
                    if slot.state.load(Acquire) == FULL {
                        // SAFETY: L2.
                        drop(unsafe { slot.read() });
                    }
                }
            }
            let old = self.head.swap(block.next.load(Acquire), Relaxed);
            // SAFETY: as above, and it came from a box.
            drop(unsafe { Box::from_raw(old) });
        }
    }
}

impl<T> Drop for Chain<T> {
    fn drop(&mut self) {
        struct Rest<'a, T>(&'a mut Chain<T>);

        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                self.0.dismantle();
            }
        }

        Rest(self).0.dismantle();
    }
}

/// A walk over the values that takes none of them.
///
/// It is pinned only during a step, so it holds up no reclamation however long it lives.
pub(super) struct Cursor<'a, T> {
    chain: &'a Chain<T>,
    /// Null before the first step. It may have been freed if the head has passed `position`.
    block: *const Block<T>,
    /// The block's, or `None` once the walk has ended.
    position: Option<u64>,
    index: usize,
}

impl<T: Copy> Iterator for Cursor<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        let position = self.position.take()?;
        let _pinned = epoch::pin();
        let head = self.chain.head.load(SeqCst);
        // SAFETY: L4.
        if unsafe { head.as_ref() }?.position > position || self.block.is_null() {
            (self.block, self.index) = (head, 0);
        }
        loop {
            // SAFETY: the head had not left this block when it was read under the pin (L4).
            let block = unsafe { self.block.as_ref() }?;
            let index = self.index.max(block.taken.load(SeqCst));
            self.index = index + 1;
            match block.slots.get(index) {
                None => (self.block, self.index) = (block.next.load(SeqCst), 0),
                Some(slot) if slot.state.load(SeqCst) == FULL => {
                    self.position = Some(block.position);
                    // SAFETY: the slot is full (L1).
                    return Some(unsafe { slot.read() });
                }
                Some(_) if block.ends_at(index) => return None,
                Some(_) => {}
            }
        }
    }
}
