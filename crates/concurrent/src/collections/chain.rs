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
//! - L6. A block is counted. The list has one count, and a thread that [keeps](super::kept) the block
//!   has another, with which it may use the block's slots unpinned, but not follow its link.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

use crossbeam_epoch::{self as epoch, Guard};
use park::internal::Spin;
use park::internal::shim::AtomicPtr;

use super::block::{Block, FEWEST_SLOTS, FULL, SKIPPED, VACANT, link, step};
use super::kept::End;

/// A pinned call keeps its block at one slot in this many. So a thread that goes from queue to queue
/// seldom pays for a count, and no block of a short queue or of large values is kept.
const KEEP_EVERY: usize = if cfg!(aqs_loom) { 1 } else { 32 };

/// Moves `end` to `to`, unless another thread has moved it from `from` already.
fn advance<T>(end: &AtomicPtr<Block<T>>, from: *const Block<T>, to: *mut Block<T>) -> bool {
    end.compare_exchange(from.cast_mut(), to, SeqCst, SeqCst)
        .is_ok()
}

/// Has the calling thread keep `block`, if it is time to at the slot `index`.
///
/// # Safety
///
/// `block` must have been read from one of a chain's ends, under a pin that still lasts.
#[inline]
unsafe fn keep<T>(end: End, block: *const Block<T>, index: usize) {
    #[allow(clippy::modulo_one, reason = "a model keeps every block")]
    if index % KEEP_EVERY == KEEP_EVERY - 1 {
        // SAFETY: L4, L5 and L6.
        unsafe { end.keep(block) };
    }
}

/// Stops the calling thread from keeping a block that is of no more use.
fn forget<T>(block: *const Block<T>) {
    End::Head.forget(block);
    End::Tail.forget(block);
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
        let tail = self.tail.load(SeqCst);
        if End::Tail.keeps(tail) {
            // SAFETY: L6.
            let block = unsafe { &*tail };
            if let Some(slot) = block.slots.get(block.claim()) {
                // SAFETY: `claim` gave this slot to this call alone.
                match unsafe { slot.fill(value) } {
                    Ok(()) => return,
                    Err(unpushed) => value = unpushed,
                }
            }
        }
        self.push_pinned(value);
    }

    fn push_pinned(&self, mut value: T) {
        let _pinned = epoch::pin();
        loop {
            let tail = self.tail.load(SeqCst);
            // SAFETY: L4.
            let Some(block) = (unsafe { tail.as_ref() }) else {
                self.start();
                continue;
            };
            let index = block.claim();
            let pushed = match block.slots.get(index) {
                // SAFETY: `claim` gave this slot to this call alone. The pin keeps the block alive.
                Some(slot) => unsafe {
                    slot.fill(value).inspect(|()| keep(End::Tail, tail, index))
                },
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
        let head = self.head.load(SeqCst);
        if End::Head.keeps(head) {
            // SAFETY: L6.
            if let taken @ Some(_) = unsafe { &*head }.take_if_full() {
                return taken;
            }
        }
        self.pop_pinned()
    }

    fn pop_pinned(&self) -> Option<T> {
        let pinned = epoch::pin();
        let mut spin = Spin::back_off();
        loop {
            let (head, index) = self.front(&pinned)?;
            // SAFETY: L4.
            let block = unsafe { &*head };
            if step(&block.taken, index) {
                // SAFETY: it was the head under this pin.
                unsafe { keep(End::Head, head, index) };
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
        // SAFETY: L4, and the slot is full (L1).
        Some(unsafe { (&(*block).slots)[index].read() })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.front(&epoch::pin()).is_none()
    }

    /// Finds the oldest value's slot, having made sure that no earlier one can still be filled.
    #[inline]
    fn front(&self, pinned: &Guard) -> Option<(*const Block<T>, usize)> {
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
                return Some((head, index));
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
        forget(block);
        if advance(&self.head, block, next) {
            // SAFETY: only one thread moves the head on from a block; L4 and L5.
            unsafe { pinned.defer_unchecked(move || drop(Arc::from_raw(block))) };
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
            forget(old);
            // SAFETY: as above, and this is the list's count (L6).
            drop(unsafe { Arc::from_raw(old) });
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
