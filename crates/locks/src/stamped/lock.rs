//! [`StampedLock`].

use std::fmt;
use std::sync::atomic::Ordering::Acquire;
use std::time::{Duration, Instant};

use aqs::{Synchronizer, Waiters};
use park::internal::shim::fence;
use park::{Wait, WaitError};

use super::policy::{QUIETLY, READS, REPORT, Versioned, WRITER, version};
use super::{Stamp, StampedReadGuard, StampedWriteGuard};
use crate::lock::Sealed;
use crate::read_write_lock::ReadWriteLock;
use crate::readers::WriterWaits;

/// A read-write lock whose readers can go without a hold and check afterwards that no writer came.
///
/// Such a read is called *optimistic*. The reader gets a [`Stamp`], which is the lock's version
/// number, reads the data, and then [validates](Self::validate) the stamp. If a writer has come in
/// between, the stamp is invalid, and the reader tries again or takes an ordinary read hold.
///
/// An optimistic read writes nothing, so readers on different CPUs do not slow each other. But it may
/// run beside a writer, so the lock cannot contain the data. Keep that in atomics, for which
/// `Relaxed` is enough, and trust what was read only once the stamp has been validated.
///
/// A thread that holds the lock must not lock it again, and it does not work with a `Condvar`.
/// Neither readers nor writers are kept out for ever: a new reader waits if a writer is first among
/// the queued threads.
///
/// ```
/// use locks::StampedLock;
/// use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
///
/// #[derive(Default)]
/// struct Point {
///     lock: StampedLock,
///     x: AtomicI32,
///     y: AtomicI32,
/// }
///
/// impl Point {
///     fn set(&self, x: i32, y: i32) {
///         let _writing = self.lock.write();
///         self.x.store(x, Relaxed);
///         self.y.store(y, Relaxed);
///     }
///
///     fn get(&self) -> (i32, i32) {
///         let load = || (self.x.load(Relaxed), self.y.load(Relaxed));
///         if let Some(stamp) = self.lock.try_optimistic_read() {
///             let seen = load();
///             if self.lock.validate(stamp) {
///                 return seen;
///             }
///         }
///         let _reading = self.lock.read();
///         load()
///     }
/// }
///
/// let point = Point::default();
/// point.set(3, 4);
/// assert_eq!(point.get(), (3, 4));
/// ```
///
/// Safe code can end a hold [without its guard](Self::try_unlock_write), and a stamp comes round
/// again after 2⁴⁷ writes. Unsafe code that relies on this lock must allow for both.
///
/// # Panics
///
/// The lock takes 65,535 read holds. The `try_` forms refuse one more, and the others panic. The
/// lock stays usable.
pub struct StampedLock {
    pub(super) sync: Synchronizer<Versioned>,
}

impl StampedLock {
    /// A lock that nobody holds.
    #[must_use]
    pub const fn new() -> Self {
        let sync = Synchronizer::new(Versioned(WriterWaits::new()), 0);
        Self { sync }
    }

    /// A stamp to validate after reading, or `None` during a write hold.
    #[doc(alias = "tryOptimisticRead")]
    #[inline]
    #[must_use]
    pub fn try_optimistic_read(&self) -> Option<Stamp> {
        let state = self.sync.state();
        (state & WRITER == 0).then_some(Stamp(version(state)))
    }

    /// Whether no write hold has begun or ended since `stamp` was issued, so that what the thread
    /// has read since then is consistent.
    #[inline]
    #[must_use]
    pub fn validate(&self, stamp: Stamp) -> bool {
        // Pairs with the fence in `begin_write`.
        fence(Acquire);
        version(self.sync.state()) == stamp.0
    }

    /// Waits for a read hold.
    #[doc(alias = "readLock")]
    #[inline]
    #[track_caller]
    pub fn read(&self) -> StampedReadGuard<'_> {
        self.sync.acquire_shared(0);
        self.read_guard()
    }

    /// Takes a read hold if that needs no wait, going ahead of any queued threads.
    #[doc(alias = "tryReadLock")]
    #[inline]
    pub fn try_read(&self) -> Option<StampedReadGuard<'_>> {
        self.sync.try_acquire_shared(0).then(|| self.read_guard())
    }

    /// Waits for the write hold, which invalidates every earlier stamp.
    #[doc(alias = "writeLock")]
    #[inline]
    #[track_caller]
    pub fn write(&self) -> StampedWriteGuard<'_> {
        self.sync.acquire(0);
        self.write_guard()
    }

    /// Takes the write hold if that needs no wait, going ahead of any queued threads.
    #[doc(alias = "tryWriteLock")]
    #[inline]
    pub fn try_write(&self) -> Option<StampedWriteGuard<'_>> {
        self.sync.try_acquire(0).then(|| self.write_guard())
    }

    /// Ends one read hold without its guard, and says whether there was one. This is for recovery
    /// after a guard was leaked: read holds are alike, so a guard that lives on may end another's.
    #[doc(alias = "tryUnlockRead")]
    pub fn try_unlock_read(&self) -> bool {
        self.try_unlock(READS, |version| self.sync.release_shared(version + REPORT))
    }

    /// Ends the write hold without its guard, and says whether there was one. This is for recovery
    /// after the guard was leaked; if it lives on, it is outdated and does nothing. Ending a hold
    /// whose `write` has not yet returned can leave that guard with the next writer's hold.
    #[doc(alias = "tryUnlockWrite")]
    pub fn try_unlock_write(&self) -> bool {
        self.try_unlock(WRITER, |version| self.sync.release(version))
    }

    /// How many read holds there are.
    #[doc(alias = "getReadLockCount")]
    #[must_use]
    pub fn read_lock_count(&self) -> usize {
        (self.sync.state() & READS) as usize
    }

    /// Whether there is a read hold.
    #[must_use]
    pub fn is_read_locked(&self) -> bool {
        self.read_lock_count() != 0
    }

    /// Whether there is a write hold.
    #[must_use]
    pub fn is_write_locked(&self) -> bool {
        self.sync.state() & WRITER != 0
    }

    /// The threads queued for the lock. Readers count as shared waiters, writers as exclusive.
    #[must_use]
    pub fn waiters(&self) -> Waiters<'_> {
        self.sync.waiters()
    }

    /// Calls `release` with the version until it succeeds or the state has none of `holds`.
    fn try_unlock(&self, holds: u64, release: impl Fn(u64) -> bool) -> bool {
        std::iter::repeat_with(|| self.sync.state())
            .take_while(|state| state & holds != 0)
            .any(|state| release(version(state)))
    }

    #[inline]
    pub(super) fn try_read_with(&self, wait: Wait) -> Option<StampedReadGuard<'_>> {
        let full = self.sync.state() & READS == READS;
        (!full && self.sync.acquire_shared_with(QUIETLY, wait).is_ok()).then(|| self.read_guard())
    }

    #[inline]
    pub(super) fn try_write_with(&self, wait: Wait) -> Option<StampedWriteGuard<'_>> {
        self.write_with(wait).ok()
    }

    /// The caller has just taken a read hold, which keeps the version as it was.
    #[inline]
    fn read_guard(&self) -> StampedReadGuard<'_> {
        StampedReadGuard::new(self, self.sync.state())
    }

    #[inline]
    fn write_guard(&self) -> StampedWriteGuard<'_> {
        StampedWriteGuard::new(self, self.sync.state())
    }
}

impl Sealed for StampedLock {}

impl ReadWriteLock for StampedLock {
    type ReadGuard<'a> = StampedReadGuard<'a>;
    type WriteGuard<'a> = StampedWriteGuard<'a>;

    #[inline]
    fn read(&self) -> Self::ReadGuard<'_> {
        self.read()
    }

    #[inline]
    fn try_read(&self) -> Option<Self::ReadGuard<'_>> {
        self.try_read()
    }

    #[inline]
    fn try_read_for(&self, timeout: Duration) -> Option<Self::ReadGuard<'_>> {
        self.try_read_for(timeout)
    }

    #[inline]
    fn try_read_until(&self, deadline: Instant) -> Option<Self::ReadGuard<'_>> {
        self.try_read_until(deadline)
    }

    #[inline]
    fn write(&self) -> Self::WriteGuard<'_> {
        self.write()
    }

    #[inline]
    fn try_write(&self) -> Option<Self::WriteGuard<'_>> {
        self.try_write()
    }

    #[inline]
    fn try_write_for(&self, timeout: Duration) -> Option<Self::WriteGuard<'_>> {
        self.try_write_for(timeout)
    }

    #[inline]
    fn try_write_until(&self, deadline: Instant) -> Option<Self::WriteGuard<'_>> {
        self.try_write_until(deadline)
    }

    #[inline]
    fn read_with(&self, wait: Wait) -> Result<Self::ReadGuard<'_>, WaitError> {
        self.sync.acquire_shared_with(0, wait)?;
        Ok(self.read_guard())
    }

    #[inline]
    fn write_with(&self, wait: Wait) -> Result<Self::WriteGuard<'_>, WaitError> {
        self.sync
            .acquire_with(0, wait)
            .inspect_err(|_| self.sync.policy().0.clear())?;
        Ok(self.write_guard())
    }

    fn waiters(&self) -> Waiters<'_> {
        self.waiters()
    }
}

impl Default for StampedLock {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for StampedLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StampedLock")
            .field("read_holds", &self.read_lock_count())
            .field("write_locked", &self.is_write_locked())
            .finish()
    }
}
