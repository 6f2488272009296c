//! Which thread holds a lock.

#![forbid(unsafe_code)]

use std::num::NonZeroU64;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use aqs::Policy;
use park::{Thread, ThreadId};

/// The policy of a reentrant lock. An exclusive acquire or release of 1 is one hold.
pub(crate) trait Owned: Policy<State = u32> + Sync {
    /// The thread that has the exclusive holds.
    fn owner(&self) -> &Owner;
}

/// A thread's id, or zero.
///
/// Only the lock's holder writes it, and only its own id or zero. So a thread reads its own id
/// exactly when it put it there, whatever the ordering, and loom need not see it.
#[derive(Debug)]
pub(crate) struct Owner(AtomicU64);

impl Owner {
    pub(crate) const fn none() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline]
    pub(crate) fn is_current(&self) -> bool {
        self.is(park::current_id())
    }

    /// `caller` is the calling thread, for a fast path that looks it up only once.
    #[inline]
    pub(crate) fn is(&self, caller: ThreadId) -> bool {
        self.0.load(Relaxed) == caller.as_u64().get()
    }

    /// `caller` is the calling thread, which holds the lock.
    #[inline]
    pub(crate) fn set(&self, caller: ThreadId) {
        self.0.store(caller.as_u64().get(), Relaxed);
    }

    #[inline]
    pub(crate) fn clear(&self) {
        self.0.store(0, Relaxed);
    }

    pub(crate) fn thread(&self) -> Option<Thread> {
        park::find_thread(NonZeroU64::new(self.0.load(Relaxed))?)
    }
}
