//! Seats: rows of a static table, each leased to one living thread at a time.
//!
//! A thread gets the lowest free seat, so the rows in use stay few however many threads have come
//! and gone, and the system gives the table memory only for those. What a thread wrote before it gave
//! its seat back is visible to the seat's next holder. What a row's words mean is for a higher crate
//! to say.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::sys::cpus;

const MOST_SEATS: usize = 1024;
const BITS: usize = usize::BITS as usize;

/// The thread has not asked for a seat.
const UNASKED: usize = MOST_SEATS;
/// It has asked, and found none free.
const REFUSED: usize = MOST_SEATS + 1;
/// It is ending, and might not get to give a seat back.
const BARRED: usize = MOST_SEATS + 2;

/// Whether reading a thread-local is cheap and never allocates. `sys::local_keys` says why not.
pub(crate) const IS_REMEMBERED: bool = cfg!(not(any(
    target_os = "android",
    all(windows, target_env = "gnu")
)));

/// As many words as fill two cache lines, which processors fetch together. They begin as zero.
#[derive(Debug)]
#[repr(align(128))]
pub struct Row(pub [AtomicUsize; 16]);

impl Row {
    /// A row of zeros.
    #[must_use]
    pub const fn zeroed() -> Self {
        Self([const { AtomicUsize::new(0) }; _])
    }

    /// Whether this stands for a seat that its thread does not have. It is then never to be written.
    #[inline]
    #[must_use]
    pub fn is_nobodys(&self) -> bool {
        ptr::eq(self, &raw const NOBODYS)
    }
}

static ROWS: [Row; MOST_SEATS] = [const { Row::zeroed() }; _];
/// A thread that only looks at its row need not ask whether it has one.
static NOBODYS: Row = Row::zeroed();

static TAKEN: [AtomicUsize; MOST_SEATS / BITS] = [const { AtomicUsize::new(0) }; _];
/// How many seats there are. Once they run out, this grows to two for each CPU.
static SEATS: AtomicUsize = AtomicUsize::new(32);
static EVER_LEASED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The row of the thread's [`Seat`], one load away.
    static REMEMBERED: Cell<&'static Row> = const { Cell::new(&NOBODYS) };
}

/// The rows that have ever been leased. A lease and this call are both `SeqCst`.
#[inline]
#[must_use]
pub fn rows_ever_leased() -> &'static [Row] {
    &ROWS[..EVER_LEASED.load(SeqCst)]
}

#[inline]
pub(crate) fn remembered_row() -> &'static Row {
    REMEMBERED.get()
}

#[inline]
pub(crate) fn row_of(seat: Option<&Seat>) -> &'static Row {
    (seat.and_then(|seat| ROWS.get(seat.0.load(Relaxed)))).unwrap_or(&NOBODYS)
}

/// One thread's seat, or the reason why it has none. Only that thread changes it while it lives.
pub(crate) struct Seat(AtomicUsize);

impl Seat {
    pub(crate) const fn new() -> Self {
        Self(AtomicUsize::new(UNASKED))
    }

    /// Takes a seat for the calling thread, whose this must be, unless it has one.
    pub(crate) fn lease(&self) -> Option<&'static Row> {
        let seat = match self.0.load(Relaxed) {
            UNASKED => take_lowest().or_else(|| {
                SEATS.fetch_max((2 * cpus::count()).min(MOST_SEATS), Relaxed);
                self.0.store(REFUSED, Relaxed);
                take_lowest()
            })?,
            REFUSED => take_lowest()?,
            seat => seat,
        };
        let row = ROWS.get(seat)?;
        EVER_LEASED.fetch_max(seat + 1, SeqCst);
        self.0.store(seat, Relaxed);
        if IS_REMEMBERED {
            REMEMBERED.set(row);
        }
        Some(row)
    }

    /// Gives the seat back, if there is one, and takes no other. In a forked child the caller is
    /// not the seat's thread.
    pub(crate) fn give_up(&self) {
        let seat = self.0.swap(BARRED, Relaxed);
        if let Some(row) = ROWS.get(seat) {
            if IS_REMEMBERED && ptr::eq(REMEMBERED.get(), row) {
                REMEMBERED.set(&NOBODYS);
            }
            TAKEN[seat / BITS].fetch_and(!(1 << (seat % BITS)), Release);
        }
    }
}

fn take_lowest() -> Option<usize> {
    let seats = SEATS.load(Relaxed);
    (0..seats).step_by(BITS).find_map(|first| {
        let lowest = |taken: usize| first + taken.trailing_ones() as usize;
        let take =
            |taken| (taken != usize::MAX && lowest(taken) < seats).then(|| taken | (taken + 1));
        let before = TAKEN[first / BITS].try_update(Acquire, Relaxed, take);
        before.ok().map(lowest)
    })
}
