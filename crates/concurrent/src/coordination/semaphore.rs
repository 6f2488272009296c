//! [`Semaphore`].

use std::fmt;
use std::time::{Duration, Instant};

use aqs::{Context, Fairness, Policy, Shared, Synchronizer, Waiters};
use park::internal::Spin;
use park::{Interrupted, Wait, WaitError};

use super::Permit;

/// How long a newcomer to an unfair semaphore leaves free permits to a starving waiter.
///
/// A lock's starving waiter is served by the next release. A semaphore's may want permits that
/// will exist only after the newcomer has run, so giving way for ever could deadlock.
const GRACE: Duration = Duration::from_millis(10);

/// The state is the count, in two's complement.
struct Counting(Fairness);

/// Changes the count to what `f` makes of it and returns the new count, unless `f` declines.
#[inline]
fn change(cx: &Context<'_, u64>, f: impl Fn(isize) -> Option<isize>) -> Option<isize> {
    let attempt = || {
        let old = cx.get();
        let Some(new) = f(old as isize) else {
            return Some(None);
        };
        cx.compare_and_set(old, new as u64).then_some(Some(new))
    };
    attempt().unwrap_or_else(|| retry(attempt))
}

/// Backs off until `attempt` wins its race. It is apart so that a first attempt stays small.
#[cold]
#[inline(never)]
fn retry<R>(attempt: impl Fn() -> Option<R>) -> R {
    let mut spin = Spin::back_off();
    loop {
        spin.pause();
        if let Some(outcome) = attempt() {
            return outcome;
        }
    }
}

impl Policy for Counting {
    type State = u64;

    const KIND: &'static str = "Semaphore";

    #[inline]
    fn fairness(&self) -> Fairness {
        self.0
    }

    #[inline]
    fn try_acquire_shared(&self, cx: &Context<'_, u64>, permits: u64) -> Shared {
        if cx.should_queue() {
            return Shared::Failed;
        }
        let take = |count: isize| count.checked_sub_unsigned(permits as usize);
        match change(cx, |count| take(count).filter(|&left| left >= 0)) {
            Some(left) => Shared::Acquired { more: left > 0 },
            None => Shared::Failed,
        }
    }

    /// Returns false only if the count would overflow.
    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u64>, permits: u64) -> bool {
        // No backing off here, which would keep the permits from others.
        let raise = |old| Some((old as isize).checked_add_unsigned(permits as usize)? as u64);
        cx.update(raise).is_ok()
    }

    fn shared_room(&self, count: u64) -> Option<u64> {
        Some((count as isize).max(0) as u64)
    }

    fn share_of(&self, permits: u64) -> u64 {
        permits
    }
}

/// A count of *permits*, which threads and async tasks take, and wait for when there are too few.
///
/// A request gets all its permits or none, and a request for none never waits. Permits have no
/// owner: any thread may [`release`](Self::release), even above the starting count. Queued
/// requests are served in order, so a large one holds back those queued behind it. To turn
/// waiters away at a shutdown, use a [`ClosableSemaphore`](crate::ClosableSemaphore).
///
/// ```
/// use concurrent::Semaphore;
///
/// static CONNECTIONS: Semaphore = Semaphore::new(3);
///
/// let two = CONNECTIONS.acquire(2)?;
/// assert!(CONNECTIONS.try_acquire(2).is_none());
/// drop(two);
/// assert_eq!(CONNECTIONS.available_permits(), 3);
/// # Ok::<(), concurrent::Interrupted>(())
/// ```
#[repr(transparent)] // So that a blocker has the semaphore's own address.
pub struct Semaphore {
    sync: Synchronizer<Counting>,
}

impl Semaphore {
    /// An unfair semaphore with `count` permits. A negative count is a debt for releases to pay.
    ///
    /// *Unfair* means that a caller may take free permits ahead of those who are queued, which is
    /// faster. If the first in the queue keeps losing, new callers give way to it, but a new
    /// thread does so for 10 ms at most. So small requests can starve a large one, which cannot
    /// happen on a [`fair`](Self::fair) semaphore.
    #[must_use]
    pub const fn new(count: isize) -> Self {
        let sync = Synchronizer::new(Counting(Fairness::Unfair), count as u64);
        Self { sync }
    }

    /// A semaphore with `count` permits that serves requests in order of arrival. Only
    /// [`try_acquire`](Self::try_acquire) goes ahead.
    #[must_use]
    pub const fn fair(count: isize) -> Self {
        let sync = Synchronizer::new(Counting(Fairness::Fair), count as u64);
        Self { sync }
    }

    /// Waits for `permits`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, even if the permits are free.
    ///
    /// # Panics
    ///
    /// Panics if `permits` is above `isize::MAX`, which no count can reach.
    #[inline]
    #[track_caller]
    pub fn acquire(&self, permits: usize) -> Result<Permit<'_>, Interrupted> {
        self.acquire_with(permits, Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for `permits` for at most `timeout`.
    ///
    /// With a zero timeout it tries once. On a fair semaphore that try fails if anyone is queued,
    /// whereas [`try_acquire`](Self::try_acquire) would go ahead of them.
    ///
    /// # Errors
    ///
    /// Fails at the timeout, or on an interrupt even if the permits are free.
    ///
    /// # Panics
    ///
    /// Panics if `permits` is above `isize::MAX`.
    #[inline]
    #[track_caller]
    pub fn acquire_for(&self, permits: usize, timeout: Duration) -> Result<Permit<'_>, WaitError> {
        self.acquire_with(permits, Wait::timeout(timeout).interruptibly())
    }

    /// Waits for `permits` until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails at the deadline, or on an interrupt even if the permits are free.
    ///
    /// # Panics
    ///
    /// Panics if `permits` is above `isize::MAX`.
    #[inline]
    #[track_caller]
    pub fn acquire_until(
        &self,
        permits: usize,
        deadline: Instant,
    ) -> Result<Permit<'_>, WaitError> {
        self.acquire_with(permits, Wait::deadline(deadline).interruptibly())
    }

    /// Waits for `permits`. An interrupt does not end the wait, and the interrupt flag stays set.
    ///
    /// # Panics
    ///
    /// Panics if `permits` is above `isize::MAX`.
    #[doc(alias = "acquireUninterruptibly")]
    #[inline]
    #[track_caller]
    pub fn acquire_uninterruptibly(&self, permits: usize) -> Permit<'_> {
        self.acquire_with(permits, Wait::forever())
            .expect("nothing ends this wait")
    }

    /// Waits for `permits` without blocking the thread. Dropping the future ends the wait and takes
    /// none.
    ///
    /// Once it has been woken, the future holds up the waiters behind it until it is polled or dropped.
    ///
    /// ```
    /// let uploads = concurrent::Semaphore::new(4);
    /// concurrent::park::block_on(async {
    ///     let _turn = uploads.acquire_async(1).await;
    ///     assert_eq!(uploads.available_permits(), 3);
    /// })?;
    /// # Ok::<(), concurrent::Interrupted>(())
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if `permits` is above `isize::MAX`.
    #[inline]
    #[track_caller]
    pub fn acquire_async(&self, permits: usize) -> impl Future<Output = Permit<'_>> {
        within_reach(permits);
        let acquire = self.sync.acquire_shared_async(permits as u64);
        async move {
            if permits != 0 {
                acquire.await;
            }
            Permit::new(self, permits)
        }
    }

    /// Takes `permits` if they are free, ahead of anyone who is queued. This ignores the interrupt
    /// flag.
    #[doc(alias = "tryAcquire")]
    #[inline]
    #[must_use]
    pub fn try_acquire(&self, permits: usize) -> Option<Permit<'_>> {
        let taken = permits == 0 || self.sync.try_acquire_shared(permits as u64);
        taken.then(|| Permit::new(self, permits))
    }

    /// Adds `permits` to the count, and wakes as many waiters, in turn, as they satisfy.
    ///
    /// # Panics
    ///
    /// Panics, leaving the count as it was, if it would pass `isize::MAX`.
    #[inline]
    #[track_caller]
    pub fn release(&self, permits: usize) {
        if !self.try_release(permits) {
            overflow(permits);
        }
    }

    /// Takes `permits` off the count without waiting, even if that makes it negative.
    ///
    /// # Panics
    ///
    /// Panics, leaving the count as it was, if it would pass `isize::MIN`.
    #[doc(alias = "reducePermits")]
    #[track_caller]
    pub fn reduce(&self, permits: usize) {
        let lower = |count: isize| count.checked_sub_unsigned(permits);
        assert!(
            self.sync.with_state(|cx| change(cx, lower)).is_some(),
            "reducing by {permits} `permits` would underflow the semaphore's count"
        );
    }

    /// Sets the count to zero, from above or below, and returns what it was.
    #[doc(alias = "drainPermits")]
    pub fn drain(&self) -> isize {
        // No waiter can be served from a count of zero, so there is nobody to wake.
        let (Ok(old) | Err(old)) = self.sync.with_state(|cx| cx.update(|_| Some(0)));
        old as isize
    }

    /// The count, which may be negative.
    #[doc(alias = "availablePermits")]
    #[inline]
    #[must_use]
    pub fn available_permits(&self) -> isize {
        self.sync.state() as isize
    }

    /// Whether the semaphore was made by [`fair`](Self::fair).
    #[doc(alias = "isFair")]
    #[must_use]
    pub fn is_fair(&self) -> bool {
        self.sync.policy().0 == Fairness::Fair
    }

    /// The threads and tasks queued for permits.
    #[doc(alias = "getQueueLength")]
    #[doc(alias = "hasQueuedThreads")]
    #[must_use]
    pub fn waiters(&self) -> Waiters<'_> {
        self.sync.waiters()
    }

    #[inline]
    fn try_release(&self, permits: usize) -> bool {
        self.sync.release_shared(permits as u64)
    }

    /// Wakes every waiter, though it may have nothing to take.
    pub(super) fn wake_all(&self) {
        self.sync.wake_all();
    }

    /// A release by a destructor, in which a second panic would abort the process.
    #[inline]
    pub(super) fn give_back(&self, permits: usize) {
        if !self.try_release(permits) && !std::thread::panicking() {
            overflow(permits);
        }
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn acquire_with(&self, permits: usize, wait: Wait) -> Result<Permit<'_>, WaitError> {
        wait.check_interrupt()?;
        let unopposed = self.sync.waiters().is_empty();
        if permits != 0 && !(unopposed && self.sync.try_acquire_shared(permits as u64)) {
            self.contend(permits, wait)?;
        }
        Ok(Permit::new(self, permits))
    }

    #[cold]
    #[track_caller]
    fn contend(&self, permits: usize, wait: Wait) -> Result<(), WaitError> {
        let wanted = within_reach(permits);
        let acquire = |wait| self.sync.acquire_shared_with(permits as u64, wait);
        if acquire(Wait::timeout(Duration::ZERO)).is_ok() {
            return Ok(());
        }
        let wait = wait.started();
        if !self.is_fair() && self.available_permits() >= wanted {
            match acquire(wait.no_later_than(Instant::now() + GRACE)) {
                Err(WaitError::TimedOut) if self.sync.try_acquire_shared(permits as u64) => {
                    return Ok(());
                }
                Err(WaitError::TimedOut) => {}
                outcome => return outcome,
            }
        }
        acquire(wait)
    }
}

#[inline]
#[track_caller]
fn within_reach(permits: usize) -> isize {
    let Ok(wanted) = isize::try_from(permits) else {
        panic!("`permits` is {permits}, more than a semaphore can hold");
    };
    wanted
}

#[cold]
#[track_caller]
fn overflow(permits: usize) -> ! {
    panic!("releasing {permits} `permits` would overflow the semaphore's count")
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("permits", &self.available_permits())
            .field("fair", &self.is_fair())
            .finish_non_exhaustive()
    }
}
