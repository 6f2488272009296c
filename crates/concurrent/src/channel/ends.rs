//! Counting a channel's ends, so that the last one of either side closes it.

use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use aqs::Event;
use park::internal::shim::AtomicUsize;

use crate::queues::Side;

/// What the ends do to the queue between them.
pub(super) trait Close {
    /// Refuses new values. Doing so again changes nothing.
    fn close(&self);

    /// Drops the values of a closed queue, which nobody will receive.
    fn abandon(&self);
}

struct Shared<Q> {
    queue: Q,
    /// For each side, how many ends it has. The `Arc` keeps these from overflowing.
    ends: [AtomicUsize; 2],
    weak_ends: [AtomicUsize; 2],
    closing: Event,
}

/// A use of a queue that keeps it in memory, but does not keep it open.
pub(super) struct Link<Q>(Arc<Shared<Q>>);

// A panic in the caller's code leaves the queue usable.
impl<Q> UnwindSafe for Link<Q> {}
impl<Q> RefUnwindSafe for Link<Q> {}

impl<Q> Link<Q> {
    pub(super) fn count(&self, side: Side) -> usize {
        self.0.ends[side as usize].load(Acquire)
    }

    pub(super) fn weak_count(&self, side: Side) -> usize {
        self.0.weak_ends[side as usize].load(Acquire)
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The event that announces a close.
    pub(super) fn closing(&self) -> &Event {
        &self.0.closing
    }
}

impl<Q> Deref for Link<Q> {
    type Target = Q;

    #[inline]
    fn deref(&self) -> &Q {
        &self.0.queue
    }
}

impl<Q> Clone for Link<Q> {
    #[inline]
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// A counted use of one side of a queue.
pub(super) struct End<Q: Close> {
    link: Link<Q>,
    side: Side,
}

/// The first sending end and the first receiving end.
pub(super) fn pair<Q: Close>(queue: Q) -> (End<Q>, End<Q>) {
    let receiving = lone_receiver(queue);
    let (link, side) = (receiving.link.clone(), Side::Back);
    link.0.ends[side as usize].store(1, Relaxed);
    (End { link, side }, receiving)
}

/// The first receiving end of a queue that is open though it has no sending end.
pub(super) fn lone_receiver<Q: Close>(queue: Q) -> End<Q> {
    let side = Side::Front;
    let link = Link(Arc::new(Shared {
        queue,
        ends: [0, 1].map(|index| AtomicUsize::new((index == side as usize).into())),
        weak_ends: [AtomicUsize::new(0), AtomicUsize::new(0)],
        closing: Event::new(),
    }));
    End { link, side }
}

impl<Q: Close> End<Q> {
    #[inline]
    pub(super) fn link(&self) -> &Link<Q> {
        &self.link
    }

    fn count(&self) -> &AtomicUsize {
        &self.link.0.ends[self.side as usize]
    }

    pub(super) fn close(&self) {
        self.link.close();
        self.link.closing().notify_all();
    }

    pub(super) fn downgrade(&self) -> WeakEnd<Q> {
        WeakEnd::new(&self.link, self.side)
    }
}

impl<Q: Close> Deref for End<Q> {
    type Target = Q;

    #[inline]
    fn deref(&self) -> &Q {
        &self.link
    }
}

impl<Q: Close> Clone for End<Q> {
    fn clone(&self) -> Self {
        let (link, side) = (self.link.clone(), self.side);
        self.count().fetch_add(1, Relaxed);
        Self { link, side }
    }
}

impl<Q: Close> Drop for End<Q> {
    fn drop(&mut self) {
        // Whoever sees the channel close sees all that was done through the ends that have gone.
        if self.count().fetch_sub(1, AcqRel) == 1 {
            self.close();
            if self.side == Side::Front {
                self.abandon();
            }
        }
    }
}

/// What can make an end for as long as its side has another.
pub(super) struct WeakEnd<Q> {
    link: Link<Q>,
    side: Side,
}

impl<Q> WeakEnd<Q> {
    fn new(link: &Link<Q>, side: Side) -> Self {
        let link = link.clone();
        link.0.weak_ends[side as usize].fetch_add(1, Relaxed);
        Self { link, side }
    }

    pub(super) fn link(&self) -> &Link<Q> {
        &self.link
    }

    pub(super) fn upgrade(&self) -> Option<End<Q>>
    where
        Q: Close,
    {
        let (link, side) = (self.link.clone(), self.side);
        let one_more = |count| (count > 0).then(|| count + 1);
        let counted = link.0.ends[side as usize].try_update(Relaxed, Relaxed, one_more);
        counted.is_ok().then(|| End { link, side })
    }
}

impl<Q> Clone for WeakEnd<Q> {
    fn clone(&self) -> Self {
        Self::new(&self.link, self.side)
    }
}

impl<Q> Drop for WeakEnd<Q> {
    fn drop(&mut self) {
        self.link.0.weak_ends[self.side as usize].fetch_sub(1, Relaxed);
    }
}
