//! Staying awake for a moment before sleeping. Every spin and every yield of these crates is here.
//!
//! Waking a thread takes tens of microseconds, so a waiter first polls, in one of two gaits:
//!
//! - It *backs off*, with pauses that double, from a word that a running thread is using. Each poll
//!   takes the cache line away from that thread, so polls must be rare.
//! - It *watches*, with no pause to speak of, for a hand-off that another thread is about to make.
//!
//! After [`BRIEF`], either gait yields between polls, in case the other thread is waiting for this
//! CPU.
//!
//! Staying awake is a bet, and so is yielding. A thread keeps an [`Account`] for each, and one rule
//! governs both: a bet that is won pays [`GAIN`], a bet that is lost costs the time that it wasted,
//! and a thread in debt does not bet. Each wait repays [`ALLOWANCE`] of a debt, so that is all that
//! a thread wastes on average, however badly its bets go and however seldom it waits. This covers
//! light load, a holder that sleeps, busy neighbours and a single CPU.
//!
//! Times are in nanoseconds, because one `pause` instruction takes from 1 to 40 ns by processor.
//! Nothing spins under loom.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::hint::spin_loop;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::shim;

/// How long a wait stays awake. Two threads that take turns stop sleeping only if each outlasts the
/// other's wake-up, which takes about 40 us on a virtual machine.
const STAKE: i32 = 50_000;
/// Ample time for a running thread to finish a short step, and for another CPU to see that.
const BRIEF: i32 = 1_000;
/// The first pause of a back-off.
const SHORTEST_PAUSE: i32 = 250;
/// The last pause of a back-off, which dwarfs the cache misses that a poll causes.
const LONGEST_PAUSE: i32 = 4_000;
/// What a wait that did not sleep has saved: the CPU time of a sleep and a wake-up.
const GAIN: i32 = 5_000;
/// What each wait repays of a debt. It is about 2% of the CPU time of a wait that sleeps.
const ALLOWANCE: i32 = 250;
/// A yield that took longer than this lost a time slice. Dozens of threads can yield in less.
const SLOW_YIELD: i32 = 500_000;

/// What one kind of bet has gained this thread lately, or lost it.
struct Account {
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
    fn admits(&self) -> bool {
        let solvent = self.balance.get() >= 0;
        if !solvent {
            self.book(ALLOWANCE);
        }
        solvent
    }

    fn book(&self, nanos: i32) {
        let sum = self.balance.get().saturating_add(nanos);
        self.balance.set(sum.clamp(-self.limit, self.limit));
    }
}

struct Accounts {
    awake: Account,
    yields: Account,
}

thread_local! {
    static ACCOUNTS: Accounts = const {
        Accounts {
            // Enough to outlast the start of the other thread.
            awake: Account::new(2 * STAKE, 2 * STAKE),
            // A thread that waits seldom should not lose a time slice to learn that. One that waits
            // often should survive a few that the host or its own siblings take.
            yields: Account::new(-32 * ALLOWANCE, 20 * SLOW_YIELD),
        }
    };
}

/// One wait's bet on staying awake. Dropping it books the outcome.
#[derive(Debug)]
pub struct Spin {
    /// The next pause, which is zero for a watch.
    pause: i32,
    spent: i32,
    /// How much may be spent. It is decided at the first pause.
    stake: Option<i32>,
    may_yield: bool,
    yielded: bool,
}

impl Spin {
    /// For a word that a running thread is using.
    #[inline]
    #[must_use]
    pub fn back_off() -> Self {
        Self::pausing(SHORTEST_PAUSE)
    }

    /// Like [`back_off`](Self::back_off), where the other thread should get well ahead at once.
    #[inline]
    #[must_use]
    pub fn back_off_far() -> Self {
        Self::pausing(BRIEF)
    }

    /// For a hand-off that another thread is about to make.
    #[inline]
    #[must_use]
    pub fn watch() -> Self {
        Self::pausing(0)
    }

    const fn pausing(pause: i32) -> Self {
        Self {
            pause,
            spent: 0,
            stake: None,
            may_yield: false,
            yielded: false,
        }
    }

    /// Goes on as a watch, with a new stake if this wait had one, because a hand-off is now due.
    pub fn expect_hand_off(&mut self) {
        self.pause = 0;
        if let Some(stake @ 1..) = &mut self.stake {
            *stake = self.spent + STAKE;
        }
    }

    /// Pauses and returns true, or returns false once it is time to sleep.
    #[inline]
    pub fn pause(&mut self) -> bool {
        let stake = self.stake.unwrap_or_else(|| self.place_bet());
        if self.spent >= stake {
            return false;
        }
        if self.may_yield && self.spent >= BRIEF {
            self.give_way();
        } else {
            self.spent += delay(self.pause);
        }
        self.pause = (2 * self.pause).min(LONGEST_PAUSE);
        true
    }

    /// Pauses until `ready` and returns true, or returns false once it is time to sleep.
    #[inline]
    pub fn until(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        while self.pause() {
            if ready() {
                return true;
            }
        }
        false
    }

    fn place_bet(&mut self) -> i32 {
        let admitted = cfg!(not(aqs_loom))
            && ACCOUNTS.with(|accounts| {
                self.may_yield = accounts.yields.admits();
                accounts.awake.admits()
            });
        *self.stake.insert(if admitted { STAKE } else { 0 })
    }

    fn give_way(&mut self) {
        let start = Instant::now();
        std::thread::yield_now();
        let away = i32::try_from(start.elapsed().as_nanos()).unwrap_or(i32::MAX);
        if away > SLOW_YIELD {
            ACCOUNTS.with(|accounts| accounts.yields.book(-away));
            (self.may_yield, self.yielded) = (false, false);
        } else {
            // The rest of the time was another thread's.
            self.spent += away.clamp(1, GAIN);
            self.yielded = true;
            // A yield with nobody to yield to is too short a pause for backing off.
            if away < self.pause {
                self.spent += delay(self.pause - away);
            }
        }
    }
}

impl Drop for Spin {
    #[inline]
    fn drop(&mut self) {
        let Some(stake @ 1..) = self.stake else {
            return;
        };
        ACCOUNTS.with(|accounts| {
            if self.spent >= stake {
                return accounts.awake.book(-self.spent);
            }
            accounts.awake.book(GAIN);
            if self.yielded {
                accounts.yields.book(GAIN);
            }
        });
    }
}

/// Waiting for another thread to finish a step of a few instructions. That is no bet, so it ignores
/// the accounts.
#[derive(Debug, Default)]
pub struct Relax {
    spent: i32,
}

impl Relax {
    /// A wait that has not paused yet.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self { spent: 0 }
    }

    /// Pauses and returns true, or returns false once the step has taken too long for a thread that
    /// is running.
    pub fn spin(&mut self) -> bool {
        let in_time = cfg!(not(aqs_loom)) && self.spent < BRIEF;
        if in_time {
            self.spent += delay(0);
        }
        in_time
    }

    /// Pauses once: with a spin, or else with a nap, so that even a thread of lower priority gets to
    /// run.
    pub fn pause(&mut self) {
        if cfg!(aqs_loom) {
            shim::yield_now();
        } else {
            self.pause_unmodelled();
        }
    }

    pub(crate) fn pause_unmodelled(&mut self) {
        if !self.spin() {
            std::thread::sleep(Duration::from_nanos(BRIEF.unsigned_abs().into()));
        }
    }
}

/// Busy-waits for about `nanos`, and for one instruction at least. Returns how long it was.
#[inline]
fn delay(nanos: i32) -> i32 {
    static PAUSE: AtomicI32 = AtomicI32::new(0);

    #[cold]
    fn calibrate() -> i32 {
        const PAUSES: u32 = 64;
        let sample = |_| {
            let start = Instant::now();
            (0..PAUSES).for_each(|_| spin_loop());
            (start.elapsed() / PAUSES).subsec_nanos()
        };
        // The shortest sample is the one least likely to include a preemption.
        let nanos = (0..3)
            .map(sample)
            .min()
            .unwrap_or(0)
            .clamp(1, 100)
            .cast_signed();
        PAUSE.store(nanos, Relaxed);
        nanos
    }

    let each = match PAUSE.load(Relaxed) {
        0 => calibrate(),
        each => each,
    };
    let mut spent = 0;
    while spent <= nanos {
        spin_loop();
        spent += each;
    }
    spent
}

#[cfg(all(test, not(aqs_loom)))]
mod tests {
    use super::*;

    /// Makes a wait that ends in sleep, and returns how long it spun.
    fn lose() -> i32 {
        let mut spin = Spin::watch();
        assert!(!spin.until(|| false));
        spin.spent
    }

    /// Makes a wait that would end at its first poll, and says whether it stayed awake for that.
    fn win() -> bool {
        Spin::back_off().until(|| true)
    }

    #[test]
    fn thread_whose_bets_all_fail_wastes_only_its_allowance_and_still_tries() {
        const WAITS: i32 = 2_000;
        let spent: Vec<i32> = (0..WAITS).map(|_| lose()).collect();
        assert!(spent.iter().sum::<i32>() < 4 * STAKE + WAITS * ALLOWANCE);
        assert!(spent[1_000..].iter().any(|&spent| spent >= STAKE));
    }

    #[test]
    fn one_quick_wait_beside_each_long_one_does_not_keep_a_thread_spinning() {
        const WAITS: i32 = 1_000;
        let spent: i32 = (0..WAITS).map(|_| (win(), lose()).1).sum();
        assert!(spent < 4 * STAKE + WAITS * (GAIN + 2 * ALLOWANCE));
    }

    #[test]
    fn thread_bets_again_once_a_try_pays_and_survives_a_rare_loss() {
        while lose() > 0 {}
        assert!((0..2 * STAKE / ALLOWANCE).any(|_| win()));
        for _ in 0..10 {
            assert!((0..20).all(|_| win()));
            lose();
        }
    }

    #[test]
    fn new_thread_does_not_yield_and_nor_does_one_that_lost_a_time_slice() {
        let waits_until_yielding = || {
            let may_yield = |_| {
                let mut spin = Spin::watch();
                spin.pause() && spin.may_yield
            };
            (0..).position(may_yield).unwrap()
        };
        assert!(waits_until_yielding() >= 16);
        ACCOUNTS.with(|accounts| accounts.yields.book(-3_000_000));
        assert!(waits_until_yielding() >= 10_000);
    }
}
