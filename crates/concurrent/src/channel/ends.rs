//! Counting a channel's ends, so that the last one of either side closes it.

use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use park::internal::shim::AtomicUsize;

use super::flavor::Flavor;
use crate::queues::Side;

struct Shared<T> {
    flavor: Flavor<T>,
    /// For each side, how many ends it has. The `Arc` keeps these from overflowing.
    ends: [AtomicUsize; 2],
}

/// A counted use of one side of a queue.
pub(super) struct End<T> {
    shared: Arc<Shared<T>>,
    side: Side,
}

// A panic in the caller's code leaves the queue usable.
impl<T> UnwindSafe for End<T> {}
impl<T> RefUnwindSafe for End<T> {}

/// The first sending end and the first receiving end.
pub(super) fn pair<T>(flavor: Flavor<T>) -> (End<T>, End<T>) {
    let ends = [AtomicUsize::new(1), AtomicUsize::new(1)];
    let shared = Arc::new(Shared { flavor, ends });
    let end = |shared, side| End { shared, side };
    (
        end(Arc::clone(&shared), Side::Back),
        end(shared, Side::Front),
    )
}

impl<T> End<T> {
    fn count(&self) -> &AtomicUsize {
        &self.shared.ends[self.side as usize]
    }
}

impl<T> Deref for End<T> {
    type Target = Flavor<T>;

    #[inline]
    fn deref(&self) -> &Flavor<T> {
        &self.shared.flavor
    }
}

impl<T> Clone for End<T> {
    fn clone(&self) -> Self {
        let (shared, side) = (Arc::clone(&self.shared), self.side);
        self.count().fetch_add(1, Relaxed);
        Self { shared, side }
    }
}

impl<T> Drop for End<T> {
    fn drop(&mut self) {
        // Whoever sees the channel close sees all that was done through the ends that have gone.
        if self.count().fetch_sub(1, AcqRel) == 1 {
            self.close();
            if self.side == Side::Front {
                self.clear();
            }
        }
    }
}
