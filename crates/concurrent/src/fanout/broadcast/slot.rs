//! One place in a broadcast channel's ring.
//!
//! A value lives on the heap, with one *share* for each receiver that there was at its send. A slot
//! hands the shares out. A receiver *claims* its share with one compare-and-swap and clones at leisure,
//! and a sender that needs the slot takes back all that are left. So neither ever waits for the other.
//!
//! - B1. Only one sender at a time writes a slot, and in the order of the values' positions.
//! - B2. Each share of a value is claimed at most once: a receiver asks once for each position, and
//!   only for those sent while it was counted.
//! - B3. `claims` only rises, and rises between two values. So a claim that succeeds shows that
//!   `parcel` has not been replaced since `claims` was read.
//! - B4. A value's memory is freed by whoever gives up its last share, and by nobody else.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use park::internal::shim::{AtomicPtr, AtomicU64, AtomicUsize, UnsafeCell};

struct Parcel<T> {
    /// The shares that have not been given up, whether claimed or not.
    shares: AtomicUsize,
    value: UnsafeCell<T>,
}

/// Some of the shares of one value.
pub(super) struct Shares<T> {
    parcel: NonNull<Parcel<T>>,
    count: usize,
    _owns: PhantomData<T>,
}

// SAFETY: like an `Arc`, it lets several threads read the value, and any of them drop it.
unsafe impl<T: Send + Sync> Send for Shares<T> {}

impl<T> Shares<T> {
    /// The only share of `value`.
    pub(super) fn new(value: T) -> Self {
        let (shares, value) = (AtomicUsize::new(1), UnsafeCell::new(value));
        let parcel = Box::into_raw(Box::new(Parcel { shares, value }));
        // SAFETY: the parcel was made with one share.
        unsafe { Self::claimed(parcel, 1) }
    }

    /// # Safety
    ///
    /// The caller must own `count` shares of `parcel`, at least one, and give them to the result.
    unsafe fn claimed(parcel: *mut Parcel<T>, count: usize) -> Self {
        Self {
            // SAFETY: a parcel that has shares is a live box.
            parcel: unsafe { NonNull::new_unchecked(parcel) },
            count,
            _owns: PhantomData,
        }
    }

    fn parcel(&self) -> &Parcel<T> {
        // SAFETY: B4.
        unsafe { self.parcel.as_ref() }
    }

    fn are_all(&self) -> bool {
        // Pairs with the release of each other share.
        self.parcel().shares.load(Acquire) == self.count
    }

    /// # Safety
    ///
    /// No other share may be left, and these must not be used again.
    unsafe fn unwrap(&mut self) -> T {
        // Shows loom that every clone must be over.
        self.parcel().value.with_mut(|_| ());
        // SAFETY: the caller's promise, and the parcel was made as a box.
        let parcel = unsafe { Box::from_raw(self.parcel.as_ptr()) };
        parcel.value.into_inner()
    }

    /// The value itself, if no other share is left.
    #[inline]
    pub(super) fn try_unwrap(self) -> Result<T, Self> {
        match self.are_all() {
            // SAFETY: as just seen, and these are not dropped.
            true => Ok(unsafe { ManuallyDrop::new(self).unwrap() }),
            false => Err(self),
        }
    }

    #[inline]
    pub(super) fn into_value(self) -> T
    where
        T: Clone,
    {
        // SAFETY: nobody writes the value while these shares exist.
        let clone = |value: *const T| unsafe { T::clone(&*value) };
        (self.try_unwrap()).unwrap_or_else(|shares| shares.parcel().value.with(clone))
    }
}

impl<T> Drop for Shares<T> {
    #[inline]
    fn drop(&mut self) {
        if self.parcel().shares.fetch_sub(self.count, AcqRel) == self.count {
            // SAFETY: these were the last.
            drop(unsafe { self.unwrap() });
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
    parcel: AtomicPtr<Parcel<T>>,
    _owns: PhantomData<Shares<T>>,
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
            parcel: AtomicPtr::new(ptr::null_mut()),
            _owns: PhantomData,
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
    /// The caller must keep B1. `value` must be new, and `receivers` not zero.
    #[inline]
    pub(super) unsafe fn put(
        &self,
        position: u64,
        value: Shares<T>,
        receivers: usize,
    ) -> Option<Shares<T>> {
        let value = ManuallyDrop::new(value);
        value.parcel().shares.store(receivers, Relaxed);
        // Whoever reads the new `claims` must not find the old stamp.
        self.stamp.store(published(position) - 1, Relaxed);
        // SAFETY: the caller's promise.
        let unclaimed = unsafe { self.take_unclaimed() };
        let limit = self.limit.load(Relaxed) + 1 + receivers as u64;
        self.limit.store(limit, Relaxed);
        self.parcel.store(value.parcel.as_ptr(), Release);
        self.stamp.store(published(position), Release);
        unclaimed
    }

    /// Raises `claims` past the limit, so that every claim under way fails.
    ///
    /// # Safety
    ///
    /// The caller must keep B1, and then replace the value or drop the slot.
    #[inline]
    unsafe fn take_unclaimed(&self) -> Option<Shares<T>> {
        let limit = self.limit.load(Relaxed);
        if !self.is_unread() {
            // No claim can be under way (B2).
            self.claims.store(limit + 1, Release);
            return None;
        }
        let count = (limit - self.claims.swap(limit + 1, AcqRel)) as usize;
        // SAFETY: nobody has claimed these, and now nobody can.
        (count > 0).then(|| unsafe { Shares::claimed(self.parcel.load(Relaxed), count) })
    }

    /// A share of the value at `position`, or `None` if that has been replaced.
    ///
    /// # Safety
    ///
    /// The caller must keep B2, and have seen the value published.
    #[inline]
    pub(super) unsafe fn claim(&self, position: u64) -> Option<Shares<T>> {
        let mut claims = self.claims.load(Acquire);
        while self.status(position) == Status::Here {
            let parcel = self.parcel.load(Acquire);
            match (self.claims).compare_exchange_weak(claims, claims + 1, AcqRel, Acquire) {
                // SAFETY: the share is of this parcel (B3), which had one for the caller (B2).
                Ok(_) => return Some(unsafe { Shares::claimed(parcel, 1) }),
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
