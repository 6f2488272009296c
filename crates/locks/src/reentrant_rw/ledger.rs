//! Each thread's count of its own read holds.
//!
//! The counts decide only who may pass the queue and which misuse panics. Every hold is also in the
//! lock's state, so soundness does not rest on them.
//!
//! A thread's holds of one lock are the sum over three places, each slower than the last: one
//! single hold, a few counters, and a map on the heap. None has a destructor, so they work at any
//! point of a thread's life, and the map is freed as soon as it is empty.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::num::NonZeroU64;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use park::internal::shim::thread_local;

/// Names a lock in the ledgers. An address would not do: a lock with a leaked hold can move, or be
/// dropped to make room for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key(NonZeroU64);

/// A lock's key, drawn at first use so that the constructor can be `const`. It changes once and
/// publishes nothing, so any ordering will do and loom need not see it.
pub(super) struct LazyKey(AtomicU64);

impl LazyKey {
    pub(super) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline]
    pub(super) fn get(&self) -> Key {
        NonZeroU64::new(self.0.load(Relaxed)).map_or_else(|| self.draw(), Key)
    }

    #[cold]
    fn draw(&self) -> Key {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let drawn = NEXT.fetch_add(1, Relaxed);
        let rival = self.0.compare_exchange(0, drawn, Relaxed, Relaxed).err();
        Key(NonZeroU64::new(rival.unwrap_or(drawn)).expect("a 64-bit counter does not wrap"))
    }
}

/// Leaked holds end with their lock. Other threads keep their entries, which no key matches again.
impl Drop for LazyKey {
    fn drop(&mut self) {
        if let Some(key) = NonZeroU64::new(*self.0.get_mut()).map(Key) {
            (0..count(key)).for_each(|_| remove(key));
        }
    }
}

const COUNTERS: usize = 8;

type Counter = Cell<Option<(Key, u32)>>;

struct Ledger {
    single: Cell<Option<Key>>,
    counters: [Counter; COUNTERS],
    overflow: Cell<ManuallyDrop<BTreeMap<Key, u32>>>,
}

thread_local! {
    static LEDGER: Ledger = const {
        Ledger {
            single: Cell::new(None),
            counters: [const { Cell::new(None) }; COUNTERS],
            overflow: Cell::new(ManuallyDrop::new(BTreeMap::new())),
        }
    };
}

impl Ledger {
    fn counter(&self, key: Key) -> Option<(&Counter, u32)> {
        self.counters
            .iter()
            .find_map(|counter| match counter.get() {
                Some((owner, holds)) if owner == key => Some((counter, holds)),
                _ => None,
            })
    }

    /// The map is out of its cell meanwhile, since the allocator may itself take a read hold.
    fn with_overflow<R>(&self, f: impl FnOnce(&mut BTreeMap<Key, u32>) -> R) -> R {
        let mut map = ManuallyDrop::into_inner(self.overflow.take());
        let result = f(&mut map);
        if !map.is_empty() {
            self.overflow.set(ManuallyDrop::new(map));
        }
        result
    }

    #[inline(never)]
    fn add_another(&self, key: Key) {
        if let Some((counter, holds)) = self.counter(key) {
            return counter.set(Some((key, holds + 1)));
        }
        if let Some(unused) = self.counters.iter().find(|counter| counter.get().is_none()) {
            return unused.set(Some((key, 1)));
        }
        // Emptying them all leaves room for any hold that the allocator takes.
        let moved = self.counters.each_ref().map(Cell::take);
        self.with_overflow(|map| {
            for (key, holds) in moved.into_iter().flatten().chain([(key, 1)]) {
                *map.entry(key).or_default() += holds;
            }
        });
    }

    #[inline(never)]
    fn remove_another(&self, key: Key) {
        if let Some((counter, holds)) = self.counter(key) {
            return counter.set((holds > 1).then(|| (key, holds - 1)));
        }
        self.with_overflow(|map| match map.get_mut(&key) {
            Some(holds @ 2..) => *holds -= 1,
            _ => drop(map.remove(&key)),
        });
    }
}

/// Notes that the calling thread has taken a read hold.
#[inline]
pub(super) fn add(key: Key) {
    LEDGER.with(|ledger| match ledger.single.get() {
        None => ledger.single.set(Some(key)),
        Some(_) => ledger.add_another(key),
    });
}

/// Notes that the calling thread has given up a read hold.
#[inline]
pub(super) fn remove(key: Key) {
    LEDGER.with(|ledger| match ledger.single.get() == Some(key) {
        true => ledger.single.set(None),
        false => ledger.remove_another(key),
    });
}

/// How many read holds the calling thread has.
pub(super) fn count(key: Key) -> u32 {
    LEDGER.with(|ledger| {
        u32::from(ledger.single.get() == Some(key))
            + ledger.counter(key).map_or(0, |(_, holds)| holds)
            + ledger.with_overflow(|map| map.get(&key).copied().unwrap_or(0))
    })
}
