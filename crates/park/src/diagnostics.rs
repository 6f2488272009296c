//! Reading and writing threads' traces, under the `diagnostics` feature.

#![forbid(unsafe_code)]

use crate::holds::{Held, Mode};
use crate::thread::Thread;
use crate::trace::{TASKS, Trace, WaitRecord};
use crate::wait::Wait;
use crate::{registry, slot};

/// Adds to the calling thread's holds of `resource`, or takes from them.
#[inline]
pub fn count_holds(resource: u64, mode: Mode, change: i32) {
    slot::with(|me| me.holds.count(resource, mode, change));
}

/// Every thread that has a record, oldest first.
#[must_use]
pub fn threads() -> Vec<Thread> {
    registry::all().into_iter().map(Thread).collect()
}

/// A copy of what `thread` has published. Its holds are exact if a later copy shows the same wait.
#[must_use]
pub fn read(thread: &Thread) -> (Trace, Held) {
    let record = thread.record();
    (record.trace.read(Trace::clone), record.holds.read())
}

/// Whether `thread` is running under a token that is cancelled.
#[must_use]
pub fn is_under_cancelled_token(thread: &Thread) -> bool {
    let shown = thread.record().tokens.shown.read(Clone::clone);
    (shown.and_then(|token| token.upgrade())).is_some_and(|token| token.is_cancelled())
}

/// The wait of an async task, which [`tasks`] lists until this is dropped.
#[derive(Debug)]
pub struct TaskWait(u64);

impl TaskWait {
    /// `serial` must be higher than that of any earlier wait of a task.
    #[must_use]
    pub fn begin(wait: &Wait, serial: u64) -> Self {
        let wait = wait.describe(serial);
        TASKS.with(|tasks| tasks.insert(serial, wait));
        Self(serial)
    }
}

impl Drop for TaskWait {
    fn drop(&mut self) {
        TASKS.with(|tasks| tasks.remove(&self.0));
    }
}

/// The waits of async tasks, oldest first.
#[must_use]
pub fn tasks() -> Vec<WaitRecord> {
    TASKS.read(|tasks| tasks.values().copied().collect())
}
