//! How readers get in, which is the same for every read-write lock.

#![forbid(unsafe_code)]

use aqs::{Context, Fairness, Policy, Shared, Synchronizer, Word};
use park::Wait;

/// The most holds that one side of a lock takes.
pub(crate) const MAX_HOLDS: u32 = 0xFFFF;
/// One read hold in a 32-bit state, whose high half counts them.
pub(crate) const READER: u32 = 1 << 16;
/// In the argument of a shared acquire: fail at the limit instead of panicking. The thread may then
/// queue, so a release from the limit must wake it.
pub(crate) const QUIETLY: u32 = 1 << 15;

/// The read holds in a 32-bit state.
#[inline]
pub(crate) const fn reads(state: u32) -> u32 {
    state >> 16
}

/// Whether a reader with no hold must let queued threads go first.
///
/// An unfair one ignores the gate. If the starving waiter is a writer, it yields anyway, and any
/// other waiter loses nothing by its coming in.
#[inline]
pub(crate) fn must_yield<S: Word>(cx: &Context<'_, S>, fairness: Fairness) -> bool {
    match fairness {
        Fairness::Fair => cx.should_queue(),
        _ => !cx.is_barging() && cx.first_waiter_is_exclusive(),
    }
}

/// What a reader makes of a state.
pub(crate) enum Admission<S> {
    /// It may change the state to this.
    Enter(S),
    Blocked,
    /// It could enter, but for the limit.
    Full,
}

/// Adds a read hold as `admit` allows, starting from a recent reading of the state.
///
/// # Panics
///
/// Panics at the limit, unless the call is a try or `quietly` is set.
#[inline]
pub(crate) fn enter<P: Policy>(
    cx: &Context<'_, P::State>,
    mut state: P::State,
    quietly: bool,
    admit: impl Fn(P::State) -> Admission<P::State>,
) -> Shared {
    loop {
        match admit(state) {
            Admission::Enter(next) => match cx.compare_exchange(state, next) {
                Ok(_) => return Shared::Acquired { more: true },
                Err(now) => state = now,
            },
            Admission::Full if !quietly && !cx.is_barging() => too_many("read", P::KIND),
            Admission::Full | Admission::Blocked => return Shared::Failed,
        }
    }
}

/// A timed try for `hold` on a 32-bit state. A lock that is full refuses at once.
#[inline]
pub(crate) fn try_with<P: Policy<State = u32>>(
    sync: &Synchronizer<P>,
    hold: u32,
    wait: Wait,
) -> bool {
    reads(sync.state()) < MAX_HOLDS && sync.acquire_shared_with(hold | QUIETLY, wait).is_ok()
}

#[cold]
#[track_caller]
pub(crate) fn too_many(side: &str, kind: &str) -> ! {
    panic!("too many {side} holds of a {kind}: the limit is {MAX_HOLDS}")
}
