//! The raw mutexes: `lock_api`'s traits and ours, over the [`Core`].

use aqs::{ConditionQueue, Policy, Synchronizer, Waiters};
use lock_api::{GuardNoSend, Mutex, MutexGuard};
use park::internal::thread_mark;
use park::{Wait, WaitError};

use super::core::{ANYONE, Core};
use crate::lock::{Lock, Sealed, Suspend, forward_to_inherent};

/// The lock inside a [`Mutex`](super::Mutex), for use through the traits of [`lock_api`].
///
/// An unlock still uses the lock after another thread can acquire it. So, unlike a POSIX mutex,
/// it must not be freed until the unlock has returned. The same goes for every raw lock here.
#[derive(Debug)]
pub struct RawMutex {
    core: Core<false>,
}

/// The lock inside a [`FairMutex`](super::FairMutex), for use through the traits of [`lock_api`].
#[derive(Debug)]
pub struct RawFairMutex {
    core: Core<true>,
}

/// Maps `lock_api`'s traits to the `core` of a struct, given its other fields and its `try_lock`.
macro_rules! implement_lock_api {
    ($raw:ident { $($fields:tt)* }, try_lock: |$this:ident| $try_lock:expr) => { const _: () = {
        use std::time::{Duration, Instant};

        use lock_api::GuardNoSend as Held;
        use $crate::forward::forward;

        // SAFETY: the policy admits one holder, acquiring and releasing through the state word.
        unsafe impl lock_api::RawMutex for $raw {
            const INIT: Self = Self { core: Core::new(), $($fields)* };
            type Guard = Held;
            forward! { $this:
                fn lock() -> Held = $this.core.lock();
                fn try_lock() -> Option<Held> = $try_lock;
                unsafe fn unlock(_: Held) = $this.core.unlock();
                fn is_locked() -> bool = $this.core.is_locked();
            }
        }

        // SAFETY: these are `unlock` and `lock`, with a hint about who is next.
        unsafe impl lock_api::RawMutexFair for $raw {
            forward! { raw:
                unsafe fn unlock_fair(_: Held) = raw.core.unlock_fair();
                unsafe fn bump(_: &mut Held) = raw.core.bump();
            }
        }

        // SAFETY: these acquire through the same policy as `lock`.
        unsafe impl lock_api::RawMutexTimed for $raw {
            type Duration = Duration;
            type Instant = Instant;
            forward! { raw:
                fn try_lock_for(timeout: Duration) -> Option<Held> =
                    raw.core.lock_with(Wait::timeout(timeout)).ok();
                fn try_lock_until(deadline: Instant) -> Option<Held> =
                    raw.core.lock_with(Wait::deadline(deadline)).ok();
            }
        }
    }; };
}
pub(crate) use implement_lock_api;

implement_lock_api!(RawMutex {}, try_lock: |raw| raw.core.try_lock());
implement_lock_api!(RawFairMutex {}, try_lock: |raw| raw.core.try_lock());

/// [`RawMutex`] or [`RawFairMutex`].
trait OurRawMutex: lock_api::RawMutex<Guard = GuardNoSend> {
    fn sync(&self) -> &Synchronizer<impl Policy<State = u64> + Sync>;
}

impl OurRawMutex for RawMutex {
    #[inline]
    fn sync(&self) -> &Synchronizer<impl Policy<State = u64> + Sync> {
        &self.core.sync
    }
}

impl OurRawMutex for RawFairMutex {
    #[inline]
    fn sync(&self) -> &Synchronizer<impl Policy<State = u64> + Sync> {
        &self.core.sync
    }
}

impl<R: OurRawMutex, T: ?Sized> Sealed for Mutex<R, T> {}

impl<R: OurRawMutex, T: ?Sized> Lock for Mutex<R, T> {
    type Guard<'a>
        = MutexGuard<'a, R, T>
    where
        Self: 'a;

    forward_to_inherent!();

    #[inline]
    fn lock_with(&self, wait: Wait) -> Result<Self::Guard<'_>, WaitError> {
        // SAFETY: the guard is made for the hold that has just been acquired.
        unsafe {
            self.raw().sync().acquire_with(1, wait)?;
            Ok(self.make_guard_unchecked(GuardNoSend::new()))
        }
    }

    #[inline]
    fn waiters(&self) -> Waiters<'_> {
        // SAFETY: the raw lock is not unlocked.
        unsafe { self.raw() }.sync().waiters()
    }
}

impl<R: OurRawMutex, T: ?Sized> Suspend for MutexGuard<'_, R, T> {
    #[inline]
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        // SAFETY: `&mut self` shows that the data is not borrowed. The policy never panics, so the
        // wait holds the lock whenever it returns or unwinds.
        queue.wait_with(unsafe { Self::mutex(self).raw() }.sync(), wait)
    }
}

#[cfg(feature = "arc_lock")]
impl<R: OurRawMutex, T: ?Sized> Suspend for lock_api::ArcMutexGuard<R, T> {
    #[inline]
    fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
        // SAFETY: as for the borrowing guard.
        queue.wait_with(unsafe { Self::mutex(self).raw() }.sync(), wait)
    }
}

/// Whether the calling thread holds `mutex`, so that locking it would never return.
#[inline]
pub fn is_held_by_caller<T: ?Sized>(mutex: &Mutex<RawMutex, T>) -> bool {
    // SAFETY: the raw lock is not unlocked.
    unsafe { mutex.raw() }.core.is_held_by_caller()
}

/// Readies a hold to move between threads. Otherwise the thread that took it would still pass for
/// its holder, and would leave the waiters that it notifies for an unlock that may be under way.
///
/// # Safety
///
/// The calling thread must have the hold.
#[inline]
pub unsafe fn disown(mutex: &RawMutex) {
    mutex.core.sign(ANYONE);
}

/// Unlocks `mutex` and waits in `queue`. It holds the lock again whenever it returns or unwinds.
///
/// # Errors
///
/// Fails if `wait` ends before a notification.
///
/// # Safety
///
/// The calling thread must have the hold of `mutex`, whichever thread took it, and no reference to
/// the data that it guards.
#[inline]
#[track_caller]
pub unsafe fn wait_unlocked(
    mutex: &RawMutex,
    queue: &ConditionQueue,
    wait: Wait,
) -> Result<(), WaitError> {
    mutex.core.sign(thread_mark());
    queue.wait_with(&mutex.core.sync, wait)
}
