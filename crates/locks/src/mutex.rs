//! [`Mutex`] and [`FairMutex`].

use std::time::{Duration, Instant};

use aqs::internal::{Access, Claim};
use aqs::{ConditionQueue, Context, Fairness, Policy, Release, Synchronizer, Waiters};
use lock_api::GuardNoSend;
use park::internal::thread_mark;
use park::{Wait, WaitError};

use crate::lock::{Lock, Sealed, Suspend};

/// A mutual-exclusion lock: the one to use unless you need another.
///
/// A running thread may take it ahead of queued ones, but not once the first of them has been
/// passed over for about 0.1 ms. It is 16 bytes and never calls the global allocator.
/// The [`Lock`] trait adds the interruptible forms.
///
/// ```
/// let total = locks::Mutex::new(0);
/// std::thread::scope(|scope| {
///     for n in 1..=4 {
///         let total = &total;
///         scope.spawn(move || *total.lock() += n);
///     }
/// });
/// assert_eq!(total.into_inner(), 10);
/// ```
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;
/// A hold of a [`Mutex`].
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;
/// A hold of a [`Mutex`] that gives access to a part of its data.
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;

/// A [`Mutex`] that serves threads in order of arrival. Only an untimed `try_lock` goes ahead.
///
/// With more busy threads than CPUs, each hand-off waits for a thread to wake, so it is far slower.
///
/// ```
/// let tickets = locks::FairMutex::new(0);
/// *tickets.lock() += 1;
/// assert_eq!(*tickets.lock(), 1);
/// ```
pub type FairMutex<T> = lock_api::Mutex<RawFairMutex, T>;
/// A hold of a [`FairMutex`].
pub type FairMutexGuard<'a, T> = lock_api::MutexGuard<'a, RawFairMutex, T>;
/// A hold of a [`FairMutex`] that gives access to a part of its data.
pub type MappedFairMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFairMutex, T>;

/// Whether the calling thread holds `mutex`, so that locking it would never return.
#[inline]
pub fn is_held_by_caller<T: ?Sized>(mutex: &Mutex<T>) -> bool {
    // SAFETY: the raw lock is not unlocked.
    unsafe { mutex.raw() }.sync.state() == thread_mark()
}

/// The state is the holder's [mark](thread_mark), or zero. A later thread can inherit the mark on a
/// leaked hold; that only leaves waiters asleep on a lock that they could never get.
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
        Some(Claim(Access::Write, 1))
    }
}

/// Implements `lock_api`'s fair and timed traits for a raw lock whose `sync` is a [`Binary`] one.
macro_rules! fair_and_timed {
    ($raw:ty) => {
        // SAFETY: this is `unlock`, with a hint about who is next.
        unsafe impl lock_api::RawMutexFair for $raw {
            #[inline]
            unsafe fn unlock_fair(&self, _: GuardNoSend) {
                self.sync.reserve_for_first_waiter();
                self.sync.release(1);
            }

            #[inline]
            #[track_caller]
            unsafe fn bump(&self, _: &mut GuardNoSend) {
                if !self.sync.waiters().is_empty() {
                    self.sync.reserve_for_first_waiter();
                    self.sync.release(1);
                    self.sync.acquire(1);
                }
            }
        }

        // SAFETY: these acquire through the same policy as `lock`.
        unsafe impl lock_api::RawMutexTimed for $raw {
            type Duration = Duration;
            type Instant = Instant;

            #[inline]
            #[track_caller]
            fn try_lock_for(&self, timeout: Duration) -> Option<GuardNoSend> {
                self.sync.try_acquire_for(1, timeout).then(GuardNoSend::new)
            }

            #[inline]
            #[track_caller]
            fn try_lock_until(&self, deadline: Instant) -> Option<GuardNoSend> {
                self.sync
                    .try_acquire_until(1, deadline)
                    .then(GuardNoSend::new)
            }
        }
    };
}
pub(crate) use fair_and_timed;

macro_rules! raw_mutex {
    ($(#[$doc:meta])* $raw:ident, $fair:literal) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $raw {
            sync: Synchronizer<Binary<$fair>>,
        }

        // SAFETY: the policy admits one holder, acquiring and releasing through the state word.
        unsafe impl lock_api::RawMutex for $raw {
            const INIT: Self = Self {
                sync: Synchronizer::new(Binary, 0),
            };

            type Guard = GuardNoSend;

            #[inline]
            #[track_caller]
            fn lock(&self) -> GuardNoSend {
                self.sync.acquire(1);
                GuardNoSend::new()
            }

            #[inline]
            fn try_lock(&self) -> Option<GuardNoSend> {
                self.sync.try_acquire(1).then(GuardNoSend::new)
            }

            #[inline]
            unsafe fn unlock(&self, _: GuardNoSend) {
                self.sync.release(1);
            }

            #[inline]
            fn is_locked(&self) -> bool {
                self.sync.state() != 0
            }
        }

        fair_and_timed!($raw);

        impl<T: ?Sized> Sealed for lock_api::Mutex<$raw, T> {}

        impl<T: ?Sized> Lock for lock_api::Mutex<$raw, T> {
            type Guard<'a> = lock_api::MutexGuard<'a, $raw, T> where T: 'a;

            #[inline]
            fn lock(&self) -> Self::Guard<'_> {
                self.lock()
            }

            #[inline]
            fn try_lock(&self) -> Option<Self::Guard<'_>> {
                self.try_lock()
            }

            #[inline]
            fn lock_with(&self, wait: Wait) -> Result<Self::Guard<'_>, WaitError> {
                // SAFETY: the guard is made for the hold that has just been acquired.
                unsafe {
                    self.raw().sync.acquire_with(1, wait)?;
                    Ok(self.make_guard_unchecked(GuardNoSend::new()))
                }
            }

            #[inline]
            fn waiters(&self) -> Waiters<'_> {
                // SAFETY: the raw lock is not unlocked.
                unsafe { self.raw() }.sync.waiters()
            }
        }

        impl<T: ?Sized> Suspend for lock_api::MutexGuard<'_, $raw, T> {
            #[inline]
            fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
                // SAFETY: `&mut self` shows that the data is not borrowed. The policy never panics,
                // so the wait holds the lock whenever it returns or unwinds.
                queue.wait_with(&unsafe { Self::mutex(self).raw() }.sync, wait)
            }
        }

        #[cfg(feature = "arc_lock")]
        impl<T: ?Sized> Suspend for lock_api::ArcMutexGuard<$raw, T> {
            #[inline]
            fn suspend(&mut self, queue: &ConditionQueue, wait: Wait) -> Result<(), WaitError> {
                // SAFETY: as for the borrowing guard.
                queue.wait_with(&unsafe { Self::mutex(self).raw() }.sync, wait)
            }
        }
    };
}

raw_mutex! {
    /// The lock inside a [`Mutex`], for use through the traits of [`lock_api`].
    ///
    /// An unlock still uses the lock after another thread can acquire it. So, unlike a POSIX mutex,
    /// it must not be freed until the unlock has returned. The same goes for every raw lock here.
    RawMutex, false
}

raw_mutex! {
    /// The lock inside a [`FairMutex`], for use through the traits of [`lock_api`].
    RawFairMutex, true
}
