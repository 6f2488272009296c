//! What the ends of a watch channel share.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use arc_swap::ArcSwap;
use locks::{Mutex, MutexGuard};
use park::internal::shim::AtomicU64;

use crate::fanout::ends::Side;

/// A value and its number, which a receiver must read together or it could get one value twice.
///
/// Every reader reads it, so it must not share a cache line with the count of the value's `Arc`.
#[repr(align(128))]
pub(super) struct Entry<T> {
    /// It counts from one, so that zero can stand for having seen nothing.
    pub(super) version: u64,
    pub(super) value: Arc<T>,
}

pub(super) struct Latest<T> {
    pub(super) entry: ArcSwap<Entry<T>>,
    /// The entry's version, or the one before it during a send. It is cheaper to read.
    version: AtomicU64,
    /// Senders take turns. No receiver takes it.
    turn: Mutex<()>,
    pub(super) senders: Side,
    pub(super) receivers: Side,
}

// A panic in the caller's code leaves the value as it was.
impl<T: RefUnwindSafe> UnwindSafe for Latest<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Latest<T> {}

impl<T> Latest<T> {
    pub(super) fn new(value: T) -> Self {
        let (version, value) = (1, Arc::new(value));
        Self {
            entry: ArcSwap::from_pointee(Entry { version, value }),
            version: AtomicU64::new(version),
            turn: Mutex::new(()),
            senders: Side::new(1, "watch::Receiver"),
            receivers: Side::new(0, "watch::Sender"),
        }
    }

    #[inline]
    pub(super) fn version(&self) -> u64 {
        self.version.load(Acquire)
    }

    #[inline]
    pub(super) fn get(&self) -> Arc<T> {
        Arc::clone(&self.entry.load().value)
    }

    #[track_caller]
    pub(super) fn take_turn(&self) -> MutexGuard<'_, ()> {
        assert!(
            !locks::internal::is_held_by_caller(&self.turn),
            "a watch channel was sent to from inside its own `send_modify`"
        );
        self.turn.lock()
    }

    /// Replaces the value, ends the `turn` and wakes the receivers. Returns the old entry.
    pub(super) fn publish(&self, turn: MutexGuard<'_, ()>, value: Arc<T>) -> Arc<Entry<T>> {
        let version = self.version.load(Relaxed) + 1;
        let old = self.entry.swap(Arc::new(Entry { version, value }));
        self.version.store(version, Release);
        drop(turn);
        self.senders.announce();
        old
    }

    pub(super) fn describe(&self, end: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(end)
            .field("senders", &self.senders)
            .field("receivers", &self.receivers)
            .finish_non_exhaustive()
    }
}
