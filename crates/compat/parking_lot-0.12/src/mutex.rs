//! The mutexes.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use locks::lock_api::{self as newer, GetThreadId as _};

use crate::adapted::{Adapted, Guard};
use crate::forward::forward;

/// A mutual-exclusion lock. See [`locks::Mutex`].
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;
/// A hold of a [`Mutex`].
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;
/// A hold of a [`Mutex`] that gives access to a part of its data.
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;
/// The lock inside a [`Mutex`], for use through the traits of [`lock_api`].
pub type RawMutex = Older<Adapted<locks::RawMutex>>;

/// A mutex that serves threads in order of arrival. See [`locks::FairMutex`].
pub type FairMutex<T> = lock_api::Mutex<RawFairMutex, T>;
/// A hold of a [`FairMutex`].
pub type FairMutexGuard<'a, T> = lock_api::MutexGuard<'a, RawFairMutex, T>;
/// A hold of a [`FairMutex`] that gives access to a part of its data.
pub type MappedFairMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFairMutex, T>;
/// The lock inside a [`FairMutex`], for use through the traits of [`lock_api`].
pub type RawFairMutex = Older<Adapted<locks::RawFairMutex>>;

/// A raw mutex of `lock_api` 0.5 with the traits of 0.4. Its guards must have no state, so that one
/// can be made afresh for each unlock.
#[derive(Debug)]
pub struct Older<R>(pub(crate) R);

// SAFETY: each method is the newer trait's, under the same contract.
unsafe impl<R: newer::RawMutex<Guard = Guard>> lock_api::RawMutex for Older<R> {
    const INIT: Self = Self(R::INIT);
    type GuardMarker = crate::GuardMarker;
    forward! { raw:
        fn lock() = _ = raw.0.lock();
        fn try_lock() -> bool = raw.0.try_lock().is_some();
        // SAFETY: the caller has the hold.
        unsafe fn unlock() = unsafe { raw.0.unlock(Guard::new()) };
        fn is_locked() -> bool = raw.0.is_locked();
    }
}

// SAFETY: as above.
unsafe impl<R: newer::RawMutexFair<Guard = Guard>> lock_api::RawMutexFair for Older<R> {
    forward! { raw:
        // SAFETY: the caller has the hold.
        unsafe fn unlock_fair() = unsafe { raw.0.unlock_fair(Guard::new()) };
        // SAFETY: likewise.
        unsafe fn bump() = unsafe { raw.0.bump(&mut Guard::new()) };
    }
}

// SAFETY: as above.
unsafe impl<R> lock_api::RawMutexTimed for Older<R>
where
    R: newer::RawMutexTimed<Guard = Guard, Duration = Duration, Instant = Instant>,
{
    type Duration = Duration;
    type Instant = Instant;
    forward! { raw:
        fn try_lock_for(timeout: Duration) -> bool = raw.0.try_lock_for(timeout).is_some();
        fn try_lock_until(deadline: Instant) -> bool = raw.0.try_lock_until(deadline).is_some();
    }
}

/// How a [`ReentrantMutex`](crate::ReentrantMutex) tells threads apart.
#[derive(Clone, Copy, Debug)]
pub struct RawThreadId;

// SAFETY: as above.
unsafe impl lock_api::GetThreadId for RawThreadId {
    const INIT: Self = Self;

    #[inline]
    fn nonzero_thread_id(&self) -> NonZeroUsize {
        locks::RawThreadId.nonzero_thread_id()
    }
}
