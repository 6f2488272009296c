//! The guards of the async locks.

#![forbid(unsafe_code)]

use std::ops::{Deref, DerefMut};

use super::hold::{Read, Write};

/// The hold of an [`AsyncMutex`](crate::AsyncMutex), given up when dropped. It may move to another
/// thread, and be kept across an `await`.
///
/// Like a `&mut T`, it can be shared between threads only if `T` can:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(locks::AsyncMutex::new(std::cell::Cell::new(0)).lock());
/// ```
#[must_use = "the lock is released at once unless this is kept"]
pub struct AsyncMutexGuard<'a, T: ?Sized>(pub(super) Write<'a, T, false>);

/// A read hold of an [`AsyncRwLock`](crate::AsyncRwLock), given up when dropped. It may move to
/// another thread, and be kept across an `await`.
///
/// Like a `&T`, it can move only if `T` can be shared:
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(locks::AsyncRwLock::new(std::cell::Cell::new(0)).read());
/// ```
#[must_use = "the lock is released at once unless this is kept"]
pub struct AsyncRwLockReadGuard<'a, T: ?Sized>(pub(super) Read<'a, T>);

/// The write hold of an [`AsyncRwLock`](crate::AsyncRwLock), given up when dropped. It may move to
/// another thread, and be kept across an `await`.
#[must_use = "the lock is released at once unless this is kept"]
pub struct AsyncRwLockWriteGuard<'a, T: ?Sized>(pub(super) Write<'a, T, true>);

impl<'a, T: ?Sized> AsyncRwLockWriteGuard<'a, T> {
    /// Turns the write hold into a read hold, with no gap in which another could write. Readers at the
    /// front of the queue get in.
    ///
    /// ```
    /// let lock = locks::AsyncRwLock::new(1);
    /// let reading = locks::AsyncRwLockWriteGuard::downgrade(lock.write());
    /// assert!(lock.try_read().is_some() && lock.try_write().is_none());
    /// # drop(reading);
    /// ```
    ///
    /// The data must be `Sync`, since the guard may have moved away from the lock's other readers:
    ///
    /// ```compile_fail,E0277
    /// let lock = locks::AsyncRwLock::new(std::cell::Cell::new(1));
    /// let writing = lock.write();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| locks::AsyncRwLockWriteGuard::downgrade(writing).set(2));
    ///     lock.read().set(3);
    /// });
    /// ```
    pub fn downgrade(guard: Self) -> AsyncRwLockReadGuard<'a, T>
    where
        T: Sync,
    {
        AsyncRwLockReadGuard(guard.0.downgrade())
    }
}

/// Shows each guard as its data.
macro_rules! show_data {
    ($($guard:ty),*) => {$(
        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $guard {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + std::fmt::Display> std::fmt::Display for $guard {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }
    )*};
}
pub(super) use show_data;

/// Lets each guard stand in for its data.
macro_rules! stand_in_for_data {
    ($($guard:ident),*) => {$(
        impl<T: ?Sized> Deref for $guard<'_, T> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                &self.0
            }
        }

        show_data!($guard<'_, T>);
    )*};
}

stand_in_for_data!(AsyncMutexGuard, AsyncRwLockReadGuard, AsyncRwLockWriteGuard);

impl<T: ?Sized> DerefMut for AsyncMutexGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: ?Sized> DerefMut for AsyncRwLockWriteGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
