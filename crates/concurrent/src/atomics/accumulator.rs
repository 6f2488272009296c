//! [`LongAccumulator`].

#![forbid(unsafe_code)]

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;

use park::internal::shim::AtomicI64;

use super::striped::Striped;

/// A running maximum, product or other fold of `i64`s that many threads can update at once.
///
/// It spreads over cells under contention as a [`LongAdder`](crate::LongAdder) does. Values are
/// combined in any order and grouping, and the function may be run again for one update. So it
/// should be associative, commutative and free of side effects, and combining the starting value
/// (the *identity*) with any value should give that value. Updates do not order other memory
/// accesses.
///
/// ```
/// use concurrent::LongAccumulator;
///
/// static SLOWEST: LongAccumulator = LongAccumulator::new(i64::MIN, i64::max);
///
/// std::thread::scope(|scope| {
///     for millis in [12, 70, 31] {
///         scope.spawn(move || SLOWEST.accumulate(millis));
///     }
/// });
/// assert_eq!(SLOWEST.get(), 70);
/// ```
pub struct LongAccumulator<F = fn(i64, i64) -> i64> {
    base: AtomicI64,
    cells: Striped<AtomicI64>,
    identity: i64,
    combine: F,
}

impl<F: Fn(i64, i64) -> i64> LongAccumulator<F> {
    /// An accumulator that starts at `identity` and folds values in with `combine`. It allocates
    /// nothing until it meets contention.
    #[must_use]
    pub const fn new(identity: i64, combine: F) -> Self {
        Self {
            base: AtomicI64::new(identity),
            cells: Striped::new(),
            identity,
            combine,
        }
    }

    /// Folds `value` in. If the function panics, nothing has changed.
    #[inline]
    pub fn accumulate(&self, value: i64) {
        let fresh = || AtomicI64::new(self.identity);
        loop {
            let cell = self.cells.mine(fresh);
            let word = cell.unwrap_or(&self.base);
            let old = word.load(Relaxed);
            let new = (self.combine)(old, value);
            if new == old || word.compare_exchange(old, new, Relaxed, Relaxed).is_ok() {
                return;
            }
            if cell.is_none() {
                self.cells.spread(fresh);
            }
        }
    }

    /// The fold of all the values. It may miss updates that are under way, and is exact once they
    /// have stopped.
    #[doc(alias = "longValue")]
    #[must_use]
    pub fn get(&self) -> i64 {
        self.fold(|word| word.load(Relaxed))
    }

    /// Goes back to the identity. Updates that are under way may or may not be kept.
    pub fn reset(&self) {
        for word in self.cells.cells().chain([&self.base]) {
            word.swap(self.identity, Relaxed);
        }
    }

    /// Returns the fold and goes back to the identity. An update that is under way may be left for
    /// the next reading. If the function panics, the values folded so far are gone.
    #[doc(alias = "getThenReset")]
    pub fn get_then_reset(&self) -> i64 {
        self.fold(|word| word.swap(self.identity, Relaxed))
    }

    fn fold(&self, read: impl Fn(&AtomicI64) -> i64) -> i64 {
        let base = read(&self.base);
        self.cells.cells().map(read).fold(base, &self.combine)
    }
}

impl<F: Fn(i64, i64) -> i64> fmt::Debug for LongAccumulator<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LongAccumulator").field(&self.get()).finish()
    }
}

impl<F: Fn(i64, i64) -> i64> fmt::Display for LongAccumulator<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.get(), f)
    }
}
