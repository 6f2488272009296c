//! A thread's two words, in native thread-local storage, where a value with no destructor is never
//! destroyed.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::ptr;

thread_local! {
    static ID: Cell<u64> = const { Cell::new(0) };
    static RECORD: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

#[inline]
pub(crate) fn id() -> u64 {
    ID.get()
}

pub(crate) fn set_id(id: u64) {
    ID.set(id);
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
    ID.with(|id| ptr::from_ref(id).addr() as u64)
}
