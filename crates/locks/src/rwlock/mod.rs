//! [`RwLock`] and [`FairRwLock`].

mod policy;
mod raw;
mod slots;
mod upgrade;

pub use raw::{RawFairRwLock, RawRwLock, biased_reads};
pub use upgrade::{UpgradableGuard, UpgradableLock, UpgradeError};

/// A lock for many readers or one writer.
///
/// Neither side starves. A new reader queues when the first waiter is a writer, and a writer goes
/// ahead of queued threads only until the first has been passed over for about 0.1 ms.
/// So a thread that reads twice can deadlock with a writer; [`ReentrantRwLock`] allows that.
///
/// Reads scale with the number of CPUs: once they overlap, each reader marks a slot of its own
/// instead of the lock, until the next write. The slots are a static of this crate, so two copies of
/// it in one process, such as a program's and its plugin's, must not share a lock.
///
/// One reader at a time may be *upgradable*. Its upgrade keeps new readers out, waits for the
/// present ones, and goes ahead of the whole queue, so a thread that upgrades again and again under
/// one guard should `bump` it now and then. A thread that waits for the upgradable hold keeps its
/// place in the queue, and readers queued behind it wait with it, as they would behind a writer.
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

/// A [`RwLock`] that serves threads in order of arrival, admitting neighbouring readers together.
/// Only an untimed try and an upgrade go ahead.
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
