//! The policy of [`ReentrantRwLock`](super::ReentrantRwLock): the high half of the state counts
//! read holds, and the low half write holds.
//!
//! While there is a write hold, every hold is the owner's and no other thread changes the state.

#![forbid(unsafe_code)]

use aqs::{Claim, Context, Fairness, Policy, Release, Shared};

use super::ledger::{self, LazyKey};
use crate::readers::{self, Admission, MAX_HOLDS, QUIETLY, READER, WriterWaits, reads};
use crate::reentrant::owner::{Owned, Owner};

/// The write holds in a state.
#[inline]
pub(super) const fn writes(state: u32) -> u32 {
    state & MAX_HOLDS
}

pub(super) struct ReentrantReadWrite {
    fairness: Fairness,
    pub(super) writer_waits: WriterWaits,
    owner: Owner,
    pub(super) key: LazyKey,
}

impl ReentrantReadWrite {
    pub(super) const fn new(fairness: Fairness) -> Self {
        Self {
            fairness,
            writer_waits: WriterWaits::new(),
            owner: Owner::none(),
            key: LazyKey::new(),
        }
    }

    /// How many read holds the calling thread has.
    pub(super) fn own_reads(&self) -> u32 {
        ledger::count(self.key.get())
    }

    /// A holder must pass the queue, since the threads in it are waiting for that holder.
    #[cold]
    fn is_held_by_caller(&self) -> bool {
        self.owner.is_current() || self.own_reads() > 0
    }
}

impl Owned for ReentrantReadWrite {
    #[inline]
    fn owner(&self) -> &Owner {
        &self.owner
    }
}

impl Policy for ReentrantReadWrite {
    type State = u32;

    const KIND: &'static str = "ReentrantRwLock";
    const RELEASE: Release = Release::ByHolder;
    const READ_WRITE_LOCK: bool = true;
    const KNOWS_HOLDER: bool = true;

    #[inline]
    fn fairness(&self) -> Fairness {
        self.fairness
    }

    /// The lock has already refused an owner that is at the limit.
    #[inline]
    fn try_acquire(&self, cx: &Context<'_, u32>, holds: u32) -> bool {
        let caller = park::current_id();
        if self.owner.is(caller) {
            cx.set(cx.get() + holds);
            return true;
        }
        if cx.should_queue() {
            return false;
        }
        if let Err(state) = cx.compare_exchange(0, holds) {
            if writes(state) == 0 {
                self.writer_waits.set(cx, self.fairness);
            }
            return false;
        }
        self.writer_waits.clear();
        self.owner.set(caller);
        true
    }

    #[inline]
    fn try_release(&self, cx: &Context<'_, u32>, holds: u32) -> bool {
        let left = cx.get() - holds;
        let freed = writes(left) == 0;
        if freed {
            self.owner.clear();
        }
        cx.set(left);
        freed
    }

    #[inline]
    fn try_acquire_shared(&self, cx: &Context<'_, u32>, arg: u32) -> Shared {
        if self.writer_waits.stops_reader(cx, self.fairness) && !self.is_held_by_caller() {
            return Shared::Failed;
        }
        readers::enter::<Self>(cx, 0, arg & QUIETLY != 0, |state| {
            match state.checked_add(READER) {
                _ if writes(state) != 0 && !self.owner.is_current() => Admission::Blocked,
                Some(next) => Admission::Enter(next),
                None => Admission::Full,
            }
        })
    }

    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u32>, _: u32) -> bool {
        let before = cx.fetch_sub(READER);
        before == READER || reads(before) == MAX_HOLDS
    }

    #[inline]
    fn shared_room(&self, state: u32) -> Option<u64> {
        Some(readers::room(writes(state) != 0))
    }

    fn is_held_exclusively(&self, _: &Context<'_, u32>) -> bool {
        self.owner.is_current()
    }

    fn exclusive_claim(holds: u32) -> Option<Claim> {
        Some(Claim::write(holds))
    }

    fn shared_claim(_: u32) -> Option<Claim> {
        Some(Claim::read(1))
    }
}
