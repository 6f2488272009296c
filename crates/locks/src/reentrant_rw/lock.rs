//! [`ReentrantRwLock`].

use std::fmt;
use std::time::{Duration, Instant};

use aqs::{Fairness, Policy, Synchronizer, Waiters};
use park::{Thread, Wait, WaitError};

use super::guards::{ReentrantRwLockReadGuard, ReentrantRwLockWriteGuard};
use super::policy::{ReentrantReadWrite, writes};
use crate::lock::{Sealed, debug_lock};
use crate::read_write_lock::ReadWriteLock;
use crate::readers::{self, MAX_HOLDS, READER, reads};
use crate::reentrant::core::Core;

/// A lock for many readers or one writer, which a holder can take again.
///
/// A reader gets another read hold even while a writer waits, though new readers queue behind that
/// writer. The thread that writes, the *owner*, gets further read or write holds without waiting. A
/// thread that only reads never gets the write hold: give the read hold up first, or see
/// [`RwLock`](crate::RwLock) for upgrades.
///
/// A read guard dereferences to the data. One thread can have several write guards, so they lend it
/// as a [`RefCell`](std::cell::RefCell) does, and a read guard of the writer's counts as a borrow.
///
/// The lock allocates on a thread that reads many such locks at once, so it cannot guard an allocator.
/// On Android, and on Windows with the GNU toolchain, a read hold must end before its thread's
/// thread-local destructors begin.
///
/// ```
/// let names = locks::ReentrantRwLock::new(vec!["ada"]);
/// let count = || names.read().len();
///
/// let writing = names.write();
/// writing.borrow_mut().push("grace");
/// assert_eq!(count(), 2);
///
/// let reading = writing.downgrade(); // No other writer gets in between.
/// assert_eq!(reading[count() - 1], "grace");
/// ```
///
/// # Panics
///
/// In these cases the `try_` forms return `None` at once and the others panic:
///
/// - the lock already has 65,535 holds of the kind that is asked for;
/// - the writer asks for a read hold while it has the data mutably borrowed.
///
/// A wait for the write hold that has no deadline panics if the thread has only read holds, since
/// it could never end. The lock stays usable after any of these.
#[doc(alias = "ReentrantReadWriteLock")]
pub struct ReentrantRwLock<T: ?Sized> {
    core: Core<ReentrantReadWrite, T>,
}

// SAFETY: readers share `&T` and a writer may move a `T`, as the bounds allow. Read guards go round
// the cell's count of borrows, which only the owner uses (see `Core`).
unsafe impl<T: ?Sized + Send + Sync> Sync for ReentrantRwLock<T> {}

impl<T> ReentrantRwLock<T> {
    /// A lock that a running thread may take ahead of queued ones, for a bounded time. A new reader
    /// queues when the first waiter is a writer.
    pub const fn new(value: T) -> Self {
        let core = Core::new(ReentrantReadWrite::new(Fairness::Unfair), value);
        Self { core }
    }

    /// A lock that serves threads in order of arrival, admitting neighbouring readers together.
    pub const fn fair(value: T) -> Self {
        let core = Core::new(ReentrantReadWrite::new(Fairness::Fair), value);
        Self { core }
    }

    /// Unwraps the data.
    pub fn into_inner(self) -> T {
        self.core.data.into_inner()
    }
}

impl<T: ?Sized> ReentrantRwLock<T> {
    /// Waits for a read hold. A thread that has any hold gets it at once.
    #[doc(alias = "readLock")]
    #[inline]
    #[track_caller]
    pub fn read(&self) -> ReentrantRwLockReadGuard<'_, T> {
        self.core.read()
    }

    /// Takes a read hold if that needs no wait, going ahead of queued threads even on a fair lock.
    #[inline]
    pub fn try_read(&self) -> Option<ReentrantRwLockReadGuard<'_, T>> {
        self.try_read_by(|sync| sync.try_acquire_shared(READER))
    }

    /// Waits for a write hold. The owner gets it at once.
    #[doc(alias = "writeLock")]
    #[inline]
    #[track_caller]
    pub fn write(&self) -> ReentrantRwLockWriteGuard<'_, T> {
        self.assert_below_write_limit();
        self.assert_can_end(Wait::forever());
        self.core.sync.acquire(1);
        // SAFETY: the hold is new.
        unsafe { ReentrantRwLockWriteGuard::new(&self.core) }
    }

    /// Takes a write hold if that needs no wait, going ahead of queued threads even on a fair lock.
    #[inline]
    pub fn try_write(&self) -> Option<ReentrantRwLockWriteGuard<'_, T>> {
        let acquired = !self.is_at_write_limit() && self.core.sync.try_acquire(1);
        // SAFETY: the hold is new.
        acquired.then(|| unsafe { ReentrantRwLockWriteGuard::new(&self.core) })
    }

    /// How many read holds all threads have together, re-entries included.
    #[doc(alias = "getReadLockCount")]
    pub fn read_lock_count(&self) -> usize {
        reads(self.core.sync.state()) as usize
    }

    /// How many read holds the calling thread has.
    #[doc(alias = "getReadHoldCount")]
    pub fn read_hold_count(&self) -> usize {
        self.core.sync.policy().own_reads() as usize
    }

    /// How many write holds the calling thread has.
    #[doc(alias = "getWriteHoldCount")]
    #[inline]
    pub fn write_hold_count(&self) -> usize {
        writes(self.core.state_if_owned()) as usize
    }

    /// Whether any thread has a write hold.
    pub fn is_write_locked(&self) -> bool {
        writes(self.core.sync.state()) != 0
    }

    /// Whether the calling thread has a write hold.
    #[inline]
    pub fn is_write_locked_by_current_thread(&self) -> bool {
        self.core.is_owned()
    }

    /// Whether the lock was made by [`fair`](Self::fair).
    pub fn is_fair(&self) -> bool {
        self.core.is_fair()
    }

    /// The writer, for monitoring. It may be `None` while the lock changes hands, or if the writer
    /// leaked a guard and ended.
    #[doc(alias = "getOwner")]
    pub fn owner(&self) -> Option<Thread> {
        self.core.owner()
    }

    /// The threads queued for the lock. Readers count as shared waiters, writers as exclusive.
    #[doc(alias = "getQueuedReaderThreads")]
    #[doc(alias = "getQueuedWriterThreads")]
    pub fn waiters(&self) -> Waiters<'_> {
        self.core.sync.waiters()
    }

    /// The data, which needs no locking while the lock is borrowed mutably.
    pub fn get_mut(&mut self) -> &mut T {
        self.core.data.get_mut()
    }

    #[inline]
    fn is_at_write_limit(&self) -> bool {
        self.write_hold_count() == MAX_HOLDS as usize
    }

    #[inline]
    #[track_caller]
    fn assert_below_write_limit(&self) {
        if self.is_at_write_limit() {
            readers::too_many("write", ReentrantReadWrite::KIND);
        }
    }

    /// Refuses a wait for the write hold that the thread's own read hold would block for ever.
    #[inline]
    #[track_caller]
    fn assert_can_end(&self, wait: Wait) {
        let state = self.core.sync.state();
        let only_read = state != 0 && writes(state) == 0 && self.read_hold_count() > 0;
        assert!(
            !only_read || wait.started().remaining().is_some(),
            "asked for the write hold of a ReentrantRwLock while holding only read, \
             which would deadlock"
        );
    }

    /// `acquire` says whether it took a read hold.
    #[inline]
    fn try_read_by(
        &self,
        acquire: impl FnOnce(&Synchronizer<ReentrantReadWrite>) -> bool,
    ) -> Option<ReentrantRwLockReadGuard<'_, T>> {
        // SAFETY: the hold is new, and the data is readable.
        (self.core.is_readable() && acquire(&self.core.sync))
            .then(|| unsafe { ReentrantRwLockReadGuard::new(&self.core) })
    }

    #[inline]
    pub(super) fn try_read_with(&self, wait: Wait) -> Option<ReentrantRwLockReadGuard<'_, T>> {
        self.try_read_by(|sync| readers::try_with(sync, READER, wait))
    }

    #[inline]
    #[track_caller]
    pub(super) fn try_write_with(&self, wait: Wait) -> Option<ReentrantRwLockWriteGuard<'_, T>> {
        match self.is_at_write_limit() {
            true => None,
            false => self.write_with(wait).ok(),
        }
    }
}

impl<T: ?Sized> Sealed for ReentrantRwLock<T> {}

impl<T: ?Sized> ReadWriteLock for ReentrantRwLock<T> {
    type ReadGuard<'a>
        = ReentrantRwLockReadGuard<'a, T>
    where
        T: 'a;
    type WriteGuard<'a>
        = ReentrantRwLockWriteGuard<'a, T>
    where
        T: 'a;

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
        self.core.assert_readable();
        self.core.sync.acquire_shared_with(READER, wait)?;
        // SAFETY: the hold is new, and the data is readable.
        Ok(unsafe { ReentrantRwLockReadGuard::new(&self.core) })
    }

    #[inline]
    fn write_with(&self, wait: Wait) -> Result<Self::WriteGuard<'_>, WaitError> {
        self.assert_below_write_limit();
        self.assert_can_end(wait);
        self.core
            .sync
            .acquire_with(1, wait)
            .inspect_err(|_| self.core.sync.policy().writer_waits.clear())?;
        // SAFETY: the hold is new.
        Ok(unsafe { ReentrantRwLockWriteGuard::new(&self.core) })
    }

    fn waiters(&self) -> Waiters<'_> {
        self.waiters()
    }
}

impl<T: Default> Default for ReentrantRwLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for ReentrantRwLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantRwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "ReentrantRwLock", self.try_read())
    }
}
