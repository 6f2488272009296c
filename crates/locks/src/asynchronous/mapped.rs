//! Guards for a part of an async lock's data.
//!
//! The pointer in each was borrowed from the data, in the way that its hold allows, by a closure that
//! works for any lifetime. So it is good for as long as that hold lasts.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::guards::{AsyncMutexGuard, AsyncRwLockReadGuard, AsyncRwLockWriteGuard, show_data};
use super::hold::Bare;

/// The only hold of an async lock, narrowed to a part of its data by [`AsyncMutexGuard::map`] or
/// [`AsyncRwLockWriteGuard::map`].
///
/// ```
/// use locks::{AsyncMutex, AsyncMutexGuard};
///
/// let user = AsyncMutex::new(("Ada", 36));
/// *AsyncMutexGuard::map(user.lock(), |(_, age)| age) += 1;
/// assert_eq!(*user.lock(), ("Ada", 37));
/// ```
///
/// Like a `&mut T`, it cannot be made to take a shorter-lived value:
///
/// ```compile_fail
/// use locks::MappedAsyncWriteGuard as Guard;
///
/// fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> {
///     guard
/// }
/// ```
#[must_use = "the lock is released at once unless this is kept"]
pub struct MappedAsyncWriteGuard<'a, T: ?Sized> {
    data: NonNull<T>,
    _hold: Bare<'a>,
    _borrows: PhantomData<&'a mut T>,
}

// SAFETY: it stands for a `&mut T`, and any thread may release the synchronizer.
unsafe impl<T: ?Sized + Send> Send for MappedAsyncWriteGuard<'_, T> {}
// SAFETY: a shared reference to it gives only a `&T`.
unsafe impl<T: ?Sized + Sync> Sync for MappedAsyncWriteGuard<'_, T> {}

/// A read hold of an async lock, narrowed to a part of its data by [`AsyncRwLockReadGuard::map`].
#[must_use = "the lock is released at once unless this is kept"]
pub struct MappedAsyncReadGuard<'a, T: ?Sized> {
    data: NonNull<T>,
    _hold: Bare<'a>,
    _borrows: PhantomData<&'a T>,
}

// SAFETY: it stands for a `&T`, and any thread may release the synchronizer.
unsafe impl<T: ?Sized + Sync> Send for MappedAsyncReadGuard<'_, T> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Sync> Sync for MappedAsyncReadGuard<'_, T> {}

impl<'a, T: ?Sized> AsyncMutexGuard<'a, T> {
    /// Narrows the guard to the part of the data that `part` picks.
    pub fn map<U: ?Sized>(
        guard: Self,
        part: impl FnOnce(&mut T) -> &mut U,
    ) -> MappedAsyncWriteGuard<'a, U> {
        Self::try_map(guard, |data| Some(part(data))).unwrap_or_else(|_| unreachable!())
    }

    /// Like [`map`](Self::map), for a part that may not be there.
    ///
    /// # Errors
    ///
    /// Hands the guard back if `part` gives `None`.
    pub fn try_map<U: ?Sized>(
        mut guard: Self,
        part: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<MappedAsyncWriteGuard<'a, U>, Self> {
        match part(&mut guard).map(NonNull::from) {
            Some(data) => Ok(MappedAsyncWriteGuard {
                data,
                _hold: guard.0.into(),
                _borrows: PhantomData,
            }),
            None => Err(guard),
        }
    }
}

impl<'a, T: ?Sized> AsyncRwLockWriteGuard<'a, T> {
    /// Narrows the guard to the part of the data that `part` picks.
    pub fn map<U: ?Sized>(
        guard: Self,
        part: impl FnOnce(&mut T) -> &mut U,
    ) -> MappedAsyncWriteGuard<'a, U> {
        Self::try_map(guard, |data| Some(part(data))).unwrap_or_else(|_| unreachable!())
    }

    /// Like [`map`](Self::map), for a part that may not be there.
    ///
    /// # Errors
    ///
    /// Hands the guard back if `part` gives `None`.
    pub fn try_map<U: ?Sized>(
        mut guard: Self,
        part: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<MappedAsyncWriteGuard<'a, U>, Self> {
        match part(&mut guard).map(NonNull::from) {
            Some(data) => Ok(MappedAsyncWriteGuard {
                data,
                _hold: guard.0.into(),
                _borrows: PhantomData,
            }),
            None => Err(guard),
        }
    }
}

impl<'a, T: ?Sized> AsyncRwLockReadGuard<'a, T> {
    /// Narrows the guard to the part of the data that `part` picks.
    pub fn map<U: ?Sized>(guard: Self, part: impl FnOnce(&T) -> &U) -> MappedAsyncReadGuard<'a, U> {
        Self::try_map(guard, |data| Some(part(data))).unwrap_or_else(|_| unreachable!())
    }

    /// Like [`map`](Self::map), for a part that may not be there.
    ///
    /// # Errors
    ///
    /// Hands the guard back if `part` gives `None`.
    pub fn try_map<U: ?Sized>(
        guard: Self,
        part: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<MappedAsyncReadGuard<'a, U>, Self> {
        match part(&guard).map(NonNull::from) {
            Some(data) => Ok(MappedAsyncReadGuard {
                data,
                _hold: guard.0.into(),
                _borrows: PhantomData,
            }),
            None => Err(guard),
        }
    }
}

show_data!(MappedAsyncWriteGuard<'_, T>, MappedAsyncReadGuard<'_, T>);

impl<T: ?Sized> Deref for MappedAsyncWriteGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the hold lasts.
        unsafe { self.data.as_ref() }
    }
}

impl<T: ?Sized> DerefMut for MappedAsyncWriteGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the hold lasts, is the only one, and is borrowed uniquely.
        unsafe { self.data.as_mut() }
    }
}

impl<T: ?Sized> Deref for MappedAsyncReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the hold lasts.
        unsafe { self.data.as_ref() }
    }
}
