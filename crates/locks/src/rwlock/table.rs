//! The table of slots that every biased lock uses: a row for a thread, and a column for a lock.
//!
//! A thread that has a [seat](park::internal::seat) has that row to itself. There are enough seats
//! for the machine's CPUs, and the threads that are left over share a few further rows. A scan reads
//! only the rows that have been used.

#![forbid(unsafe_code)]

pub(super) const EMPTY: usize = 0;

#[cfg(aqs_loom)]
pub(super) use modelled::{Row, Table};
#[cfg(not(aqs_loom))]
pub(super) use real::{Row, Table};

#[cfg(not(aqs_loom))]
mod real {
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::{Relaxed, SeqCst};

    use park::internal::seat;
    pub(crate) use park::internal::seat::Row;

    static SHARED: [Row; 32] = [const { Row::zeroed() }; _];
    static IS_SHARING: AtomicBool = AtomicBool::new(false);

    /// Ids are given out in order, so threads that start together get different rows.
    fn shared_row() -> &'static Row {
        &SHARED[park::current_id().as_u64().get() as usize % SHARED.len()]
    }

    pub(crate) struct Table;

    impl Table {
        pub(crate) const fn new() -> Self {
            Self
        }

        /// The row that only the calling thread fills, or else nobody's, which stays empty.
        #[inline]
        pub(crate) fn own_row(&self) -> &Row {
            seat::own_row()
        }

        /// The calling thread's own row if it can get one, and otherwise a shared one.
        pub(crate) fn find_row(&self) -> &Row {
            seat::lease_row().unwrap_or_else(|| {
                if !IS_SHARING.load(SeqCst) {
                    IS_SHARING.store(true, SeqCst);
                }
                shared_row()
            })
        }

        /// The row that the calling thread has been filling, or else nobody's.
        pub(crate) fn used_row(&self) -> &Row {
            match self.own_row() {
                row if row.is_nobodys() && IS_SHARING.load(Relaxed) => shared_row(),
                row => row,
            }
        }

        /// Every row that has been found, as far as the order of `SeqCst` accesses goes.
        #[inline]
        pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> {
            let shared: &[Row] = if IS_SHARING.load(SeqCst) {
                &SHARED
            } else {
                &[]
            };
            seat::rows_ever_leased().iter().chain(shared)
        }
    }
}

/// Loom's atomics cannot outlive an execution, so each lock has a table of its own, with one column.
/// The first thread to ask gets the one seat, and the others that read share a row.
#[cfg(aqs_loom)]
mod modelled {
    use std::sync::{Mutex, OnceLock};

    use park::ThreadId;
    use park::internal::shim::AtomicUsize;

    pub(crate) struct Row(pub(crate) [AtomicUsize; 1], bool);

    impl Row {
        pub(crate) fn is_nobodys(&self) -> bool {
            self.1
        }
    }

    pub(crate) struct Table {
        own: Row,
        shared: Row,
        nobodys: Row,
        seated: OnceLock<ThreadId>,
        /// The threads that have found the shared row. Others stand for threads with a different one.
        sharers: Mutex<Vec<ThreadId>>,
    }

    impl Table {
        pub(crate) const fn new() -> Self {
            Self {
                own: Row([AtomicUsize::new(super::EMPTY)], false),
                shared: Row([AtomicUsize::new(super::EMPTY)], false),
                nobodys: Row([AtomicUsize::new(super::EMPTY)], true),
                seated: OnceLock::new(),
                sharers: Mutex::new(Vec::new()),
            }
        }

        fn own_row_or<'a>(&'a self, other: &'a Row) -> &'a Row {
            match *self.seated.get_or_init(park::current_id) == park::current_id() {
                true => &self.own,
                false => other,
            }
        }

        pub(crate) fn own_row(&self) -> &Row {
            self.own_row_or(&self.nobodys)
        }

        pub(crate) fn find_row(&self) -> &Row {
            let me = park::current_id();
            self.sharers.lock().unwrap().push(me);
            self.own_row_or(&self.shared)
        }

        pub(crate) fn used_row(&self) -> &Row {
            let me = park::current_id();
            let shares = self.sharers.lock().unwrap().contains(&me);
            self.own_row_or(if shares { &self.shared } else { &self.nobodys })
        }

        pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> {
            [&self.own, &self.shared].into_iter()
        }
    }
}
