//! The handle through which other threads unpark and interrupt a thread.

#![forbid(unsafe_code)]

use std::fmt;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU64;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::Blocker;
use crate::parker::{Parker, Signal};
use crate::record::{Record, RecordRef};

/// Identifies a thread. No two threads of a process ever get the same id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ThreadId(NonZeroU64);

impl ThreadId {
    pub(crate) fn next() -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self(NonZeroU64::MIN.saturating_add(COUNT.fetch_add(1, Relaxed)))
    }

    /// The id as a number, to keep in an atomic where zero means nobody.
    #[inline]
    #[must_use]
    pub const fn as_u64(self) -> NonZeroU64 {
        self.0
    }
}

impl fmt::Display for ThreadId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A handle to a thread, safe to use after the thread has ended.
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
    /// Gives the thread its permit, waking it if it is parked. Permits do not add up.
    ///
    /// Writes made before this call are visible to the thread once it has taken the permit.
    pub fn unpark(&self) {
        self.parker().raise(Signal::PERMIT);
    }

    /// Sets the thread's interrupt flag, which ends its current or next interruptible wait.
    ///
    /// Writes made before this call are visible to whoever sees the flag.
    pub fn interrupt(&self) {
        self.parker().raise(Signal::INTERRUPT);
    }

    /// Whether the interrupt flag is set. This does not clear it.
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

    /// What the thread is blocked on, if it is blocked and has said.
    #[doc(alias = "getBlocker")]
    #[must_use]
    pub fn blocker(&self) -> Option<Blocker> {
        self.record().blocker()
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
