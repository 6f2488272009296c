//! The reentrant mutex. Code written for parking_lot may spell out that it is made of a `RawMutex`,
//! so it is not that of `locks`, which has a raw lock of its own.

use crate::{RawMutex, RawThreadId};

/// A mutex that its holder can lock again, and which therefore gives shared access only.
pub type ReentrantMutex<T> = lock_api::ReentrantMutex<RawMutex, RawThreadId, T>;
/// One hold of a [`ReentrantMutex`].
pub type ReentrantMutexGuard<'a, T> = lock_api::ReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;
/// One hold of a [`ReentrantMutex`] that gives access to a part of its data.
pub type MappedReentrantMutexGuard<'a, T> =
    lock_api::MappedReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;
