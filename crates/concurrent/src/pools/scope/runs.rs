//! The items of a map, between their reader and the threads that map them.
//!
//! A *run* is some consecutive items, in a slot of a ring that has a lock of its own. The reader adds
//! each item to the newest run as soon as it has read it. A thread adopts a run and works through it,
//! so threads meet once a run and not once an item. A thread that finds no run to adopt takes the
//! unstarted items of another's, so a slow item holds up no other.
//!
//! Slots are offered under consecutive *tickets*. One that is still in use when the reader comes round
//! again is offered once more.

#![forbid(unsafe_code)]

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::{mem, ptr};

use crossbeam_utils::CachePadded;
use locks::{Mutex, MutexGuard};
use park::internal::Relax;
use park::internal::shim::{AtomicBool, AtomicUsize, fence};

use crate::pools::panic::discard;

struct Content<T, U> {
    /// The unstarted ones.
    items: VecDeque<T>,
    /// A place for the value of each item that has started.
    values: Vec<Option<U>>,
    /// How many items have no value yet.
    open: usize,
    /// How many runs came before this one.
    number: usize,
    /// The ticket under which it was first offered.
    ticket: usize,
}

/// What a failed map leaves may have destructors that panic.
impl<T, U> Drop for Content<T, U> {
    fn drop(&mut self) {
        discard(self.items.drain(..));
        discard(self.values.drain(..).flatten());
    }
}

pub(super) struct Run<T, U> {
    content: Mutex<Content<T, U>>,
    /// Written under the lock.
    has_items: AtomicBool,
}

impl<T, U> Run<T, U> {
    /// A hold lasts a few instructions, and a reader that slept for it would starve every thread.
    #[inline]
    fn lock(&self) -> MutexGuard<'_, Content<T, U>> {
        let mut relax = Relax::new();
        loop {
            if !self.content.is_locked()
                && let Some(content) = self.content.try_lock()
            {
                return content;
            } else if !relax.spin() {
                return self.content.lock();
            }
        }
    }

    /// A thread that fences after this call began sees the item, or else the caller sees what that
    /// thread did before its fence.
    #[inline]
    pub(super) fn push(&self, item: T) {
        let mut content = self.lock();
        content.items.push_back(item);
        content.open += 1;
        if content.items.len() == 1 {
            self.has_items.store(true, Relaxed);
            drop(content);
            fence(SeqCst);
        }
    }

    /// Starts the next item, unless the run is newer than `ticket`. That keeps one thread in order.
    #[inline]
    pub(super) fn start(&self, ticket: Option<usize>) -> Option<(usize, T)> {
        let mut content = self.has_items().then(|| self.lock())?;
        let is_due = ticket.is_none_or(|own| own.wrapping_sub(content.ticket).cast_signed() >= 0);
        is_due.then(|| self.next(&mut content))?
    }

    /// Stores the value of an item, and starts the next item if that is `wanted`.
    #[inline]
    pub(super) fn step(&self, index: usize, value: U, wanted: bool) -> Option<(usize, T)> {
        let mut content = self.lock();
        content.values[index] = Some(value);
        content.open -= 1;
        wanted.then(|| self.next(&mut content))?
    }

    #[inline]
    fn next(&self, content: &mut Content<T, U>) -> Option<(usize, T)> {
        let item = content.items.pop_front()?;
        content.values.push(None);
        if content.items.is_empty() {
            self.has_items.store(false, Relaxed);
        }
        Some((content.values.len() - 1, item))
    }

    #[inline]
    fn has_items(&self) -> bool {
        self.has_items.load(Relaxed)
    }
}

pub(super) struct Ring<T, U> {
    slots: Box<[CachePadded<Run<T, U>>]>,
    /// How many slots the reader has come to.
    offered: CachePadded<AtomicUsize>,
    adopted: CachePadded<AtomicUsize>,
}

impl<T, U> Ring<T, U> {
    /// `length` must be a power of two, so that the counts may wrap.
    pub(super) fn new(length: usize) -> Self {
        let slot = |_| Run {
            content: Mutex::new(Content {
                items: VecDeque::new(),
                values: Vec::new(),
                open: 0,
                number: 0,
                ticket: 0,
            }),
            has_items: AtomicBool::new(false),
        };
        Self {
            slots: (0..length).map(slot).map(CachePadded::new).collect(),
            offered: CachePadded::default(),
            adopted: CachePadded::default(),
        }
    }

    #[inline]
    pub(super) fn slot(&self, index: usize) -> &Run<T, U> {
        &self.slots[index & (self.slots.len() - 1)]
    }

    /// The oldest slot that is on offer. Threads that race for the last one get those that the reader
    /// will come to next, so that none has to try again.
    #[inline]
    pub(super) fn adopt(&self) -> Option<usize> {
        let waiting = (self.offered.load(Acquire)).wrapping_sub(self.adopted.load(Relaxed));
        (waiting.cast_signed() > 0).then(|| self.adopted.fetch_add(1, Relaxed))
    }

    /// The ticket that was adopted last.
    pub(super) fn latest(&self) -> usize {
        self.adopted.load(Relaxed).wrapping_sub(1)
    }

    /// The first slot from `start` on that has an unstarted item.
    pub(super) fn search(&self, start: usize) -> Option<usize> {
        self.find(start, Run::has_items)
    }

    /// The same, but it does not touch the run that the reader is adding to.
    pub(super) fn search_quietly(&self, start: usize) -> Option<usize> {
        let newest = self.slot(self.offered.load(Relaxed).wrapping_sub(1));
        self.find(start, |run| {
            !ptr::eq(run, newest) && run.has_items() && !run.content.is_locked()
        })
    }

    fn find(&self, start: usize, wanted: impl Fn(&Run<T, U>) -> bool) -> Option<usize> {
        let mut indices = (0..self.slots.len()).map(|offset| start.wrapping_add(offset));
        indices.find(|&index| wanted(self.slot(index)))
    }

    /// Takes out the unstarted items.
    pub(super) fn clear(&self) -> impl Iterator<Item = T> {
        let waiting = self.slots.iter().filter(|run| run.has_items());
        waiting.flat_map(|run| {
            let mut content = run.lock();
            run.has_items.store(false, Relaxed);
            mem::take(&mut content.items)
        })
    }
}

/// The reader's end of a ring, which puts the values in order.
pub(super) struct Feed<'a, T, U> {
    ring: &'a Ring<T, U>,
    offered: usize,
    begun: usize,
    /// The values of the first `gathered` runs.
    values: Vec<U>,
    gathered: usize,
    /// Those of later runs that have passed a slow one.
    later: BTreeMap<usize, Vec<U>>,
}

impl<'a, T, U> Feed<'a, T, U> {
    pub(super) fn new(ring: &'a Ring<T, U>) -> Self {
        Self {
            ring,
            offered: 0,
            begun: 0,
            values: Vec::new(),
            gathered: 0,
            later: BTreeMap::new(),
        }
    }

    /// Begins a run of `length` with `item`, or hands that back if every slot is in use.
    pub(super) fn begin(&mut self, item: T, length: usize) -> Result<&'a Run<T, U>, T> {
        for _ in 0..self.ring.slots.len() {
            let run = self.ring.slot(self.offered);
            self.offered = self.offered.wrapping_add(1);
            let mut content = run.lock();
            if content.open == 0 {
                self.gather(&mut content);
                content.items.reserve(length);
                content.values.reserve(length);
                (content.number, content.ticket) = (self.begun, self.offered.wrapping_sub(1));
                self.begun = self.begun.wrapping_add(1);
                drop(content);
                run.push(item);
                self.ring.offered.store(self.offered, Release);
                return Ok(run);
            }
        }
        self.ring.offered.store(self.offered, Release);
        Err(item)
    }

    fn gather(&mut self, content: &mut Content<T, U>) {
        if content.values.is_empty() {
            return;
        }
        let values = content.values.drain(..).flatten();
        if content.number != self.gathered {
            self.later.insert(content.number, values.collect());
            return;
        }
        self.values.extend(values);
        self.gathered = self.gathered.wrapping_add(1);
        while let Some(values) = self.later.remove(&self.gathered) {
            self.values.extend(values);
            self.gathered = self.gathered.wrapping_add(1);
        }
    }

    /// All the values, once every item has one.
    pub(super) fn finish(mut self) -> Vec<U> {
        for offset in 0..self.ring.slots.len() {
            let run = self.ring.slot(self.offered.wrapping_add(offset));
            self.gather(&mut run.lock());
        }
        mem::take(&mut self.values)
    }
}

/// What a failed map leaves may have destructors that panic.
impl<T, U> Drop for Feed<'_, T, U> {
    fn drop(&mut self) {
        discard(self.values.drain(..));
        discard(mem::take(&mut self.later).into_values().flatten());
    }
}
