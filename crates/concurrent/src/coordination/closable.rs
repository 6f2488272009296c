//! [`ClosableSemaphore`].

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use aqs::Waiters;
use park::internal::restore_interrupt;
use park::internal::shim::fence;
use park::{CancelToken, Wait, WaitError};

use super::permit::OwnedPermit;
use super::semaphore::Semaphore;
use crate::queues::TakeError;

/// A [`Semaphore`] that can be closed, which fails every request from then on, waiting ones too.
///
/// ```
/// use concurrent::{ClosableSemaphore, TakeError};
///
/// let connections = ClosableSemaphore::new(1);
/// let first = connections.acquire(1)?;
/// let theirs = connections.clone();
/// let second = std::thread::spawn(move || theirs.acquire(1));
/// connections.close();
/// assert_eq!(second.join().unwrap().err(), Some(TakeError::Closed));
/// # drop(first);
/// # Ok::<(), TakeError>(())
/// ```
///
/// It is a type of its own because some of a `Semaphore`'s calls cannot fail. A clone is another handle
/// on the same permits. Those that are out at the close stay good, and are counted when they come back.
/// A thread's request allocates if the thread is running under a [`CancelToken`].
#[derive(Clone, Debug)]
pub struct ClosableSemaphore {
    permits: Arc<Semaphore>,
    /// Threads wait under it, and tasks look at it whenever they are woken.
    closed: CancelToken,
}

impl ClosableSemaphore {
    /// An open one that is otherwise like [`Semaphore::new`].
    #[must_use]
    pub fn new(count: isize) -> Self {
        Self::around(Semaphore::new(count))
    }

    /// An open one that is otherwise like [`Semaphore::fair`].
    #[must_use]
    pub fn fair(count: isize) -> Self {
        Self::around(Semaphore::fair(count))
    }

    fn around(permits: Semaphore) -> Self {
        let (permits, closed) = (Arc::new(permits), CancelToken::new());
        Self { permits, closed }
    }

    /// Waits for `permits`.
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is closed, or on an interrupt, even if the permits are free.
    ///
    /// # Panics
    ///
    /// This and the other waits panic if `permits` is above `isize::MAX`.
    #[track_caller]
    pub fn acquire(&self, permits: usize) -> Result<OwnedPermit, TakeError> {
        self.acquire_with(permits, Wait::forever())
    }

    /// Waits for `permits` for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails as [`acquire`](Self::acquire) does, or at the timeout.
    #[track_caller]
    pub fn acquire_for(&self, permits: usize, timeout: Duration) -> Result<OwnedPermit, TakeError> {
        self.acquire_with(permits, Wait::timeout(timeout))
    }

    /// Waits for `permits` until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails as [`acquire`](Self::acquire) does, or at the deadline.
    #[track_caller]
    pub fn acquire_until(
        &self,
        permits: usize,
        deadline: Instant,
    ) -> Result<OwnedPermit, TakeError> {
        self.acquire_with(permits, Wait::deadline(deadline))
    }

    /// Waits for `permits` without blocking the thread. Dropping the future ends the wait and takes
    /// none.
    ///
    /// # Errors
    ///
    /// The future fails if the semaphore is closed.
    #[track_caller]
    pub fn acquire_async(
        &self,
        permits: usize,
    ) -> impl Future<Output = Result<OwnedPermit, TakeError>> {
        let acquire = self.permits.acquire_owned_async(permits);
        async move {
            let mut acquire = pin!(acquire);
            poll_fn(|cx| {
                self.check_open()?;
                let poll = acquire.as_mut().poll(cx);
                if poll.is_pending() {
                    // Pairs with the fence in `wake_all`, which may have come too soon for this poll.
                    fence(SeqCst);
                    self.check_open()?;
                }
                poll.map(Ok)
            })
            .await
        }
    }

    /// Takes `permits` if they are free, ahead of anyone who is queued. This ignores the interrupt
    /// flag.
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is closed, or with [`TakeError::Empty`] if too few are free.
    pub fn try_acquire(&self, permits: usize) -> Result<OwnedPermit, TakeError> {
        self.check_open()?;
        (self.permits.try_acquire_owned(permits)).ok_or(TakeError::Empty)
    }

    /// Fails every request from now on, and wakes those that wait. It cannot be undone.
    pub fn close(&self) {
        self.closed.cancel();
        self.permits.wake_all();
    }

    /// Whether it has been closed.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.closed.is_cancelled()
    }

    /// Adds `permits` to the count, and wakes the waiters that they satisfy.
    ///
    /// # Panics
    ///
    /// Panics as [`Semaphore::release`] does.
    #[track_caller]
    pub fn release(&self, permits: usize) {
        self.permits.release(permits);
    }

    /// Takes `permits` off the count without waiting, even if that makes it negative.
    ///
    /// # Panics
    ///
    /// Panics as [`Semaphore::reduce`] does.
    #[track_caller]
    pub fn reduce(&self, permits: usize) {
        self.permits.reduce(permits);
    }

    /// The count, which may be negative.
    #[must_use]
    pub fn available_permits(&self) -> isize {
        self.permits.available_permits()
    }

    /// The threads and tasks queued for permits.
    #[must_use]
    pub fn waiters(&self) -> Waiters<'_> {
        self.permits.waiters()
    }

    fn check_open(&self) -> Result<(), TakeError> {
        self.closed.check().map_err(|_| TakeError::Closed)
    }

    #[track_caller]
    fn acquire_with(&self, permits: usize, wait: Wait) -> Result<OwnedPermit, TakeError> {
        let wait = wait.interruptibly();
        wait.check_interrupt()?;
        match self.closed.run(|| self.permits.acquire_with(permits, wait)) {
            Ok(permit) => Ok(permit.owned_by(&self.permits)),
            Err(WaitError::Interrupted) if self.is_closed() => {
                // A real interrupt may have come as well.
                restore_interrupt();
                Err(TakeError::Closed)
            }
            Err(error) => Err(error.into()),
        }
    }
}
