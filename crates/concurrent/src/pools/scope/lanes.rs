//! The tasks of a map.
//!
//! The caller, or *reader*, puts the items in [runs](super::runs). Each task of the scope is a *lane*,
//! which maps items for as long as it finds any.
//!
//! - M1. The reader spawns a lane with each item, unless there is one for each thread or one has yet
//!   to start. A lane that starts spawns those that the items read so far need. So the reader does not
//!   stop to wake each thread, which would leave the woken ones with nothing to do.
//! - M2. A lane that ends takes itself off the count, and then looks for an item once more. Its fence
//!   and that of `Run::push` make either that lane see the item or the reader see the count.
//!
//! So while an item is unstarted, every thread has a lane or there is a lane for an idle one to take.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use crossbeam_utils::CachePadded;
use park::ThreadId;
use park::internal::shim::{AtomicBool, AtomicUsize, fence};
use park::internal::{Spin, take_interrupt_flag};

use super::context::Route;
use super::runs::Ring;
use super::waiting::Context;
use crate::pools::queue::TaskQueue;
use crate::pools::scoped::Cause;

/// How long a lane that has caught up with the reader lets items pile up, in nanoseconds.
const PILE_UP: usize = 1_000;
/// After so many such pauses it takes another lane's items, which slows that lane and the reader.
const PATIENCE: u32 = 8;
/// How many slots apart threads begin to search. A ring has at least this many for each.
const SPREAD: usize = 4;

/// What the reader and the lanes share.
pub(super) struct Map<'a, T, U, F> {
    /// Gives no value if it has cancelled the scope.
    pub(super) f: F,
    pub(super) ring: &'a Ring<T, U>,
    pub(super) threads: usize,
    pub(super) reader: ThreadId,
    /// Whether the reader has reached the end.
    pub(super) is_read: AtomicBool,
    pub(super) lanes: CachePadded<AtomicUsize>,
    /// How many of them have yet to start, and how many of those are certainly in the pool's queue.
    pub(super) unstarted: CachePadded<[AtomicUsize; 2]>,
    pub(super) read: CachePadded<AtomicUsize>,
    /// How many calls have returned. A lane adds its own when it leaves a run.
    pub(super) finished: CachePadded<AtomicUsize>,
    /// The reader is woken when that reaches this.
    pub(super) awaited: AtomicUsize,
}

/// A task of the map. If it is dropped unstarted, or ends after a cancellation, the map is over.
pub(super) struct Lane<'a, T, U, F> {
    map: &'a Map<'a, T, U, F>,
    context: &'a Context<'a>,
    started: bool,
}

impl<'a, T: Send, U: Send, F: Fn(T) -> Option<U> + Sync> Lane<'a, T, U, F> {
    /// The caller has counted it.
    #[track_caller]
    pub(super) fn spawn(map: &'a Map<'a, T, U, F>, context: &'a Context<'a>, route: Route) {
        let started = false;
        let lane = Self {
            map,
            context,
            started,
        };
        let is_queued = usize::from(route == Route::Queue);
        let [unstarted, queued] = &*map.unstarted;
        unstarted.fetch_add(1, Relaxed);
        queued.fetch_add(is_queued, Relaxed);
        context.spawn(route, move |_| {
            unstarted.fetch_sub(1, Relaxed);
            queued.fetch_sub(is_queued, Relaxed);
            lane.run();
            Some(())
        });
    }

    fn run(mut self) {
        self.started = true;
        let (map, context) = (self.map, self.context);
        self.spawn_missing();
        let queue = &context.pool.engine.queue;
        // A lane that the reader runs itself has nobody to wait for, and no thread to give up.
        let is_reader = park::current_id() == map.reader;
        let others_wait = || !is_reader && queue.count() > map.unstarted[1].load(Relaxed);
        // The only thread goes on where its last lane left off. Several must not all begin there.
        let mut own = (map.threads == 1).then(|| map.ring.latest());
        let start = (park::current_id().as_u64().get() as usize).wrapping_mul(SPREAD);
        let (mut found, mut spin, mut pauses) = (None, None, 0);
        while !context.group.is_cancelled() {
            let map_own = || own.map_or(0, |own| self.map_run(own, Some(own)));
            let mut finished = map_own();
            let adopted = (finished == 0).then(|| map.ring.adopt()).flatten();
            if let Some(ticket) = adopted {
                // The reader may have just finished the lane's last run.
                finished = map_own() + self.map_run(ticket, Some(ticket));
                own = adopted;
            }
            if let Some(slot) = found.take().filter(|_| finished == 0 && adopted.is_none()) {
                finished = self.map_run(slot, None);
            }
            if finished > 0 || adopted.is_some() {
                (spin, pauses) = (None, 0);
                // The pool's other tasks get their share of its threads.
                if finished > 0 && others_wait() && queue.tasks.remaining_capacity() > 0 {
                    return Self::spawn(map, context, Route::Queue);
                }
                continue;
            }
            let may_wait = !is_reader && !map.is_read.load(Relaxed) && !others_wait();
            let has_waited = may_wait && spin.get_or_insert(Spin::watch_every(PILE_UP)).pause();
            pauses += 1;
            if has_waited && pauses % PATIENCE != 0 {
                continue;
            }
            let search = || map.ring.search(start);
            found = match has_waited && pauses % (4 * PATIENCE) != 0 {
                true => map.ring.search_quietly(start),
                false => search(),
            };
            if found.is_none() && !has_waited {
                map.lanes.fetch_sub(1, AcqRel);
                fence(SeqCst); // M2
                found = search();
                if found.is_none() {
                    return;
                }
                map.lanes.fetch_add(1, AcqRel);
            }
        }
    }

    /// M1.
    fn spawn_missing(&self) {
        let map = self.map;
        // Pairs with the reader's fence: either this sees its item, or it sees that this has started.
        fence(SeqCst);
        let add = |lanes: usize| {
            let finished = map.finished.load(Acquire);
            let open = map.read.load(Acquire).wrapping_sub(finished).cast_signed();
            (lanes < map.threads && lanes.cast_signed() < open).then_some(lanes + 1)
        };
        let mut slot = Some(0);
        while add(map.lanes.load(Acquire)).is_some()
            && let Some(start) = slot
        {
            slot = map.ring.search(start);
            if slot.is_some() && map.lanes.try_update(AcqRel, Acquire, add).is_ok() {
                Self::spawn(map, self.context, Route::Nearest);
            }
            slot = slot.filter(|_| !self.context.group.is_cancelled());
        }
    }

    /// Maps the unstarted items in `slot`, and says how many.
    fn map_run(&self, slot: usize, ticket: Option<usize>) -> usize {
        let (map, group) = (self.map, &self.context.group);
        let (run, mut count) = (map.ring.slot(slot), 0);
        let mut next = (!group.is_cancelled()).then(|| run.start(ticket)).flatten();
        while let Some((index, item)) = next
            && let Some(value) = (map.f)(item)
        {
            count += 1;
            // As between tasks. A cancellation is marked before its interrupt is sent.
            take_interrupt_flag();
            next = run.step(index, value, !group.is_cancelled());
        }
        if count > 0 {
            // Pairs with the reader's addition of zero.
            let before = map.finished.fetch_add(count, AcqRel);
            if map
                .awaited
                .load(Relaxed)
                .wrapping_sub(before)
                .wrapping_sub(1)
                < count
            {
                group.event.notify_all();
            }
        }
        count
    }
}

impl<T, U, F> Drop for Lane<'_, T, U, F> {
    fn drop(&mut self) {
        let group = &self.context.group;
        if !self.started {
            group.heed_token();
            group.cancel(Cause::Requested);
        }
        if group.is_cancelled() {
            for item in self.map.ring.clear() {
                group.guard(|| drop(item));
            }
        }
    }
}
