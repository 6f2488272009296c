//! How readers get in, which is the same for every read-write lock.

#![forbid(unsafe_code)]

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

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

/// The room for readers: none while a writer shuts them out, and otherwise for any number.
#[inline]
pub(crate) const fn room(is_shut: bool) -> u64 {
    if is_shut { 0 } else { u64::MAX }
}

/// The hint of an unfair lock that a writer is waiting for readers to leave.
///
/// A writer spins before it queues, and overlapping readers would keep it out for all that time.
/// The hint may be wrongly clear, or set a little too long, and it orders nothing. It cannot strand
/// anyone, because the first waiter ignores it. A reader that is first also clears it, since its writer
/// may not have survived a fork; one that still spins sets it again.
pub(crate) struct WriterWaits(AtomicBool);

impl WriterWaits {
    pub(crate) const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    /// Called by a writer that readers have kept out. It must [`clear`](Self::clear) the hint when
    /// it acquires or gives up.
    #[inline]
    pub(crate) fn set<S: Word>(&self, cx: &Context<'_, S>, fairness: Fairness) {
        if fairness == Fairness::Unfair && !cx.is_barging() {
            self.0.store(true, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn clear(&self) {
        if self.0.load(Relaxed) {
            self.0.store(false, Relaxed);
        }
    }

    /// Whether a reader with no hold must let other threads go first.
    #[inline]
    pub(crate) fn stops_reader<S: Word>(&self, cx: &Context<'_, S>, fairness: Fairness) -> bool {
        if cx.is_first_waiter() {
            self.clear();
        }
        queue_stops_reader(cx, fairness) || (heeds_hint(cx) && self.0.load(Relaxed))
    }
}

/// Whether a reader with no hold must let queued threads go first.
///
/// An unfair one yields only to a writer, since any other waiter loses nothing by its coming in.
#[inline]
pub(crate) fn queue_stops_reader<S: Word>(cx: &Context<'_, S>, fairness: Fairness) -> bool {
    match fairness {
        Fairness::Fair => cx.should_queue(),
        _ => cx.first_waiter_is_exclusive() && (!cx.is_barging() || cx.should_queue()),
    }
}

/// Whether a reader yields to a writer that waits but may not have queued.
#[inline]
pub(crate) fn heeds_hint<S: Word>(cx: &Context<'_, S>) -> bool {
    !cx.is_barging() && !cx.is_first_waiter()
}

/// What a reader makes of a state.
pub(crate) enum Admission<S> {
    /// It may change the state to this.
    Enter(S),
    Blocked,
    /// It could enter, but for the limit.
    Full,
}

/// Adds a read hold as `admit` allows, starting from a guess at the state.
///
/// Guessing that the lock is free beats reading it, which is slow just after the last release.
///
/// # Panics
///
/// Panics at the limit, unless the call is a try or `quietly` is set.
#[inline]
pub(crate) fn enter<P: Policy>(
    cx: &Context<'_, P::State>,
    mut state: P::State,
    quietly: bool,
    mut admit: impl FnMut(P::State) -> Admission<P::State>,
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
