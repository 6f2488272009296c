//! One place in a broadcast channel's ring.
//!
//! A value lives in a *parcel*, with one *share* for each receiver that there was at its send. A slot
//! hands the shares out. A receiver *claims* its share with one compare-and-swap and clones at leisure,
//! and a sender that needs the slot takes back all that are left. So neither ever waits for the other.
//! Each slot has a parcel of its own. Only while that is still in use does a value go on the heap.
//!
//! - B1. Only one sender at a time writes a slot, and in the order of the values' positions.
//! - B2. Each share of a value is claimed at most once: a receiver asks once for each position, and
//!   only for those sent while it was counted.
//! - B3. `claims` only rises, and rises between two values. So a claim that succeeds shows that
//!   `boxed` has not been replaced since `claims` was read.
//! - B4. A parcel is emptied by whoever gives up its last share, and by nobody else.

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use park::internal::shim::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, UnsafeCell};

struct Parcel<T> {
    /// The shares that have not been given up, whether claimed or not.
    shares: AtomicUsize,
    is_boxed: bool,
    is_full: AtomicBool,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Parcel<T> {
    const fn empty(is_boxed: bool) -> Self {
        Self {
            shares: AtomicUsize::new(0),
            is_boxed,
            is_full: AtomicBool::new(false),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }
}

/// Some of the shares of one value, at least one. The parcel is full and alive while they exist (B4).
pub(super) struct Shares<'a, T> {
    parcel: NonNull<Parcel<T>>,
    count: usize,
    _slot: PhantomData<&'a Slot<T>>,
}

// SAFETY: like an `Arc`, it lets several threads read the value, and any of them drop it.
unsafe impl<T: Send + Sync> Send for Shares<'_, T> {}

impl<T> Shares<'_, T> {
    fn parcel(&self) -> &Parcel<T> {
        // SAFETY: B4.
        unsafe { self.parcel.as_ref() }
    }

    /// # Safety
    ///
    /// No other share may be left, and these must not be used again.
    #[inline]
    unsafe fn take(&mut self) -> T {
        // SAFETY: the caller's promise.
        let value = (self.parcel().value).with_mut(|it| unsafe { (*it).assume_init_read() });
        match self.parcel().is_boxed {
            // SAFETY: as above.
            true => drop(unsafe { Box::from_raw(self.parcel.as_ptr()) }),
            // Pairs with the load in `put`.
            false => self.parcel().is_full.store(false, Release),
        }
        value
    }

    /// The value itself if no other share is left, and otherwise a clone.
    #[inline]
    pub(super) fn into_value(self) -> T
    where
        T: Clone,
    {
        // Pairs with the release of each other share.
        if self.parcel().shares.load(Acquire) == self.count {
            // SAFETY: as just seen, and these are not dropped.
            return unsafe { ManuallyDrop::new(self).take() };
        }
        // SAFETY: nobody writes the value while these shares exist.
        (self.parcel().value).with(|it| unsafe { (*it).assume_init_ref() }.clone())
    }
}

impl<T> Drop for Shares<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.parcel().shares.fetch_sub(self.count, AcqRel) == self.count {
            // SAFETY: these were the last.
            drop(unsafe { self.take() });
        }
    }
}

/// What a slot has of the value at some position.
#[derive(PartialEq)]
pub(super) enum Status {
    NotYet,
    Here,
    /// It has given way to the value at this position.
    Replaced(u64),
}

/// Receivers that keep up are in the slot that was written last, while a sender writes the next.
#[repr(align(64))]
pub(super) struct Slot<T> {
    /// [`published`] of the value's position, or one less while that value is being put in.
    stamp: AtomicU64,
    /// Each claim adds one. The value has `limit - claims` shares that are unclaimed.
    claims: AtomicU64,
    /// Only senders use it, and whoever holds their lock.
    limit: AtomicU64,
    /// The value's parcel, or null for the slot's own.
    boxed: AtomicPtr<Parcel<T>>,
    own: Parcel<T>,
}

// SAFETY: it gives out `Shares` on any thread.
unsafe impl<T: Send + Sync> Sync for Slot<T> {}

const fn published(position: u64) -> u64 {
    2 * position + 2
}

impl<T> Slot<T> {
    pub(super) const fn new() -> Self {
        Self {
            stamp: AtomicU64::new(0),
            claims: AtomicU64::new(0),
            limit: AtomicU64::new(0),
            boxed: AtomicPtr::new(ptr::null_mut()),
            own: Parcel::empty(false),
        }
    }

    #[inline]
    pub(super) fn status(&self, position: u64) -> Status {
        match self.stamp.load(Acquire) {
            stamp if stamp < published(position) => Status::NotYet,
            stamp if stamp == published(position) => Status::Here,
            stamp => Status::Replaced((stamp - 1) / 2),
        }
    }

    /// Whether a receiver has yet to claim the value. The senders' lock must be held.
    pub(super) fn is_unread(&self) -> bool {
        self.claims.load(Acquire) < self.limit.load(Relaxed)
    }

    /// Puts in the value at `position`, for this many `receivers`. Returns what was unclaimed of the
    /// value before it.
    ///
    /// # Safety
    ///
    /// The caller must keep B1, and `receivers` must not be zero.
    #[inline]
    pub(super) unsafe fn put(
        &self,
        position: u64,
        value: T,
        receivers: usize,
    ) -> Option<Shares<'_, T>> {
        let boxed = match self.own.is_full.load(Acquire) {
            true => Box::into_raw(Box::new(Parcel::empty(true))),
            false => ptr::null_mut(),
        };
        // SAFETY: it is null, or was just made.
        let parcel = unsafe { boxed.as_ref() }.unwrap_or(&self.own);
        // SAFETY: an empty parcel has no shares, and only this sender can fill it.
        (parcel.value).with_mut(|it| unsafe { it.write(MaybeUninit::new(value)) });
        parcel.is_full.store(true, Relaxed);
        parcel.shares.store(receivers, Relaxed);

        // Whoever reads the new `claims` must not find the old stamp.
        self.stamp.store(published(position) - 1, Relaxed);
        // SAFETY: the caller's promise.
        let unclaimed = unsafe { self.take_unclaimed() };
        let limit = self.limit.load(Relaxed) + 1 + receivers as u64;
        self.limit.store(limit, Relaxed);
        self.boxed.store(boxed, Release);
        self.stamp.store(published(position), Release);
        unclaimed
    }

    /// Raises `claims` past the limit, so that every claim under way fails.
    ///
    /// # Safety
    ///
    /// The caller must keep B1, and then replace the value or drop the slot.
    #[inline]
    unsafe fn take_unclaimed(&self) -> Option<Shares<'_, T>> {
        let limit = self.limit.load(Relaxed);
        if !self.is_unread() {
            // No claim can be under way (B2).
            self.claims.store(limit + 1, Release);
            return None;
        }
        let count = (limit - self.claims.swap(limit + 1, AcqRel)) as usize;
        // SAFETY: nobody has claimed these, and now nobody can.
        (count > 0).then(|| unsafe { self.shares(self.boxed.load(Relaxed), count) })
    }

    /// # Safety
    ///
    /// The caller must have taken `count` shares, at least one, of the parcel that `boxed` stood for.
    #[inline]
    unsafe fn shares(&self, boxed: *mut Parcel<T>, count: usize) -> Shares<'_, T> {
        Shares {
            parcel: NonNull::new(boxed).unwrap_or(NonNull::from(&self.own)),
            count,
            _slot: PhantomData,
        }
    }

    /// A share of the value at `position`, or `None` if that has been replaced.
    ///
    /// # Safety
    ///
    /// The caller must keep B2, and have seen the value published.
    #[inline]
    pub(super) unsafe fn claim(&self, position: u64) -> Option<Shares<'_, T>> {
        let mut claims = self.claims.load(Acquire);
        while self.status(position) == Status::Here {
            let boxed = self.boxed.load(Acquire);
            match (self.claims).compare_exchange_weak(claims, claims + 1, AcqRel, Acquire) {
                // SAFETY: the share is of this parcel (B3), which had one for the caller (B2).
                Ok(_) => return Some(unsafe { self.shares(boxed, 1) }),
                Err(now) => claims = now,
            }
        }
        None
    }
}

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        // SAFETY: nobody else has the slot.
        drop(unsafe { self.take_unclaimed() });
    }
}
