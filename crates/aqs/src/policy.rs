//! What the author of a synchronizer writes.

#![forbid(unsafe_code)]

use crate::claim::Claim;
use crate::context::Context;
use crate::fairness::Fairness;
use crate::word::Word;

/// The meaning of a [`Synchronizer`](crate::Synchronizer)'s state.
///
/// Its methods are called *hooks*. Write the two exclusive ones, the two shared ones, or all four;
/// the [crate's front page](crate) shows each pair. A hook reads and changes the state through `cx`,
/// and `arg` is whatever the caller passed to `acquire` or `release`.
///
/// Hooks run on many threads at once, with no lock held, and should be short and never block. A
/// hook may panic: the panic reaches the caller, who has by then left the queue. A wrong policy can
/// make threads hang, but cannot make the synchronizer unsound.
///
/// Waiters are woken only by a release, so every change that could let one acquire must be made in
/// a release hook that returns true. If a hook keeps atomics of its own beside the state, it should
/// write the state last.
#[allow(unused_variables)]
pub trait Policy {
    /// The state's type: `u32` or `u64`.
    type State: Word;

    /// The name of this kind of object in thread dumps and [`Thread::blocker`](park::Thread::blocker).
    const KIND: &'static str = "Synchronizer";

    /// Who releases. Promising [`Release::ByHolder`] makes exclusive mode faster.
    const RELEASE: Release = Release::ByAnyone;

    /// Promises that [`is_held_exclusively`](Self::is_held_exclusively) is true on the holder's
    /// thread and no other, and never blocks or panics. A holder that notifies a condition can then
    /// leave the waiter asleep until it releases. The notifier calls that hook and
    /// [`fairness`](Self::fairness) with the condition's queue locked, so they must not use it.
    const KNOWS_HOLDER: bool = false;

    /// Whether this is a read-write lock whose new readers let a waiting writer go first. It tunes
    /// how long a caller stays awake before it sleeps, and how soon newcomers must queue behind the
    /// first waiter. It also lets a blocked reader [barge](Context::is_barging) past a
    /// [starving](Fairness::Unfair) waiter that gets no CPU.
    const READ_WRITE_LOCK: bool = false;

    /// Whether callers wait for something to happen, as at a latch, and not for a holder to finish.
    /// The contention profile then counts their time as idle, and blames no release for it.
    const IDLE_WAITS: bool = false;

    /// Whether a caller that has just arrived may go ahead of the queue. By default it may. The
    /// acquire hooks put this into effect by asking [`Context::should_queue`].
    fn fairness(&self) -> Fairness {
        Fairness::Unfair
    }

    /// Tries to acquire in exclusive mode, and says whether it did.
    ///
    /// # Panics
    ///
    /// Panics unless the policy supplies it.
    #[doc(alias = "tryAcquire")]
    fn try_acquire(&self, cx: &Context<'_, Self::State>, arg: Self::State) -> bool {
        missing::<Self>("try_acquire")
    }

    /// Releases in exclusive mode, and says whether a waiter might now acquire.
    ///
    /// # Panics
    ///
    /// Panics unless the policy supplies it.
    #[doc(alias = "tryRelease")]
    fn try_release(&self, cx: &Context<'_, Self::State>, arg: Self::State) -> bool {
        missing::<Self>("try_release")
    }

    /// Tries to acquire in shared mode.
    ///
    /// # Panics
    ///
    /// Panics unless the policy supplies it.
    #[doc(alias = "tryAcquireShared")]
    fn try_acquire_shared(&self, cx: &Context<'_, Self::State>, arg: Self::State) -> Shared {
        missing::<Self>("try_acquire_shared")
    }

    /// Releases in shared mode, and says whether a waiter might now acquire.
    ///
    /// # Panics
    ///
    /// Panics unless the policy supplies it.
    #[doc(alias = "tryReleaseShared")]
    fn try_release_shared(&self, cx: &Context<'_, Self::State>, arg: Self::State) -> bool {
        missing::<Self>("try_release_shared")
    }

    /// How much room there is for shared waiters in `state`. Supply this, and a release wakes
    /// all the waiters that it has made room for.
    ///
    /// By default it is `None`: a release wakes the first waiter, and each one that acquires wakes the
    /// next. One that is slow to run, or a future that is not polled, then delays all behind it.
    ///
    /// A policy that answers, and it must then always answer, has its releases wake a *run*: the
    /// shared waiters at the front of the queue whose [shares](Self::share_of) add up to no more than
    /// the room. Each of them tries as the first waiter does, in any order. One that has been woken
    /// keeps its share until it has tried, so a later release wakes others only for what is left.
    ///
    /// Answer zero while no shared acquire could succeed, and `u64::MAX` while any number could. The
    /// queue may be locked during the call, so this hook must not use the synchronizer.
    ///
    /// ```
    /// use aqs::{Context, Policy, Shared};
    ///
    /// /// The state is the number of free permits.
    /// struct Permits;
    ///
    /// impl Policy for Permits {
    ///     type State = u32;
    ///
    ///     fn try_acquire_shared(&self, cx: &Context<'_, u32>, wanted: u32) -> Shared {
    ///         match cx.update(|free| free.checked_sub(wanted)) {
    ///             Ok(free) => Shared::Acquired { more: free > wanted },
    ///             Err(_) => Shared::Failed,
    ///         }
    ///     }
    ///
    ///     fn try_release_shared(&self, cx: &Context<'_, u32>, returned: u32) -> bool {
    ///         cx.fetch_add(returned);
    ///         true
    ///     }
    ///
    ///     fn shared_room(&self, free: u32) -> Option<u64> {
    ///         Some(free.into())
    ///     }
    ///
    ///     fn share_of(&self, wanted: u32) -> u64 {
    ///         wanted.into()
    ///     }
    /// }
    /// ```
    fn shared_room(&self, state: Self::State) -> Option<u64> {
        None
    }

    /// How much of the [room](Self::shared_room) a shared acquire with `arg` needs. By default it is 1.
    fn share_of(&self, arg: Self::State) -> u64 {
        1
    }

    /// Whether the calling thread holds the synchronizer exclusively. Only conditions ask.
    ///
    /// # Panics
    ///
    /// Panics unless the policy supplies it.
    #[doc(alias = "isHeldExclusively")]
    fn is_held_exclusively(&self, cx: &Context<'_, Self::State>) -> bool {
        missing::<Self>("is_held_exclusively")
    }

    /// The argument with which a condition wait releases every hold of the calling thread, and
    /// later acquires them again. By default it is the whole state.
    fn exclusive_holds(&self, cx: &Context<'_, Self::State>) -> Self::State {
        cx.get()
    }

    /// What an exclusive acquire or release with `arg` means to deadlock detection. By default it
    /// means nothing, and the synchronizer is never part of a reported deadlock. See [`Claim`].
    fn exclusive_claim(arg: Self::State) -> Option<Claim> {
        None
    }

    /// What a shared acquire or release with `arg` means to deadlock detection.
    fn shared_claim(arg: Self::State) -> Option<Claim> {
        None
    }
}

#[cold]
fn missing<P: ?Sized>(hook: &str) -> ! {
    panic!(
        "the policy `{}` has no `{hook}`",
        std::any::type_name::<P>()
    )
}

/// The answer of [`Policy::try_acquire_shared`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub enum Shared {
    /// The caller must wait.
    Failed,
    /// The caller has acquired.
    Acquired {
        /// Whether the next waiter might succeed too, and so should be woken to try.
        more: bool,
    },
}

/// Who releases a synchronizer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Release {
    /// Any thread, at any time.
    ByAnyone,
    /// An exclusive hold shuts out every other hold, and no hold is released before the call that
    /// acquired it has returned.
    ///
    /// On x86 an exclusive release that ends in [`Context::set`] is then a plain store, which is
    /// faster. In exchange the first waiter sleeps on a timer that doubles from 1 ms, in case it
    /// arrived in the very instant of the release. An async task has no timer, so the `_async` calls
    /// do not build with this.
    ByHolder,
}
