//! The slots in which readers of a biased lock announce themselves, in place of its state word.
//!
//! One table serves every lock. A thread uses one row, and a lock one column at a time, so readers
//! write no cache line in common. A lock's bias goes round three phases:
//!
//! | Phase  | The lock's word     | Readers                                         |
//! |--------|---------------------|-------------------------------------------------|
//! | Off    | zero                | None is in a slot                               |
//! | Open   | a tag, with `OPEN`  | May take slots                                  |
//! | Closed | that tag, without   | May be in slots, and must report their leaving  |
//!
//! - S1. Each opening has a tag that was never used before. So a slot that a leaked guard still
//!   fills follows its lock through a move and means nothing to any other, and a thread that stalls
//!   cannot mistake a later opening for the one that it saw.
//! - S2. A reader changes its slot and then reads the word. A writer closes the word and then reads
//!   the slots. All of that is `SeqCst`, so one of them sees the other.
//! - S3. A bias goes off only if every slot was seen without its tag after it closed.
//! - S4. Read holds are interchangeable among the threads of a row. One that is counted in the state
//!   may empty the slot of another, which then finds it empty and gives up the counted hold.

#![forbid(unsafe_code)]
#![cfg_attr(aqs_loom, allow(clippy::modulo_one, reason = "a model has one slot"))]

use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

use park::internal::shim::{AtomicUsize, fence};

/// How many threads read without sharing a row. A writer reads one slot of each.
pub(super) const ROWS: usize = if cfg!(aqs_loom) { 1 } else { 64 };
/// As many slots as fill a row's two cache lines, which processors fetch together.
const COLUMNS: usize = if cfg!(aqs_loom) { 1 } else { 16 };

const OFF: usize = 0;
const OPEN: usize = 1;
const EMPTY: usize = 0;

#[repr(align(128))]
struct Row([AtomicUsize; COLUMNS]);

struct Table([Row; ROWS]);

impl Table {
    const fn new() -> Self {
        Self([const { Row([const { AtomicUsize::new(EMPTY) }; COLUMNS]) }; ROWS])
    }
}

/// Names one opening of one lock's bias (S1). It is even, and not zero.
#[derive(Clone, Copy)]
pub(super) struct Tag(usize);

impl Tag {
    /// A new tag, unless a 32-bit process has used them all.
    pub(super) fn next() -> Option<Self> {
        static NEXT: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(2);
        let taken = NEXT.try_update(Relaxed, Relaxed, |tag| tag.checked_add(2));
        taken.ok().map(Self)
    }

    #[inline]
    fn of(word: usize) -> Self {
        Self(word & !OPEN)
    }

    #[inline]
    fn is_in(self, slot: &AtomicUsize) -> bool {
        slot.load(SeqCst) == self.0
    }

    #[inline]
    fn slot_in(self, row: &Row) -> &AtomicUsize {
        &row.0[self.0 / 2 % COLUMNS]
    }
}

/// How a reader's try for a slot ended.
pub(super) enum Entry {
    /// It has a read hold.
    Entered,
    /// Nothing has changed.
    Refused,
    /// It filled its slot as the bias closed. It has no hold, but must leave as if it had one.
    Late,
}

/// How a reader left its slot.
pub(super) enum Exit {
    /// Nobody can be waiting for it.
    Unwatched,
    /// The bias has closed, so someone may be.
    Watched,
    /// Its hold is not in its slot, but counted in the state.
    Counted,
}

/// One lock's use of the slots.
pub(super) struct Bias {
    word: AtomicUsize,
    /// Loom's atomics cannot outlive an execution, as a static's would.
    #[cfg(aqs_loom)]
    table: Table,
}

impl Bias {
    pub(super) const fn new() -> Self {
        Self {
            word: AtomicUsize::new(OFF),
            #[cfg(aqs_loom)]
            table: Table::new(),
        }
    }

    #[inline]
    fn rows(&self) -> &[Row; ROWS] {
        cfg_select! {
            aqs_loom => { &self.table.0 }
            _ => {
                static TABLE: Table = Table::new();
                &TABLE.0
            }
        }
    }

    /// Ids are given out in order, so threads that start together get different rows.
    #[inline]
    fn own_slot(&self, tag: Tag) -> &AtomicUsize {
        tag.slot_in(&self.rows()[park::current_id().as_u64().get() as usize % ROWS])
    }

    fn filled(&self, tag: Tag) -> impl Iterator<Item = &AtomicUsize> {
        order_for_loom();
        let slots = self.rows().iter().map(move |row| tag.slot_in(row));
        slots.filter(move |slot| tag.is_in(slot))
    }

    /// The tag, while readers may take slots.
    #[inline]
    pub(super) fn open_tag(&self) -> Option<Tag> {
        let word = self.word.load(Acquire);
        (word & OPEN != 0).then_some(Tag::of(word))
    }

    /// The tag, while readers may be in slots.
    #[inline]
    pub(super) fn tag(&self) -> Option<Tag> {
        let word = self.word.load(Acquire);
        (word != OFF).then_some(Tag::of(word))
    }

    #[inline]
    fn is_still_open(&self, tag: Tag) -> bool {
        order_for_loom();
        self.word.load(SeqCst) == tag.0 | OPEN // S2
    }

    /// Tries for a read hold in the calling thread's slot.
    #[inline]
    pub(super) fn enter(&self, tag: Tag) -> Entry {
        match self
            .own_slot(tag)
            .compare_exchange(EMPTY, tag.0, SeqCst, Relaxed)
        {
            Err(_) => Entry::Refused,
            Ok(_) if self.is_still_open(tag) => Entry::Entered,
            Ok(_) => Entry::Late,
        }
    }

    /// Gives up one of the calling thread's read holds, if its slot has one.
    #[inline]
    pub(super) fn leave(&self, tag: Tag) -> Exit {
        // A failure acquires, to pass on the release of a thread that emptied the slot (S4).
        match self
            .own_slot(tag)
            .compare_exchange(tag.0, EMPTY, SeqCst, Acquire)
        {
            Err(_) => Exit::Counted,
            Ok(_) if self.is_still_open(tag) => Exit::Unwatched,
            Ok(_) => Exit::Watched,
        }
    }

    /// Opens a bias that is off, and that no other thread may open.
    pub(super) fn open(&self, tag: Tag) {
        self.word.store(tag.0 | OPEN, SeqCst);
    }

    /// Keeps new readers out of the slots.
    pub(super) fn close(&self) {
        if self.word.load(SeqCst) & OPEN != 0 {
            self.word.fetch_and(!OPEN, SeqCst); // S2
        }
    }

    /// Turns the bias off if it is closed and its readers have left (S3). Only one caller succeeds.
    pub(super) fn try_turn_off(&self) -> bool {
        let word = self.word.load(SeqCst);
        word != OFF
            && word & OPEN == 0
            && self.filled(Tag(word)).next().is_none()
            && (self.word.compare_exchange(word, OFF, SeqCst, Relaxed)).is_ok()
    }

    /// How many read holds are in slots.
    pub(super) fn readers(&self) -> u32 {
        self.tag().map_or(0, |tag| self.filled(tag).count() as u32)
    }
}

/// Loom models `SeqCst` only in fences.
#[inline]
fn order_for_loom() {
    if cfg!(aqs_loom) {
        fence(SeqCst);
    }
}
