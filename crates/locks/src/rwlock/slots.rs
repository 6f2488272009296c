//! The slots in which readers of a biased lock announce themselves, in place of its state word.
//!
//! One [`Table`] serves every lock. A thread uses one row, and a lock one column at a time, so
//! readers write no cache line in common. A lock's bias goes round three phases:
//!
//! | Phase  | The lock's word           | Readers                                        |
//! |--------|---------------------------|------------------------------------------------|
//! | Off    | zero                      | None is in a slot                              |
//! | Open   | a tag, which has `OPEN`   | May take slots                                 |
//! | Closed | that tag, without `OPEN`  | May be in slots, and must report their leaving |
//!
//! - S1. Each opening has a tag that was never used before. So a slot that a leaked guard still
//!   fills follows its lock through a move and means nothing to any other, and a thread that stalls
//!   cannot mistake a later opening for the one that it saw.
//! - S2. A reader changes its slot and then reads the word. A writer closes the word and then reads
//!   the slots. All of that is `SeqCst`, but for S6, so one of them sees the other.
//! - S3. A bias goes off only if every slot was seen without its tag after it closed.
//! - S4. Read holds are interchangeable. A lock has as many as its filled slots and its count add up
//!   to. A thread gives one up from its slot if that is filled, and otherwise from the count.
//! - S5. A thread that has a hold and sees the bias open empties a slot of its own row with a store.
//!   So another thread may empty that slot only after a moment at which the bias was closed and the
//!   lock had no read hold. Every other change to a slot is a compare-and-swap.
//! - S6. On x86 that store has no fence. The reader and the writer can then miss each other for as
//!   long as it takes to land. That only keeps a writer or an upgrade out. The first waiter under
//!   [`Release::ByHolder`](aqs::Release::ByHolder) tries again on a timer, and both read the slots
//!   when they try.

#![forbid(unsafe_code)]

use std::num::NonZeroUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::compiler_fence;

use park::internal::shim::{AtomicUsize, fence};

use super::table::{EMPTY, Row, Table};

const OFF: usize = 0;
const OPEN: usize = 1;

/// Whether S6 applies. These are the builds in which the first waiter has a timer.
pub(super) const UNFENCED: bool = cfg!(all(
    any(target_arch = "x86", target_arch = "x86_64"),
    not(aqs_fenced),
    not(aqs_loom),
));

/// Names one opening of one lock's bias (S1).
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Tag(usize);

impl Tag {
    /// A new tag, unless a 32-bit process has used them all.
    pub(super) fn next() -> Option<Self> {
        static NEXT: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(2 | OPEN);
        let taken = NEXT.try_update(Relaxed, Relaxed, |tag| tag.checked_add(2));
        taken.ok().map(Self)
    }

    #[inline]
    fn slot_in(self, row: &Row) -> Slot<'_> {
        let word = &row.0[(self.0 & (2 * row.0.len() - 2)) / 2];
        Slot { word, tag: self }
    }
}

/// A slot, as one opening uses it.
pub(super) struct Slot<'a> {
    word: &'a AtomicUsize,
    tag: Tag,
}

impl Slot<'_> {
    #[inline]
    fn is_filled(&self) -> bool {
        self.word.load(SeqCst) == self.tag.0
    }

    #[inline]
    fn try_fill(&self) -> bool {
        let filled = (self.word).compare_exchange(EMPTY, self.tag.0, SeqCst, Relaxed);
        filled.is_ok()
    }

    /// A failure acquires, to pass on the release of a thread that emptied the slot (S4).
    pub(super) fn try_empty(&self) -> bool {
        let emptied = (self.word).compare_exchange(self.tag.0, EMPTY, SeqCst, Acquire);
        emptied.is_ok()
    }
}

/// One reading of the word of a bias that is not off.
#[derive(Clone, Copy)]
pub(super) struct Glance(NonZeroUsize);

impl Glance {
    #[inline]
    pub(super) fn tag(self) -> Tag {
        Tag(self.0.get() | OPEN)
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

/// How a reader's try to leave a slot ended.
pub(super) enum Exit {
    /// It has left, and nobody can be waiting for it.
    Unwatched,
    /// It has left, but the bias has closed, so someone may be.
    Watched,
    /// Nothing has changed.
    NotThere,
}

/// One lock's use of the slots.
pub(super) struct Bias {
    word: AtomicUsize,
    table: Table,
}

impl Bias {
    pub(super) const fn new() -> Self {
        Self {
            word: AtomicUsize::new(OFF),
            table: Table::new(),
        }
    }

    /// The slots that have `tag` in them.
    #[inline]
    pub(super) fn filled(&self, tag: Tag) -> impl Iterator<Item = Slot<'_>> {
        order_for_loom();
        let slots = self.table.rows().map(move |row| tag.slot_in(row));
        slots.filter(Slot::is_filled)
    }

    /// Reads the word, unless the bias is off.
    #[inline]
    pub(super) fn glance(&self) -> Option<Glance> {
        NonZeroUsize::new(self.word.load(SeqCst)).map(Glance)
    }

    /// The tag, while readers may take slots.
    #[inline]
    pub(super) fn open_tag(&self) -> Option<Tag> {
        let word = self.word.load(Acquire);
        (word & OPEN != 0).then_some(Tag(word))
    }

    /// The tag, while the bias is closed.
    pub(super) fn closed_tag(&self) -> Option<Tag> {
        let glance = self.glance().filter(|glance| glance.0.get() & OPEN == 0);
        glance.map(Glance::tag)
    }

    #[inline]
    fn is_still_open(&self, tag: Tag) -> bool {
        order_for_loom();
        self.word.load(SeqCst) == tag.0 // S2
    }

    /// Tries for a read hold in the calling thread's own row.
    #[inline]
    pub(super) fn enter_own_row(&self, tag: Tag) -> Entry {
        match self.table.own_row() {
            row if row.is_nobodys() => Entry::Refused,
            row => self.enter_row(row, tag),
        }
    }

    /// The same for a thread that has no row of its own, which gets one or else shares one.
    pub(super) fn enter_other_row(&self, tag: Tag) -> Entry {
        match self.table.own_row().is_nobodys() {
            false => Entry::Refused,
            true => self.enter_row(self.table.find_row(), tag),
        }
    }

    #[inline]
    fn enter_row(&self, row: &Row, tag: Tag) -> Entry {
        match tag.slot_in(row).try_fill() {
            false => Entry::Refused,
            true if self.is_still_open(tag) => Entry::Entered,
            true => Entry::Late,
        }
    }

    /// Gives up a read hold from the calling thread's own row, if the bias was open at `glance`.
    /// The thread must have had the hold by then (S5).
    #[inline]
    pub(super) fn leave_own_row(&self, glance: Glance) -> Exit {
        // No slot ever holds a closed word.
        let tag = Tag(glance.0.get());
        let slot = tag.slot_in(self.table.own_row());
        if !slot.is_filled() {
            return Exit::NotThere;
        }
        if UNFENCED {
            slot.word.store(EMPTY, Release); // S6
            compiler_fence(SeqCst);
        } else {
            slot.word.store(EMPTY, SeqCst);
        }
        self.exit(tag)
    }

    /// Gives up a read hold from the calling thread's slot, in any row and any phase.
    pub(super) fn leave(&self, tag: Tag) -> Exit {
        let row = self.table.used_row();
        match !row.is_nobodys() && tag.slot_in(row).try_empty() {
            true => self.exit(tag),
            false => Exit::NotThere,
        }
    }

    #[inline]
    fn exit(&self, tag: Tag) -> Exit {
        match self.is_still_open(tag) {
            true => Exit::Unwatched,
            false => Exit::Watched,
        }
    }

    /// Opens a bias that is off, and that no other thread may open.
    pub(super) fn open(&self, tag: Tag) {
        self.word.store(tag.0, SeqCst);
    }

    /// Keeps new readers out of the slots.
    pub(super) fn close(&self) {
        if self.word.load(SeqCst) & OPEN != 0 {
            self.word.fetch_and(!OPEN, SeqCst); // S2
        }
    }

    /// Closes the bias, and counts the slots that might yet empty with no report (S6).
    pub(super) fn unreported_exits(&self) -> u32 {
        if !UNFENCED {
            return 0;
        }
        self.close();
        self.readers().cast_unsigned()
    }

    /// The tag, if the bias is closed and its readers have left.
    pub(super) fn vacated(&self) -> Option<Tag> {
        (self.closed_tag()).filter(|&tag| self.filled(tag).next().is_none())
    }

    /// Turns the bias off if it has been vacated (S3). Only one caller succeeds.
    pub(super) fn try_turn_off(&self) -> bool {
        self.vacated().is_some_and(|Tag(tag)| {
            let turned = (self.word).compare_exchange(tag & !OPEN, OFF, SeqCst, Relaxed);
            turned.is_ok()
        })
    }

    /// How many slots are filled.
    pub(super) fn readers(&self) -> i32 {
        (self.glance()).map_or(0, |glance| self.filled(glance.tag()).count() as i32)
    }
}

/// Loom models `SeqCst` only in fences.
#[inline]
fn order_for_loom() {
    if cfg!(aqs_loom) {
        fence(SeqCst);
    }
}
