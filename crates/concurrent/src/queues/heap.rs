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
//! No entry leaves its pile during a comparison, so an `Ord` that panics loses nothing.

#![forbid(unsafe_code)]

use std::cmp::Ordering;
use std::{iter, mem};

use super::gather::gather;

/// A front of up to this many entries is sorted, and a larger one is split.
const SMALL: usize = if cfg!(aqs_loom) { 2 } else { 32 };
/// A pile gives memory back only above this many entries.
const KEPT_ENTRIES: usize = 4 * SMALL;

pub(super) struct Heap<T> {
    piles: Vec<Pile<T>>,
    front: Vec<Entry<T>>,
    /// Whether the front is known to be in order, greatest first.
    sorted: bool,
    len: usize,
    arrivals: u64,
}

struct Pile<T> {
    rest: Vec<Entry<T>>,
    pivot: Entry<T>,
}

pub(super) struct Entry<T> {
    value: T,
    arrival: u64,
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

    /// Compares nothing, so it can remove even an element whose every comparison panics.
    pub(super) fn extract_if(&mut self, mut select: impl FnMut(&T) -> bool) -> Vec<T> {
        self.sorted = false;
        for Pile { rest, pivot } in mem::take(&mut self.piles) {
            self.front.extend(iter::once(pivot).chain(rest));
        }
        let count = gather(self.front.iter_mut(), |entry| select(&entry.value));
        self.len -= count;
        let extracted = self.front.drain(..count).map(|entry| entry.value).collect();
        release_spare_memory(&mut self.front);
        extracted
    }
}

impl<T: Ord> Heap<T> {
    /// Adds the content of `value`. A panic leaves it there, for the caller to drop outside its lock.
    #[inline]
    pub(super) fn push(&mut self, value: &mut Option<T>) {
        let Some(new) = &*value else { return };
        // Being the latest arrival, it follows its equals.
        let follows_new = |entry: &Entry<T>| entry.value.cmp(new).is_gt();
        let index = self.piles.partition_point(|pile| follows_new(&pile.pivot));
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
        let piles = self.piles.iter();
        let others = piles.flat_map(|pile| iter::once(&pile.pivot).chain(&pile.rest));
        let entries = self.front.iter().rev().chain(others);
        entries.map(|entry| &entry.value)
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
        if self.front.is_empty()
            && let Some(Pile { rest, pivot }) = self.piles.pop()
        {
            self.front = rest;
            self.front.push(pivot);
            release_spare_memory(&mut self.front);
            release_spare_memory(&mut self.piles);
        }
        while self.front.len() > SMALL {
            let middle = self.front.len() / 2;
            self.front.select_nth_unstable_by(middle, greatest_first);
            let lesser = self.front.split_off(middle + 1);
            let mut rest = mem::replace(&mut self.front, lesser);
            let pivot = rest.swap_remove(middle);
            self.piles.push(Pile { rest, pivot });
        }
        self.front.sort_unstable_by(greatest_first);
        self.sorted = true;
    }
}
