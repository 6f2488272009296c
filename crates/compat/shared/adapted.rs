//! Our raw mutexes under parking_lot's rules, with the traits of `lock_api` 0.5.

use std::time::{Duration, Instant};

use locks::lock_api::{GuardNoSend as Held, RawMutex, RawMutexFair, RawMutexTimed};

use crate::forward::forward;

/// Stands for a hold, and says whether its guard is `Send`.
#[cfg(feature = "send_guard")]
pub type Guard = locks::lock_api::GuardSend;
/// Stands for a hold, and says whether its guard is `Send`.
#[cfg(not(feature = "send_guard"))]
pub type Guard = Held;

/// A raw lock of [`locks`], whose guards are `Send` under `send_guard`.
#[derive(Debug)]
pub struct Adapted<R>(pub(crate) R);

/// How one of our raw mutexes is adapted. Its holds may end on any thread, and its guard has no
/// state, so one can be made afresh for each unlock.
pub trait OurMutex:
    RawMutexFair<Guard = Held> + RawMutexTimed<Duration = Duration, Instant = Instant>
{
    /// Whether every unlock hands the mutex to the first waiter, ahead even of a `try_lock`.
    const HANDS_OVER: bool;

    /// Makes the guard of a hold that the calling thread has just taken.
    #[inline]
    fn guard(&self, _: Held) -> Guard {
        Guard::new()
    }
}

impl OurMutex for locks::RawMutex {
    const HANDS_OVER: bool = false;

    #[inline]
    fn guard(&self, _: Held) -> Guard {
        if cfg!(feature = "send_guard") {
            // SAFETY: no other package can name this trait, and every caller here has the hold.
            unsafe { locks::internal::disown(self) };
        }
        Guard::new()
    }
}

impl OurMutex for locks::RawFairMutex {
    const HANDS_OVER: bool = true;
}

// SAFETY: each method is the inner lock's, under the same contract.
unsafe impl<R: OurMutex> RawMutex for Adapted<R> {
    const INIT: Self = Self(R::INIT);
    type Guard = Guard;
    forward! { raw:
        fn lock() -> Guard = raw.0.guard(raw.0.lock());
        fn try_lock() -> Option<Guard> = raw.0.try_lock().map(|held| raw.0.guard(held));
        unsafe fn unlock(_: Guard) = match R::HANDS_OVER {
            // SAFETY: the caller has the hold.
            true => unsafe { raw.0.unlock_fair(Held::new()) },
            // SAFETY: likewise.
            false => unsafe { raw.0.unlock(Held::new()) },
        };
        fn is_locked() -> bool = raw.0.is_locked();
    }
}

// SAFETY: as above.
unsafe impl<R: OurMutex> RawMutexFair for Adapted<R> {
    forward! { raw:
        // SAFETY: the caller has the hold.
        unsafe fn unlock_fair(_: Guard) = unsafe { raw.0.unlock_fair(Held::new()) };
        unsafe fn bump(guard: &mut Guard) = {
            // SAFETY: likewise.
            unsafe { raw.0.bump(&mut Held::new()) };
            *guard = raw.0.guard(Held::new());
        };
    }
}

// SAFETY: as above.
unsafe impl<R: OurMutex> RawMutexTimed for Adapted<R> {
    type Duration = Duration;
    type Instant = Instant;
    forward! { raw:
        fn try_lock_for(timeout: Duration) -> Option<Guard> =
            raw.0.try_lock_for(timeout).map(|held| raw.0.guard(held));
        fn try_lock_until(deadline: Instant) -> Option<Guard> =
            raw.0.try_lock_until(deadline).map(|held| raw.0.guard(held));
    }
}

impl Adapted<locks::RawMutex> {
    /// Lends the inner lock for a condition wait, which takes a new hold even if it unwinds.
    ///
    /// # Safety
    ///
    /// The calling thread must have the hold now, and again when the loan is dropped.
    #[inline]
    pub(crate) unsafe fn lend(&self) -> Loan<'_> {
        Loan(&self.0)
    }
}

pub(crate) struct Loan<'a>(pub(crate) &'a locks::RawMutex);

impl Drop for Loan<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.guard(Held::new());
    }
}
