//! What a thread holds, under the `diagnostics` feature.
//!
//! Only the thread itself changes its list, with plain stores, so an uncontended lock pays no further
//! atomic instruction. Any thread may read it. A reader sees exactly what a waiting thread holds, and
//! of a running one, everything that it holds throughout the read and nothing that it never held.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

/// A kind of hold on a resource, below [`MODES`].
pub type Mode = usize;

/// How many kinds of hold there are.
pub const MODES: usize = 4;
/// Beyond this the oldest is forgotten, as the likeliest to have been leaked.
const MOST: usize = 64;

#[inline]
fn key(resource: u64, mode: Mode) -> u64 {
    resource * MODES as u64 + mode as u64
}

/// A list, oldest first. It has a fixed size, because a lock may be guarding the allocator.
pub(crate) struct Holds {
    len: AtomicUsize,
    /// A key, and its count, which is never zero.
    entries: [(AtomicU64, AtomicU32); MOST],
}

impl Holds {
    pub(crate) const fn new() -> Self {
        Self {
            len: AtomicUsize::new(0),
            entries: [const { (AtomicU64::new(0), AtomicU32::new(0)) }; MOST],
        }
    }

    #[inline]
    pub(crate) fn count(&self, resource: u64, mode: Mode, change: i32) {
        let (key, (first, count)) = (key(resource, mode), &self.entries[0]);
        match self.len.load(Relaxed) {
            0 if change > 0 => self.push(0, key, change.unsigned_abs()),
            1 if change < 0
                && first.load(Relaxed) == key
                && count.load(Relaxed) == change.unsigned_abs() =>
            {
                self.len.store(0, Release);
            }
            len => self.count_among(len, key, change),
        }
    }

    #[inline(never)]
    fn count_among(&self, len: usize, key: u64, change: i32) {
        let entries = &self.entries[..len];
        match entries
            .iter()
            .rposition(|entry| entry.0.load(Relaxed) == key)
        {
            Some(at) => match entries[at].1.load(Relaxed).saturating_add_signed(change) {
                0 => self.remove(at, len),
                count => entries[at].1.store(count, Relaxed),
            },
            None if change <= 0 => {}
            None => {
                if len == MOST {
                    self.remove(0, len);
                }
                self.push(len.min(MOST - 1), key, change.unsigned_abs());
            }
        }
    }

    #[inline]
    fn push(&self, len: usize, key: u64, count: u32) {
        self.entries[len].0.store(key, Release);
        self.entries[len].1.store(count, Relaxed);
        self.len.store(len + 1, Release);
    }

    fn remove(&self, at: usize, len: usize) {
        for [to, from] in self.entries[at..len].array_windows() {
            to.0.store(from.0.load(Relaxed), Release);
            to.1.store(from.1.load(Relaxed), Relaxed);
        }
        self.len.store(len - 1, Release);
    }

    /// Entries only ever move down, so reading downward misses none.
    pub(crate) fn read(&self) -> Held {
        let mut keys = [0; MOST];
        for at in (0..self.len.load(Acquire)).rev() {
            keys[at] = self.entries[at].0.load(Acquire);
        }
        Held(keys)
    }
}

/// A copy of what a thread holds. No resource is called zero.
#[derive(Clone, Debug)]
pub struct Held([u64; MOST]);

impl Held {
    /// Whether the thread is known to hold `resource` in this mode.
    #[must_use]
    pub fn contains(&self, resource: u64, mode: Mode) -> bool {
        let mut keys = self.0.iter().take_while(|&&key| key != 0);
        keys.any(|&other| other == key(resource, mode))
    }
}
