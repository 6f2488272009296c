//! The policy of [`StampedLock`](super::StampedLock).
//!
//! | Bits     | Meaning                         |
//! |----------|---------------------------------|
//! | 17 to 63 | how many write holds have ended |
//! | 16       | `WRITER`                        |
//! | 0 to 15  | how many read holds there are   |
//!
//! All but the read holds is the *version*. Taking the write hold and giving it up each add
//! `WRITER`, so both change the version. Any thread may end any hold, so every release names the
//! version that it expects and does nothing if that is gone.

use std::sync::atomic::Ordering::Release;

use aqs::{Context, Fairness, Policy, Shared};
use park::internal::shim::fence;

use crate::readers::{self, Admission, MAX_HOLDS, WriterWaits};

pub(super) const READS: u64 = MAX_HOLDS as u64;
pub(super) const WRITER: u64 = READS + 1;

/// The argument of a shared acquire that fails at the limit instead of panicking.
pub(super) const QUIETLY: u64 = readers::QUIETLY as u64;
/// Added to the version in a shared release: return true whenever a hold ends, at the price of a
/// needless wake-up, so that the caller can tell.
pub(super) const REPORT: u64 = 1;
/// Added to the version in an exclusive release: keep a read hold.
pub(super) const KEEP_READ: u64 = 1;

#[inline]
pub(super) const fn version(state: u64) -> u64 {
    state & !READS
}

/// The version once the write hold of `version` has ended.
#[inline]
pub(super) const fn after_write(version: u64) -> u64 {
    version.wrapping_add(WRITER)
}

/// Takes the write hold if the state is `expected`, giving up the read holds that it shows.
#[inline]
pub(super) fn begin_write(cx: &Context<'_, u64>, expected: u64) -> bool {
    let begun = expected & WRITER == 0 && cx.compare_and_set(expected, version(expected) | WRITER);
    if begun {
        // Pairs with the fence in `validate`: a reader that sees any of the writes to come also
        // sees the new version.
        fence(Release);
    }
    begun
}

/// What a reader makes of `state`.
#[inline]
pub(super) fn admit(state: u64) -> Admission<u64> {
    match state & (WRITER | READS) {
        ..READS => Admission::Enter(state + 1),
        READS => Admission::Full,
        _ => Admission::Blocked,
    }
}

pub(super) struct Versioned(pub(super) WriterWaits);

impl Policy for Versioned {
    type State = u64;

    const KIND: &'static str = "StampedLock";
    const READ_WRITE_LOCK: bool = true;

    #[inline]
    fn try_acquire(&self, cx: &Context<'_, u64>, _: u64) -> bool {
        let state = cx.get();
        if state & READS != 0 {
            self.0.set(cx, Fairness::Unfair);
            return false;
        }
        let begun = !cx.should_queue() && begin_write(cx, state);
        if begun {
            self.0.clear();
        }
        begun
    }

    #[inline]
    fn try_release(&self, cx: &Context<'_, u64>, arg: u64) -> bool {
        cx.compare_and_set(version(arg), after_write(arg))
    }

    #[inline]
    fn try_acquire_shared(&self, cx: &Context<'_, u64>, arg: u64) -> Shared {
        if self.0.stops_reader(cx, Fairness::Unfair) {
            return Shared::Failed;
        }
        readers::enter::<Self>(cx, cx.get(), arg == QUIETLY, admit)
    }

    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u64>, arg: u64) -> bool {
        let mut state = version(arg) + 1;
        while let Err(now) = cx.compare_exchange(state, state - 1) {
            if version(now) != version(arg) || now & READS == 0 {
                return false;
            }
            state = now;
        }
        arg & REPORT != 0 || matches!(state & READS, 1 | READS)
    }

    #[inline]
    fn shared_room(&self, state: u64) -> Option<u64> {
        Some(readers::room(state & WRITER != 0))
    }
}
