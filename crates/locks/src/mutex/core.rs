//! What every raw mutex does, and its policy.

#![forbid(unsafe_code)]

use aqs::{Claim, Context, Fairness, Policy, Release, Synchronizer};
use lock_api::GuardNoSend as Held;
use park::internal::thread_mark;
use park::{Wait, WaitError};

/// The mark on a hold that any thread may have. No thread's is this.
pub(crate) const ANYONE: u64 = u64::MAX;

/// A mutex with no data. A method that gives up the hold must be called only by its holder.
#[derive(Debug)]
pub(crate) struct Core<const FAIR: bool> {
    pub(crate) sync: Synchronizer<Binary<FAIR>>,
}

impl<const FAIR: bool> Core<FAIR> {
    pub(crate) const fn new() -> Self {
        let sync = Synchronizer::new(Binary, 0);
        Self { sync }
    }

    #[inline]
    #[track_caller]
    pub(crate) fn lock(&self) -> Held {
        self.sync.acquire(1);
        Held::new()
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<Held> {
        self.sync.try_acquire(1).then(Held::new)
    }

    #[inline]
    pub(crate) fn lock_with(&self, wait: Wait) -> Result<Held, WaitError> {
        self.sync.acquire_with(1, wait).map(|()| Held::new())
    }

    #[inline]
    pub(crate) fn unlock(&self) {
        self.sync.release(1);
    }

    #[inline]
    pub(crate) fn unlock_fair(&self) {
        self.sync.reserve_for_first_waiter();
        self.unlock();
    }

    #[inline]
    #[track_caller]
    pub(crate) fn bump(&self) {
        if !self.sync.waiters().is_empty() {
            self.unlock_fair();
            self.lock();
        }
    }

    #[inline]
    pub(crate) fn is_locked(&self) -> bool {
        self.sync.state() != 0
    }

    #[inline]
    pub(crate) fn is_held_by_caller(&self) -> bool {
        self.sync.state() == thread_mark()
    }

    /// Names the holder anew. The caller must have the hold.
    #[inline]
    pub(crate) fn sign(&self, mark: u64) {
        self.sync.with_state(|cx| cx.set(mark));
    }
}

/// The state is the holder's [mark](thread_mark), [`ANYONE`] or zero. A later thread can inherit the
/// mark on a leaked hold; that only leaves waiters asleep on a lock that they could never get.
pub(crate) struct Binary<const FAIR: bool>;

impl<const FAIR: bool> Policy for Binary<FAIR> {
    type State = u64;

    const KIND: &'static str = if FAIR { "FairMutex" } else { "Mutex" };
    const RELEASE: Release = Release::ByHolder;
    const KNOWS_HOLDER: bool = true;

    #[inline]
    fn fairness(&self) -> Fairness {
        if FAIR {
            Fairness::Fair
        } else {
            Fairness::Unfair
        }
    }

    #[inline]
    fn try_acquire(&self, cx: &Context<'_, u64>, _: u64) -> bool {
        !cx.should_queue() && cx.compare_and_set(0, thread_mark())
    }

    #[inline]
    fn try_release(&self, cx: &Context<'_, u64>, _: u64) -> bool {
        cx.set(0);
        true
    }

    fn is_held_exclusively(&self, cx: &Context<'_, u64>) -> bool {
        cx.get() == thread_mark()
    }

    fn exclusive_claim(_: u64) -> Option<Claim> {
        Some(Claim::write(1))
    }
}
