//! A hierarchical timing wheel (Varghese and Lauck), in which setting and dropping an entry take
//! constant time.
//!
//! Time is a number of ticks, read as digits of six bits. Each level has a slot for each value of
//! one digit.
//!
//! - W1. An entry's level is that of the highest digit in which its time differs from the wheel's,
//!   and its slot is that digit of its time. No entry's time is before the wheel's.
//!
//! So the first slot of the lowest level holds the earliest entries. When the wheel's time reaches a
//! slot of a higher level, all its entries move down.

use crate::chain::{Chain, Link};

const DIGIT: u32 = 6;
const SLOTS: usize = 1 << DIGIT;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT) as usize;

/// An entry's time, and what it is for.
pub(super) type Entry<T> = Link<(u64, T)>;

pub(super) struct Wheel<T> {
    time: u64,
    /// For each level, a bit for each slot that has entries.
    occupied: [u64; LEVELS],
    slots: [[Chain<(u64, T)>; SLOTS]; LEVELS],
}

impl<T> Wheel<T> {
    pub(super) const fn new() -> Self {
        Self {
            time: 0,
            occupied: [0; LEVELS],
            slots: [const { [const { Chain::new() }; SLOTS] }; LEVELS],
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.occupied == [0; LEVELS]
    }

    /// W1.
    fn place(&self, when: u64) -> (usize, usize) {
        let level = ((when ^ self.time) | 1).ilog2() / DIGIT;
        (level as usize, (when >> (level * DIGIT)) as usize % SLOTS)
    }

    /// Adds `entry`, and returns its time: `when`, unless that has passed.
    ///
    /// # Safety
    ///
    /// `entry` must be in no wheel, and must stay where it is until it has been taken out.
    pub(super) unsafe fn insert(&mut self, entry: &Entry<T>, when: u64, value: T) -> u64 {
        let when = when.max(self.time);
        let (level, slot) = self.place(when);
        // SAFETY: the caller's promise.
        unsafe { self.slots[level][slot].push(entry, (when, value)) };
        self.occupied[level] |= 1 << slot;
        when
    }

    /// Takes `entry` out, if it is still here.
    ///
    /// # Safety
    ///
    /// `when` must be what [`insert`](Self::insert) on this wheel returned for `entry`.
    pub(super) unsafe fn remove(&mut self, entry: &Entry<T>, when: u64) -> Option<T> {
        let (level, slot) = self.place(when);
        // SAFETY: it is in that slot or in none (W1).
        let (_, value) = unsafe { self.slots[level][slot].remove(entry) }?;
        self.note_removal(level, slot);
        Some(value)
    }

    fn note_removal(&mut self, level: usize, slot: usize) {
        if self.slots[level][slot].is_empty() {
            self.occupied[level] &= !(1 << slot);
        }
    }

    /// The earliest slot that has entries, and the time at which it starts.
    fn first(&self) -> Option<(usize, usize, u64)> {
        let level = self.occupied.iter().position(|&slots| slots != 0)?;
        let (slot, shift) = (self.occupied[level].trailing_zeros(), level as u32 * DIGIT);
        let higher_digits = self.time >> shift >> DIGIT << DIGIT;
        Some((
            level,
            slot as usize,
            (higher_digits | u64::from(slot)) << shift,
        ))
    }

    /// A time before which nothing is due.
    pub(super) fn next_time(&self) -> Option<u64> {
        self.first().map(|(.., start)| start)
    }

    /// Takes out the earliest entry, if it is due at `now`.
    pub(super) fn pop_due(&mut self, now: u64) -> Option<T> {
        loop {
            let (level, slot, start) = self.first().filter(|&(.., start)| start <= now)?;
            self.time = start;
            if level == 0 {
                let due = self.slots[level][slot].pop();
                self.note_removal(level, slot);
                return due.map(|(_, value)| value);
            }
            while let Some((entry, (when, value))) = self.slots[level][slot].pop_link() {
                // SAFETY: its owner has not taken it out, so it is still where it was.
                unsafe { self.insert(entry.as_ref(), when, value) };
            }
            self.note_removal(level, slot);
        }
    }
}

#[cfg(all(test, not(aqs_loom)))]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn wheel_agrees_with_a_sorted_set() {
        let mut seed = 1u64;
        let mut random = |bits: u32| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            seed.checked_shr(64 - bits).unwrap_or(0)
        };
        let entries: Vec<Entry<usize>> = (0..20_000).map(|_| Link::new()).collect();
        let (mut wheel, mut set) = (Wheel::new(), BTreeSet::new());
        let (mut times, mut now) = (Vec::new(), 0u64);
        for (index, entry) in entries.iter().enumerate() {
            let bits = random(6) as u32 + 1;
            let when = now.saturating_sub(3).saturating_add(random(bits));
            // SAFETY: each entry is inserted once, and outlives the wheel.
            times.push(unsafe { wheel.insert(entry, when, index) });
            set.insert((times[index], index));

            let other = index.saturating_sub(random(5) as usize);
            if random(2) == 0 {
                // SAFETY: that is the entry's time.
                let removed = unsafe { wheel.remove(&entries[other], times[other]) };
                assert_eq!(removed.is_some(), set.remove(&(times[other], other)));
            }

            let bits = random(5) as u32;
            now = if index + 1 == entries.len() {
                u64::MAX
            } else {
                now + random(bits)
            };
            while let Some(due) = wheel.pop_due(now) {
                assert!(times[due] <= now && times[due] == set.first().unwrap().0);
                assert!(set.remove(&(times[due], due)));
            }
            if let Some(&(first, _)) = set.first() {
                assert!((now + 1..=first).contains(&wheel.next_time().unwrap()));
            }
        }
        assert!(wheel.is_empty() && set.is_empty());
    }
}
