//! Reading and writing threads' traces, under the `diagnostics` feature.

#![forbid(unsafe_code)]

use crate::thread::Thread;
use crate::trace::{Mode, Trace};
use crate::{registry, slot};

/// Adds to the calling thread's holds of `resource`, or takes from them.
pub fn count_holds(resource: u64, mode: Mode, change: i32) {
    slot::with(|me| me.trace.with(|trace| trace.count(resource, mode, change)));
}

/// Every thread that has a record, oldest first.
#[must_use]
pub fn threads() -> Vec<Thread> {
    registry::all().into_iter().map(Thread).collect()
}

/// A copy of what `thread` has published.
#[must_use]
pub fn read(thread: &Thread) -> Trace {
    thread.record().trace.with(|trace| trace.clone())
}
