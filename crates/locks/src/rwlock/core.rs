//! What every raw read-write lock does: taking, changing and giving up each kind of hold.
//!
//! The invariants cited here are those of [`policy`](super::policy) and [`slots`](super::slots).

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::SeqCst;

use aqs::{Claim, Policy, Synchronizer};
use lock_api::GuardNoSend as Held;
use park::internal::shim::fence;
use park::{Blocker, Wait, WaitError};

use super::policy::{
    NONE, QUIETLY, READ, RECURSIVE_READ, ReadWrite, UPGRADABLE_READ, UPGRADING, WRITE, WRITER,
    WRITER_WAITS, claim, is_alone, reads,
};
use super::slots::{Entry, Exit, Glance, Tag};

/// A read-write lock with no data.
///
/// `HOLD` is [`READ`], [`RECURSIVE_READ`], [`UPGRADABLE_READ`] or [`WRITE`]. A method that changes
/// or gives up a hold must be called only by a thread that has it.
#[derive(Debug)]
pub(super) struct Core<const FAIR: bool> {
    pub(super) sync: Synchronizer<ReadWrite<FAIR>>,
}

impl<const FAIR: bool> Core<FAIR> {
    pub(super) const fn new() -> Self {
        let sync = Synchronizer::new(ReadWrite::new(), NONE);
        Self { sync }
    }

    #[inline]
    #[track_caller]
    pub(super) fn lock<const HOLD: u32>(&self) -> Held {
        match HOLD {
            WRITE => self.sync.acquire(NONE),
            UPGRADABLE_READ => self.sync.acquire_shared(HOLD),
            _ if self.read_at_once() => {}
            _ => self.read_slowly::<HOLD>(),
        }
        self.held::<HOLD>()
    }

    #[inline]
    pub(super) fn try_lock<const HOLD: u32>(&self) -> Option<Held> {
        let acquired = match HOLD {
            WRITE => self.sync.try_acquire(NONE),
            _ => self.enters_at_once::<HOLD>() || self.sync.try_acquire_shared(HOLD),
        };
        acquired.then(|| self.held::<HOLD>())
    }

    /// A timed try. A lock that is full refuses a reader at once.
    #[inline]
    pub(super) fn try_lock_with<const HOLD: u32>(&self, wait: Wait) -> Option<Held> {
        let acquired = match HOLD {
            WRITE => self.write_with(wait).is_ok(),
            _ if self.enters_at_once::<HOLD>() => true,
            _ if self.sync.policy().is_full(self.sync.state()) => false,
            _ => self.sync.acquire_shared_with(HOLD | QUIETLY, wait).is_ok(),
        };
        acquired.then(|| self.held::<HOLD>())
    }

    #[inline]
    pub(super) fn lock_with<const HOLD: u32>(&self, wait: Wait) -> Result<Held, WaitError> {
        match HOLD {
            WRITE => self.write_with(wait)?,
            _ => {
                wait.check_interrupt()?;
                if !self.enters_at_once::<HOLD>() {
                    self.sync.acquire_shared_with(HOLD, wait)?;
                }
            }
        }
        Ok(self.held::<HOLD>())
    }

    #[inline]
    pub(super) fn unlock<const HOLD: u32>(&self) {
        match HOLD {
            WRITE => _ = self.sync.release(NONE),
            UPGRADABLE_READ => _ = self.sync.release_shared(HOLD),
            _ => self.end_read(),
        }
    }

    #[inline]
    pub(super) fn unlock_fair<const HOLD: u32>(&self) {
        self.sync.reserve_for_first_waiter();
        self.unlock::<HOLD>();
    }

    /// The hold is back when this returns, and it never unwinds without it.
    #[inline]
    #[track_caller]
    pub(super) fn bump<const HOLD: u32>(&self) {
        if self.is_wanted() {
            self.unlock_fair::<HOLD>();
            let unwinding = AbortOnUnwind;
            self.lock::<HOLD>();
            std::mem::forget(unwinding);
        }
    }

    /// Upgrades the caller's hold for as long as `wait` allows, or hands it back.
    #[inline]
    pub(super) fn upgrade_with(&self, held: Held, wait: Wait) -> Result<Held, Held> {
        self.try_upgrade(held)
            .or_else(|held| match self.drain(wait) {
                Ok(()) => self.try_upgrade(held),
                Err(_) => Err(held),
            })
    }

    #[inline]
    #[track_caller]
    pub(super) fn upgrade(&self, held: Held) -> Held {
        self.upgrade_with(held, Wait::forever())
            .unwrap_or_else(|_| unreachable!("a plain wait never fails"))
    }

    #[inline]
    fn enters_at_once<const HOLD: u32>(&self) -> bool {
        matches!(HOLD, READ | RECURSIVE_READ) && (self.read_at_once() || self.read_in_other_row())
    }

    /// Takes a read hold in the two common cases: in the thread's own row, or on a free lock.
    #[inline]
    fn read_at_once(&self) -> bool {
        let bias = self.sync.policy().bias();
        let entered = self.sync.with_state(|cx| match bias.open_tag() {
            _ if FAIR => !cx.has_queued_predecessors() && cx.compare_and_set(NONE, READ),
            _ if cx.first_waiter_is_exclusive() => false,
            None => cx.compare_and_set(NONE, READ),
            Some(tag) => self.has_entered(bias.enter_own_row(tag), tag),
        });
        if entered {
            self.sync.record_acquired(Claim::read(1));
        }
        entered
    }

    /// Takes a read hold in a slot for a thread that has no row of its own, or none yet.
    #[cold]
    fn read_in_other_row(&self) -> bool {
        let bias = self.sync.policy().bias();
        let entered = self.sync.with_state(|cx| match bias.open_tag() {
            Some(tag) if !cx.first_waiter_is_exclusive() => {
                self.has_entered(bias.enter_other_row(tag), tag)
            }
            _ => false,
        });
        if entered {
            self.sync.record_acquired(Claim::read(1));
        }
        entered
    }

    #[inline]
    fn has_entered(&self, entry: Entry, tag: Tag) -> bool {
        if matches!(entry, Entry::Late) {
            self.back_out(tag);
        }
        matches!(entry, Entry::Entered)
    }

    /// Waits for a read hold. Out of line, it costs the common cases nothing.
    #[cold]
    #[inline(never)]
    #[track_caller]
    fn read_slowly<const HOLD: u32>(&self) {
        if !self.read_in_other_row() {
            self.sync.acquire_shared(HOLD);
        }
    }

    #[cold]
    #[inline(never)]
    fn back_out(&self, tag: Tag) {
        self.sync.record_acquired(Claim::read(1));
        self.end_read_under(tag);
    }

    /// Gives up a plain read hold, wherever it is.
    #[inline]
    fn end_read(&self) {
        match self.sync.policy().bias().glance() {
            Some(glance) if !FAIR => self.end_biased_read(glance),
            _ => _ = self.sync.release_shared(READ),
        }
    }

    /// Out of line, it leaves a guard's drop small enough to be inlined.
    #[inline(never)]
    fn end_biased_read(&self, glance: Glance) {
        match self.sync.policy().bias().leave_own_row(glance) {
            Exit::Unwatched => self.sync.record_released(Claim::read(1)),
            Exit::Watched => self.report_exit(),
            Exit::NotThere => self.end_read_under(glance.tag()),
        }
    }

    #[cold]
    #[inline(never)]
    fn end_read_under(&self, tag: Tag) {
        match self.sync.policy().bias().leave(tag) {
            Exit::Unwatched => self.sync.record_released(Claim::read(1)),
            Exit::Watched => self.report_exit(),
            Exit::NotThere => {
                self.sync.release_shared(READ);
                self.settle_any_debt();
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn report_exit(&self) {
        self.sync.record_released(Claim::read(1));
        // Either the hook sees `UPGRADING`, or the upgrade sees the slot empty.
        fence(SeqCst);
        self.sync.release_shared(NONE); // B2
        self.settle_any_debt();
    }

    /// A writer would do this (B4), but a lock that is dropped before one comes would leave its
    /// slots filled for good.
    fn settle_any_debt(&self) {
        if reads(self.sync.state()) < 0 {
            self.sync.with_state(|cx| self.sync.policy().revoke(cx));
            self.sync.release_shared(NONE); // B3
        }
    }

    /// Waits for the write hold on terms that may end the wait.
    #[inline]
    fn write_with(&self, wait: Wait) -> Result<(), WaitError> {
        let unhinted = |state| (state & WRITER_WAITS != 0).then_some(state & !WRITER_WAITS);
        self.sync
            .acquire_with(NONE, wait)
            .inspect_err(|_| _ = self.sync.with_state(|cx| cx.update(unhinted)))
    }

    /// Lets in the readers behind a writer that the caller's new `hold` keeps out anyway.
    #[inline]
    fn admit_readers_beside(&self, hold: u32) {
        if hold == UPGRADABLE_READ && !FAIR {
            self.sync.wake_shared_waiters();
        }
    }

    #[inline]
    fn held<const HOLD: u32>(&self) -> Held {
        self.admit_readers_beside(HOLD);
        // Recursive readers that queued behind a writer may join this one. It has seen that writer,
        // unless they are yet to make the try that follows their joining.
        if HOLD == RECURSIVE_READ && !self.sync.waiters().is_empty() {
            self.sync.wake_shared_waiters();
        }
        Held::new()
    }

    /// Turns the caller's write hold into a plain read hold of the manner `HOLD`.
    #[inline]
    pub(super) fn downgrade_to_read<const HOLD: u32>(&self) -> Held {
        let held = self.downgrade(WRITE, READ);
        if HOLD == RECURSIVE_READ {
            self.sync.wake_shared_waiters();
        }
        held
    }

    /// Turns the caller's hold `from` into the weaker hold `to`, and wakes whoever that lets in.
    #[inline]
    pub(super) fn downgrade(&self, from: u32, to: u32) -> Held {
        if from == WRITE {
            self.sync.release(to);
        } else {
            self.sync.record_released(Claim::upgradable_read(1));
            self.sync.release_shared(from.wrapping_sub(to));
        }
        if let Some(kept) = claim(to) {
            self.sync.record_acquired(kept);
        }
        self.admit_readers_beside(to);
        Held::new()
    }

    /// Turns the caller's upgradable hold into the write hold if no other reader is left.
    #[inline]
    pub(super) fn try_upgrade(&self, held: Held) -> Result<Held, Held> {
        let alone = |state| is_alone(state).then_some(WRITER);
        let upgraded = self.sync.with_state(|cx| {
            cx.update(alone).is_ok()
                || (self.sync.policy().is_drained(cx) && cx.update(alone).is_ok())
        });
        if !upgraded {
            return Err(held);
        }
        self.sync.record_acquired(Claim::write(1));
        self.sync.record_released(Claim::upgradable_read(1));
        Ok(held)
    }

    /// Keeps new readers out and waits for the others to leave, so that the caller's next
    /// [`try_upgrade`](Self::try_upgrade) succeeds. A failure lets readers in again.
    pub(super) fn drain(&self, wait: Wait) -> Result<(), WaitError> {
        wait.check_interrupt()?;
        if is_alone(self.sync.with_state(|cx| cx.fetch_add(UPGRADING))) {
            return Ok(());
        }
        let wait = wait
            .started()
            .on(Blocker::new(ReadWrite::<FAIR>::KIND, &self.sync));
        let wait = self.sync.record_upgrade(wait);
        let policy = self.sync.policy();
        // The signal may be left over from an earlier upgrade.
        while let filled = policy.bias().unreported_exits()
            && !self.sync.with_state(|cx| policy.is_drained(cx))
        {
            if let Err(cause) = policy.drained.acquire_with(filled, wait) {
                self.sync.release_shared(UPGRADING);
                self.admit_readers_beside(UPGRADABLE_READ);
                return Err(cause);
            }
        }
        Ok(())
    }

    /// Whether any thread waits, in the queue or to upgrade.
    #[inline]
    fn is_wanted(&self) -> bool {
        !self.sync.waiters().is_empty() || self.sync.state() & UPGRADING != 0
    }

    /// A hold can move between the slots and the count (S4), so the slots are read on both sides.
    #[inline]
    pub(super) fn is_locked(&self) -> bool {
        let bias = self.sync.policy().bias();
        let (in_slots, state) = (bias.readers(), self.sync.state());
        state & (WRITE | UPGRADABLE_READ) != 0 || reads(state) + in_slots.max(bias.readers()) > 0
    }

    #[inline]
    pub(super) fn reads_in_slots(&self) -> u32 {
        self.sync.policy().bias().readers().cast_unsigned()
    }

    #[inline]
    pub(super) fn is_write_locked(&self) -> bool {
        self.sync.state() == WRITER
    }
}

/// A guard that has given up its hold and is refused another, at the limit, must not live on.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        std::process::abort();
    }
}
