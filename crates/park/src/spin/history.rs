//! What a thread has learnt from its recent waits.

use std::cell::Cell;

/// How long a wait stays awake. Two threads that take turns stop sleeping only if each outlasts the
/// other's wake-up, which takes about 40 us on a virtual machine.
pub(super) const STAKE: i32 = 50_000;
/// What a wait that did not sleep has saved: the CPU time of a sleep and a wake-up.
pub(super) const GAIN: i32 = 5_000;
/// What each wait repays of a debt. It is about 2% of the CPU time of a wait that sleeps.
pub(super) const ALLOWANCE: i32 = 250;
/// A yield that took longer than this lost a time slice. Dozens of threads can yield in less.
pub(super) const SLOW_YIELD: i32 = 500_000;

pub(super) struct History {
    pub(super) awake: Account,
    pub(super) yields: Account,
}

thread_local! {
    static HISTORY: History = const {
        History {
            // Enough to outlast the start of the other thread.
            awake: Account::new(2 * STAKE, 2 * STAKE),
            // A thread that waits seldom should not lose a time slice to learn that. One that waits
            // often should survive a few that the host or its own siblings take.
            yields: Account::new(-2 * GAIN, 20 * SLOW_YIELD),
        }
    };
}

impl History {
    /// Lends the calling thread's history.
    #[inline]
    pub(super) fn with<R>(f: impl FnOnce(&Self) -> R) -> R {
        // There std's look at a thread-local clears the last error.
        match cfg!(all(windows, target_env = "gnu")) {
            true => crate::sys::keeping_errno(|| HISTORY.with(f)),
            false => HISTORY.with(f),
        }
    }
}

/// What one kind of bet has gained this thread lately, or lost it.
pub(super) struct Account {
    balance: Cell<i32>,
    /// The most that can be saved up, and the deepest debt.
    limit: i32,
}

impl Account {
    const fn new(balance: i32, limit: i32) -> Self {
        let balance = Cell::new(balance);
        Self { balance, limit }
    }

    /// Whether this wait may bet.
    pub(super) fn admits(&self) -> bool {
        let solvent = self.balance.get() >= 0;
        if !solvent {
            self.book(ALLOWANCE);
        }
        solvent
    }

    pub(super) fn book(&self, nanos: i32) {
        let sum = self.balance.get().saturating_add(nanos);
        self.balance.set(sum.clamp(-self.limit, self.limit));
    }
}
