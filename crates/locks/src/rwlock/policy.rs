//! The policy of [`RwLock`](super::RwLock).
//!
//! | Bits     | Meaning                                                         |
//! |----------|-----------------------------------------------------------------|
//! | 15 to 31 | the count of plain read holds, which has a sign                 |
//! | 5 and 6  | the tally: how many reads have begun since readers overlapped   |
//! | 4        | `BIASED`: more read holds may be in [slots](super::slots)       |
//! | 3        | `WRITER_WAITS`: the hint that [`WriterWaits`] describes         |
//! | 2        | `UPGRADING`: the upgradable reader waits for the others to leave |
//! | 1        | `UPGRADABLE`: there is an upgradable read hold                  |
//! | 0        | `WRITER`                                                        |
//!
//! While `WRITER` is set the rest is zero, and no other thread changes the state. So the writer
//! leaves with a plain store, and each write starts the tally afresh.
//!
//! An upgrade must not stand in the lock's queue, where a writer ahead of it would be waiting for
//! its read hold. It waits on a synchronizer of its own, which the last other reader signals.
//!
//! The reader that completes the tally of an unfair lock opens its bias.
//!
//! - B1. `BIASED` keeps writers and upgrades out. The thread that sets it has a counted hold, and
//!   then opens the bias. Only the thread that turns the bias off clears it.
//! - B2. A writer or an upgrade closes the bias as it tries, which keeps new readers out of the slots.
//!   Each reader that leaves a closed bias makes an empty release, so the wait is an ordinary one.
//! - B3. A waiter may be kept out by a `BIASED` that is about to be cleared. The thread that clears
//!   it signals an upgrade. It then has a hold, takes one or finds one, so a release is to come.
//! - B4. A hold that was taken in a slot may be given up on another thread, and so from the count
//!   (S4). The count can then fall below zero, which is a *debt*. Once the debt is as large as the
//!   number of filled slots, nobody is left to empty them, and whoever revokes the bias does so.
//!
//! On an unfair lock a reader passes the waiters while the upgradable hold keeps them out anyway. A
//! *recursive* reader passes waiting writers and upgrades while the lock has any other reader.
//!
//! - R1. Such a reader enters beside a reader other than a waiting upgrade, or while `BIASED` is
//!   set. So an upgrade that has found itself alone, with `UPGRADING` set, stays alone.
//!
//! [`WriterWaits`]: crate::readers::WriterWaits

#![forbid(unsafe_code)]

use aqs::{Claim, Context, Fairness, Policy, Release, Shared, Synchronizer};

use super::slots::{Bias, Tag};
use crate::readers::{self, Admission, MAX_HOLDS};

pub(super) const WRITER: u32 = 1;
const UPGRADABLE: u32 = 2;
pub(super) const UPGRADING: u32 = 4;
pub(super) const WRITER_WAITS: u32 = 8;
const BIASED: u32 = 16;
const TALLIED: u32 = 32;
const TALLY: u32 = 3 * TALLIED;
const READER: u32 = 1 << 15;
/// The bits that say who holds the lock, slots aside.
pub(super) const HOLDS: u32 = !(TALLY | BIASED | WRITER_WAITS);
/// Half the read holds that a lock takes. From here on the slots stay closed, so that a reader can
/// count them toward the limit. A debt sets this bit too.
const CROWDED: u32 = 1 << 30;

/// The tally that opens the bias. At one write in a thousand, a tally of 100 lost a third of the
/// throughput and one of 16 a tenth. At one in twenty, neither did better than this.
const READS_TO_OPEN: u32 = if cfg!(aqs_loom) { 2 } else { 4 };

/// No hold. It is also the argument for taking and giving up the write hold.
pub(super) const NONE: u32 = 0;
/// A hold, as what it adds to the state.
pub(super) const READ: u32 = READER;
pub(super) const UPGRADABLE_READ: u32 = UPGRADABLE;
pub(super) const WRITE: u32 = WRITER;

/// In the argument of a shared acquire: fail at the limit instead of panicking. The thread may then
/// queue, so a release from the limit must wake it.
pub(super) const QUIETLY: u32 = READER >> 1;
/// In the argument of a shared acquire: join the present readers, whoever is waiting.
const RECURSIVE: u32 = QUIETLY >> 1;
/// A way of asking for a [`READ`] hold.
pub(super) const RECURSIVE_READ: u32 = READ | RECURSIVE;
/// The bits of a shared acquire's argument that say how it asks, and not for what.
const MANNER: u32 = QUIETLY | RECURSIVE;

/// The share of an upgradable reader. Two of them fit in no room.
const UPGRADABLE_SHARE: u64 = 1 << 63;

/// The count of plain read holds. Below zero it is a debt (B4).
#[inline]
pub(super) const fn reads(state: u32) -> i32 {
    state.cast_signed() >> READER.ilog2()
}

/// Whether an upgrade is waiting, and has no counted reader left to wait for.
#[inline]
fn frees_upgrade(state: u32) -> bool {
    state & UPGRADING != 0 && reads(state) <= 0
}

/// The state with one more read in its tally, which starts again once it is complete.
#[inline]
fn tallied(state: u32) -> u32 {
    (state & !TALLY) | (((state & TALLY) + TALLIED) % (READS_TO_OPEN * TALLIED))
}

/// Whether the upgradable hold is the only one that there can be.
#[inline]
pub(super) fn is_alone(state: u32) -> bool {
    state & (HOLDS | BIASED) & !UPGRADING == UPGRADABLE
}

/// What a hold is to deadlock detection.
#[inline]
pub(super) fn claim(hold: u32) -> Option<Claim> {
    match hold {
        READ => Some(Claim::read(1)),
        UPGRADABLE_READ => Some(Claim::upgradable_read(1)),
        WRITE => Some(Claim::write(1)),
        _ => None,
    }
}

/// A shared hook's argument is the hold. An exclusive release's is the hold that the writer keeps.
pub(super) struct ReadWrite<const FAIR: bool> {
    pub(super) drained: Synchronizer<Signal>,
}

impl<const FAIR: bool> ReadWrite<FAIR> {
    pub(super) const fn new() -> Self {
        let drained = Synchronizer::new(Signal { bias: Bias::new() }, 0);
        Self { drained }
    }

    #[inline]
    pub(super) fn bias(&self) -> &Bias {
        &self.drained.policy().bias
    }

    /// Whether the upgradable reader is alone, once it has done what it can about the bias.
    pub(super) fn is_drained(&self, cx: &Context<'_, u32>) -> bool {
        is_alone(cx.get()) || is_alone(self.revoke(cx))
    }

    /// Whether the lock takes no more read holds.
    #[inline]
    pub(super) fn is_full(&self, state: u32) -> bool {
        state & CROWDED != 0 && {
            self.bias().close();
            let upgradable = i32::from(state & UPGRADABLE != 0);
            reads(state) + upgradable + self.bias().readers() >= MAX_HOLDS.cast_signed()
        }
    }

    /// A reader's try for a counted hold.
    #[inline]
    fn join(&self, cx: &Context<'_, u32>, arg: u32) -> Shared {
        let (hold, upgradable) = (arg & !MANNER, arg & UPGRADABLE);
        let hint = if readers::heeds_hint(cx) {
            WRITER_WAITS
        } else {
            0
        };
        let cleared = if cx.is_first_waiter() {
            WRITER_WAITS
        } else {
            0
        };
        let mut completes_tally = false;
        let outcome = readers::enter::<Self>(cx, cx.get(), arg & QUIETLY != 0, |state| {
            completes_tally = tallied(state) & TALLY == 0;
            match state {
                _ if state & (WRITER | UPGRADING | upgradable | hint) != 0 => Admission::Blocked,
                _ if self.is_full(state) => Admission::Full,
                _ if FAIR || state == NONE => Admission::Enter(state.wrapping_add(hold)),
                _ => Admission::Enter((tallied(state) & !cleared).wrapping_add(hold)),
            }
        });
        if completes_tally && outcome != Shared::Failed {
            self.open_bias(cx);
        }
        outcome
    }

    /// A plain reader's try to go in ahead of the waiters, once an ordinary one has failed (R1).
    #[inline]
    fn pass_waiters(&self, cx: &Context<'_, u32>, arg: u32) -> Shared {
        let is_recursive = arg & RECURSIVE != 0;
        // The count is exact only once the slots have been vacated, so they come first.
        let in_slots = is_recursive && self.bias().vacated().is_none();
        readers::enter::<Self>(cx, cx.get(), arg & QUIETLY != 0, |state| {
            let may_pass = state & (UPGRADABLE | UPGRADING) == UPGRADABLE
                || (is_recursive && reads(state) > 0)
                || (in_slots && state & BIASED != 0);
            match may_pass {
                false => Admission::Blocked,
                true if self.is_full(state) => Admission::Full,
                true => Admission::Enter(state.wrapping_add(READ)),
            }
        })
    }

    /// Called with a counted hold (B1).
    #[cold]
    fn open_bias(&self, cx: &Context<'_, u32>) {
        // A writer that gave up has left the bias closed.
        self.try_unbias(cx);
        let may_open = |state| state & (BIASED | WRITER_WAITS | UPGRADING | CROWDED) == 0;
        if may_open(cx.get())
            && let Some(tag) = Tag::next()
            && (cx.update(|state| may_open(state).then_some(state | BIASED))).is_ok()
        {
            self.bias().open(tag);
            // Whoever has come meanwhile found nothing to close.
            if !may_open(cx.get() & !BIASED) {
                self.bias().close();
            }
        }
    }

    /// Closes the bias, and clears `BIASED` if its readers have left. Returns the new state.
    pub(super) fn revoke(&self, cx: &Context<'_, u32>) -> u32 {
        self.bias().close();
        if reads(cx.get()) < 0 {
            self.settle_debt(cx);
        }
        self.try_unbias(cx);
        cx.get()
    }

    fn try_unbias(&self, cx: &Context<'_, u32>) {
        if self.bias().try_turn_off() && frees_upgrade(cx.fetch_sub(BIASED)) {
            self.signal_drained(); // B3
        }
    }

    /// Empties the slots whose holds have all been given up from the count (B4).
    #[cold]
    fn settle_debt(&self, cx: &Context<'_, u32>) {
        let Some(tag) = self.bias().closed_tag() else {
            return;
        };
        // The slots of a closed bias only empty, so this sum is never too low. It is checked with a
        // write, so that a reader that comes later is sure to find the bias closed (S5).
        let filled = self.bias().filled(tag).count() as i32;
        let unread =
            cx.update(|state| (reads(state) < 0 && reads(state) + filled <= 0).then_some(state));
        if unread.is_err() || self.bias().closed_tag() != Some(tag) {
            return;
        }
        // Each step takes a counted hold and gives it up from a slot, so no reader goes unseen.
        let repay = |state: u32| (reads(state) < 0).then(|| state.wrapping_add(READ));
        for slot in self.bias().filled(tag) {
            if cx.update(repay).is_err() {
                break;
            }
            if !slot.try_empty() && frees_upgrade(cx.fetch_sub(READ).wrapping_sub(READ)) {
                self.signal_drained();
            }
        }
    }

    /// A writer's try at a lock that readers hold or have left their marks on.
    #[inline(never)]
    fn follow_readers(&self, cx: &Context<'_, u32>, mut state: u32) -> bool {
        let hint = if FAIR || cx.is_barging() {
            0
        } else {
            WRITER_WAITS
        };
        while state != WRITER {
            let free = state & (HOLDS | BIASED) == NONE;
            let next = if free { WRITER } else { state | hint };
            state = if next != state {
                match cx.compare_exchange(state, next) {
                    Ok(_) if free => return true,
                    Ok(_) => next,
                    Err(now) => now,
                }
            } else if state & BIASED != 0
                && let revoked = self.revoke(cx)
                && revoked & BIASED == 0
            {
                revoked
            } else {
                break;
            };
        }
        false
    }

    /// Whether a shared release may let a waiter in. Out of line, it leaves a guard's drop small
    /// enough to be inlined. The C ABI says that it cannot unwind, which spares that drop a store.
    #[inline(never)]
    extern "C" fn frees_waiter(&self, before: u32, given_up: u32) -> bool {
        let left = before.wrapping_sub(given_up);
        if frees_upgrade(left) {
            self.signal_drained();
        }
        left & HOLDS == NONE || given_up != READ || left & CROWDED != 0
    }

    #[cold]
    #[inline(never)]
    fn signal_drained(&self) {
        self.drained.release(1);
    }
}

impl<const FAIR: bool> Policy for ReadWrite<FAIR> {
    type State = u32;

    const KIND: &'static str = if FAIR { "FairRwLock" } else { "RwLock" };
    const RELEASE: Release = Release::ByHolder;
    const READ_WRITE_LOCK: bool = true;

    #[inline]
    fn fairness(&self) -> Fairness {
        match FAIR {
            true => Fairness::Fair,
            false => Fairness::Unfair,
        }
    }

    #[inline]
    fn try_acquire(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        if cx.should_queue() {
            return false;
        }
        match cx.compare_exchange(NONE, WRITER) {
            Ok(_) => true,
            Err(state) => self.follow_readers(cx, state),
        }
    }

    #[inline]
    fn try_release(&self, cx: &Context<'_, u32>, kept: u32) -> bool {
        cx.set(kept);
        true
    }

    #[inline]
    fn try_acquire_shared(&self, cx: &Context<'_, u32>, arg: u32) -> Shared {
        // Upgradable readers shut each other out, so the gate applies to them.
        let must_queue = readers::queue_stops_reader(cx, self.fairness())
            || (arg & UPGRADABLE != 0 && cx.should_queue());
        if !must_queue && let entered @ Shared::Acquired { .. } = self.join(cx, arg) {
            return entered;
        }
        match FAIR || arg & UPGRADABLE != 0 {
            true => Shared::Failed,
            false => self.pass_waiters(cx, arg),
        }
    }

    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u32>, given_up: u32) -> bool {
        let before = match given_up {
            // A writer that is awake watches the state, so a reader that leaves a slot changes it.
            // A late reader may find the writer inside, and must then not write.
            NONE => cx
                .update(|state| (state & BIASED != 0).then(|| tallied(state)))
                .unwrap_or_else(|state| state),
            _ => cx.fetch_sub(given_up),
        };
        // The sole holder's way out is short, as the caller's next locked instruction waits for it.
        before == given_up || self.frees_waiter(before, given_up)
    }

    #[inline]
    fn shared_room(&self, state: u32) -> Option<u64> {
        Some(match readers::room(state & (WRITER | UPGRADING) != 0) {
            1.. if state & UPGRADABLE != 0 => UPGRADABLE_SHARE - 1,
            room => room,
        })
    }

    fn share_of(&self, arg: u32) -> u64 {
        match arg & UPGRADABLE {
            0 => 1,
            _ => UPGRADABLE_SHARE,
        }
    }

    /// Only a write guard can begin a condition wait, so the writer is the caller.
    fn is_held_exclusively(&self, cx: &Context<'_, u32>) -> bool {
        cx.get() == WRITER
    }

    fn exclusive_holds(&self, _: &Context<'_, u32>) -> u32 {
        NONE
    }

    fn exclusive_claim(_: u32) -> Option<Claim> {
        Some(Claim::write(1))
    }

    fn shared_claim(arg: u32) -> Option<Claim> {
        claim(arg & !MANNER)
    }
}

/// The state is 1 from a signal until a wait takes it. A wait also ends once fewer slots are filled
/// than its argument says, since a reader may leave one with no signal (S6).
pub(super) struct Signal {
    bias: Bias,
}

impl Policy for Signal {
    type State = u32;

    const KIND: &'static str = "RwLock upgrade";
    /// For its timer (S6). No release can be meant for a second waiter, since there is none.
    const RELEASE: Release = Release::ByHolder;

    /// There is one waiter, and the next release is meant for it.
    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    fn try_acquire(&self, cx: &Context<'_, u32>, filled: u32) -> bool {
        cx.update(|signals| signals.checked_sub(1)).is_ok()
            || (filled > 0 && self.bias.readers().cast_unsigned() < filled)
    }

    fn try_release(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        cx.update(|_| Some(1)).is_ok()
    }
}
