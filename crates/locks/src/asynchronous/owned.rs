//! Guards that keep their async lock alive.
//!
//! Each is made just after a hold of its lock has been forgotten, and stands for that hold.

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, forget};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::guards::show_data;
use super::mutex::AsyncMutex;
use super::rwlock::AsyncRwLock;

/// The hold of an [`AsyncMutex`] in an `Arc`. It borrows nothing, and so can move to a spawned task.
///
/// ```
/// use std::sync::Arc;
///
/// let log = Arc::new(locks::AsyncMutex::new(Vec::new()));
/// let mut held = locks::park::block_on(Arc::clone(&log).lock_owned_async())?;
/// std::thread::spawn(move || held.push("first"));
/// assert_eq!(*log.lock(), ["first"]);
/// # Ok::<(), locks::Interrupted>(())
/// ```
///
/// Like a `&mut T`, it can be shared between threads only if `T` can:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(std::sync::Arc::new(locks::AsyncMutex::new(std::cell::Cell::new(0))).lock_owned());
/// ```
#[must_use = "the lock is released at once unless this is kept"]
pub struct OwnedAsyncMutexGuard<T: ?Sized>(Arc<AsyncMutex<T>>, PhantomData<Box<T>>);

/// A read hold of an [`AsyncRwLock`] in an `Arc`. It borrows nothing, and so can move to a spawned task.
#[must_use = "the lock is released at once unless this is kept"]
pub struct OwnedAsyncRwLockReadGuard<T: ?Sized>(Arc<AsyncRwLock<T>>);

/// The write hold of an [`AsyncRwLock`] in an `Arc`. It borrows nothing, and so can move to a spawned
/// task.
#[must_use = "the lock is released at once unless this is kept"]
pub struct OwnedAsyncRwLockWriteGuard<T: ?Sized>(Arc<AsyncRwLock<T>>);

/// # Owned guards
impl<T: ?Sized> AsyncMutex<T> {
    /// Like [`lock_async`](Self::lock_async), for a guard that keeps the lock alive.
    pub async fn lock_owned_async(self: Arc<Self>) -> OwnedAsyncMutexGuard<T> {
        forget(self.lock_async().await);
        OwnedAsyncMutexGuard(self, PhantomData)
    }

    /// Like [`lock`](Self::lock), for a guard that keeps the lock alive.
    #[track_caller]
    pub fn lock_owned(self: Arc<Self>) -> OwnedAsyncMutexGuard<T> {
        forget(self.lock());
        OwnedAsyncMutexGuard(self, PhantomData)
    }

    /// Like [`try_lock`](Self::try_lock), for a guard that keeps the lock alive.
    pub fn try_lock_owned(self: Arc<Self>) -> Option<OwnedAsyncMutexGuard<T>> {
        forget(self.try_lock()?);
        Some(OwnedAsyncMutexGuard(self, PhantomData))
    }
}

/// # Owned guards
impl<T: ?Sized> AsyncRwLock<T> {
    /// Like [`read_async`](Self::read_async), for a guard that keeps the lock alive.
    pub async fn read_owned_async(self: Arc<Self>) -> OwnedAsyncRwLockReadGuard<T> {
        forget(self.read_async().await);
        OwnedAsyncRwLockReadGuard(self)
    }

    /// Like [`read`](Self::read), for a guard that keeps the lock alive.
    #[track_caller]
    pub fn read_owned(self: Arc<Self>) -> OwnedAsyncRwLockReadGuard<T> {
        forget(self.read());
        OwnedAsyncRwLockReadGuard(self)
    }

    /// Like [`try_read`](Self::try_read), for a guard that keeps the lock alive.
    pub fn try_read_owned(self: Arc<Self>) -> Option<OwnedAsyncRwLockReadGuard<T>> {
        forget(self.try_read()?);
        Some(OwnedAsyncRwLockReadGuard(self))
    }

    /// Like [`write_async`](Self::write_async), for a guard that keeps the lock alive.
    pub async fn write_owned_async(self: Arc<Self>) -> OwnedAsyncRwLockWriteGuard<T> {
        forget(self.write_async().await);
        OwnedAsyncRwLockWriteGuard(self)
    }

    /// Like [`write`](Self::write), for a guard that keeps the lock alive.
    #[track_caller]
    pub fn write_owned(self: Arc<Self>) -> OwnedAsyncRwLockWriteGuard<T> {
        forget(self.write());
        OwnedAsyncRwLockWriteGuard(self)
    }

    /// Like [`try_write`](Self::try_write), for a guard that keeps the lock alive.
    pub fn try_write_owned(self: Arc<Self>) -> Option<OwnedAsyncRwLockWriteGuard<T>> {
        forget(self.try_write()?);
        Some(OwnedAsyncRwLockWriteGuard(self))
    }
}

impl<T: ?Sized> OwnedAsyncRwLockWriteGuard<T> {
    /// Turns the write hold into a read hold, with no gap in which another could write.
    pub fn downgrade(guard: Self) -> OwnedAsyncRwLockReadGuard<T> {
        // SAFETY: the guard is not dropped, so its `Arc` and its hold both move out of it.
        let lock = unsafe { std::ptr::read(&ManuallyDrop::new(guard).0) };
        // SAFETY: as above.
        forget(unsafe { lock.0.recall_write() }.downgrade());
        OwnedAsyncRwLockReadGuard(lock)
    }
}

show_data!(
    OwnedAsyncMutexGuard<T>,
    OwnedAsyncRwLockReadGuard<T>,
    OwnedAsyncRwLockWriteGuard<T>
);

impl<T: ?Sized> Deref for OwnedAsyncMutexGuard<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard stands for a hold.
        unsafe { &*self.0.0.data() }
    }
}

impl<T: ?Sized> DerefMut for OwnedAsyncMutexGuard<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard stands for the only hold, and is borrowed uniquely.
        unsafe { &mut *self.0.0.data() }
    }
}

impl<T: ?Sized> Drop for OwnedAsyncMutexGuard<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the guard stands for a forgotten hold, and ends here.
        drop(unsafe { self.0.0.recall_write() });
    }
}

impl<T: ?Sized> Deref for OwnedAsyncRwLockReadGuard<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard stands for a hold.
        unsafe { &*self.0.0.data() }
    }
}

impl<T: ?Sized> Drop for OwnedAsyncRwLockReadGuard<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the guard stands for a forgotten hold, and ends here.
        drop(unsafe { self.0.0.recall_read() });
    }
}

impl<T: ?Sized> Deref for OwnedAsyncRwLockWriteGuard<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard stands for a hold.
        unsafe { &*self.0.0.data() }
    }
}

impl<T: ?Sized> DerefMut for OwnedAsyncRwLockWriteGuard<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard stands for the only hold, and is borrowed uniquely.
        unsafe { &mut *self.0.0.data() }
    }
}

impl<T: ?Sized> Drop for OwnedAsyncRwLockWriteGuard<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the guard stands for a forgotten hold, and ends here.
        drop(unsafe { self.0.0.recall_write() });
    }
}
