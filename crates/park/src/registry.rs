//! Where records live, and their reference counts.
//!
//! A thread's first wait makes its record, and that wait may be inside the global allocator or
//! inside `malloc` itself. So records live in a table that grows by whole pages from the system.
//! It never shrinks, and its entries are reused.
//!
//! - R1. An entry holds a record exactly while it is `occupied`. That changes only under `TABLE`,
//!   and is set last and cleared first, so that a forked child finds it true.
//! - R2. A record stays while its count is above zero. A count that has reached zero stays there
//!   until the entry has been emptied.

use std::alloc::Layout;
use std::cell::UnsafeCell;
use std::iter;
use std::mem::MaybeUninit;
use std::num::NonZeroU64;
use std::ops::Deref;
use std::panic::RefUnwindSafe;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};

use crate::record::Record;
use crate::spin_lock::SpinLock;
use crate::sys;

struct Entry {
    record: UnsafeCell<MaybeUninit<Record>>,
    count: AtomicUsize,
    occupied: AtomicBool,
}

// SAFETY: `Record` is `Send` and `Sync`, and is written only while nobody can reach it (R1).
unsafe impl Sync for Entry {}
impl RefUnwindSafe for Entry {}

/// All zeros is an empty one.
struct Chunk {
    entries: [Entry; 64],
    next: AtomicPtr<Chunk>,
}

// SAFETY: see `Chunk`.
static FIRST: Chunk = unsafe { std::mem::zeroed() };
static TABLE: SpinLock<Table> = SpinLock::new(Table);
static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// The right to fill and empty entries.
struct Table;

impl Table {
    fn chunks(&self) -> impl Iterator<Item = &'static Chunk> {
        // SAFETY: a chunk is never freed.
        iter::successors(Some(&FIRST), |chunk| unsafe {
            chunk.next.load(Acquire).as_ref()
        })
    }

    fn entries(&self) -> impl Iterator<Item = &'static Entry> {
        self.chunks().flat_map(|chunk| &chunk.entries)
    }

    fn records(&self) -> impl Iterator<Item = (&'static Entry, &Record)> {
        (self.entries())
            .filter(|entry| entry.occupied.load(Relaxed))
            // SAFETY: R1, and the entry cannot be emptied while the table is borrowed.
            .map(|entry| (entry, unsafe { (*entry.record.get()).assume_init_ref() }))
    }

    /// New references to the records that are `wanted`, but for those about to be freed (R2).
    fn select(&self, wanted: impl Fn(&Record) -> bool) -> impl Iterator<Item = RecordRef> {
        self.records().filter_map(move |(entry, record)| {
            let one_more = |count: usize| (count > 0).then_some(count + 1);
            (wanted(record) && entry.count.try_update(Relaxed, Relaxed, one_more).is_ok())
                .then(|| RecordRef(entry))
        })
    }

    fn insert(&mut self, record: Record) -> RecordRef {
        let vacant = self.entries().find(|entry| !entry.occupied.load(Relaxed));
        let entry = vacant.unwrap_or_else(|| &self.grow().entries[0]);
        // SAFETY: nobody can reach a vacant entry's record (R1).
        unsafe { (*entry.record.get()).write(record) };
        entry.count.store(1, Relaxed);
        entry.occupied.store(true, Release);
        RecordRef(entry)
    }

    #[cold]
    fn grow(&self) -> &'static Chunk {
        let chunk = sys::zeroed_pages(Layout::new::<Chunk>()).cast::<Chunk>();
        let last = self.chunks().last().unwrap_or(&FIRST);
        last.next.store(chunk.as_ptr(), Release);
        // SAFETY: all zeros is a chunk, and it is never freed.
        unsafe { chunk.as_ref() }
    }
}

/// A counted reference to a record.
pub(crate) struct RecordRef(&'static Entry);

impl RecordRef {
    #[inline]
    pub(crate) fn into_raw(self) -> *const () {
        ptr::from_ref(std::mem::ManuallyDrop::new(self).0).cast()
    }

    /// # Safety
    ///
    /// `raw` must be null, or stand for a count that [`into_raw`](Self::into_raw) gave away.
    #[inline]
    pub(crate) unsafe fn from_raw(raw: *const ()) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe { raw.cast::<Entry>().as_ref() }.map(Self)
    }

    #[cold]
    fn free(&mut self) {
        let record = TABLE.with(|_| {
            self.0.occupied.store(false, Release);
            // SAFETY: the count is zero for good (R2), and the entry is vacant from now on (R1).
            unsafe { (*self.0.record.get()).assume_init_read() }
        });
        drop(record);
    }
}

impl Deref for RecordRef {
    type Target = Record;

    #[inline]
    fn deref(&self) -> &Record {
        // SAFETY: this reference is counted (R2).
        unsafe { (*self.0.record.get()).assume_init_ref() }
    }
}

impl Clone for RecordRef {
    #[inline]
    fn clone(&self) -> Self {
        // Leaked handles must not wrap the count.
        if self.0.count.fetch_add(1, Relaxed) > usize::MAX / 2 {
            std::process::abort();
        }
        Self(self.0)
    }
}

impl Drop for RecordRef {
    #[inline]
    fn drop(&mut self) {
        if self.0.count.fetch_sub(1, AcqRel) == 1 {
            self.free();
        }
    }
}

/// The record that is `wanted`, or else a `new` one. Neither closure may wait or allocate.
pub(crate) fn find_or_insert(
    wanted: impl Fn(&Record) -> bool,
    new: impl FnOnce() -> Record,
) -> RecordRef {
    TABLE.with(|table| {
        let found = table.select(wanted).next();
        found.unwrap_or_else(|| table.insert(new()))
    })
}

/// The record with this id, if it still exists.
pub(crate) fn find(id: NonZeroU64) -> Option<RecordRef> {
    TABLE.with(|table| table.select(|record| record.id.as_u64() == id).next())
}

/// Every record, oldest first. This allocates outside the table's lock, which the allocator may need.
#[cfg(feature = "diagnostics")]
pub(crate) fn all() -> Vec<RecordRef> {
    let mut records = Vec::new();
    while let Some(count) = TABLE.with(|table| {
        let count = table.records().count();
        if count > records.capacity() {
            return Some(count);
        }
        records.extend(table.select(|_| true));
        None
    }) {
        records.reserve(2 * count);
    }
    records.sort_unstable_by_key(|record| record.id);
    records
}

#[inline]
pub(crate) fn generation() -> usize {
    GENERATION.load(Relaxed)
}

/// Deals with every thread but `survivor`, which is the caller's record if it has one.
///
/// # Safety
///
/// The caller must be the only thread of a child that has just been forked.
pub(crate) unsafe fn after_fork(survivor: Option<&Record>) {
    GENERATION.fetch_add(1, Relaxed);
    // SAFETY: the caller's promise. The table is sound at every step of a change (R1).
    unsafe { TABLE.recover(|| Table) };
    #[cfg(feature = "diagnostics")]
    // SAFETY: the caller's promise.
    unsafe {
        crate::trace::TASKS.recover(Default::default);
    }
    TABLE.with(|table| {
        for (_, record) in table.records() {
            let survives = survivor.is_some_and(|survivor| ptr::eq(survivor, record));
            // SAFETY: the caller's promise.
            unsafe { record.after_fork(survives) };
        }
    });
}
