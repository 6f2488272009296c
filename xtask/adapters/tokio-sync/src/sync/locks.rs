//! `Mutex` and `RwLock`.

use std::fmt;
use std::future::Future;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use locks::*;

#[derive(Debug)]
pub struct TryLockError;

pub struct Mutex<T>(Arc<AsyncMutex<T>>);

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(AsyncMutex::new(value)))
    }

    pub fn lock(&self) -> impl Future<Output = AsyncMutexGuard<'_, T>> {
        self.0.lock_async()
    }

    pub fn try_lock(&self) -> Result<AsyncMutexGuard<'_, T>, TryLockError> {
        self.0.try_lock().ok_or(TryLockError)
    }

    pub fn lock_owned(self: Arc<Self>) -> impl Future<Output = OwnedAsyncMutexGuard<T>> {
        Arc::clone(&self.0).lock_owned_async()
    }

    pub fn try_lock_owned(self: Arc<Self>) -> Result<OwnedAsyncMutexGuard<T>, TryLockError> {
        Arc::clone(&self.0).try_lock_owned().ok_or(TryLockError)
    }
}

impl<T: fmt::Debug> fmt::Debug for Mutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(format!("{:?}", self.0).trim_start_matches("Async"))
    }
}

pub struct RwLock<T>(AsyncRwLock<T>);

impl<T> RwLock<T> {
    pub fn new(value: T) -> Self {
        Self(AsyncRwLock::new(value))
    }

    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }

    pub fn read(&self) -> impl Future<Output = AsyncRwLockReadGuard<'_, T>> {
        self.0.read_async()
    }

    pub fn try_read(&self) -> Result<AsyncRwLockReadGuard<'_, T>, TryLockError> {
        self.0.try_read().ok_or(TryLockError)
    }

    pub async fn write(&self) -> RwLockWriteGuard<'_, T> {
        RwLockWriteGuard(self.0.write_async().await)
    }

    pub fn try_write(&self) -> Result<RwLockWriteGuard<'_, T>, TryLockError> {
        self.0.try_write().map(RwLockWriteGuard).ok_or(TryLockError)
    }
}

#[derive(Debug)]
pub struct RwLockWriteGuard<'a, T>(AsyncRwLockWriteGuard<'a, T>);

impl<'a, T: Sync> RwLockWriteGuard<'a, T> {
    pub fn downgrade_map<U>(
        guard: Self,
        part: impl FnOnce(&T) -> &U,
    ) -> MappedAsyncReadGuard<'a, U> {
        Self::try_downgrade_map(guard, |data| Some(part(data)))
            .ok()
            .unwrap()
    }

    /// Tokio picks the part before it downgrades.
    pub fn try_downgrade_map<U>(
        guard: Self,
        part: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<MappedAsyncReadGuard<'a, U>, Self> {
        let Some(part) = part(&guard).map(std::ptr::from_ref) else {
            return Err(guard);
        };
        let reading = AsyncRwLockWriteGuard::downgrade(guard.0);
        // SAFETY: the part was borrowed from the data, and nobody has been able to write since.
        Ok(AsyncRwLockReadGuard::map(reading, |_| unsafe { &*part }))
    }
}

impl<T> Deref for RwLockWriteGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for RwLockWriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
