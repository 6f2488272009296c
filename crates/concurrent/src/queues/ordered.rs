//! A heap under one lock, with no bound: what the priority and delay queues stand on.
//!
//! - O1. The length and `closed` change only under the lock, and can be read without it.
//! - O2. The queue is *over* once it is closed, and has no element and no permit. Whoever makes it so
//!   notifies every taker.

#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use locks::{Mutex, MutexGuard};
use park::Wait;
use park::internal::shim::{AtomicBool, AtomicUsize};

use super::engine::Engine;
use super::heap::Heap;
use super::lobby::{Lobby, Turn};
use super::look::{Call, Look, Miss, Side};
use super::reentry::enter;

pub(crate) struct Ordered<T> {
    state: Mutex<State<T>>,
    len: AtomicUsize,
    /// Counts, wrapping, the changes that removed elements.
    removals: AtomicUsize,
    closed: AtomicBool,
    takers: Lobby,
}

pub(super) struct State<T> {
    pub(super) heap: Heap<T>,
    /// Inserts that have been promised, and that outlast a close. It is too wide to overflow.
    permits: u128,
    /// Whether nobody will take again.
    abandoned: bool,
}

/// A hold of the lock. Its end publishes the changes, even if a comparison has panicked.
pub(super) struct Change<'a, T> {
    // The fields are dropped in this order, so the notification comes after the unlock.
    pub(super) state: MutexGuard<'a, State<T>>,
    pub(super) notice: Notice<'a>,
    queue: &'a Ordered<T>,
}

/// Notifies takers when it is dropped.
pub(super) struct Notice<'a> {
    lobby: &'a Lobby,
    pub(super) takers: usize,
}

impl Drop for Notice<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.takers > 0 {
            self.lobby.notify_after_lock(self.takers);
        }
    }
}

impl<T> Change<'_, T> {
    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.queue.closed.load(Relaxed)
    }

    #[inline]
    pub(super) fn is_over(&self) -> bool {
        self.state.heap.is_empty() && self.state.permits == 0 && self.is_closed()
    }

    /// How many elements `look` must leave to claimants.
    #[inline]
    pub(super) fn kept_from(&self, look: Look<'_>) -> usize {
        match self.is_closed() {
            true => 0,
            false => self.queue.takers.kept_from(look),
        }
    }
}

impl<T> Drop for Change<'_, T> {
    #[inline]
    fn drop(&mut self) {
        let Ordered { len, removals, .. } = self.queue;
        let (before, now) = (len.load(Relaxed), self.state.heap.len());
        if now != before {
            len.store(now, Release);
        }
        if now < before {
            removals.store(removals.load(Relaxed).wrapping_add(1), Relaxed);
            if self.is_over() {
                self.notice.takers = usize::MAX; // O2
            }
        }
    }
}

impl<T> Ordered<T> {
    pub(super) const fn over(heap: Heap<T>) -> Self {
        Self {
            state: Mutex::new(State {
                heap,
                permits: 0,
                abandoned: false,
            }),
            len: AtomicUsize::new(0),
            removals: AtomicUsize::new(0),
            closed: AtomicBool::new(false),
            takers: Lobby::new(),
        }
    }

    pub(crate) const fn new() -> Self {
        Self::over(Heap::new(Vec::new()))
    }

    #[inline]
    fn changing<'a>(&'a self, state: MutexGuard<'a, State<T>>) -> Change<'a, T> {
        let notice = Notice {
            lobby: &self.takers,
            takers: 0,
        };
        Change {
            state,
            notice,
            queue: self,
        }
    }

    #[inline]
    pub(super) fn change(&self) -> Change<'_, T> {
        self.changing(enter(&self.state))
    }

    #[inline]
    pub(super) fn change_for(&self, look: Look<'_>) -> Result<Change<'_, T>, Miss> {
        Ok(self.changing(look.enter(&self.state)?))
    }

    pub(crate) fn takers(&self) -> &Lobby {
        &self.takers
    }

    #[inline]
    pub(crate) fn turn(&self) -> Turn<'_> {
        self.takers.turn(&self.removals, 1)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.closed.load(Acquire)
    }

    /// False if a call at `side` would have to wait. This takes no lock.
    #[inline]
    pub(crate) fn seems_ready(&self, side: Side) -> bool {
        side == Side::Back || self.len() > 0 || self.is_closed()
    }

    pub(crate) fn close(&self) {
        let mut change = self.change();
        self.closed.store(true, Release);
        change.notice.takers = usize::MAX;
    }

    /// Removes every element in one step, and drops them outside the lock without allocating.
    pub(super) fn clear(&self) {
        let _drops_after_unlocking =
            mem::replace(&mut self.change().state.heap, Heap::new(Vec::new()));
    }

    /// Drops the elements of a closed queue, and has it refuse those of its permits.
    pub(crate) fn abandon(&self) {
        self.change().state.abandoned = true;
        self.clear();
    }

    /// Gives back `count` permits.
    pub(crate) fn free(&self, count: usize) {
        let mut change = self.change();
        change.state.permits -= count as u128;
        if change.is_closed() && change.state.permits == 0 {
            change.notice.takers = usize::MAX; // O2
        }
    }
}

/// A witness that `T` is `Ord`, for code that does not know it.
pub(crate) struct Ranking<T> {
    push: fn(&mut Heap<T>, &mut Option<T>),
    pop: fn(&mut Heap<T>) -> Option<T>,
}

impl<T: Ord> Ranking<T> {
    pub(crate) const NATURAL: Self = Self {
        push: Heap::push,
        pop: Heap::pop,
    };
}

/// A priority queue: an [`Ordered`] whose least element can always be taken.
pub(crate) struct Ranked<'a, T>(pub(crate) &'a Ordered<T>, pub(crate) &'a Ranking<T>);

impl<T> Ranked<'_, T> {
    /// Uses up a permit on `value`, unless the queue has been abandoned.
    pub(crate) fn fill(&self, value: T) -> Result<(), T> {
        let mut slot = Some(value);
        let mut change = self.0.change();
        change.state.permits -= 1;
        let was_last = change.is_closed() && change.state.permits == 0;
        change.notice.takers = if was_last { usize::MAX } else { 1 };
        if !change.state.abandoned {
            (self.1.push)(&mut change.state.heap, &mut slot);
        }
        drop(change);
        slot.map_or(Ok(()), Err)
    }

    fn push_all(&self, change: &mut Change<'_, T>, values: &mut VecDeque<T>) {
        /// A value whose comparison panics goes back where it was.
        struct Next<'a, T>(&'a mut VecDeque<T>, Option<T>);

        impl<T> Drop for Next<'_, T> {
            fn drop(&mut self) {
                if let Some(value) = self.1.take() {
                    self.0.push_front(value);
                }
            }
        }

        let mut next = Next(values, None);
        while !next.0.is_empty() {
            next.1 = next.0.pop_front();
            (self.1.push)(&mut change.state.heap, &mut next.1);
            change.notice.takers += 1;
        }
    }
}

impl<T> Engine<T> for Ranked<'_, T> {
    #[inline]
    fn look(&self, call: &mut Call<'_, T>, look: Look<'_>) -> Result<(), Miss> {
        let Self(queue, Ranking { push, pop }) = self;
        if !look.is_registered && !queue.seems_ready(call.side()) {
            return Err(Miss::Blocked);
        }
        let mut change = queue.change_for(look)?;
        let available = match call.side() {
            Side::Back if change.is_closed() => return Err(Miss::Closed),
            Side::Front if change.is_over() => return Err(Miss::Closed),
            Side::Back => usize::MAX,
            Side::Front => (change.state.heap.len()).saturating_sub(change.kept_from(look)),
        };
        if available == 0 {
            return Err(Miss::Blocked);
        }
        // A taker whose comparison panics leaves its element, and its notification, to the next.
        change.notice.takers = 1;
        let heap = &mut change.state.heap;
        match call {
            Call::Put(slot) => {
                push(heap, slot);
                return Ok(());
            }
            Call::PutMany(values) => {
                change.notice.takers = 0;
                self.push_all(&mut change, values);
                return Ok(());
            }
            Call::Reserve(count) => change.state.permits += *count as u128,
            Call::Probe(_) => {}
            Call::Take(slot) => **slot = pop(heap),
            Call::TakeMany(out, limit) => {
                let count = available.min(*limit);
                out.reserve(count);
                out.extend((0..count).map_while(|_| pop(heap)));
            }
        }
        change.notice.takers = 0;
        Ok(())
    }

    fn watch(&self, call: &mut Call<'_, T>, wait: &Wait) -> Result<(), Miss> {
        let mut outcome = Err(Miss::Blocked);
        wait.watch(|| {
            outcome = self.look(call, Look::new(wait));
            outcome != Err(Miss::Blocked)
        });
        outcome
    }

    #[inline]
    fn turn(&self, _: &Call<'_, T>) -> Turn<'_> {
        self.0.turn()
    }
}
