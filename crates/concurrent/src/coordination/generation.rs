//! The number of a barrier's round or a phaser's phase, and the wait for the next.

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
}

impl Generation {
    pub(super) const fn new() -> Self {
        Self {
            number: CachePadded::new(AtomicU64::new(0)),
            advanced: Event::new(),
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

    /// Waits for the end of generation `number`. `wait` must have been started, and `arrivals` must
    /// give another value whenever a party has arrived.
    pub(super) fn wait_past<A: PartialEq>(
        &self,
        number: u64,
        wait: Wait,
        arrivals: impl Fn() -> A,
    ) -> Result<(), WaitError> {
        let has_ended = || self.number() > number;
        if has_ended() || watch(wait, has_ended, arrivals) {
            return Ok(());
        }
        self.advanced.wait_with(wait, || has_ended().then_some(()))
    }
}

impl Default for Generation {
    fn default() -> Self {
        Self::new()
    }
}

/// Stays awake for as long as parties keep arriving, and says whether the generation has ended.
///
/// Parties that slept through the last round are woken one after another, and so arrive over a longer
/// time than one watch lasts. If the early ones slept for that, every later round would be the same.
fn watch<A: PartialEq>(wait: Wait, has_ended: impl Fn() -> bool, arrivals: impl Fn() -> A) -> bool {
    let (mut spin, mut seen) = (Spin::watch(), None);
    while cfg!(not(aqs_loom)) && !wait.is_over() {
        let now = Some(arrivals());
        if now == seen {
            break;
        }
        if seen.is_some() {
            spin.expect_hand_off();
        }
        seen = now;
        if spin.until(&has_ended) {
            return true;
        }
    }
    false
}
