//! The parts of std's traits that are the same for every queue.

#![forbid(unsafe_code)]

use super::blocking_queue::BlockingQueue;

/// What `Extend` does: it has the queue to itself, so waiting for room would never end.
#[track_caller]
pub(super) fn extend<T>(queue: &impl BlockingQueue<T>, values: impl IntoIterator<Item = T>) {
    match queue.try_put_all(values) {
        Ok(()) => {}
        Err(_) if queue.is_closed() => panic!("cannot add `values` to a closed queue"),
        Err(_) => panic!("the `values` do not fit in the queue's capacity"),
    }
}

/// Implements the traits that every queue has, given how the queue finds its length and whether
/// it is closed.
macro_rules! std_traits {
    ($queue:ident, |$this:ident| $status:expr) => {
        // A panic in the caller's code loses no element and leaves the queue usable.
        impl<T> std::panic::UnwindSafe for $queue<T> {}
        impl<T> std::panic::RefUnwindSafe for $queue<T> {}

        /// Takes elements, and waits for more, as [`iter`](crate::BlockingQueue::iter) does.
        impl<'a, T> IntoIterator for &'a $queue<T>
        where
            $queue<T>: crate::BlockingQueue<T>,
        {
            type Item = T;
            type IntoIter = crate::Takes<'a, T, $queue<T>>;

            #[track_caller]
            fn into_iter(self) -> Self::IntoIter {
                crate::BlockingQueue::iter(self)
            }
        }

        impl<T> std::fmt::Debug for $queue<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let $this = self;
                let (len, closed): (usize, bool) = $status;
                f.debug_struct(stringify!($queue))
                    .field("len", &len)
                    .field("closed", &closed)
                    .finish_non_exhaustive()
            }
        }
    };
}
pub(super) use std_traits;
