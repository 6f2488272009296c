//! The children that one worker has spawned.
//!
//! Its worker takes from the back, so it goes depth first, and thieves take from the front. It has a
//! lock because a cancellation takes one scope's entries out of the middle, and a worker that is
//! waiting for a scope may take only that scope's descendants. A lock-free deque allows neither.

#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::Ordering::{Acquire, Release};

use locks::{Mutex, MutexGuard};
use park::internal::shim::AtomicUsize;

use super::group::{Child, Group, Hold};

pub(super) type Entry = (Child, Hold);

/// How hard a worker looks for a child.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::pools) enum Effort {
    /// It waits for no other worker's lock, and looks only at the newest entries for a descendant.
    Glance,
    /// It misses nothing, as it must not before it sleeps.
    Search,
}

impl Effort {
    fn depth(self) -> usize {
        match self {
            Self::Glance => 64,
            Self::Search => usize::MAX,
        }
    }
}

#[derive(Default)]
struct State {
    entries: VecDeque<Entry>,
    /// How many entries of one scope have been pushed since the last pop.
    fresh: usize,
    pops: u32,
}

#[derive(Default)]
pub(super) struct Deque {
    state: Mutex<State>,
    len: AtomicUsize,
}

impl Deque {
    /// The most entries that a thief takes at once.
    const LOOT: usize = 128;
    /// One pop in this many takes the oldest entry, or tasks that keep spawning would starve it.
    const OLDEST_EVERY: u32 = 1021;
    /// An empty deque keeps room for this many.
    const ROOM: usize = 1024;

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    /// Waits for whoever is changing the deque, so that a caller who looks again does not spin.
    pub(super) fn has_entries(&self) -> bool {
        self.len() > 0 && !self.state.lock().entries.is_empty()
    }

    #[inline]
    fn unlock(&self, mut state: MutexGuard<'_, State>) {
        if state.entries.is_empty() && state.entries.capacity() > Self::ROOM {
            state.entries.shrink_to(Self::ROOM);
        }
        self.len.store(state.entries.len(), Release);
    }

    /// Adds entries of `group`, and says whether the deque was empty. Only its worker may.
    #[inline]
    pub(super) fn push(&self, group: &Group, entries: impl IntoIterator<Item = Entry>) -> bool {
        let mut state = self.state.lock();
        let was_empty = state.entries.is_empty();
        if !(state.entries.back()).is_some_and(|(_, hold)| hold.is_on(group)) {
            state.fresh = 0;
        }
        for entry in entries {
            state.entries.push_back(entry);
            state.fresh += 1;
        }
        self.len.store(state.entries.len(), Release);
        was_empty
    }

    /// The newest entry that is `wanted`, for the deque's worker.
    #[inline]
    pub(super) fn pop(&self, wanted: impl Fn(&Hold) -> bool, effort: Effort) -> Option<Entry> {
        if self.len() == 0 {
            return None;
        }
        let mut guard = self.state.lock();
        let State {
            entries,
            fresh,
            pops,
        } = &mut *guard;
        // Siblings start in the order of their spawns.
        let len = entries.len();
        let first = len - mem::take(fresh).min(len);
        (0..(len - first) / 2).for_each(|n| entries.swap(first + n, len - 1 - n));
        let start = len.saturating_sub(effort.depth());
        *pops += 1;
        let entry = if *pops == Self::OLDEST_EVERY {
            *pops = 0;
            let oldest = entries.iter().position(|(_, hold)| wanted(hold));
            entries.remove(oldest?)
        } else if wanted(&entries.back()?.1) {
            entries.pop_back()
        } else {
            let newest = entries.range(start..).rposition(|(_, hold)| wanted(hold));
            entries.remove(start + newest?)
        };
        self.unlock(guard);
        entry
    }

    /// The oldest entry that descends from `ancestor`, and up to half of the deque with it if that
    /// is of the same scope.
    pub(super) fn steal(
        &self,
        ancestor: Option<&Group>,
        effort: Effort,
    ) -> Option<(Entry, Vec<Entry>)> {
        let mut state = match effort {
            Effort::Glance => self.state.try_lock()?,
            Effort::Search => self.state.lock(),
        };
        let (entries, mut first) = (&mut state.entries, 0);
        if let Some(ancestor) = ancestor {
            first = entries.len().saturating_sub(effort.depth());
            let descends = |(_, hold): &Entry| hold.descends_from(ancestor);
            first += entries.range(first..).position(descends)?;
        }
        let group = &entries.get(first)?.1;
        let most = (entries.len() - first).div_ceil(2).min(Self::LOOT);
        let siblings = entries.range(first..first + most);
        let count = siblings.take_while(|(_, hold)| hold.is_on(group)).count();
        let mut loot = entries.drain(first..first + count);
        let stolen = (loot.next()?, loot.collect());
        self.unlock(state);
        Some(stolen)
    }

    /// An entry at either end whose child has been claimed where it lay.
    pub(super) fn pop_claimed(&self) -> Option<Entry> {
        let mut state = (self.len() > 0).then(|| self.state.lock())?;
        let is_claimed = |(child, _): &mut Entry| child.is_claimed();
        let newest = state.entries.pop_back_if(is_claimed);
        state.fresh = state.fresh.saturating_sub(newest.iter().len());
        let entry = newest.or_else(|| state.entries.pop_front_if(is_claimed));
        self.unlock(state);
        entry
    }

    /// Moves the entries of `group` to `out`.
    pub(super) fn withdraw(&self, group: &Group, out: &mut Vec<Entry>) {
        let mut state = self.state.lock();
        if state.entries.iter().any(|(_, hold)| hold.is_on(group)) {
            let mut entries = Vec::from(mem::take(&mut state.entries));
            out.extend(entries.extract_if(.., |(_, hold)| hold.is_on(group)));
            (state.entries, state.fresh) = (entries.into(), 0);
            self.unlock(state);
        }
    }
}
