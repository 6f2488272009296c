//! [`DelayQueue`].
//!
//! One taker, the *leader*, sleeps until the first element is due. The others follow, sleeping until
//! they are notified, so an element that comes due wakes one thread.
//!
//! - D1. An element that goes to the front deposes the leader, whose alarm is now too late, and
//!   notifies a taker to lead.
//! - D2. A taker that leaves elements but no leader behind notifies another. It needs no lock for that.
//! - D3. An element that is due when it goes in notifies a taker, and so does each that the leader
//!   finds due behind its own.
//! - D4. A taker that finds the due elements claimed notifies the claimants, and follows.

#![forbid(unsafe_code)]

use std::cmp::Ordering;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use park::internal::fork;
use park::internal::shim::{AtomicU64, AtomicUsize};
use park::{Blocker, Wait, WaitError};

use super::heap::Heap;
use super::look::{Look, Miss, Side};
use super::ordered::{Change, Ordered};
use super::std_traits::std_traits;
use super::{BlockingQueue, PutError, TakeError};

const NAME: &str = "DelayQueue";

/// An unbounded [`BlockingQueue`] whose elements can be taken only once they are due.
///
/// They leave earliest first, and ties in order of arrival. Time is that of [`Instant`], so setting
/// the system's clock changes nothing. [`put_after`](Self::put_after) and [`put_at`](Self::put_at)
/// say when an element is due. A plain `put` makes it due at once.
///
/// Elements that are not yet due are hidden only from takes and `drain_to`: `len`, `peek`,
/// `remove`, `clear` and the rest see them. After [`close`](BlockingQueue::close) they still come
/// due, and takes still wait for them. To end those takes at once, call `clear` as well.
///
/// Its costs are those of a [`PriorityBlockingQueue`](crate::PriorityBlockingQueue).
///
/// ```
/// use concurrent::{BlockingQueue, DelayQueue, TakeError};
/// use std::time::Duration;
///
/// let queue = DelayQueue::new();
/// queue.put_after("tomorrow", Duration::from_secs(86_400))?;
/// queue.put_after("soon", Duration::from_millis(5))?;
/// assert_eq!(queue.take(), Ok("soon"));
/// assert_eq!(queue.try_take(), Err(TakeError::Empty));
/// assert_eq!(queue.peek(), Some("tomorrow"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct DelayQueue<T> {
    inner: Ordered<Delayed<T>>,
    leader: Leader,
}

/// The role of leader. It is taken only under the queue's lock.
struct Leader {
    /// The id of its thread, or zero.
    thread: AtomicU64,
    /// A leader from before a fork is gone.
    generation: AtomicUsize,
}

impl Leader {
    fn me() -> u64 {
        park::current_id().as_u64().get()
    }

    fn is_vacant(&self) -> bool {
        self.thread.load(Relaxed) == 0 || self.generation.load(Relaxed) != fork::generation()
    }

    /// Says whether the calling thread leads, which it does unless another one does.
    fn assume(&self) -> bool {
        let leads = self.is_vacant() || self.thread.load(Relaxed) == Self::me();
        if leads {
            self.generation.store(fork::generation(), Relaxed);
            self.thread.swap(Self::me(), Relaxed);
        }
        leads
    }

    fn resign(&self) {
        let _ = (self.thread).compare_exchange(Self::me(), 0, Relaxed, Relaxed);
    }

    fn depose(&self) {
        self.thread.swap(0, Relaxed);
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Due {
    At(Instant),
    Never,
}

impl Due {
    fn has_come(self) -> bool {
        // Through `Wait`, so that this and the leader's alarm read the same clock under loom.
        matches!(self, Self::At(instant) if Wait::deadline(instant).is_over())
    }
}

/// Ordered by `due` alone.
struct Delayed<T> {
    due: Due,
    value: T,
}

impl<T> Ord for Delayed<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.due.cmp(&other.due)
    }
}

impl<T> PartialOrd for Delayed<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Delayed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.due == other.due
    }
}

impl<T> Eq for Delayed<T> {}

impl<T> Heap<Delayed<T>> {
    fn first_due(&mut self) -> Option<Due> {
        self.values().next().map(|first| first.due)
    }

    fn count_due(&mut self) -> usize {
        let now = Due::At(Instant::now());
        self.count_least(|each| each.due <= now)
    }
}

impl<T> DelayQueue<T> {
    /// An empty queue.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            inner: Ordered::new(),
            leader: Leader {
                thread: AtomicU64::new(0),
                generation: AtomicUsize::new(0),
            },
        }
    }

    /// Inserts `value`, to come due after `delay`. If that is too long for an [`Instant`], the
    /// value never comes due. This does not wait, and ignores the interrupt flag.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed.
    pub fn put_after(&self, value: T, delay: Duration) -> Result<(), PutError<T>> {
        let due = Instant::now().checked_add(delay);
        self.insert(self.inner.change(), value, due.map_or(Due::Never, Due::At))
    }

    /// Inserts `value`, to come due at `instant`, which may have passed. This does not wait, and
    /// ignores the interrupt flag.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed.
    pub fn put_at(&self, value: T, instant: Instant) -> Result<(), PutError<T>> {
        self.insert(self.inner.change(), value, Due::At(instant))
    }

    /// When the earliest element is or was due, or `None` if no element ever will be.
    #[must_use]
    pub fn next_due(&self) -> Option<Instant> {
        match self.inner.change().state.heap.first_due()? {
            Due::At(instant) => Some(instant),
            Due::Never => None,
        }
    }

    fn insert(
        &self,
        mut change: Change<'_, Delayed<T>>,
        value: T,
        due: Due,
    ) -> Result<(), PutError<T>> {
        if change.is_closed() {
            return Err(PutError::Closed(value));
        }
        let heap = &mut change.state.heap;
        let goes_first = heap.first_due().is_none_or(|first| due < first);
        heap.push(&mut Some(Delayed { due, value }));
        if goes_first {
            self.leader.depose(); // D1
        }
        change.notice.takers = usize::from(goes_first || due.has_come()); // D3
        Ok(())
    }

    /// Moves a due element to `slot`. Failing that, says when the first will be due, if the caller has
    /// to wait for the clock.
    fn look(
        &self,
        change: &mut Change<'_, Delayed<T>>,
        slot: &mut Option<T>,
        look: Look<'_>,
    ) -> Result<Option<Instant>, Miss> {
        if change.is_over() {
            return Err(Miss::Closed);
        }
        let (kept, heap) = (change.kept_from(look), &mut change.state.heap);
        match heap.first_due() {
            Some(due) if due.has_come() && (kept == 0 || heap.count_due() > kept) => {
                *slot = heap.pop().map(|first| first.value);
            }
            // Only threads wait here, so this runs none of the caller's code.
            Some(due) if due.has_come() => self.inner.takers().notify_claimants(), // D4
            Some(Due::At(instant)) => return Ok(Some(instant)),
            _ => {}
        }
        Ok(None)
    }

    /// Leads and follows by turns, until an element is in `slot`.
    #[cold]
    fn await_due(&self, slot: &mut Option<T>, wait: Wait) -> Result<(), Miss> {
        let (mut turn, mut alarm) = (self.inner.turn(), None);
        while slot.is_none() {
            let until = alarm.map_or(wait, |alarm| wait.no_later_than(alarm));
            let outcome = turn.block(&until, |look| {
                let mut change = self.inner.change_for(look)?;
                let next = self.look(&mut change, slot, look)?;
                let next = next.filter(|_| self.leader.assume());
                if next.is_none() && alarm.is_some() {
                    self.leader.resign();
                    change.notice.takers = change.state.heap.count_due(); // D3
                }
                match slot.is_some() || next != alarm {
                    true => Ok(next),
                    false => Err(Miss::Blocked),
                }
            });
            alarm = match outcome {
                Err(Miss::GaveUp(WaitError::TimedOut)) if !wait.is_over() => {
                    self.leader.resign();
                    None
                }
                Err(Miss::GaveUp(WaitError::TimedOut)) => {
                    return Err(Miss::GaveUp(
                        wait.check().err().unwrap_or(WaitError::TimedOut),
                    ));
                }
                outcome => outcome?,
            };
        }
        Ok(())
    }

    fn take_into(&self, slot: &mut Option<T>, wait: Wait) -> Result<(), Miss> {
        wait.check_interrupt()?;
        let mut look_once = |look| {
            self.look(&mut self.inner.change_for(look)?, slot, look)?;
            slot.as_ref().map(drop).ok_or(Miss::Blocked)
        };
        if look_once(Look::AT_ONCE).is_ok() {
            return Ok(());
        }
        let wait = wait.started().on(Blocker::new(NAME, self));
        if wait.remaining() == Some(Duration::ZERO) {
            return look_once(Look::without_time(&wait)).map_err(Miss::out_of_time);
        }
        wait.watch(|| self.inner.seems_ready(Side::Front));
        let outcome = self.await_due(slot, wait);
        self.leader.resign();
        if self.inner.len() > 0 && self.leader.is_vacant() {
            self.inner.takers().notify(1); // D2
        }
        outcome
    }
}

impl<T: Send> BlockingQueue<T> for DelayQueue<T> {
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        let enter = || {
            wait.check_interrupt()?;
            self.inner.change_for(Look::AT_ONCE).or_else(|_| {
                let wait = wait.started().on(Blocker::new(NAME, self));
                self.inner.change_for(match wait.remaining() {
                    Some(Duration::ZERO) => Look::without_time(&wait),
                    _ => Look::new(&wait),
                })
            })
        };
        let now = Due::At(Instant::now());
        match enter() {
            Ok(change) => self.insert(change, value, now),
            Err(miss) => Err(miss.of_put(value)),
        }
    }

    fn take_with(&self, wait: Wait) -> Result<T, TakeError> {
        let mut slot = None;
        self.take_into(&mut slot, wait).map_err(Miss::of_take)?;
        slot.ok_or(TakeError::Empty)
    }

    fn len(&self) -> usize {
        self.inner.len()
    }

    fn remaining_capacity(&self) -> usize {
        usize::MAX
    }

    fn close(&self) {
        self.inner.close();
    }

    fn is_closed(&self) -> bool {
        self.inner.is_closed()
    }

    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        let extracted = (self.inner.change().state.heap).extract_if(|each| select(&each.value));
        extracted.into_iter().map(|each| each.value).collect()
    }

    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let (before, now) = (out.len(), Due::At(Instant::now()));
        let heap = &mut self.inner.change().state.heap;
        out.extend((0..limit).map_while(|_| {
            heap.first_due().filter(|&due| due <= now)?;
            heap.pop().map(|first| first.value)
        }));
        out.len() - before
    }

    fn clear(&self) {
        self.inner.clear();
    }

    fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = (self.inner.change().state.heap.values()).try_for_each(|each| visit(&each.value));
    }
}

impl<T> Default for DelayQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// Each value comes with the instant at which it is due. Panics if the queue is closed.
impl<T> Extend<(T, Instant)> for DelayQueue<T> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = (T, Instant)>>(&mut self, values: I) {
        for (value, instant) in values {
            let added = self.put_at(value, instant);
            assert!(added.is_ok(), "cannot add `values` to a closed queue");
        }
    }
}

/// Each value comes with the instant at which it is due.
impl<T> FromIterator<(T, Instant)> for DelayQueue<T> {
    fn from_iter<I: IntoIterator<Item = (T, Instant)>>(values: I) -> Self {
        let mut queue = Self::new();
        queue.extend(values);
        queue
    }
}

std_traits! {
    DelayQueue,
    |queue| (queue.inner.len(), queue.inner.is_closed())
}
