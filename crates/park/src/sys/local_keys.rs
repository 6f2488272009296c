//! A thread's two words, under keys of the system's that have no destructor.
//!
//! On these targets std keeps a thread-local on the heap and frees it among the destructors, after
//! which it starts afresh at another address. A thread's id would change while it holds a lock.

use std::ptr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

#[cfg(unix)]
use super::unix::{key, own_native_id};
#[cfg(windows)]
use super::windows::{key, own_native_id};

/// One more than the key, or zero until there is one.
struct Word(AtomicUsize);

static RECORD: Word = Word(AtomicUsize::new(0));
static ID: Word = Word(AtomicUsize::new(0));
/// Used only where a word has 32 bits.
static ID_HIGH: Word = Word(AtomicUsize::new(0));
const NARROW: bool = usize::BITS < u64::BITS;

impl Word {
    #[inline]
    fn get(&self) -> *const () {
        match self.0.load(Acquire) {
            0 => ptr::null(),
            // SAFETY: a key that has been stored is never deleted.
            stored => unsafe { key::get(stored - 1) },
        }
    }

    fn set(&self, value: *const ()) {
        if self.0.load(Acquire) == 0 {
            let new = key::create().unwrap_or_else(|| std::process::abort());
            if self.0.compare_exchange(0, new + 1, AcqRel, Acquire).is_err() {
                // SAFETY: nobody else has seen this key.
                unsafe { key::delete(new) };
            }
        }
        // SAFETY: a key that has been stored is never deleted.
        unsafe { key::set(self.0.load(Acquire) - 1, value) };
    }
}

#[inline]
pub(crate) fn id() -> u64 {
    let high = if NARROW { ID_HIGH.get().addr() } else { 0 };
    (high as u64) << 32 | ID.get().addr() as u64
}

pub(crate) fn set_id(id: u64) {
    if NARROW {
        ID_HIGH.set(ptr::without_provenance((id >> 32) as usize));
    }
    ID.set(ptr::without_provenance(id as usize));
}

#[inline]
pub(crate) fn record() -> *const () {
    RECORD.get()
}

pub(crate) fn set_record(record: *const ()) {
    RECORD.set(record);
}

#[inline]
pub(crate) fn mark() -> u64 {
    own_native_id().expect("a thread's native id is not zero").get() as u64
}
