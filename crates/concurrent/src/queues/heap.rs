//! A heap, least first, with ties in order of arrival.
//!
//! It is a quickheap, after Navarro and Paredes: a quicksort that is carried only as far as the next
//! element needs. Entries lie in unsorted piles with a pivot between each two, and only the small
//! pile at the front is ever sorted. An entry is compared O(log n) times, as in a binary heap, but
//! in sweeps over whole piles instead of one cache miss at a time. In exchange, one call now and
//! then has a whole pile to split.
//!
//! ```text
//!   piles[0].rest > piles[0].pivot > piles[1].rest > piles[1].pivot > ... > front
//! ```
//!
//! A removal leaves the piles as they are, so it makes no later take dearer. A pile that loses its
//! pivot still lies between its neighbours. Only an insert needs the pivot, and finds a new one.
//!
//! No entry leaves its pile during a comparison, so an `Ord` that panics loses nothing.

#![forbid(unsafe_code)]

use std::cmp::Ordering;
use std::mem;

/// A front of up to this many entries is sorted, and a larger one is split.
const SMALL: usize = if cfg!(aqs_loom) { 2 } else { 32 };
/// A pile gives memory back only above this many entries.
const KEPT_ENTRIES: usize = 4 * SMALL;

pub(super) struct Heap<T> {
    piles: Vec<Pile<T>>,
    front: Vec<Entry<T>>,
    /// Whether the front is known to be in order, greatest first.
    sorted: bool,
    /// Whether some pile may have no pivot.
    lacks_pivots: bool,
    len: usize,
    arrivals: u64,
}

/// Never empty.
struct Pile<T> {
    rest: Vec<Entry<T>>,
    /// The least entry.
    pivot: Option<Entry<T>>,
}

pub(super) struct Entry<T> {
    value: T,
    arrival: u64,
}

impl<T> Entry<T> {
    fn into_value(self) -> T {
        self.value
    }
}

/// Without a branch, which would be mispredicted half of the time.
#[inline]
fn greatest_first<T: Ord>(a: &Entry<T>, b: &Entry<T>) -> Ordering {
    let by_value = b.value.cmp(&a.value) as i8;
    (2 * by_value + b.arrival.cmp(&a.arrival) as i8).cmp(&0)
}

fn release_spare_memory<T>(items: &mut Vec<T>) {
    if items.capacity() > KEPT_ENTRIES.max(4 * items.len()) {
        items.shrink_to(KEPT_ENTRIES.max(2 * items.len()));
    }
}

impl<T> Heap<T> {
    /// A heap that starts in `room`, which is empty.
    pub(super) const fn new(room: Vec<Entry<T>>) -> Self {
        Self {
            piles: Vec::new(),
            front: room,
            sorted: true,
            lacks_pivots: false,
            len: 0,
            arrivals: 0,
        }
    }

    pub(super) const fn len(&self) -> usize {
        self.len
    }

    pub(super) const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The front from its end, and then each pile's pivot and rest.
    fn entries(&self) -> impl Iterator<Item = &Entry<T>> {
        let piles = (self.piles.iter()).flat_map(|pile| pile.pivot.iter().chain(&pile.rest));
        self.front.iter().rev().chain(piles)
    }

    /// Compares nothing, so it can remove even an element whose every comparison panics. Nothing
    /// moves until `select` has seen every element, so that may panic too.
    pub(super) fn extract_if(&mut self, mut select: impl FnMut(&T) -> bool) -> Vec<T> {
        let selected = self.entries().filter(|entry| select(&entry.value));
        let arrivals: Vec<u64> = selected.map(|entry| entry.arrival).collect();
        let mut extracted = Vec::with_capacity(arrivals.len());
        if arrivals.is_empty() {
            return extracted;
        }
        self.len -= arrivals.len();
        // This goes through the entries in the same order.
        let mut arrivals = arrivals.into_iter().peekable();
        let mut is_selected = |entry: &mut Entry<T>| arrivals.next_if_eq(&entry.arrival).is_some();
        self.front.reverse();
        extracted.extend(
            self.front
                .extract_if(.., &mut is_selected)
                .map(Entry::into_value),
        );
        self.front.reverse();
        release_spare_memory(&mut self.front);
        for Pile { rest, pivot } in &mut self.piles {
            extracted.extend(pivot.take_if(&mut is_selected).map(Entry::into_value));
            extracted.extend(rest.extract_if(.., &mut is_selected).map(Entry::into_value));
            release_spare_memory(rest);
        }
        self.piles
            .retain(|pile| pile.pivot.is_some() || !pile.rest.is_empty());
        self.lacks_pivots = self.piles.iter().any(|pile| pile.pivot.is_none());
        release_spare_memory(&mut self.piles);
        extracted
    }
}

impl<T: Ord> Heap<T> {
    /// Adds the content of `value`. A panic leaves it there, for the caller to drop outside its lock.
    #[inline]
    pub(super) fn push(&mut self, value: &mut Option<T>) {
        let Some(new) = &*value else { return };
        if self.lacks_pivots {
            self.find_pivots();
        }
        // Being the latest arrival, it follows its equals.
        let follows_new = |entry: &Entry<T>| entry.value.cmp(new).is_gt();
        let index = self
            .piles
            .partition_point(|pile| pile.pivot.as_ref().is_some_and(follows_new));
        let (pile, place) = match self.piles.get_mut(index) {
            Some(pile) => (&mut pile.rest, None),
            None => {
                self.sorted &= self.front.len() < 2 * SMALL;
                let place = self.sorted.then(|| self.front.partition_point(follows_new));
                (&mut self.front, place)
            }
        };
        let (Some(value), arrival) = (value.take(), self.arrivals) else {
            return;
        };
        pile.insert(place.unwrap_or(pile.len()), Entry { value, arrival });
        self.arrivals += 1;
        self.len += 1;
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        self.order_front();
        let least = self.front.pop()?;
        self.len -= 1;
        Some(least.value)
    }

    /// The least value, and then the others in no order.
    pub(super) fn values(&mut self) -> impl Iterator<Item = &T> {
        self.order_front();
        self.entries().map(|entry| &entry.value)
    }

    /// How many values `is_low` holds for. It must hold for all that are less than one of those.
    pub(super) fn count_least(&mut self, is_low: impl Fn(&T) -> bool) -> usize {
        self.order_front();
        let is_low = |entry: &&Entry<T>| is_low(&entry.value);
        let mut count = self.front.iter().rev().take_while(is_low).count();
        if count == self.front.len() {
            for Pile { rest, pivot } in self.piles.iter().rev() {
                if !pivot.iter().all(|pivot| is_low(&pivot)) {
                    break;
                }
                count += pivot.iter().chain(rest).filter(is_low).count();
            }
        }
        count
    }

    #[cold]
    fn find_pivots(&mut self) {
        for Pile { rest, pivot } in self.piles.iter_mut().filter(|pile| pile.pivot.is_none()) {
            let least = (0..rest.len()).max_by(|&a, &b| greatest_first(&rest[a], &rest[b]));
            *pivot = least.map(|index| rest.swap_remove(index));
        }
        self.lacks_pivots = false;
    }

    /// Puts the least entry, if there is any, at the end of a sorted front.
    #[inline]
    fn order_front(&mut self) {
        if !self.sorted || (self.front.is_empty() && !self.is_empty()) {
            self.rebuild_front();
        }
    }

    #[cold]
    fn rebuild_front(&mut self) {
        self.sorted = false;
        if self.front.is_empty() {
            self.open_next_pile();
        }
        while self.front.len() > SMALL {
            let middle = self.front.len() / 2;
            self.front.select_nth_unstable_by(middle, greatest_first);
            self.split_front(middle);
        }
        self.front.sort_unstable_by(greatest_first);
        self.sorted = true;
    }

    // These two hold an entry by value. Apart, they keep its copies off the stack during a sort.

    fn open_next_pile(&mut self) {
        if let Some(Pile { rest, pivot }) = self.piles.pop() {
            self.front = rest;
            self.front.extend(pivot);
            release_spare_memory(&mut self.front);
            release_spare_memory(&mut self.piles);
        }
    }

    /// Makes a pile of the entry at `pivot` and the greater ones before it.
    fn split_front(&mut self, pivot: usize) {
        let lesser = self.front.split_off(pivot + 1);
        let mut rest = mem::replace(&mut self.front, lesser);
        let pivot = rest.pop();
        self.piles.push(Pile { rest, pivot });
    }
}
