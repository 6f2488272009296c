//! The handle through which other threads unpark and interrupt a thread.

#![forbid(unsafe_code)]

use std::fmt;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU64;

use crate::blocker::Blocker;
use crate::id::ThreadId;
use crate::parker::{Parker, Signal};
use crate::record::Record;
use crate::registry::{self, RecordRef};
use crate::slot;

/// A handle to the calling thread, however it was spawned.
///
/// ```
/// assert_eq!(park::current().id(), park::current_id());
/// ```
///
/// # Panics
///
/// A thread's first call asks [`std::thread::current`] for the name, which panics at the very end of
/// thread exit, after Rust's thread-local destructors. Locking and waiting work even then.
#[doc(alias = "currentThread")]
#[inline]
#[must_use]
pub fn current() -> Thread {
    let thread = current_for_waiting();
    thread.record().learn_name(|| Some(std::thread::current()));
    thread
}

/// Like [`current`], but leaves the name alone and so never panics.
#[inline]
#[must_use]
pub fn current_for_waiting() -> Thread {
    Thread(slot::with(RecordRef::clone))
}

/// The thread whose [id, as a number](ThreadId::as_u64), is `id`. With this, a lock that keeps its
/// holder's id in an atomic can name that thread, or interrupt it.
///
/// It is `None` once the thread has ended and no handle to it is left. The search takes time in
/// proportion to the most threads that there have been at once.
///
/// ```
/// let me = park::current();
/// assert_eq!(park::find_thread(me.id().as_u64()), Some(me));
/// ```
#[must_use]
pub fn find_thread(id: NonZeroU64) -> Option<Thread> {
    registry::find(id).map(Thread)
}

/// A handle with which to wake or interrupt a thread. It stays safe to use after the thread has
/// ended.
///
/// ```
/// let worker = park::spawn(|| {
///     while !park::interrupted() {
///         park::park();
///     }
/// });
/// let thread: park::Thread = worker.thread().clone();
/// thread.interrupt();
/// worker.join().unwrap();
/// thread.unpark(); // Harmless.
/// ```
#[derive(Clone)]
pub struct Thread(pub(crate) RecordRef);

impl Thread {
    /// Gives the thread its permit, waking it if it is parked. A thread stores at most one permit,
    /// so several calls before a [`park`](crate::park) count as one.
    ///
    /// Writes made before this call are visible to the thread once it has taken the permit.
    pub fn unpark(&self) {
        self.parker().raise(Signal::PERMIT);
    }

    /// Sets the thread's interrupt flag, which makes its current or next interruptible call fail.
    /// Calls that are not interruptible, such as std's I/O, go on and leave the flag set.
    ///
    /// Writes made before this call are visible to whoever sees the flag.
    pub fn interrupt(&self) {
        self.record().interrupt();
    }

    /// Whether the interrupt flag is set. This does not clear it, and takes no account of
    /// [tokens](crate::CancelToken), as [`interrupted`](crate::interrupted) does.
    #[inline]
    #[must_use]
    pub fn is_interrupted(&self) -> bool {
        self.parker().has(Signal::INTERRUPT)
    }

    /// The thread's id.
    #[inline]
    #[must_use]
    pub fn id(&self) -> ThreadId {
        self.record().id
    }

    /// The name given to the thread through [`std::thread::Builder`].
    ///
    /// That name is known if [`spawn_with`](crate::spawn_with) started the thread or it has called
    /// [`current`](crate::current). Until then this is the system's name for it, if any: on Linux the
    /// first 15 bytes, inherited from its parent if it was given none.
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.record().name()
    }

    /// The object that the thread is blocked on. It is `None` while the thread runs, and during a
    /// wait that names no object, such as a [`sleep`](crate::sleep).
    #[doc(alias = "getBlocker")]
    #[must_use]
    pub fn blocker(&self) -> Option<Blocker> {
        self.record().blocker.read(|blocker| *blocker)
    }

    #[inline]
    pub(crate) fn record(&self) -> &Record {
        &self.0
    }

    #[inline]
    pub(crate) fn parker(&self) -> &Parker {
        &self.record().parker
    }
}

impl PartialEq for Thread {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

impl Eq for Thread {}

impl Hash for Thread {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id().hash(state);
    }
}

impl fmt::Debug for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread")
            .field("id", &self.id())
            .field("name", &self.name())
            .finish_non_exhaustive()
    }
}
