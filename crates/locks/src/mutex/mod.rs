//! [`Mutex`] and [`FairMutex`].

pub(crate) mod core;
pub(crate) mod raw;

pub use raw::{RawFairMutex, RawMutex, disown, is_held_by_caller, wait_unlocked};

/// A mutual-exclusion lock: the one to use unless you need another.
///
/// A thread that finds it free may take it ahead of threads that are queued for it, but not once the
/// first of them has been passed over for up to 50 µs. It adds 16 bytes to its data and never calls
/// the global allocator. The [`Lock`](crate::Lock) trait adds the [interruptible](crate#terms)
/// forms.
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
/// With more busy threads than CPUs it is far slower than a `Mutex`, because after each unlock it
/// stays idle until the next thread in the queue has woken.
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
