//! Where records live, and their reference counts.
//!
//! A thread's first wait makes its record, and that wait may be inside the global allocator or
//! inside `malloc` itself. So records live in a table that grows by whole pages from the system.
//! It never shrinks, and its entries are reused.
//!
//! - R1. An entry is `occupied` from before its record is written until after that is dropped.
//! - R2. An entry holds a record while its count is above zero. A count that has reached zero stays
//!   there until the entry is filled again.
//! - R3. Entries are filled only under `FILLING`. Nothing else takes that lock, so a thread that stalls
//!   in a query, or while it frees a record, holds up nobody's first wait.

use std::alloc::Layout;
use std::cell::UnsafeCell;
use std::iter;
use std::mem::MaybeUninit;
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::Deref;
use std::panic::RefUnwindSafe;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};

use crate::record::Record;
use crate::spin_lock::SpinLock;
use crate::sys;

struct Entry {
    record: UnsafeCell<MaybeUninit<Record>>,
    count: AtomicUsize,
    occupied: AtomicBool,
    keys: Keys,
}

/// What a search goes by. It can be read without a reference to the record.
pub(crate) struct Keys {
    id: AtomicU64,
    /// What the system calls the thread, or zero once it has ended and another may be called that.
    native_id: AtomicUsize,
    /// Whether its thread has ever had the record.
    installed: AtomicBool,
}

impl Keys {
    pub(crate) fn id(&self) -> u64 {
        self.id.load(Relaxed)
    }

    pub(crate) fn has_native_id(&self, id: Option<NonZeroUsize>) -> bool {
        id.is_some_and(|id| self.native_id.load(Relaxed) == id.get())
    }

    pub(crate) fn is_installed(&self) -> bool {
        self.installed.load(Relaxed)
    }
}

// SAFETY: `Record` is `Send` and `Sync`, and is written only while nobody can reach it (R2).
unsafe impl Sync for Entry {}
impl RefUnwindSafe for Entry {}

/// All zeros is an empty one.
struct Chunk {
    entries: [Entry; 64],
    next: AtomicPtr<Chunk>,
}

// SAFETY: see `Chunk`.
static FIRST: Chunk = unsafe { std::mem::zeroed() };
static FILLING: SpinLock<()> = SpinLock::new(());
static GENERATION: AtomicUsize = AtomicUsize::new(0);

fn chunks() -> impl Iterator<Item = &'static Chunk> {
    // SAFETY: a chunk is never freed.
    iter::successors(Some(&FIRST), |chunk| unsafe {
        chunk.next.load(Acquire).as_ref()
    })
}

fn entries() -> impl Iterator<Item = &'static Entry> {
    chunks().flat_map(|chunk| &chunk.entries)
}

/// New references to the records that are `wanted`, but for those about to be freed (R2). Without
/// `FILLING`, an entry may be filled again after its keys have been read.
fn select(wanted: impl Fn(&Keys) -> bool) -> impl Iterator<Item = RecordRef> {
    let one_more = |count: usize| (count > 0).then_some(count + 1);
    entries()
        .filter(move |entry| wanted(&entry.keys))
        .filter(move |entry| entry.count.try_update(Acquire, Relaxed, one_more).is_ok())
        .map(RecordRef)
}

/// The caller holds `FILLING` (R3).
fn insert(record: Record, native_id: Option<NonZeroUsize>) -> RecordRef {
    let vacant = entries().find(|entry| !entry.occupied.load(Acquire));
    let entry = vacant.unwrap_or_else(|| &grow().entries[0]);
    entry.occupied.store(true, Relaxed);
    entry.keys.id.store(record.id.as_u64().get(), Relaxed);
    (entry.keys.native_id).store(native_id.map_or(0, NonZeroUsize::get), Relaxed);
    entry.keys.installed.store(false, Relaxed);
    // SAFETY: nobody can reach a vacant entry's record (R1, R2).
    unsafe { (*entry.record.get()).write(record) };
    entry.count.store(1, Release);
    RecordRef(entry)
}

#[cold]
fn grow() -> &'static Chunk {
    let chunk = sys::zeroed_pages(Layout::new::<Chunk>()).cast::<Chunk>();
    let last = chunks().last().unwrap_or(&FIRST);
    last.next.store(chunk.as_ptr(), Release);
    // SAFETY: all zeros is a chunk, and it is never freed.
    unsafe { chunk.as_ref() }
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

    /// Publishes that the record's thread has it.
    pub(crate) fn mark_installed(&self) {
        self.0.keys.installed.store(true, Relaxed);
    }

    /// Publishes that the record's thread has gone, and that another may have its native id.
    pub(crate) fn forget_native_id(&self) {
        self.0.keys.native_id.store(0, Relaxed);
    }

    #[cold]
    fn free(&mut self) {
        // SAFETY: the count is zero for good (R2), and the entry is not yet vacant (R1).
        unsafe { (*self.0.record.get()).assume_init_drop() };
        self.0.occupied.store(false, Release);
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
    wanted: impl Fn(&Keys) -> bool,
    native_id: Option<NonZeroUsize>,
    new: impl FnOnce() -> Record,
) -> RecordRef {
    FILLING.with(|()| {
        select(wanted)
            .next()
            .unwrap_or_else(|| insert(new(), native_id))
    })
}

/// The record with this id, if it still exists.
pub(crate) fn find(id: NonZeroU64) -> Option<RecordRef> {
    select(|keys| keys.id() == id.get()).find(|record| record.id.as_u64() == id)
}

/// Every record, oldest first.
#[cfg(feature = "diagnostics")]
pub(crate) fn all() -> Vec<RecordRef> {
    let mut records = Vec::from_iter(select(|_| true));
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
    // SAFETY: the caller's promise. The table is sound at every step of a change (R1, R2).
    unsafe { FILLING.recover(|| ()) };
    #[cfg(feature = "diagnostics")]
    // SAFETY: the caller's promise.
    unsafe {
        crate::trace::TASKS.recover(Default::default);
    }
    for record in select(|_| true) {
        let survives = survivor.is_some_and(|survivor| ptr::eq(survivor, &*record));
        if !survives {
            record.forget_native_id();
        }
        // SAFETY: the caller's promise.
        unsafe { record.after_fork(survives) };
    }
}
