//! Data behind a synchronizer, and the holds that give access to it.

use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

use aqs::{Context, Policy, Shared, Synchronizer, Waiters};
use park::{Wait, WaitError};

/// The state of a lock that is held for writing. Any other counts readers, and cannot get this far.
const WRITTEN: u64 = u64::MAX;

/// One policy serves both locks. A mutex has no readers.
pub(super) struct Holds<const READERS: bool>;

impl<const READERS: bool> Policy for Holds<READERS> {
    type State = u64;

    const KIND: &'static str = if READERS { "AsyncRwLock" } else { "AsyncMutex" };

    #[inline]
    fn try_acquire(&self, cx: &Context<'_, u64>, _: u64) -> bool {
        !cx.should_queue() && cx.compare_and_set(0, WRITTEN)
    }

    /// The argument is the number of read holds that the writer keeps.
    #[inline]
    fn try_release(&self, cx: &Context<'_, u64>, readers: u64) -> bool {
        // Cheaper than a store, which would need a fence after it.
        cx.fetch_sub(WRITTEN - readers);
        true
    }

    #[inline]
    fn try_acquire_shared(&self, cx: &Context<'_, u64>, _: u64) -> Shared {
        let gives_way = cx.first_waiter_is_exclusive() && !cx.is_barging();
        match !gives_way && cx.update(|readers| readers.checked_add(1)).is_ok() {
            true => Shared::Acquired { more: true },
            false => Shared::Failed,
        }
    }

    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u64>, _: u64) -> bool {
        cx.fetch_sub(1) == 1
    }

    #[inline]
    fn shared_room(&self, state: u64) -> Option<u64> {
        READERS.then(|| crate::readers::room(state == WRITTEN))
    }
}

#[repr(C)] // So that a blocker has the lock's own address.
pub(super) struct Guarded<T: ?Sized, const READERS: bool> {
    sync: Synchronizer<Holds<READERS>>,
    data: UnsafeCell<T>,
}

// SAFETY: with no readers, one thread at a time reaches the data.
unsafe impl<T: ?Sized + Send> Sync for Guarded<T, false> {}
// SAFETY: a writer reaches the data alone, and readers share it.
unsafe impl<T: ?Sized + Send + Sync> Sync for Guarded<T, true> {}

impl<T, const READERS: bool> Guarded<T, READERS> {
    pub(super) const fn new(value: T) -> Self {
        Self {
            sync: Synchronizer::new(Holds, 0),
            data: UnsafeCell::new(value),
        }
    }

    pub(super) fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<T: ?Sized, const READERS: bool> Guarded<T, READERS> {
    pub(super) fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    /// The data, which only a hold gives the right to use.
    #[inline]
    pub(super) fn data(&self) -> *mut T {
        self.data.get()
    }

    /// # Safety
    ///
    /// The caller must have forgotten the lock's write hold, and not have got it back since.
    #[inline]
    pub(super) unsafe fn recall_write(&self) -> Write<'_, T, READERS> {
        Write(self)
    }

    pub(super) fn waiters(&self) -> Waiters<'_> {
        self.sync.waiters()
    }

    #[inline]
    pub(super) fn try_write(&self) -> Option<Write<'_, T, READERS>> {
        self.sync.try_acquire(1).then(|| Write(self))
    }

    #[inline]
    #[track_caller]
    pub(super) fn write(&self) -> Write<'_, T, READERS> {
        self.sync.acquire(1);
        Write(self)
    }

    #[inline]
    pub(super) fn write_with(&self, wait: Wait) -> Result<Write<'_, T, READERS>, WaitError> {
        self.sync.acquire_with(1, wait).map(|()| Write(self))
    }

    /// Makes the inner future at once, so that diagnostics learn the caller's location.
    #[inline]
    #[track_caller]
    pub(super) fn write_async<'a, G>(
        &'a self,
        guard: impl FnOnce(Write<'a, T, READERS>) -> G,
    ) -> impl Future<Output = G> {
        let acquire = self.sync.acquire_async(1);
        async move {
            acquire.await;
            guard(Write(self))
        }
    }
}

impl<T: ?Sized> Guarded<T, true> {
    /// # Safety
    ///
    /// The caller must have forgotten a read hold of the lock, and not have got it back since.
    #[inline]
    pub(super) unsafe fn recall_read(&self) -> Read<'_, T> {
        Read(self)
    }

    #[inline]
    pub(super) fn try_read(&self) -> Option<Read<'_, T>> {
        self.sync.try_acquire_shared(1).then(|| Read(self))
    }

    #[inline]
    #[track_caller]
    pub(super) fn read(&self) -> Read<'_, T> {
        self.sync.acquire_shared(1);
        Read(self)
    }

    #[inline]
    pub(super) fn read_with(&self, wait: Wait) -> Result<Read<'_, T>, WaitError> {
        self.sync.acquire_shared_with(1, wait).map(|()| Read(self))
    }

    #[inline]
    #[track_caller]
    pub(super) fn read_async<'a, G>(
        &'a self,
        guard: impl FnOnce(Read<'a, T>) -> G,
    ) -> impl Future<Output = G> {
        let acquire = self.sync.acquire_shared_async(1);
        async move {
            acquire.await;
            guard(Read(self))
        }
    }
}

/// The only hold of a lock.
pub(super) struct Write<'a, T: ?Sized, const READERS: bool>(&'a Guarded<T, READERS>);

// SAFETY: it stands for a `&mut T`, and any thread may release the synchronizer.
unsafe impl<T: ?Sized + Send, const READERS: bool> Send for Write<'_, T, READERS> {}
// SAFETY: a shared reference to it gives only a `&T`.
unsafe impl<T: ?Sized + Sync, const READERS: bool> Sync for Write<'_, T, READERS> {}

impl<'a, T: ?Sized> Write<'a, T, true> {
    /// Unless `T` is `Sync`, this hold must not have moved away from the thread that has the lock.
    pub(super) fn downgrade(self) -> Read<'a, T> {
        let lock = ManuallyDrop::new(self).0;
        lock.sync.release(1);
        Read(lock)
    }
}

impl<T: ?Sized, const READERS: bool> Deref for Write<'_, T, READERS> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: there is no other hold.
        unsafe { &*self.0.data.get() }
    }
}

impl<T: ?Sized, const READERS: bool> DerefMut for Write<'_, T, READERS> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: there is no other hold, and this one is borrowed uniquely.
        unsafe { &mut *self.0.data.get() }
    }
}

impl<T: ?Sized, const READERS: bool> Drop for Write<'_, T, READERS> {
    #[inline]
    fn drop(&mut self) {
        self.0.sync.release(0);
    }
}

/// One of the read holds of a lock.
pub(super) struct Read<'a, T: ?Sized>(&'a Guarded<T, true>);

// SAFETY: it stands for a `&T`, and any thread may release the synchronizer.
unsafe impl<T: ?Sized + Sync> Send for Read<'_, T> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Sync> Sync for Read<'_, T> {}

impl<T: ?Sized> Deref for Read<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: there is no write hold.
        unsafe { &*self.0.data.get() }
    }
}

impl<T: ?Sized> Drop for Read<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.sync.release_shared(1);
    }
}

/// A hold of either lock, without the type of its data.
pub(super) enum Bare<'a> {
    Mutex(&'a Synchronizer<Holds<false>>),
    Write(&'a Synchronizer<Holds<true>>),
    Read(&'a Synchronizer<Holds<true>>),
}

impl<'a, T: ?Sized> From<Write<'a, T, false>> for Bare<'a> {
    fn from(hold: Write<'a, T, false>) -> Self {
        Self::Mutex(&ManuallyDrop::new(hold).0.sync)
    }
}

impl<'a, T: ?Sized> From<Write<'a, T, true>> for Bare<'a> {
    fn from(hold: Write<'a, T, true>) -> Self {
        Self::Write(&ManuallyDrop::new(hold).0.sync)
    }
}

impl<'a, T: ?Sized> From<Read<'a, T>> for Bare<'a> {
    fn from(hold: Read<'a, T>) -> Self {
        Self::Read(&ManuallyDrop::new(hold).0.sync)
    }
}

impl Drop for Bare<'_> {
    fn drop(&mut self) {
        match self {
            Self::Mutex(sync) => sync.release(0),
            Self::Write(sync) => sync.release(0),
            Self::Read(sync) => sync.release_shared(1),
        };
    }
}
