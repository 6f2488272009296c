//! [`CountDownLatch`].

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use aqs::{Context, Fairness, Policy, Shared, Synchronizer, Waiters};
use park::{Interrupted, Wait, WaitError};

/// The state is the number of events still to come.
struct Countdown;

impl Policy for Countdown {
    type State = u64;

    const KIND: &'static str = "CountDownLatch";
    const IDLE_WAITS: bool = true;

    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    #[inline]
    fn try_acquire_shared(&self, cx: &Context<'_, u64>, _: u64) -> Shared {
        match cx.get() {
            0 => Shared::Acquired { more: true },
            _ => Shared::Failed,
        }
    }

    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u64>, _: u64) -> bool {
        cx.update(|count| count.checked_sub(1)) == Ok(1)
    }

    fn shared_room(&self, count: u64) -> Option<u64> {
        Some(if count == 0 { u64::MAX } else { 0 })
    }
}

/// Makes threads and async tasks wait until a number of events have happened. Then the latch is
/// *open*, and stays open.
///
/// A thread that passes sees everything written before each [`count_down`](Self::count_down) that
/// lowered the count.
///
/// ```
/// use concurrent::CountDownLatch;
///
/// let ready = CountDownLatch::new(3);
/// std::thread::scope(|scope| {
///     for _ in 0..3 {
///         scope.spawn(|| ready.count_down());
///     }
///     ready.wait()
/// })?;
/// assert_eq!(ready.count(), 0);
/// # Ok::<(), concurrent::Interrupted>(())
/// ```
#[repr(transparent)] // So that a blocker has the latch's own address.
pub struct CountDownLatch {
    sync: Synchronizer<Countdown>,
}

impl CountDownLatch {
    /// A latch that opens after `count` events. With zero it is open already.
    #[must_use]
    pub const fn new(count: usize) -> Self {
        let sync = Synchronizer::new(Countdown, count as u64);
        Self { sync }
    }

    /// Records one event, and lets every waiter go if it was the last. At zero this does nothing.
    #[doc(alias = "countDown")]
    #[inline]
    pub fn count_down(&self) {
        self.sync.release_shared(1);
    }

    /// How many events are still to come.
    #[doc(alias = "getCount")]
    #[inline]
    #[must_use]
    pub fn count(&self) -> usize {
        self.sync.state() as usize
    }

    /// Whether the latch is open. This ignores the interrupt flag.
    #[inline]
    #[must_use]
    pub fn try_wait(&self) -> bool {
        self.count() == 0
    }

    /// Waits until the latch is open.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, even if the latch is open.
    #[doc(alias = "await")]
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> Result<(), Interrupted> {
        self.wait_with(Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits until the latch is open, for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails at the timeout, or on an interrupt even if the latch is open.
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.wait_with(Wait::timeout(timeout).interruptibly())
    }

    /// Waits until the latch is open, but not past `deadline`.
    ///
    /// # Errors
    ///
    /// Fails at the deadline, or on an interrupt even if the latch is open.
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.wait_with(Wait::deadline(deadline).interruptibly())
    }

    /// Waits until the latch is open. An interrupt does not end the wait, and the interrupt flag stays
    /// set.
    #[inline]
    #[track_caller]
    pub fn wait_uninterruptibly(&self) {
        let _never_fails = self.wait_with(Wait::forever());
    }

    /// Waits until the latch is open, without blocking the thread. Dropping the future ends the wait.
    ///
    /// ```
    /// static READY: concurrent::CountDownLatch = concurrent::CountDownLatch::new(1);
    ///
    /// std::thread::spawn(|| READY.count_down());
    /// concurrent::park::block_on(async { READY.wait_async().await })?;
    /// # Ok::<(), concurrent::Interrupted>(())
    /// ```
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = ()> {
        let mut acquire = Some(self.sync.acquire_shared_async(1));
        poll_fn(move |cx| {
            // A task that is polled at an open latch need not wait for its turn.
            let waiting = acquire.as_mut().filter(|_| !self.try_wait());
            ready!(waiting.map_or(Poll::Ready(()), |acquire| Pin::new(acquire).poll(cx)));
            acquire = None;
            Poll::Ready(())
        })
    }

    /// The threads and tasks queued for the latch to open.
    #[must_use]
    pub fn waiters(&self) -> Waiters<'_> {
        self.sync.waiters()
    }

    fn wait_with(&self, wait: Wait) -> Result<(), WaitError> {
        let wait = wait.started();
        // A thread that is not queued costs the opener no wake-up.
        wait.watch(|| self.try_wait());
        match self.sync.acquire_shared_with(1, wait) {
            // The latch may have opened in time, and this thread have run late.
            Err(WaitError::TimedOut) if self.try_wait() => Ok(()),
            outcome => outcome,
        }
    }
}

impl fmt::Debug for CountDownLatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CountDownLatch")
            .field("count", &self.count())
            .finish_non_exhaustive()
    }
}
