//! A binary heap, least first, with ties in order of arrival.
//!
//! Unlike std's it finishes comparing before it moves anything, so an `Ord` that panics loses no
//! element and leaves the order intact.

#![forbid(unsafe_code)]

use std::mem;

use super::common::gather;

/// A heap gives memory back only above this many entries.
const KEPT_ENTRIES: usize = 1024;

pub(super) struct Heap<T> {
    entries: Vec<Entry<T>>,
    arrivals: u64,
    /// The entries are in no order, until the next call that needs one.
    jumbled: bool,
    least_capacity: usize,
}

pub(super) struct Entry<T> {
    value: T,
    arrival: u64,
}

impl<T: Ord> Entry<T> {
    /// Without a branch, which would be mispredicted half of the time.
    #[inline]
    fn precedes(&self, other: &Self) -> bool {
        (self.value.cmp(&other.value) as i8) < i8::from(self.arrival < other.arrival)
    }
}

const fn parent(index: usize) -> usize {
    (index - 1) / 2
}

impl<T> Heap<T> {
    /// A heap that starts in `room`, which is empty, and never has less.
    pub(super) const fn new(room: Vec<Entry<T>>) -> Self {
        let least_capacity = match room.capacity() {
            0..KEPT_ENTRIES => KEPT_ENTRIES,
            more => more,
        };
        Self {
            entries: room,
            arrivals: 0,
            jumbled: false,
            least_capacity,
        }
    }

    pub(super) const fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) const fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline]
    fn release_spare_memory(&mut self) {
        let capacity = self.entries.capacity();
        if capacity > self.least_capacity && self.len() < capacity / 4 {
            self.entries
                .shrink_to(self.least_capacity.max(2 * self.len()));
        }
    }
}

impl<T: Ord> Heap<T> {
    /// Adds the content of `value`, and says whether it is now the least. A panic leaves it there,
    /// for the caller to drop outside its lock.
    #[inline]
    pub(super) fn push(&mut self, value: &mut Option<T>) -> bool {
        let (entries, Some(new)) = (self.ordered(), &*value) else {
            return false;
        };
        let mut target = entries.len();
        while target > 0 && new.cmp(&entries[parent(target)].value).is_lt() {
            target = parent(target);
        }
        let (mut index, arrival) = (entries.len(), self.arrivals);
        self.arrivals += 1;
        self.entries
            .extend(value.take().map(|value| Entry { value, arrival }));
        while index > target {
            self.entries.swap(index, parent(index));
            index = parent(index);
        }
        target == 0
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        let (last, rest) = self.ordered().split_last()?;
        let mut index = resting_place(rest, 0, last);
        let mut carried = self.entries.pop()?;
        while let Some(entry) = self.entries.get_mut(index) {
            mem::swap(entry, &mut carried);
            // Above the root is no entry.
            index = index.wrapping_sub(1) / 2;
        }
        self.release_spare_memory();
        Some(carried.value)
    }

    /// The least value, and then the others in no order.
    pub(super) fn values(&mut self) -> impl Iterator<Item = &T> {
        self.ordered().iter().map(|entry| &entry.value)
    }

    /// Compares nothing, so it can remove even an element whose every comparison panics.
    pub(super) fn extract_if(&mut self, mut select: impl FnMut(&T) -> bool) -> Vec<T> {
        let count = gather(self.entries.iter_mut(), |entry| select(&entry.value));
        self.jumbled |= count > 0;
        let extracted = self
            .entries
            .drain(..count)
            .map(|entry| entry.value)
            .collect();
        self.release_spare_memory();
        extracted
    }

    #[inline]
    fn ordered(&mut self) -> &[Entry<T>] {
        if self.jumbled {
            self.rebuild();
        }
        &self.entries
    }

    #[cold]
    fn rebuild(&mut self) {
        for top in (0..self.len() / 2).rev() {
            let mut index = resting_place(&self.entries, top, &self.entries[top]);
            while index > top {
                self.entries.swap(top, index);
                index = parent(index);
            }
        }
        self.jumbled = false;
    }
}

/// Where `entry` belongs once it has replaced `entries[top]`, and the entries on the way there have
/// each moved up. That is usually near a leaf, so the search goes down to one and then climbs.
#[inline]
fn resting_place<T: Ord>(entries: &[Entry<T>], top: usize, entry: &Entry<T>) -> usize {
    let mut index = top;
    while let Some([left, right]) = entries.get(2 * index + 1..2 * index + 3) {
        index = 2 * index + 1 + usize::from(right.precedes(left));
    }
    if 2 * index + 2 == entries.len() {
        index = 2 * index + 1;
    }
    while index > top && entry.precedes(&entries[index]) {
        index = parent(index);
    }
    index
}
