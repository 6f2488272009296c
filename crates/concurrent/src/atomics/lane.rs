//! Lanes: a few numbers, each held by at most one live thread in the process.
//!
//! Every cell of an adder has a word for each lane. Such a word has a single writer, and so needs
//! no locked instruction. A thread asks for a lane when it first meets contention, and returns it
//! when it ends; the next holder carries on from the values that it left.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use park::internal::shim::{fence, thread_local};

/// With a cell's other two words, these fill 128 bytes.
pub(super) const LANES: usize = if cfg!(aqs_loom) { 2 } else { 14 };
/// The thread has no lane, and may ask for one.
const NONE: usize = usize::MAX;
/// The thread is asking for a lane or is ending, and must not ask.
const BARRED: usize = usize::MAX - 1;

/// One bit for each lane that nobody holds. A static cannot be one of loom's atomics, so the
/// hand-over is ordered by `SeqCst` fences, which loom does see.
static FREE: AtomicU32 = AtomicU32::new((1 << LANES) - 1);

thread_local! {
    /// Has no destructor, so reading it is one load at any point of the thread's life.
    static LANE: Cell<usize> = const { Cell::new(NONE) };
    static LEASE: Lease = const { Lease(Cell::new(None)) };
}

/// Returns the lane when the thread ends.
struct Lease(Cell<Option<usize>>);

impl Drop for Lease {
    fn drop(&mut self) {
        let _ = LANE.try_with(|lane| lane.set(BARRED));
        if let Some(lane) = self.0.get() {
            // Pairs with the fence in `claim`.
            fence(SeqCst);
            FREE.fetch_or(1 << lane, Relaxed);
        }
    }
}

/// The calling thread's lane, or a number from `LANES` up if it has none.
#[inline]
pub(super) fn current() -> usize {
    LANE.with(Cell::get)
}

/// Gives the calling thread a lane if it has none and one is free.
#[inline]
pub(super) fn request() {
    if FREE.load(Relaxed) != 0 && current() == NONE {
        claim();
    }
}

#[cold]
fn claim() {
    // Registering the destructor may allocate, and the allocator may use an adder.
    LANE.with(|lane| lane.set(BARRED));
    let _ = LEASE.try_with(|lease| {
        let without_lowest = |free: u32| Some(free & free.checked_sub(1)?);
        let taken = FREE.try_update(Relaxed, Relaxed, without_lowest).ok();
        fence(SeqCst);
        lease
            .0
            .set(taken.map(|free| free.trailing_zeros() as usize));
        LANE.with(|lane| lane.set(lease.0.get().unwrap_or(NONE)));
    });
}
