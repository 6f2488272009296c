//! The heap under `PriorityBlockingQueue` and `DelayQueue`, at sizes that split it into many piles.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use concurrent::{BlockingQueue, PriorityBlockingQueue};

thread_local! {
    static COMPARISONS: Cell<u64> = const { Cell::new(0) };
    /// The number of the comparison that panics.
    static FATAL: Cell<u64> = const { Cell::new(0) };
}

/// No comparison with this key succeeds.
const PRICKLY: u32 = u32::MAX;

/// A key, by which alone it is ordered, and a serial.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Item(u32, u32);

impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        if COMPARISONS.get() == FATAL.get() || self.0.max(other.0) == PRICKLY {
            resume_unwind(Box::new(()));
        }
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn scatter(n: u32) -> u32 {
    n.wrapping_mul(0x9E37_79B9) >> 12
}

/// Scattered, rising, falling, all equal and few.
const KEYS: [fn(u32) -> u32; 5] = [scatter, |n| n, |n| 1_000_000 - n, |_| 7, |n| scatter(n) % 5];

fn attempt<R>(f: impl FnOnce() -> R) -> Option<R> {
    catch_unwind(AssertUnwindSafe(f)).ok()
}

/// Grows and shrinks a queue beside a sorted set, going on after any call that panics.
fn follow_model(len: u32, key: fn(u32) -> u32) {
    let (queue, mut model) = (PriorityBlockingQueue::new(), BTreeSet::new());
    let take = |model: &mut BTreeSet<_>| {
        if let Some(Item(key, serial)) = attempt(|| queue.try_take().unwrap()) {
            assert_eq!(model.pop_first(), Some((key, serial)));
        }
    };
    for n in 0..len {
        if attempt(|| queue.put(Item(key(n), n))).is_some() {
            model.insert((key(n), n));
        }
        // Inserts alone, then with some takes, then alone again.
        if 3 * n / len == 1 && scatter(n).is_multiple_of(3) {
            take(&mut model);
        }
        if n == len / 2 {
            queue.retain(|item| item.1 % 7 != 0);
            model.retain(|item| item.1 % 7 != 0);
        }
        assert_eq!(queue.len(), model.len());
    }
    if let Some(all) = attempt(|| queue.to_vec()) {
        assert_eq!(Some(&(all[0].0, all[0].1)), model.first());
        assert_eq!(all.len(), model.len());
        assert!(all.iter().all(|item| model.contains(&(item.0, item.1))));
    }
    while !model.is_empty() {
        take(&mut model);
    }
    assert!(queue.is_empty());
}

#[test]
fn any_pattern_of_keys_comes_out_in_order_at_logarithmic_cost() {
    const LEN: u32 = 1 << 13;
    for key in KEYS {
        COMPARISONS.set(0);
        follow_model(LEN, key);
        let each = COMPARISONS.get() / u64::from(LEN);
        assert!(each < 4 * u64::from(LEN.ilog2()), "{each} comparisons each");
    }
}

#[test]
fn removal_makes_no_later_take_dearer() {
    const LEN: u32 = 1 << 13;
    // One that finds nothing, and two that sooner or later take out pivots.
    let removals: [fn(&PriorityBlockingQueue<Item>, u32); 3] = [
        |queue, _| assert_eq!(queue.remove(&Item(LEN, 0)), None),
        |queue, round| queue.retain(|item| item.0 % 128 != (round + 98) % 128),
        |queue, round| assert!(queue.remove(&Item(LEN / 2 - 30 + round, 0)).is_some()),
    ];
    for remove in removals {
        let queue = PriorityBlockingQueue::from_iter((0..LEN).map(|n| Item(n, 0)));
        let mut last = queue.take().unwrap();
        COMPARISONS.set(0);
        for round in 0..60 {
            remove(&queue, round);
            let next = queue.take().unwrap();
            assert!(std::mem::replace(&mut last, next).0 < last.0);
        }
        let each = COMPARISONS.get() / 60;
        assert!(each < 4 * u64::from(LEN.ilog2()), "{each} comparisons each");
    }
}

#[test]
fn inserts_find_their_places_whichever_pivots_were_removed() {
    for gone in 0..16 {
        let queue = PriorityBlockingQueue::from_iter((0..300).map(|n| Item(n, 0)));
        assert_eq!(queue.take(), Ok(Item(0, 0)));
        let keep = |item: &Item| item.0 > 0 && item.0 % 16 != gone;
        queue.retain(keep);
        queue.put_all((0..300).map(|n| Item(n, 1))).unwrap();
        let both = (0..300).flat_map(|n| [Item(n, 0), Item(n, 1)]);
        let expected = both.filter(|item| item.1 == 1 || keep(item));
        assert!(std::iter::from_fn(|| queue.try_take().ok()).eq(expected));
    }
}

#[test]
fn order_is_kept_whichever_comparison_panics() {
    for fatal in (1..).step_by(7) {
        COMPARISONS.set(0);
        FATAL.set(fatal);
        follow_model(150, scatter);
        if COMPARISONS.get() < fatal {
            return assert!(fatal > 1000);
        }
    }
}

#[test]
fn element_whose_every_comparison_panics_can_be_removed() {
    let queue = PriorityBlockingQueue::from_iter((0..100).map(|n| Item(n, n)));
    queue.put(Item(PRICKLY, 0)).unwrap();
    assert!(attempt(|| queue.try_take()).is_none());
    assert!(queue.remove(&Item(PRICKLY, 0)).is_some());
    assert!((0..100).all(|n| queue.take() == Ok(Item(n, n))));
}
