//! The number of a barrier's round or a phaser's phase, and the wait for the next.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use aqs::{Event, Listener};
use crossbeam_utils::CachePadded;
use park::internal::Spin;
use park::internal::shim::AtomicU64;
use park::{Wait, WaitError};

/// A number that only rises, and does so under its owner's lock.
pub(super) struct Generation {
    /// Every waiting party polls it, while the others write to the lock.
    number: CachePadded<AtomicU64>,
    advanced: Event,
    /// For even and odd generations, how many threads have gone to sleep and not yet woken. A hint.
    sleepers: [AtomicUsize; 2],
}

impl Generation {
    pub(super) const fn new() -> Self {
        Self {
            number: CachePadded::new(AtomicU64::new(0)),
            advanced: Event::new(),
            sleepers: [AtomicUsize::new(0), AtomicUsize::new(0)],
        }
    }

    pub(super) fn number(&self) -> u64 {
        self.number.load(Acquire)
    }

    pub(super) fn listener(&self) -> Listener<'_> {
        self.advanced.listener()
    }

    /// Begins the next generation, drops the `guard` of the owner's lock, and wakes every waiter.
    pub(super) fn advance(&self, guard: impl Sized) {
        self.number.store(self.number.load(Relaxed) + 1, Release);
        drop(guard);
        self.advanced.notify_all();
    }

    /// Waits for the end of generation `number`. `wait` must have been started.
    pub(super) fn wait_past(&self, number: u64, wait: Wait) -> Result<(), WaitError> {
        let has_ended = || self.number() > number;
        let [own, previous] = [number, number + 1].map(|n| &self.sleepers[(n % 2) as usize]);
        if has_ended() || watch(wait, has_ended, previous) {
            return Ok(());
        }
        own.fetch_add(1, Relaxed);
        let outcome = self.advanced.wait_with(wait, || has_ended().then_some(()));
        own.fetch_sub(1, Relaxed);
        outcome
    }
}

impl Default for Generation {
    fn default() -> Self {
        Self::new()
    }
}

/// Stays awake for a moment, and says whether the generation has ended.
///
/// Parties that slept through the last generation arrive late by the time that it takes to wake them
/// all. If the others slept for that, every later generation would go the same way. So the watch is
/// renewed for as long as the `waking` keep getting fewer.
fn watch(wait: Wait, has_ended: impl Fn() -> bool, waking: &AtomicUsize) -> bool {
    let (mut spin, mut late) = (Spin::watch(), waking.load(Relaxed));
    while cfg!(not(aqs_loom)) && !wait.is_over() {
        if spin.until(&has_ended) {
            return true;
        }
        let before = std::mem::replace(&mut late, waking.load(Relaxed));
        if late >= before {
            break;
        }
        spin.expect_hand_off();
    }
    false
}
