//! Where a pool's workers look for children, and how they sleep when there is none.
//!
//! Each worker has a *seat*, with a deque and a stack. A worker with nothing to do sleeps on the
//! crew's event. One that is waiting for a scope is a *helper*, and sleeps on that scope's event.
//!
//! - W3. A sleeper registers, fences, and then looks at every deque. It trusts a length of zero, and
//!   takes the lock of any other. A worker that pushes looks for sleepers afterwards, behind a fence
//!   if the deque was empty. So one of the two sees the other.
//! - W4. Whoever adds *k* children wakes *k* idle workers, and every helper who may run them.
//! - W5. While a worker is *searching*, which is staying awake for a task, nobody wakes an idle one.
//!   The last to stop searching fences, and wakes one for each task that is left.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, OnceLock};
use std::{mem, ptr};

use aqs::Event;
use crossbeam_utils::CachePadded;
use locks::Mutex;
use park::internal::shim::{AtomicBool, AtomicUsize, fence};

use super::claim::Claim;
pub(in crate::pools) use super::deque::Effort;
use super::deque::{Deque, Entry};
use super::group::{Child, Group, Hold, Host};
use super::stack::Stack;

#[derive(Default)]
struct Seat {
    deque: Deque,
    stack: Arc<CachePadded<Stack>>,
}

#[derive(Default)]
struct Roster {
    /// The scopes that keep a pool from terminating, or whose lists another pool's helper must find.
    open: Vec<Arc<Group>>,
    /// The stacks of other threads that are running a stub.
    guests: Vec<Arc<CachePadded<Stack>>>,
    vacant: Vec<usize>,
}

#[derive(Default)]
pub(in crate::pools) struct Crew {
    /// Whether the pool has the default queue. If not, the deques stay empty.
    pub(in crate::pools) has_deques: bool,
    /// Whether the pool has been shut down.
    closed: AtomicBool,
    /// Row *n* has 2^*n* seats. No seat moves, so thieves need no lock to find one.
    rows: [OnceLock<Box<[CachePadded<Seat>]>>; 32],
    seats: AtomicUsize,
    pub(in crate::pools) idle: CachePadded<Event>,
    searching: CachePadded<AtomicUsize>,
    /// How many of the workers are helpers and asleep.
    helpers: CachePadded<AtomicUsize>,
    roster: CachePadded<Mutex<Roster>>,
}

fn row_and_column(index: usize) -> (usize, usize) {
    let row = (index + 1).ilog2() as usize;
    (row, index + 1 - (1 << row))
}

impl Crew {
    pub(in crate::pools) fn new(has_deques: bool) -> Self {
        Self {
            has_deques,
            ..Self::default()
        }
    }

    #[inline]
    fn seat(&self, index: usize) -> &Seat {
        let (row, column) = row_and_column(index);
        &self.rows[row]
            .get()
            .expect("a row is made before its seats")[column]
    }

    /// Every seat, going round from the one at `start`.
    #[inline]
    fn seats(&self, start: usize) -> impl Iterator<Item = &Seat> {
        let indices = (start..self.seats.load(Acquire)).chain(0..start);
        indices.map(|index| self.seat(index))
    }

    #[inline]
    fn deques(&self, start: usize) -> impl Iterator<Item = &Deque> {
        let seats = self.seats(start).take_while(|_| self.has_deques);
        seats.map(|seat| &seat.deque)
    }

    /// Finds a seat for a new worker.
    pub(in crate::pools) fn take_seat(&self) -> usize {
        let mut roster = self.roster.lock();
        roster.vacant.pop().unwrap_or_else(|| {
            let index = self.seats.load(Relaxed);
            let (row, _) = row_and_column(index);
            self.rows[row].get_or_init(|| (0..1 << row).map(|_| CachePadded::default()).collect());
            self.seats.store(index + 1, Release);
            index
        })
    }

    pub(in crate::pools) fn vacate(&self, index: usize) {
        self.roster.lock().vacant.push(index);
    }

    #[inline]
    pub(in crate::pools) fn post(&self, index: usize) -> Post<'_> {
        Post {
            crew: self,
            seat: self.seat(index),
            index,
        }
    }

    pub(in crate::pools) fn queued(&self) -> usize {
        self.deques(0).map(Deque::len).sum()
    }

    #[inline]
    pub(in crate::pools) fn seems_to_have_entries(&self) -> bool {
        self.deques(0).any(|deque| deque.len() > 0)
    }

    /// A sleeper's look (W3).
    pub(in crate::pools) fn has_entries(&self) -> bool {
        self.deques(0).any(Deque::has_entries)
    }

    /// Wakes workers for `count` new tasks, which W3 or a fence has ordered against their looks.
    #[inline]
    pub(in crate::pools) fn wake_idle(&self, count: usize) {
        let is_searched = || self.searching.load(Relaxed) > 0;
        let is_certain = || {
            fence(SeqCst); // W5
            is_searched()
        };
        if !(self.idle.waiters().is_empty() || (is_searched() && is_certain())) {
            self.idle.notify_relaxed(count);
        }
    }

    /// Calls `search`, during which the calling worker answers for new tasks (W5). `queued` counts
    /// those in the pool's queue.
    pub(in crate::pools) fn search(&self, search: impl FnOnce(), queued: impl FnOnce() -> usize) {
        self.searching.fetch_add(1, Relaxed);
        search();
        if self.searching.fetch_sub(1, AcqRel) == 1 {
            fence(SeqCst);
            if !self.idle.waiters().is_empty() {
                self.idle.notify_relaxed(queued() + self.queued());
            }
        }
    }

    /// From now on no scope is admitted.
    pub(in crate::pools) fn close(&self) {
        self.closed.store(true, Release);
    }

    #[inline]
    pub(in crate::pools) fn is_closed(&self) -> bool {
        self.closed.load(Acquire)
    }

    /// Enters a scope in the roster, unless the pool has been shut down.
    pub(in crate::pools) fn admit(&self, group: &Arc<Group>) -> bool {
        let mut roster = self.roster.lock();
        let admitted = !self.is_closed();
        roster.open.extend(admitted.then(|| Arc::clone(group)));
        admitted
    }

    /// Enters a scope that was open at the shutdown, and has not needed the roster until now.
    pub(in crate::pools) fn admit_late(&self, group: &Arc<Group>) {
        let open = &mut self.roster.lock().open;
        if !open.iter().any(|open| Arc::ptr_eq(open, group)) {
            open.push(Arc::clone(group));
        }
    }

    /// Takes a scope off the roster, and says whether the pool may have been waiting for that.
    pub(in crate::pools) fn dismiss(&self, group: &Group) -> bool {
        let open = &mut self.roster.lock().open;
        if let Some(index) = open.iter().rposition(|open| ptr::eq(&**open, group)) {
            open.swap_remove(index);
        }
        open.is_empty() && self.is_closed()
    }

    pub(in crate::pools) fn dismiss_all(&self) -> Vec<Arc<Group>> {
        mem::take(&mut self.roster.lock().open)
    }

    pub(in crate::pools) fn has_open_scopes(&self) -> bool {
        !self.roster.lock().open.is_empty()
    }

    pub(in crate::pools) fn has_listed(&self) -> bool {
        let open = &self.roster.lock().open;
        open.iter().any(|group| group.unclaimed(1) > 0)
    }

    /// Claims a listed child of a scope on the roster that descends from `ancestor`.
    pub(in crate::pools) fn claim_listed(&self, ancestor: Option<&Group>) -> Option<Claim> {
        let roster = self.roster.lock();
        let listing = roster.open.iter().filter(|group| group.unclaimed(1) > 0);
        let holds: Vec<_> = listing.filter_map(|group| group.try_hold()).collect();
        drop(roster);
        let descends = |hold: &Hold| ancestor.is_none_or(|ancestor| hold.descends_from(ancestor));
        (holds.into_iter().filter(descends)).find_map(|hold| hold.claim_oldest())
    }

    /// Wakes the helpers who may run a new child of `group` (W4).
    #[inline]
    pub(in crate::pools) fn wake_helpers(&self, group: &Group) {
        if self.helpers.load(Relaxed) > 0
            && let Some(hold) = group.try_hold()
        {
            let awaited = hold
                .lineage()
                .filter(|group| group.helpers.load(Relaxed) > 0);
            awaited.for_each(|group| group.event.notify_all());
        }
    }

    /// Calls `f` with a stack that has no seat within reach of cancellations.
    pub(super) fn with_guest<R>(
        &self,
        stack: &Arc<CachePadded<Stack>>,
        f: impl FnOnce() -> R,
    ) -> R {
        self.roster.lock().guests.push(Arc::clone(stack));
        let result = f();
        let guests = &mut self.roster.lock().guests;
        let index = guests.iter().rposition(|guest| Arc::ptr_eq(guest, stack));
        guests.swap_remove(index.expect("a guest removes itself"));
        result
    }
}

impl Host for Crew {
    fn interrupt(&self, group: &Group, next: &mut Vec<Hold>) {
        let guests = self.roster.lock().guests.clone();
        for stack in self.seats(0).map(|seat| &seat.stack).chain(&guests) {
            stack.interrupt_tasks_of(group, next);
        }
    }

    fn withdraw(&self, group: &Group) -> Vec<Entry> {
        let mut entries = Vec::new();
        (self.deques(0)).for_each(|deque| deque.withdraw(group, &mut entries));
        entries
    }
}

/// A worker's place in its crew.
#[derive(Clone, Copy)]
pub(in crate::pools) struct Post<'a> {
    pub(in crate::pools) crew: &'a Crew,
    seat: &'a Seat,
    index: usize,
}

impl<'a> Post<'a> {
    #[inline]
    pub(super) fn stack(self) -> &'a Arc<CachePadded<Stack>> {
        &self.seat.stack
    }

    #[inline]
    pub(in crate::pools) fn has_entries(self) -> bool {
        self.seat.deque.len() > 0
    }

    #[inline]
    pub(in crate::pools) fn is_in(self, crew: &Crew) -> bool {
        ptr::eq(self.crew, crew)
    }

    /// Puts a new child of `group` in the worker's deque.
    #[inline]
    pub(in crate::pools) fn push(self, child: Child, hold: Hold, group: &Group) {
        self.push_all(group, std::iter::once((child, hold)));
    }

    #[inline]
    fn push_all(self, group: &Group, entries: impl ExactSizeIterator<Item = Entry>) {
        let count = entries.len();
        if self.seat.deque.push(group, entries) {
            fence(SeqCst); // W3
        }
        self.crew.wake_idle(count);
        self.crew.wake_helpers(group);
        if group.is_cancelled() {
            group.take_back();
        }
    }

    /// Claims a child from the worker's own deque.
    #[inline]
    pub(in crate::pools) fn pop(
        self,
        wanted: impl Fn(&Hold) -> bool,
        effort: Effort,
    ) -> Option<Claim> {
        loop {
            if let Ok(claim) = Claim::entry(self.seat.deque.pop(&wanted, effort)?) {
                return Some(claim);
            }
        }
    }

    /// Claims a descendant of `ancestor` from another worker's deque, and takes some of its siblings
    /// into this one's.
    pub(in crate::pools) fn steal(self, ancestor: Option<&Group>, effort: Effort) -> Option<Claim> {
        let is_other = |deque: &&Deque| !ptr::eq(*deque, &self.seat.deque);
        for deque in self.crew.deques(self.index).filter(is_other) {
            while deque.len() > 0
                && let Some((first, rest)) = deque.steal(ancestor, effort)
            {
                let unclaimed = rest.into_iter().filter(|(child, _)| !child.is_claimed());
                let mut loot = std::iter::once(first).chain(unclaimed);
                if let Some(claim) = loot.by_ref().find_map(|entry| Claim::entry(entry).ok()) {
                    let rest: Vec<_> = loot.collect();
                    if !rest.is_empty() {
                        self.push_all(claim.hold(), rest.into_iter());
                    }
                    return Some(claim);
                }
            }
        }
        None
    }

    /// Claims a child of this worker's pool that descends from `group`.
    #[inline]
    pub(in crate::pools) fn find_descendant(self, group: &Group, effort: Effort) -> Option<Claim> {
        let search = effort == Effort::Search;
        self.pop(|hold| hold.descends_from(group), effort)
            .or_else(|| {
                let listed = (search || group.seems_to_list()) && group.has_host(self.crew);
                listed.then(|| group.claim_oldest())?
            })
            .or_else(|| self.steal(Some(group), effort))
            .or_else(|| search.then(|| self.crew.claim_listed(Some(group)))?)
    }

    /// Drops the entries of children that the worker has claimed where they lay.
    pub(in crate::pools) fn drop_claimed(self) {
        while self.seat.deque.pop_claimed().is_some() {}
    }

    /// Counts the worker as a helper of `group`, until the result is dropped.
    pub(in crate::pools) fn enlist(self, group: &'a Group) -> Helper<'a> {
        let counts = [&*self.crew.helpers, &group.helpers];
        counts
            .iter()
            .for_each(|count| _ = count.fetch_add(1, Relaxed));
        Helper(counts)
    }
}

pub(in crate::pools) struct Helper<'a>([&'a AtomicUsize; 2]);

impl Drop for Helper<'_> {
    fn drop(&mut self) {
        self.0
            .iter()
            .for_each(|count| _ = count.fetch_sub(1, Relaxed));
    }
}
