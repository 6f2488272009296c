//! [`AtomicStampedRef`].

#![forbid(unsafe_code)]

use std::fmt;
use std::sync::Arc;

use arc_swap::ArcSwap;

/// Never changed once published, so one pointer swap changes both halves.
struct Pair<T: ?Sized> {
    reference: Arc<T>,
    stamp: u64,
}

/// An `Arc<T>` and a version number, the *stamp*, that are read and replaced together without a
/// lock.
///
/// To a plain compare-and-set, a reference that was replaced and then put back looks unchanged (the
/// ABA problem). If each change also sets a new stamp, the compare-and-set notices. References are
/// compared by address, never with `==`, and the stamp changes only when a caller changes it.
///
/// ```
/// use concurrent::AtomicStampedRef;
/// use std::sync::Arc;
///
/// let (alice, bob) = (Arc::new("alice"), Arc::new("bob"));
/// let leader = AtomicStampedRef::new(Arc::clone(&alice), 0);
/// let (seen, stamp) = leader.get();
///
/// leader.set(Arc::clone(&bob), 1);
/// leader.set(alice, 2);
/// assert!(!leader.compare_and_set(&seen, &bob, stamp, stamp + 1));
/// ```
#[doc(alias = "AtomicStampedReference")]
pub struct AtomicStampedRef<T: ?Sized> {
    pair: ArcSwap<Pair<T>>,
}

impl<T: ?Sized> AtomicStampedRef<T> {
    /// Holds `reference` and `stamp`.
    #[must_use]
    pub fn new(reference: Arc<T>, stamp: u64) -> Self {
        let pair = ArcSwap::from_pointee(Pair { reference, stamp });
        Self { pair }
    }

    /// The reference and the stamp, as they were at one moment.
    #[must_use]
    pub fn get(&self) -> (Arc<T>, u64) {
        let pair = self.pair.load();
        (Arc::clone(&pair.reference), pair.stamp)
    }

    /// The reference.
    #[doc(alias = "getReference")]
    #[must_use]
    pub fn reference(&self) -> Arc<T> {
        self.get().0
    }

    /// The stamp.
    #[doc(alias = "getStamp")]
    #[must_use]
    pub fn stamp(&self) -> u64 {
        self.pair.load().stamp
    }

    /// Replaces both, whatever they were.
    pub fn set(&self, reference: Arc<T>, stamp: u64) {
        self.pair.store(Arc::new(Pair { reference, stamp }));
    }

    /// Replaces both if the reference is `expected` and the stamp is `expected_stamp`, and says
    /// whether it did. It never fails spuriously.
    #[doc(alias = "compareAndSet")]
    #[must_use]
    pub fn compare_and_set(
        &self,
        expected: &Arc<T>,
        new: &Arc<T>,
        expected_stamp: u64,
        new_stamp: u64,
    ) -> bool {
        self.replace_if(new, new_stamp, |pair| {
            Arc::ptr_eq(&pair.reference, expected) && pair.stamp == expected_stamp
        })
    }

    /// Sets the stamp, whatever it was, if the reference is `expected`, and says whether it did.
    #[doc(alias = "attemptStamp")]
    #[must_use]
    pub fn attempt_stamp(&self, expected: &Arc<T>, new_stamp: u64) -> bool {
        self.replace_if(expected, new_stamp, |pair| {
            Arc::ptr_eq(&pair.reference, expected)
        })
    }

    fn replace_if(&self, new: &Arc<T>, stamp: u64, matches: impl Fn(&Pair<T>) -> bool) -> bool {
        let mut seen = self.pair.load();
        while matches(&seen) {
            let reference = Arc::clone(new);
            let new = Arc::new(Pair { reference, stamp });
            // `seen` keeps its pair allocated, so no other pair can have that address.
            let found = self.pair.compare_and_swap(&*seen, new);
            if Arc::ptr_eq(&found, &seen) {
                return true;
            }
            seen = found;
        }
        false
    }
}

impl<T: Default> Default for AtomicStampedRef<T> {
    /// The default value, with a stamp of zero.
    fn default() -> Self {
        Self::new(Arc::default(), 0)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for AtomicStampedRef<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (reference, stamp) = self.get();
        f.debug_struct("AtomicStampedRef")
            .field("reference", &reference)
            .field("stamp", &stamp)
            .finish()
    }
}
