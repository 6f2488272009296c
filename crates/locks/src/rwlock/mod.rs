//! [`RwLock`], [`FairRwLock`] and [`RecursiveRwLock`].

mod core;
mod extensions;
mod policy;
mod raw;
mod slots;
mod table;
#[cfg(all(test, not(aqs_loom)))]
mod tests;
mod upgrade;

pub use raw::{RawFairRwLock, RawRwLock, RawRwLockRecursive, as_recursive, biased_reads};
pub use upgrade::{UpgradableGuard, UpgradableLock, UpgradeError};

/// A lock for many readers or one writer.
///
/// Neither readers nor writers are kept out for ever. A new reader waits if a writer is first among
/// the queued threads, unless it calls `try_read` or an upgradable reader keeps that writer out
/// anyway. A new writer may go ahead of queued threads, but
/// only until the first of them has been passed over for up to 50 µs.
///
/// A thread that already reads must not call `read` again: if a writer has begun to wait, each will
/// wait for the other. [`ReentrantRwLock`] and [`RecursiveRwLock`] allow a second read.
///
/// Readers do not slow each other down. Once reads overlap, and until the next write, each reader
/// notes its hold in a table instead of in the lock. That table is a static of this crate, so two
/// copies of the crate in one process, such as a program's and its plugin's, must not share a lock.
/// It has a row for each of 32 threads, or of two for each CPU if that is more, up to 1,024. Further
/// threads share rows. A 32-bit process stops using the table once its locks have switched to it 2³¹
/// times.
///
/// One reader at a time may be *upgradable*: it can become the writer without unlocking. An upgrade
/// keeps new readers out, waits for the present ones, and goes ahead of the whole queue. So a thread
/// that upgrades again and again under one guard should now and then call the guard's
/// [`bump`](lock_api::RwLockUpgradableReadGuard::bump), which unlocks, lets the first waiter have a
/// turn, and locks again. Readers that are queued behind a thread that waits for the upgradable hold
/// wait with it, as they would behind a writer.
///
/// [`ReadWriteLock`], [`UpgradableLock`] and [`UpgradableGuard`] add the interruptible forms.
///
/// ```
/// use locks::{RwLock, RwLockUpgradableReadGuard};
///
/// let primes = RwLock::new(vec![2, 3]);
/// assert_eq!(primes.read().len(), 2);
///
/// let seen = primes.upgradable_read();
/// if !seen.contains(&5) {
///     RwLockUpgradableReadGuard::upgrade(seen).push(5); // No writer gets in between.
/// }
/// assert_eq!(*primes.read(), [2, 3, 5]);
/// ```
///
/// # Panics
///
/// The lock takes 65,535 read holds. The `try_` forms refuse one more with `None`, at once even if
/// they have a timeout, and the others panic. The lock stays usable.
///
/// [`ReentrantRwLock`]: crate::ReentrantRwLock
/// [`ReadWriteLock`]: crate::ReadWriteLock
pub type RwLock<T> = lock_api::RwLock<RawRwLock, T>;
/// A read hold of a [`RwLock`].
pub type RwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLock, T>;
/// The write hold of a [`RwLock`].
pub type RwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLock, T>;
/// The read hold of a [`RwLock`] that can become the write hold.
pub type RwLockUpgradableReadGuard<'a, T> = lock_api::RwLockUpgradableReadGuard<'a, RawRwLock, T>;
/// A read hold of a [`RwLock`] that gives access to a part of its data.
pub type MappedRwLockReadGuard<'a, T> = lock_api::MappedRwLockReadGuard<'a, RawRwLock, T>;
/// A write hold of a [`RwLock`] that gives access to a part of its data.
pub type MappedRwLockWriteGuard<'a, T> = lock_api::MappedRwLockWriteGuard<'a, RawRwLock, T>;

/// A [`RwLock`] that serves threads in order of arrival.
///
/// Readers that are next to each other in the queue go in together. Only an upgrade, and a `try_`
/// call with no timeout, go ahead of queued threads.
///
/// ```
/// let motto = locks::FairRwLock::new("first come");
/// *motto.write() = "first served";
/// assert_eq!(*motto.read(), "first served");
/// ```
pub type FairRwLock<T> = lock_api::RwLock<RawFairRwLock, T>;
/// A read hold of a [`FairRwLock`].
pub type FairRwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawFairRwLock, T>;
/// The write hold of a [`FairRwLock`].
pub type FairRwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawFairRwLock, T>;
/// The read hold of a [`FairRwLock`] that can become the write hold.
pub type FairRwLockUpgradableReadGuard<'a, T> =
    lock_api::RwLockUpgradableReadGuard<'a, RawFairRwLock, T>;
/// A read hold of a [`FairRwLock`] that gives access to a part of its data.
pub type MappedFairRwLockReadGuard<'a, T> = lock_api::MappedRwLockReadGuard<'a, RawFairRwLock, T>;
/// A write hold of a [`FairRwLock`] that gives access to a part of its data.
pub type MappedFairRwLockWriteGuard<'a, T> = lock_api::MappedRwLockWriteGuard<'a, RawFairRwLock, T>;

/// A [`RwLock`] that a thread can read again while it is reading.
///
/// While the lock has a reader, a new reader joins it at once, even if a writer or an upgrade is
/// waiting. So reads that keep overlapping keep a writer out for ever. In
/// [`ReentrantRwLock`](crate::ReentrantRwLock) only a thread that already reads passes a waiting
/// writer, at the cost of counting each thread's holds.
///
/// ```
/// let depth = locks::RecursiveRwLock::new(3);
/// let outer = depth.read();
/// let inner = depth.read(); // Never waits for a writer that is waiting for `outer`.
/// assert_eq!(*outer + *inner, 6);
/// ```
///
/// # Panics
///
/// It has the same limit of 65,535 read holds as [`RwLock`].
pub type RecursiveRwLock<T> = lock_api::RwLock<RawRwLockRecursive, T>;
/// A read hold of a [`RecursiveRwLock`].
pub type RecursiveRwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLockRecursive, T>;
/// The write hold of a [`RecursiveRwLock`].
pub type RecursiveRwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLockRecursive, T>;
/// The read hold of a [`RecursiveRwLock`] that can become the write hold.
pub type RecursiveRwLockUpgradableReadGuard<'a, T> =
    lock_api::RwLockUpgradableReadGuard<'a, RawRwLockRecursive, T>;
/// A read hold of a [`RecursiveRwLock`] that gives access to a part of its data.
pub type MappedRecursiveRwLockReadGuard<'a, T> =
    lock_api::MappedRwLockReadGuard<'a, RawRwLockRecursive, T>;
/// A write hold of a [`RecursiveRwLock`] that gives access to a part of its data.
pub type MappedRecursiveRwLockWriteGuard<'a, T> =
    lock_api::MappedRwLockWriteGuard<'a, RawRwLockRecursive, T>;
