//! The core of the striped counters: padded cells, and each thread's choice among them.
//!
//! There are no cells until the owner reports contention on its base word. From then on a thread's
//! *probe* picks its cell. A cell remembers its latest visitor, and a thread that finds another's
//! mark has collided. It sometimes rehashes its probe, and more rarely doubles the table, up to the
//! number of CPUs. Marks are only hints: any thread may use any cell at any time.
//!
//! - S1. A table is never changed or freed while the stripes are borrowed. A larger one is put in
//!   front of it, so cells never move, and all the older tables together are smaller than the newest.

use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::AssertUnwindSafe;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;
use park::internal::shim::{AtomicBool, AtomicPtr, AtomicUsize, UnsafeCell, thread_local};

use super::random::mix;

/// One collision proves little: the other thread may have stopped running.
const REHASH_EVERY: u32 = 2;
const GROW_EVERY: u32 = if cfg!(aqs_loom) { 2 } else { 16 };

struct Probe {
    hash: Cell<usize>,
    collisions: Cell<u32>,
}

thread_local! {
    static PROBE: Probe = const {
        Probe {
            hash: Cell::new(0),
            collisions: Cell::new(0),
        }
    };
}

impl Probe {
    #[inline]
    fn mark(&self) -> usize {
        // A model must run the same way each time, which addresses do not.
        match cfg!(aqs_loom) {
            true => park::current_id().as_u64().get() as usize,
            false => ptr::from_ref(self).addr(),
        }
    }

    fn rehash(&self) {
        self.hash.set(match cfg!(aqs_loom) {
            true => self.hash.get() + 1,
            false => mix(self.hash.get().wrapping_add(self.mark()) as u64) as usize,
        });
    }
}

/// A number other than zero that no other live thread has.
#[inline]
pub(super) fn thread_mark() -> usize {
    PROBE.with(Probe::mark)
}

struct Stripe<C> {
    visitor: AtomicUsize,
    cell: C,
}

/// Aligned so that no busy neighbour on the heap shares its cache line.
#[repr(align(64))]
struct Table<C> {
    /// The length is a power of two.
    stripes: Box<[CachePadded<Stripe<C>>]>,
    older: *mut Table<C>,
    /// Stands for the other fields, so that loom sees them written and read.
    fields: AssertUnwindSafe<UnsafeCell<()>>,
}

impl<C> Table<C> {
    #[inline]
    fn stripe(&self, probe: &Probe) -> &Stripe<C> {
        &self.stripes[probe.hash.get() & (self.stripes.len() - 1)]
    }
}

/// A growing set of cells of type `C`.
pub(super) struct Striped<C> {
    newest: AtomicPtr<Table<C>>,
    /// Held by the one thread that is adding a table. Nobody waits for it, so a counter can be used
    /// inside the allocator that the table comes from.
    growing: AtomicBool,
    cells: PhantomData<C>,
}

impl<C: Sync> Striped<C> {
    pub(super) const fn new() -> Self {
        Self {
            newest: AtomicPtr::new(ptr::null_mut()),
            growing: AtomicBool::new(false),
            cells: PhantomData,
        }
    }

    #[inline]
    fn newest(&self) -> Option<&Table<C>> {
        // SAFETY: S1, and the load pairs with the store in `grow`.
        let table = unsafe { self.newest.load(Acquire).as_ref() }?;
        table.fields.with(|_| ());
        Some(table)
    }

    /// The calling thread's cell, or `None` while there are no cells. `fresh` makes new ones.
    #[inline]
    pub(super) fn mine(&self, fresh: impl Fn() -> C) -> Option<&C> {
        let table = self.newest()?;
        PROBE.with(|probe| {
            let stripe = table.stripe(probe);
            if stripe.visitor.load(Relaxed) == probe.mark() {
                Some(&stripe.cell)
            } else {
                Some(self.collide(table, probe, fresh))
            }
        })
    }

    #[cold]
    fn collide<'a>(&self, table: &'a Table<C>, probe: &Probe, fresh: impl Fn() -> C) -> &'a C {
        let collisions = probe.collisions.get().wrapping_add(1);
        probe.collisions.set(collisions);
        if collisions.is_multiple_of(REHASH_EVERY) {
            probe.rehash();
        }
        if collisions.is_multiple_of(GROW_EVERY) {
            self.grow(2 * table.stripes.len(), fresh);
        }
        let stripe = table.stripe(probe);
        stripe.visitor.store(probe.mark(), Relaxed);
        &stripe.cell
    }

    /// Makes the first cells, because the base word is contended.
    #[cold]
    pub(super) fn spread(&self, fresh: impl Fn() -> C) {
        self.grow(2, fresh);
    }

    /// Adds a table of `len` cells, unless there is one, it is too large or another is being added.
    fn grow(&self, len: usize, fresh: impl Fn() -> C) {
        if self.growing.swap(true, Acquire) {
            return;
        }
        if self.newest().is_none_or(|table| table.stripes.len() < len) && len <= most_cells() {
            let stripe = |_| {
                let (visitor, cell) = (AtomicUsize::new(0), fresh());
                CachePadded::new(Stripe { visitor, cell })
            };
            let table = Box::new(Table {
                stripes: (0..len).map(stripe).collect(),
                older: self.newest.load(Relaxed),
                fields: AssertUnwindSafe(UnsafeCell::new(())),
            });
            table.fields.with_mut(|_| ());
            self.newest.store(Box::into_raw(table), Release);
        }
        self.growing.store(false, Release);
    }

    /// Every cell that has ever been handed out.
    pub(super) fn cells(&self) -> impl Iterator<Item = &C> {
        // SAFETY: S1.
        std::iter::successors(self.newest(), |table| unsafe { table.older.as_ref() })
            .flat_map(|table| &table.stripes)
            .map(|stripe| &stripe.cell)
    }
}

impl<C> Drop for Striped<C> {
    fn drop(&mut self) {
        let mut table = self.newest.load(Acquire);
        while !table.is_null() {
            // SAFETY: each table came from a box and is in the list once, and no borrow is left.
            table = unsafe { Box::from_raw(table) }.older;
        }
    }
}

/// The number of CPUs, rounded up to a power of two and at least 2.
fn most_cells() -> usize {
    // Not a `OnceLock`: counting the CPUs allocates, and the allocator may come back here.
    static MOST: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
    if cfg!(aqs_loom) {
        return 4;
    }
    if MOST.load(Relaxed) == 0 {
        let cpus = std::thread::available_parallelism().map_or(1, usize::from);
        MOST.store(cpus.next_power_of_two().max(2), Relaxed);
    }
    MOST.load(Relaxed)
}

#[cfg(all(test, not(aqs_loom)))]
mod tests {
    use super::*;

    #[test]
    fn endless_collisions_grow_the_table_only_to_the_number_of_cpus() {
        let striped = Striped::new();
        assert!(striped.mine(|| ()).is_none());
        striped.spread(|| ());
        for _ in 0..10_000 {
            let table = striped.newest().unwrap();
            PROBE.with(|probe| table.stripe(probe).visitor.store(1, Relaxed));
            striped.mine(|| ()).unwrap();
        }
        assert_eq!(striped.newest().unwrap().stripes.len(), most_cells());
        assert_eq!(striped.cells().count(), 2 * most_cells() - 2);
    }
}
