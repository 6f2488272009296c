//! Finding the calling thread's record.
//!
//! The slot has no destructor, so it can be read at any point of a thread's life. An exit hook
//! empties it. If the thread waits again after that, the slot is refilled under the same id.

use std::cell::{Cell, UnsafeCell};
use std::mem::ManuallyDrop;

use crate::id::ThreadId;
use crate::record::Record;
use crate::registry::{self, RecordRef};
use crate::shim::thread_local;
use crate::sys;

struct Slot {
    id: Cell<Option<ThreadId>>,
    /// Written only by `replace`.
    record: UnsafeCell<ManuallyDrop<Option<RecordRef>>>,
}

thread_local! {
    static SLOT: Slot = const {
        Slot {
            id: Cell::new(None),
            record: UnsafeCell::new(ManuallyDrop::new(None)),
        }
    };
}

/// The id of the calling thread. This is cheaper than `current().id()`.
#[inline]
#[must_use]
pub fn current_id() -> ThreadId {
    SLOT.with(|slot| slot.id.get()).unwrap_or_else(first_id)
}

#[cold]
fn first_id() -> ThreadId {
    with(|record| record.id)
}

/// Lends the calling thread's record without touching its count.
#[inline]
pub(crate) fn with<R>(f: impl FnOnce(&RecordRef) -> R) -> R {
    let slot = SLOT.with(|slot| slot.record.get());
    loop {
        // SAFETY: the slot lives as long as the thread. Once full it is written only when a spawned
        // thread starts and when a thread exits, and neither happens inside `f`.
        match unsafe { &**slot } {
            Some(record) => return f(record),
            None => fill(),
        }
    }
}

/// This must not ask std about the thread: the allocator can wait while std drops its handle.
#[cold]
fn fill() {
    let record = match SLOT.with(|slot| slot.id.get()) {
        None => RecordRef::new(Record::new(ThreadId::next(), sys::thread_name())),
        Some(id) => {
            let record = registry::find(id.as_u64())
                .unwrap_or_else(|| RecordRef::new(Record::new(id, None)));
            // The exit hook has run, so it is too late to ask.
            record.learn_name(|| None);
            record
        }
    };
    install(record);
}

/// Makes `record` the calling thread's.
pub(crate) fn install(record: RecordRef) {
    SLOT.with(|slot| slot.id.set(Some(record.id)));
    replace(Some(record));
    sys::at_exit(|| replace(None));
}

fn replace(record: Option<RecordRef>) {
    if let Some(record) = &record {
        record.set_ended(false);
    }
    // SAFETY: no loan from `with` is outstanding: see there.
    let old = SLOT.with(|slot| unsafe { std::mem::replace(&mut **slot.record.get(), record) });
    if let Some(old) = old {
        old.set_ended(true);
    }
}

/// Loom's threads are not the system's, so the slot's own destructor stands in for the hook.
#[cfg(aqs_loom)]
impl Drop for Slot {
    fn drop(&mut self) {
        self.record.get_mut().take();
    }
}
