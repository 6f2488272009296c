//! [`DelayQueue`].
//!
//! One taker, the *leader*, sleeps until the first element is due. The others follow, sleeping until
//! they are notified, so an element that comes due wakes one thread.
//!
//! - D1. An element that goes to the front deposes the leader, whose alarm is now too late, and
//!   notifies a taker to lead.
//! - D2. A taker that leaves elements but no leader behind notifies another.
//! - D3. Whoever leaves the queue closed and empty notifies everyone.

#![forbid(unsafe_code)]

use std::cmp::Ordering;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use condvar::Condvar;
use locks::{Mutex, MutexGuard};
use park::internal::fork;
use park::{Blocker, ThreadId, Wait, WaitError};

use super::heap::Heap;
use super::reentry::enter;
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
    state: Mutex<State<T>>,
    changed: Condvar,
}

struct State<T> {
    heap: Heap<Delayed<T>>,
    leader: Option<Leader>,
    closed: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Leader {
    thread: ThreadId,
    /// A leader from before a fork is gone.
    generation: usize,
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

impl<T> State<T> {
    fn has_leader(&self) -> bool {
        self.leader
            .is_some_and(|leader| leader.generation == fork::generation())
    }

    fn first_due(&mut self) -> Option<Due> {
        self.heap.values().next().map(|first| first.due)
    }

    fn pop_if(&mut self, ready: impl FnOnce(Due) -> bool) -> Option<T> {
        if !ready(self.first_due()?) {
            return None;
        }
        self.heap.pop().map(|first| first.value)
    }
}

impl<T> DelayQueue<T> {
    /// An empty queue.
    #[must_use]
    pub const fn new() -> Self {
        let state = State {
            heap: Heap::new(Vec::new()),
            leader: None,
            closed: false,
        };
        Self {
            state: Mutex::new(state),
            changed: Condvar::new(),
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
        self.insert(value, due.map_or(Due::Never, Due::At))
    }

    /// Inserts `value`, to come due at `instant`, which may have passed. This does not wait, and
    /// ignores the interrupt flag.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed.
    pub fn put_at(&self, value: T, instant: Instant) -> Result<(), PutError<T>> {
        self.insert(value, Due::At(instant))
    }

    /// When the earliest element is or was due, or `None` if no element ever will be.
    #[must_use]
    pub fn next_due(&self) -> Option<Instant> {
        match enter(&self.state).first_due()? {
            Due::At(instant) => Some(instant),
            Due::Never => None,
        }
    }

    fn insert(&self, value: T, due: Due) -> Result<(), PutError<T>> {
        let mut state = enter(&self.state);
        if state.closed {
            return Err(PutError::Closed(value));
        }
        let goes_first = state.first_due().is_none_or(|first| due < first);
        state.heap.push(&mut Some(Delayed { due, value }));
        if goes_first {
            state.leader = None;
            self.changed.notify_one(); // D1
        }
        Ok(())
    }

    fn await_due(
        &self,
        state: &mut MutexGuard<'_, State<T>>,
        mut wait: Wait,
    ) -> Result<T, TakeError> {
        loop {
            if let Some(value) = state.pop_if(Due::has_come) {
                return Ok(value);
            }
            if state.closed && state.heap.is_empty() {
                return Err(TakeError::Closed);
            }
            wait = wait.started().on(Blocker::new(NAME, self));
            wait.check()?;
            let me = Some(Leader {
                thread: park::current_id(),
                generation: fork::generation(),
            });
            let this_wait = match state.first_due() {
                Some(Due::At(alarm)) if !state.has_leader() => {
                    state.leader = me;
                    wait.no_later_than(alarm)
                }
                _ => wait,
            };
            let outcome = self.changed.wait_with(state, this_wait);
            if state.leader == me {
                state.leader = None;
            }
            if outcome == Err(WaitError::Interrupted) {
                return Err(TakeError::Interrupted);
            }
        }
    }

    /// Runs `change`, and then wakes the takers that it has left something to do.
    fn changing<R>(&self, change: impl FnOnce(&mut MutexGuard<'_, State<T>>) -> R) -> R {
        let mut state = enter(&self.state);
        let result = change(&mut state);
        if state.heap.is_empty() && state.closed {
            self.changed.notify_all(); // D3
        } else if !state.heap.is_empty() && !state.has_leader() {
            self.changed.notify_one(); // D2
        }
        result
    }
}

impl<T: Send> BlockingQueue<T> for DelayQueue<T> {
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        match wait.check_interrupt() {
            Ok(()) => self.put_at(value, Instant::now()),
            Err(_) => Err(PutError::Interrupted(value)),
        }
    }

    fn take_with(&self, wait: Wait) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        self.changing(|state| self.await_due(state, wait))
    }

    fn len(&self) -> usize {
        enter(&self.state).heap.len()
    }

    fn remaining_capacity(&self) -> usize {
        usize::MAX
    }

    fn close(&self) {
        self.changing(|state| state.closed = true);
    }

    fn is_closed(&self) -> bool {
        enter(&self.state).closed
    }

    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        let extracted = self.changing(|state| state.heap.extract_if(|each| select(&each.value)));
        extracted.into_iter().map(|each| each.value).collect()
    }

    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let (before, now) = (out.len(), Due::At(Instant::now()));
        self.changing(|state| out.extend((0..limit).map_while(|_| state.pop_if(|due| due <= now))));
        out.len() - before
    }

    fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let _ = enter(&self.state)
            .heap
            .values()
            .try_for_each(|each| visit(&each.value));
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
    |queue| {
        let state = enter(&queue.state);
        (state.heap.len(), state.closed)
    }
}
