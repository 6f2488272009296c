//! When one end of a buffer holds back for the other.

#![forbid(unsafe_code)]

use park::internal::Backoff;

use crate::yields::Yields;

/// Keeps one end from treading on the heels of the other.
///
/// An end that renews its credit every few elements takes the other's cache lines each time, and
/// both slow to a third of their speed. Hanging back for a moment cures that, but is pure delay
/// unless the other end is running flat out. So an end checks what each pause has brought, and
/// pauses ever more rarely while the answer is little.
pub(super) struct Pace {
    /// Meagre renewals to let pass before the next pause.
    skip: u16,
    penalty: u16,
}

impl Pace {
    /// A credit below this, and below a quarter of the capacity, is meagre.
    const AMPLE: usize = 256;
    /// A pause has paid if the credit grew by this much.
    const WORTHWHILE: usize = 16;
    /// At worst, one meagre renewal in this many pauses for nothing.
    const RAREST: u16 = 1024;

    pub(super) const fn new() -> Self {
        Self {
            skip: 0,
            penalty: 1,
        }
    }

    /// A new credit, from a `look` at the other end.
    #[cold]
    pub(super) fn renew(&mut self, capacity: usize, look: impl Fn() -> usize) -> usize {
        let credit = look();
        if credit == 0 || credit >= Self::AMPLE.min(capacity / 4) {
            return credit;
        }
        if self.skip > 0 {
            self.skip -= 1;
            return credit;
        }
        let mut patience = Patience::new();
        if !patience.spin() {
            return credit;
        }
        while patience.spin() {}
        let grown = look();
        if grown - credit >= Self::WORTHWHILE {
            self.penalty = 1;
        } else {
            self.skip = self.penalty;
            self.penalty = Self::RAREST.min(2 * self.penalty);
        }
        grown
    }
}

/// What a thread that finds the buffer full or empty does before it waits on a condition.
pub(super) struct Patience {
    backoff: Backoff,
    spins: u32,
    yields: Yields,
}

impl Patience {
    /// About 2 us in all.
    const SPINS: u32 = 3;

    pub(super) fn new() -> Self {
        Self {
            backoff: Backoff::new(),
            spins: 0,
            yields: Yields::new(),
        }
    }

    fn spin(&mut self) -> bool {
        self.spins = self.spins.saturating_add(1);
        self.spins <= Self::SPINS && self.backoff.pause()
    }

    /// Pauses and returns true, or returns false once it is time to wait.
    pub(super) fn pause(&mut self) -> bool {
        self.spin() || self.yields.pause()
    }
}
