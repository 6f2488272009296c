//! The policy of [`RwLock`](super::RwLock), and the changes from one kind of hold to another.
//!
//! | Bits     | Meaning                                                         |
//! |----------|-----------------------------------------------------------------|
//! | 16 to 31 | how many read holds there are, the upgradable one included      |
//! | 2        | `UPGRADING`: the upgradable reader waits for the others to leave |
//! | 1        | `UPGRADABLE`: one of the read holds is upgradable               |
//! | 0        | `WRITER`                                                        |
//!
//! While `WRITER` is set the rest is zero, and no other thread changes the state. So the writer
//! leaves with a plain store.
//!
//! An upgrade must not stand in the lock's queue, where a writer ahead of it would be waiting for
//! its read hold. It waits on a synchronizer of its own, which the last other reader signals.

#![forbid(unsafe_code)]

use aqs::internal::{Access, Claim};
use aqs::{Context, Fairness, Policy, Release, Shared, Synchronizer};
use park::{Blocker, Wait, WaitError};

use crate::readers::{self, Admission, MAX_HOLDS, QUIETLY, READER, WriterWaits, reads};

const WRITER: u32 = 1;
const UPGRADABLE: u32 = 2;
const UPGRADING: u32 = 4;

/// No hold. It is also the argument for taking and giving up the write hold.
pub(super) const NONE: u32 = 0;
/// A hold, as what it adds to the state.
pub(super) const READ: u32 = READER;
pub(super) const UPGRADABLE_READ: u32 = READER | UPGRADABLE;
pub(super) const WRITE: u32 = WRITER;

/// The state in which an upgrade has nobody left to wait for.
const DRAINED: u32 = UPGRADABLE_READ | UPGRADING;

/// What a hold is to deadlock detection.
#[inline]
fn access(hold: u32) -> Option<Access> {
    match hold {
        READ => Some(Access::Read),
        UPGRADABLE_READ => Some(Access::Upgradable),
        WRITE => Some(Access::Write),
        _ => None,
    }
}

/// A shared hook's argument is the hold. An exclusive release's is the hold that the writer keeps.
pub(super) struct ReadWrite<const FAIR: bool> {
    writer_waits: WriterWaits,
    drained: Synchronizer<Signal>,
}

impl<const FAIR: bool> ReadWrite<FAIR> {
    pub(super) const fn unlocked() -> Synchronizer<Self> {
        let policy = Self {
            writer_waits: WriterWaits::new(),
            drained: Synchronizer::new(Signal, 0),
        };
        Synchronizer::new(policy, NONE)
    }

    /// Waits for the write hold on terms that may end the wait.
    #[inline]
    pub(super) fn write_with(sync: &Synchronizer<Self>, wait: Wait) -> Result<(), WaitError> {
        sync.acquire_with(NONE, wait)
            .inspect_err(|_| sync.policy().writer_waits.clear())
    }

    /// Turns the caller's hold `from` into the weaker hold `to`, and wakes whoever that lets in.
    #[inline]
    pub(super) fn downgrade(sync: &Synchronizer<Self>, from: u32, to: u32) {
        if from == WRITE {
            sync.release(to);
        } else {
            sync.record_holds(Access::Upgradable, -1);
            sync.release_shared(from - to);
        }
        if let Some(kept) = access(to) {
            sync.record_holds(kept, 1);
        }
    }

    /// Turns the caller's upgradable hold into the write hold if no other reader is left.
    #[inline]
    pub(super) fn try_upgrade(sync: &Synchronizer<Self>) -> bool {
        let alone = |state| (state | UPGRADING == DRAINED).then_some(WRITER);
        let upgraded = sync.with_state(|cx| cx.update(alone)).is_ok();
        if upgraded {
            sync.record_holds(Access::Write, 1);
            sync.record_holds(Access::Upgradable, -1);
        }
        upgraded
    }

    /// Keeps new readers out and waits for the others to leave, so that the caller's next
    /// [`try_upgrade`](Self::try_upgrade) succeeds. A failure lets readers in again.
    pub(super) fn drain(sync: &Synchronizer<Self>, wait: Wait) -> Result<(), WaitError> {
        wait.check_interrupt()?;
        if sync.with_state(|cx| cx.fetch_add(UPGRADING)) == UPGRADABLE_READ {
            return Ok(());
        }
        let wait = wait.started().on(Blocker::new(Self::KIND, sync));
        let wait = sync.record_want(wait, Access::Upgrade, 0);
        // The signal may be left over from an earlier upgrade.
        while sync.state() != DRAINED {
            if let Err(cause) = sync.policy().drained.acquire_with(1, wait) {
                sync.release_shared(UPGRADING);
                return Err(cause);
            }
        }
        Ok(())
    }

    /// Whether any thread waits, in the queue or to upgrade.
    #[inline]
    pub(super) fn is_wanted(sync: &Synchronizer<Self>) -> bool {
        !sync.waiters().is_empty() || sync.state() & UPGRADING != 0
    }

    #[inline]
    pub(super) fn is_write_locked(sync: &Synchronizer<Self>) -> bool {
        sync.state() == WRITER
    }

    /// The C ABI says that this cannot unwind, which spares every read unlock a store.
    #[cold]
    #[inline(never)]
    extern "C" fn signal_drained(&self) {
        self.drained.release(1);
    }
}

impl<const FAIR: bool> Policy for ReadWrite<FAIR> {
    type State = u32;

    const KIND: &'static str = if FAIR { "FairRwLock" } else { "RwLock" };
    const RELEASE: Release = Release::ByHolder;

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
        let taken = cx.compare_exchange(NONE, WRITER);
        match taken {
            Ok(_) => self.writer_waits.clear(),
            Err(WRITER) => {}
            Err(_) => self.writer_waits.set(cx, self.fairness()),
        }
        taken.is_ok()
    }

    #[inline]
    fn try_release(&self, cx: &Context<'_, u32>, kept: u32) -> bool {
        cx.set(kept);
        true
    }

    #[inline]
    fn try_acquire_shared(&self, cx: &Context<'_, u32>, arg: u32) -> Shared {
        let (hold, upgradable) = (arg & !QUIETLY, arg & UPGRADABLE);
        // Upgradable readers shut each other out, so the gate applies to them.
        if self.writer_waits.stops_reader(cx, self.fairness())
            || (upgradable != 0 && cx.should_queue())
        {
            return Shared::Failed;
        }
        readers::enter::<Self>(cx, NONE, arg & QUIETLY != 0, |state| {
            if state & (WRITER | UPGRADING | upgradable) != 0 {
                return Admission::Blocked;
            }
            state
                .checked_add(hold)
                .map_or(Admission::Full, Admission::Enter)
        })
    }

    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u32>, given_up: u32) -> bool {
        let left = cx.fetch_sub(given_up) - given_up;
        if left == DRAINED {
            self.signal_drained();
        }
        left == NONE || given_up != READ || reads(left) == MAX_HOLDS - 1
    }

    /// Only a write guard can begin a condition wait, so the writer is the caller.
    fn is_held_exclusively(&self, cx: &Context<'_, u32>) -> bool {
        cx.get() == WRITER
    }

    fn exclusive_holds(&self, _: &Context<'_, u32>) -> u32 {
        NONE
    }

    fn exclusive_claim(_: u32) -> Option<Claim> {
        Some(Claim(Access::Write, 1))
    }

    fn shared_claim(arg: u32) -> Option<Claim> {
        access(arg & !QUIETLY).map(|access| Claim(access, 1))
    }
}

/// The state is 1 from a signal until a wait takes it.
struct Signal;

impl Policy for Signal {
    type State = u32;

    const KIND: &'static str = "RwLock upgrade";

    /// There is one waiter, and the next release is meant for it.
    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    fn try_acquire(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        cx.update(|signals| signals.checked_sub(1)).is_ok()
    }

    fn try_release(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        cx.update(|_| Some(1)).is_ok()
    }
}
