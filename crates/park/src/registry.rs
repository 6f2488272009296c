//! The list of all records, and their reference counts.
//!
//! Records come from [`System`], so that a lock inside the global allocator can wait. That rules
//! out `Arc`, whose allocator cannot be chosen.
//!
//! - R1. A record is in the list from its creation until just before it is freed.
//! - R2. A count that has reached zero never rises again.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::cell::Cell;
use std::num::NonZeroU64;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use crate::record::Record;
use crate::spin_lock::SpinLock;

pub(crate) struct Entry {
    record: Record,
    count: AtomicUsize,
    /// Guarded by `LIST`.
    older: Cell<Link>,
    /// Guarded by `LIST`.
    newer: Cell<Link>,
}

type Link = Option<NonNull<Entry>>;

struct List {
    newest: Link,
}

// SAFETY: the list holds only pointers to entries, which any thread may use.
unsafe impl Send for List {}

static LIST: SpinLock<List> = SpinLock::new(List { newest: None });

impl List {
    /// Each entry stays allocated for as long as the list is borrowed (R1).
    fn entries(&self) -> impl Iterator<Item = NonNull<Entry>> {
        // SAFETY: R1, and the borrow shows that `LIST` is locked.
        std::iter::successors(self.newest, |entry| unsafe { entry.as_ref() }.older.get())
    }
}

/// A counted reference to a record.
pub(crate) struct RecordRef(NonNull<Entry>);

// SAFETY: `Record` is `Sync`, the count is atomic, and the links are used only under `LIST`.
unsafe impl Send for RecordRef {}
// SAFETY: as above.
unsafe impl Sync for RecordRef {}
impl UnwindSafe for RecordRef {}
impl RefUnwindSafe for RecordRef {}

impl RecordRef {
    pub(crate) fn new(record: Record) -> Self {
        let layout = Layout::new::<Entry>();
        // SAFETY: an entry is not zero-sized.
        let memory = unsafe { System.alloc(layout) }.cast::<Entry>();
        let this = NonNull::new(memory).unwrap_or_else(|| handle_alloc_error(layout));
        let entry = Entry {
            record,
            count: AtomicUsize::new(1),
            older: Cell::new(None),
            newer: Cell::new(None),
        };
        LIST.with(|list| {
            let older = list.newest.replace(this);
            entry.older.set(older);
            // SAFETY: `this` is fresh memory of the right layout, and `older` is allocated (R1).
            unsafe {
                this.write(entry);
                if let Some(older) = older {
                    older.as_ref().newer.set(Some(this));
                }
            }
        });
        Self(this)
    }

    /// Counts a new reference to `entry`, unless it is about to be freed (R2).
    ///
    /// # Safety
    ///
    /// `entry` must be allocated.
    unsafe fn revive(entry: NonNull<Entry>) -> Option<Self> {
        // SAFETY: the caller's promise.
        let count = unsafe { &entry.as_ref().count };
        let revived = count.try_update(Relaxed, Relaxed, |n| (n > 0).then_some(n + 1));
        revived.ok().map(|_| Self(entry))
    }

    #[inline]
    fn entry(&self) -> &Entry {
        // SAFETY: this reference is counted, so the entry is allocated.
        unsafe { self.0.as_ref() }
    }

    #[cold]
    fn free(&mut self) {
        LIST.with(|list| {
            let (older, newer) = (self.entry().older.get(), self.entry().newer.get());
            // SAFETY: the neighbours are in the list, which is locked (R1).
            unsafe {
                if let Some(older) = older {
                    older.as_ref().newer.set(newer);
                }
                match newer {
                    Some(newer) => newer.as_ref().older.set(older),
                    None => list.newest = older,
                }
            }
        });
        // SAFETY: the count is zero for good (R2) and the list has forgotten the entry.
        unsafe {
            self.0.drop_in_place();
            System.dealloc(self.0.as_ptr().cast(), Layout::new::<Entry>());
        }
    }
}

impl Deref for RecordRef {
    type Target = Record;

    #[inline]
    fn deref(&self) -> &Record {
        &self.entry().record
    }
}

impl Clone for RecordRef {
    #[inline]
    fn clone(&self) -> Self {
        // Leaked handles must not wrap the count.
        if self.entry().count.fetch_add(1, Relaxed) > usize::MAX / 2 {
            std::process::abort();
        }
        Self(self.0)
    }
}

impl Drop for RecordRef {
    #[inline]
    fn drop(&mut self) {
        if self.entry().count.fetch_sub(1, AcqRel) == 1 {
            self.free();
        }
    }
}

/// The record with this id, if it still exists.
pub(crate) fn find(id: NonZeroU64) -> Option<RecordRef> {
    LIST.with(|list| {
        list.entries()
            // SAFETY: the list is locked, so its entries are allocated (R1).
            .filter(|entry| unsafe { entry.as_ref() }.record.id.as_u64() == id)
            // SAFETY: as above.
            .find_map(|entry| unsafe { RecordRef::revive(entry) })
    })
}

/// Every record, oldest first. This allocates outside the list's lock, which the
/// allocator may need.
#[cfg(feature = "diagnostics")]
pub(crate) fn all() -> Vec<RecordRef> {
    let mut records = Vec::new();
    while let Some(count) = LIST.with(|list| {
        let count = list.entries().count();
        if count > records.capacity() {
            return Some(count);
        }
        // SAFETY: the list is locked, so its entries are allocated (R1).
        let revive = |entry| unsafe { RecordRef::revive(entry) };
        records.extend(list.entries().filter_map(revive));
        None
    }) {
        records.reserve(2 * count);
    }
    records.reverse();
    records
}
