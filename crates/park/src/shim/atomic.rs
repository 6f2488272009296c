//! Atomics under loom.
//!
//! Each is one of loom's `AtomicU64`, which starts at zero and holds the value XOR the initial
//! value. Narrow values sit in the top bits, so that sums wrap where they should.

#![allow(missing_docs, reason = "these mirror std's atomics")]

use std::cell::{Cell, RefCell};
use std::panic::RefUnwindSafe;
use std::ptr;
use std::sync::atomic::Ordering::{self, Relaxed};

use super::model::Lazy;

/// A value that fits an atomic.
pub trait Bits: Copy {
    fn to_bits(self) -> u64;
    fn from_bits(bits: u64) -> Self;
}

/// A value with arithmetic.
pub trait Integer: Bits {}

macro_rules! integers {
    ($($name:ident: $t:ty),*) => {$(
        pub type $name = Atomic<$t>;

        impl Integer for $t {}

        impl Bits for $t {
            fn to_bits(self) -> u64 {
                (self as u64) << (64 - <$t>::BITS)
            }

            fn from_bits(bits: u64) -> Self {
                (bits >> (64 - <$t>::BITS)) as $t
            }
        }
    )*};
}

integers!(AtomicU8: u8, AtomicU32: u32, AtomicU64: u64, AtomicI64: i64, AtomicUsize: usize);

pub use {Atomic as AtomicWord, Integer as Primitive};

pub type AtomicBool = Atomic<bool>;

impl Bits for bool {
    fn to_bits(self) -> u64 {
        self.into()
    }

    fn from_bits(bits: u64) -> Self {
        bits != 0
    }
}

pub type AtomicPtr<T> = Atomic<*mut T>;

impl<T> Bits for *mut T {
    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }

    fn from_bits(bits: u64) -> Self {
        ptr::with_exposed_provenance_mut(bits as usize)
    }
}

#[derive(Debug, Default)]
pub struct Atomic<T> {
    initial: T,
    cell: Lazy<loom::sync::atomic::AtomicU64>,
    /// The newest stored form, unseen by loom.
    latest: Cell<u64>,
    stalled: RefCell<Vec<loom::thread::Thread>>,
}

impl<T> RefUnwindSafe for Atomic<T> {}

// SAFETY: all the threads of a model run on one thread of the system.
unsafe impl<T: Bits> Send for Atomic<T> {}
// SAFETY: as above.
unsafe impl<T: Bits> Sync for Atomic<T> {}

impl<T: Bits> Atomic<T> {
    pub const fn new(initial: T) -> Self {
        Self {
            initial,
            cell: Lazy::new(),
            latest: Cell::new(0),
            stalled: RefCell::new(Vec::new()),
        }
    }

    fn wrote(&self, stored: u64) {
        self.latest.set(stored);
        self.stalled.take().iter().for_each(loom::thread::Thread::unpark);
    }

    fn encode(&self, value: T) -> u64 {
        value.to_bits() ^ self.initial.to_bits()
    }

    fn decode(&self, stored: u64) -> T {
        T::from_bits(stored ^ self.initial.to_bits())
    }

    #[track_caller]
    pub fn load(&self, order: Ordering) -> T {
        self.decode(self.cell.get().load(order))
    }

    #[track_caller]
    pub fn store(&self, value: T, order: Ordering) {
        self.cell.get().store(self.encode(value), order);
        self.wrote(self.encode(value));
    }

    #[track_caller]
    pub fn swap(&self, value: T, order: Ordering) -> T {
        let old = self.cell.get().swap(self.encode(value), order);
        self.wrote(self.encode(value));
        self.decode(old)
    }

    #[track_caller]
    pub fn compare_exchange(&self, old: T, new: T, ok: Ordering, err: Ordering) -> Result<T, T> {
        let (old, new) = (self.encode(old), self.encode(new));
        let result = self.cell.get().compare_exchange(old, new, ok, err);
        let result = result.inspect(|_| self.wrote(new));
        result.map(|v| self.decode(v)).map_err(|v| self.decode(v))
    }

    #[track_caller]
    pub fn compare_exchange_weak(&self, old: T, new: T, ok: Ordering, err: Ordering) -> Result<T, T> {
        self.compare_exchange(old, new, ok, err)
    }

    #[track_caller]
    pub fn try_update(
        &self,
        ok: Ordering,
        err: Ordering,
        mut f: impl FnMut(T) -> Option<T>,
    ) -> Result<T, T> {
        let mut old = self.load(err);
        while let Some(new) = f(old) {
            match self.compare_exchange(old, new, ok, err) {
                Ok(old) => return Ok(old),
                Err(now) => old = now,
            }
        }
        Err(old)
    }

    /// One loom operation where the stored form is the value itself, and a loop otherwise.
    fn modify(
        &self,
        order: Ordering,
        direct: impl FnOnce(&loom::sync::atomic::AtomicU64) -> u64,
        f: impl Fn(u64) -> u64,
    ) -> T {
        if self.initial.to_bits() == 0 {
            let old = direct(self.cell.get());
            self.wrote(f(old));
            return T::from_bits(old);
        }
        let result = self.try_update(order, Relaxed, |old| Some(T::from_bits(f(old.to_bits()))));
        result.unwrap_or_else(|old| old)
    }

    fn or(&self, bits: u64, order: Ordering) -> T {
        self.modify(order, |cell| cell.fetch_or(bits, order), |old| old | bits)
    }

    fn and(&self, bits: u64, order: Ordering) -> T {
        self.modify(order, |cell| cell.fetch_and(bits, order), |old| old & bits)
    }

    fn add(&self, bits: u64, order: Ordering) -> T {
        self.modify(order, |cell| cell.fetch_add(bits, order), |old| old.wrapping_add(bits))
    }
}

impl<T: Integer> Atomic<T> {
    pub fn fetch_add(&self, value: T, order: Ordering) -> T {
        self.add(value.to_bits(), order)
    }

    pub fn fetch_sub(&self, value: T, order: Ordering) -> T {
        self.add(value.to_bits().wrapping_neg(), order)
    }

    pub fn fetch_or(&self, value: T, order: Ordering) -> T {
        self.or(value.to_bits(), order)
    }

    pub fn fetch_and(&self, value: T, order: Ordering) -> T {
        self.and(value.to_bits(), order)
    }
}

impl<T> Atomic<*mut T> {
    pub fn fetch_or(&self, bits: usize, order: Ordering) -> *mut T {
        self.or(bits as u64, order)
    }

    pub fn fetch_and(&self, bits: usize, order: Ordering) -> *mut T {
        self.and(bits as u64, order)
    }
}

/// Blocks until `atomic` is not `seen`. Two threads that merely yielded would yield to each other
/// for ever, since loom's scheduler is not fair.
pub fn reload<T>(atomic: &AtomicPtr<T>, seen: *mut T, _pause: impl FnOnce()) -> *mut T {
    while atomic.latest.get() == atomic.encode(seen) {
        atomic.stalled.borrow_mut().push(loom::thread::current());
        loom::thread::park();
    }
    atomic.decode(atomic.latest.get())
}
