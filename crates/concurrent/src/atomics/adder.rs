//! [`LongAdder`].

#![forbid(unsafe_code)]

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use locks::Mutex;
use park::internal::shim::{AtomicI64, AtomicUsize};

use super::lane::{self, LANES};
use super::striped::{Striped, thread_mark};

#[derive(Default)]
struct Cell {
    /// For threads that have no lane.
    common: AtomicI64,
    /// Each is written only by the holder of that lane.
    lanes: [AtomicI64; LANES],
}

/// An `i64` counter that many threads can add to at once without slowing each other.
///
/// It starts as one atomic. Once threads collide on that, it spreads over several cells, about one
/// for each CPU and each on its own cache line. Adding is then far cheaper than on an `AtomicI64`,
/// and reading costs more, so it suits statistics.
///
/// Arithmetic wraps. Like a `Relaxed` atomic, an addition does not order other memory accesses. Do
/// not add from a signal handler.
///
/// Additions never wait. Resets take turns under a lock.
///
/// ```
/// use concurrent::LongAdder;
///
/// static REQUESTS: LongAdder = LongAdder::new();
///
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| (0..1000).for_each(|_| REQUESTS.increment()));
///     }
/// });
/// assert_eq!(REQUESTS.sum(), 4000);
/// ```
pub struct LongAdder {
    base: AtomicI64,
    /// The latest thread to use `base`. While that stays the same it need not watch for collisions,
    /// which would nearly double the cost.
    visitor: AtomicUsize,
    /// The total at the latest reset. A reset cannot clear a lane, which only its holder may write.
    zero: AtomicI64,
    /// Resets take turns. A compare-and-swap on `zero` would not do, since other resets may move it
    /// away and back again.
    resetting: AssertUnwindSafe<Mutex<()>>,
    cells: Striped<Cell>,
}

impl LongAdder {
    /// A sum of zero. It allocates nothing until it meets contention.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            base: AtomicI64::new(0),
            visitor: AtomicUsize::new(0),
            zero: AtomicI64::new(0),
            resetting: AssertUnwindSafe(Mutex::new(())),
            cells: Striped::new(),
        }
    }

    /// Adds `amount`, which may be negative.
    #[inline]
    pub fn add(&self, amount: i64) {
        let Some(cell) = self.cells.mine(Cell::default) else {
            return self.add_to_base(amount);
        };
        if let Some(own) = cell.lanes.get(lane::current()) {
            own.store(own.load(Relaxed).wrapping_add(amount), Relaxed);
        } else {
            cell.common.fetch_add(amount, Relaxed);
            lane::request();
        }
    }

    /// Adds 1.
    #[inline]
    pub fn increment(&self) {
        self.add(1);
    }

    /// Subtracts 1.
    #[inline]
    pub fn decrement(&self) {
        self.add(-1);
    }

    /// The sum. It may miss additions that are under way, and is exact once they have stopped.
    #[doc(alias = "longValue")]
    #[must_use]
    pub fn sum(&self) -> i64 {
        // Pairs with `sum_then_reset`, so that the total is no older than the one that it recorded.
        let zero = self.zero.load(Acquire);
        self.total().wrapping_sub(zero)
    }

    /// Sets the sum to zero. An addition that is under way is either wiped out or kept whole.
    pub fn reset(&self) {
        self.sum_then_reset();
    }

    /// Returns the sum and sets it to zero. An addition that is under way is counted either in this
    /// sum or in the next. A reset may wait briefly for another, but never holds up an addition.
    #[doc(alias = "sumThenReset")]
    pub fn sum_then_reset(&self) -> i64 {
        let _turn = self.resetting.lock();
        let (zero, total) = (self.zero.load(Relaxed), self.total());
        self.zero.store(total, Release);
        total.wrapping_sub(zero)
    }

    #[inline]
    fn add_to_base(&self, amount: i64) {
        if self.visitor.load(Relaxed) == thread_mark() {
            self.base.fetch_add(amount, Relaxed);
        } else {
            self.take_over_base(amount);
        }
    }

    /// Tells threads that merely take turns from threads that collide.
    #[cold]
    fn take_over_base(&self, amount: i64) {
        let seen = self.base.load(Relaxed);
        self.visitor.store(thread_mark(), Relaxed);
        self.add_after_seeing(seen, amount);
    }

    /// Adds to `base`, and spreads if another thread has changed it since it held `seen`.
    pub(super) fn add_after_seeing(&self, seen: i64, amount: i64) {
        if self.base.fetch_add(amount, Relaxed) != seen {
            self.cells.spread(Cell::default);
        }
    }

    /// Whether it has cells. Only this crate's tests can ask.
    #[cfg(any(test, aqs_loom))]
    pub fn has_spread(&self) -> bool {
        self.cells.cells().next().is_some()
    }

    /// Everything ever added.
    fn total(&self) -> i64 {
        (self.cells.cells())
            .flat_map(|cell| cell.lanes.iter().chain([&cell.common]))
            .chain([&self.base])
            .fold(0, |total, word| total.wrapping_add(word.load(Relaxed)))
    }
}

impl Default for LongAdder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for LongAdder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LongAdder").field(&self.sum()).finish()
    }
}

impl fmt::Display for LongAdder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.sum(), f)
    }
}
