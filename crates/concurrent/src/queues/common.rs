//! Small pieces that several queues use.

#![forbid(unsafe_code)]

use std::mem;
use std::time::Duration;

use locks::{Mutex, MutexGuard};

use super::BlockingQueue;

/// Takes a lock under which the caller's code may run, and so may already be held.
#[inline]
pub(super) fn enter<T>(lock: &Mutex<T>) -> MutexGuard<'_, T> {
    #[cold]
    fn contend<T>(lock: &Mutex<T>) -> MutexGuard<'_, T> {
        assert!(
            !locks::internal::is_held_by_caller(lock),
            "a queue was re-entered by a predicate or element code that runs under its lock"
        );
        lock.lock()
    }

    // Unlike `try_lock`, this keeps its turn.
    (lock.try_lock_for(Duration::ZERO)).unwrap_or_else(|| contend(lock))
}

#[track_caller]
pub(super) const fn refuse_zero(capacity: usize) {
    assert!(capacity > 0, "the queue's `capacity` must not be zero");
}

/// An empty vector with room for `capacity` elements.
#[track_caller]
pub(super) fn allocate<T>(capacity: usize) -> Vec<T> {
    let mut room = Vec::new();
    assert!(
        isize::try_from(capacity).is_ok() && room.try_reserve_exact(capacity).is_ok(),
        "the queue's `capacity` of {capacity} is too large to allocate"
    );
    room
}

/// Moves the elements that `select` picks ahead of the others, keeping the order of both, and says
/// how many it picked. Nothing moves until `select` has seen them all, so it may panic.
pub(super) fn gather<'a, T: 'a>(
    elements: impl Iterator<Item = &'a mut T>,
    mut select: impl FnMut(&T) -> bool,
) -> usize {
    let (mut places, mut picked, mut passed) = (Vec::new(), Vec::new(), Vec::new());
    for (index, element) in elements.enumerate() {
        if select(element) {
            picked.push(index);
        } else {
            passed.push(index);
        }
        places.push(element);
    }
    let count = picked.len();
    // Each place's element is to come from `source[place]`. Follow every cycle of that permutation.
    let mut source = picked;
    source.append(&mut passed);
    for start in 0..source.len() {
        let mut place = start;
        loop {
            let from = mem::replace(&mut source[place], place);
            if from == start {
                break;
            }
            if let Ok([to, from]) = places.get_disjoint_mut([place, from]) {
                mem::swap(*to, *from);
            }
            place = from;
        }
    }
    count
}

/// What `Extend` does: it has the queue to itself, so waiting for room would never end.
#[track_caller]
pub(super) fn extend<T>(queue: &impl BlockingQueue<T>, values: impl IntoIterator<Item = T>) {
    match queue.try_put_all(values) {
        Ok(()) => {}
        Err(_) if queue.is_closed() => panic!("cannot add `values` to a closed queue"),
        Err(_) => panic!("the `values` do not fit in the queue's capacity"),
    }
}

/// Implements the traits that ask nothing of the elements, given how a queue finds its length and
/// whether it is closed.
macro_rules! common_traits {
    ($queue:ident, |$this:ident| $status:expr) => {
        // A panic in the caller's code loses no element and leaves the queue usable.
        impl<T> std::panic::UnwindSafe for $queue<T> {}
        impl<T> std::panic::RefUnwindSafe for $queue<T> {}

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
pub(super) use common_traits;
