//! [`ReentrantMutex`], on `lock_api`'s owner and count.

use std::num::NonZeroUsize;

use aqs::Waiters;
use lock_api::GuardNoSend;
use park::{Wait, WaitError};

use super::owner::Owner;
use crate::lock::{Lock, Sealed, forward_to_inherent};
use crate::mutex::core::Core;
use crate::mutex::raw::implement_lock_api;

/// A mutex that the thread holding it can lock again. That thread may then have several guards, so
/// each gives only a `&T`.
///
/// It matches parking_lot's. For mutable access, fairness or use with a `Condvar`, take
/// [`ReentrantLock`](crate::ReentrantLock).
///
/// ```
/// let name = locks::ReentrantMutex::new("aqs");
/// let outer = name.lock();
/// let inner = name.lock();
/// assert_eq!(*outer, *inner);
/// ```
///
/// # Panics
///
/// On a 32-bit target, locking panics once the process has started about 2³¹ threads.
pub type ReentrantMutex<T> = lock_api::ReentrantMutex<RawReentrantMutex, RawThreadId, T>;
/// One hold of a [`ReentrantMutex`].
pub type ReentrantMutexGuard<'a, T> =
    lock_api::ReentrantMutexGuard<'a, RawReentrantMutex, RawThreadId, T>;
/// One hold of a [`ReentrantMutex`] that gives access to a part of its data.
pub type MappedReentrantMutexGuard<'a, T> =
    lock_api::MappedReentrantMutexGuard<'a, RawReentrantMutex, RawThreadId, T>;

/// How a [`ReentrantMutex`] tells threads apart.
#[derive(Clone, Copy, Debug)]
pub struct RawThreadId;

// SAFETY: no two threads ever have the same id, and a thread's id is fixed before it can lock.
unsafe impl lock_api::GetThreadId for RawThreadId {
    const INIT: Self = Self;

    #[inline]
    fn nonzero_thread_id(&self) -> NonZeroUsize {
        NonZeroUsize::try_from(park::current_id().as_u64()).expect("thread ids exceed a usize")
    }
}

/// The lock inside a [`ReentrantMutex`]. It is not itself reentrant: `lock_api` counts the holds.
#[derive(Debug)]
pub struct RawReentrantMutex {
    core: Core<false>,
    /// `lock_api` records an owner only inside its own methods, none of which is interruptible. So
    /// `lock_with` acquires first, signs here, and then lets `try_lock` collect that hold.
    reserved_for: Owner,
}

impl RawReentrantMutex {
    /// A reserved hold is collected once, by its own thread.
    #[inline]
    fn collect_or_try_lock(&self) -> Option<GuardNoSend> {
        if self.reserved_for.is_current() {
            self.reserved_for.clear();
            return Some(GuardNoSend::new());
        }
        self.core.try_lock()
    }
}

implement_lock_api!(
    RawReentrantMutex { reserved_for: Owner::none() },
    try_lock: |raw| raw.collect_or_try_lock()
);

impl<T: ?Sized> Sealed for ReentrantMutex<T> {}

impl<T: ?Sized> Lock for ReentrantMutex<T> {
    type Guard<'a>
        = ReentrantMutexGuard<'a, T>
    where
        T: 'a;

    forward_to_inherent!();

    fn lock_with(&self, wait: Wait) -> Result<Self::Guard<'_>, WaitError> {
        if self.is_owned_by_current_thread() {
            wait.check_interrupt()?;
        } else {
            // SAFETY: the raw lock is not unlocked.
            let raw = unsafe { self.raw() };
            raw.core.lock_with(wait)?;
            raw.reserved_for.set(park::current_id());
        }
        Ok(self.try_lock().expect("this thread holds the lock"))
    }

    fn waiters(&self) -> Waiters<'_> {
        // SAFETY: the raw lock is not unlocked.
        unsafe { self.raw() }.core.sync.waiters()
    }
}
