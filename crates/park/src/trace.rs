//! What each thread publishes about itself under the `diagnostics` feature.
//!
//! This layer only stores it. What a resource is, and which uses of one conflict, is for the layer
//! above to say.

#![forbid(unsafe_code)]

use std::panic::Location;
use std::time::Instant;

use crate::{Blocker, Thread, Wait, current, record};

/// A way of using a resource, below [`Trace::WAYS`].
pub type Way = usize;

/// What a wait is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Want {
    /// An id that no other resource ever has.
    pub resource: u64,
    /// How the thread means to use it.
    pub way: Way,
    /// A lower number is further ahead in the resource's queue.
    pub place: u64,
}

/// One wait, from its first sleep to its end.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "these are the terms of a `Wait`")]
pub struct Spell {
    /// Differs between any two waits of a thread.
    pub serial: u64,
    pub since: Instant,
    pub blocker: Option<Blocker>,
    pub caller: &'static Location<'static>,
    pub timed: bool,
    pub interruptible: bool,
    pub want: Option<Want>,
}

/// A thread's wait and holds. It has a fixed size, because a lock may be guarding the allocator.
#[derive(Clone, Debug)]
pub struct Trace {
    /// The current wait.
    pub spell: Option<Spell>,
    /// Whether the thread is making a try, so that the wait may be over already.
    pub trying: bool,
    /// Whether the thread has exited.
    pub ended: bool,
    spells: u64,
    holds: [(u64, [u32; Self::WAYS]); Self::MOST_RESOURCES],
    len: usize,
}

impl Trace {
    /// How many ways there are to use a resource.
    pub const WAYS: usize = 4;
    /// Beyond this the oldest is forgotten, as the likeliest to have been leaked.
    const MOST_RESOURCES: usize = 64;

    pub(crate) const fn new() -> Self {
        Self {
            spell: None,
            trying: false,
            ended: false,
            spells: 0,
            holds: [(0, [0; Self::WAYS]); Self::MOST_RESOURCES],
            len: 0,
        }
    }

    pub(crate) fn show(&mut self, wait: Option<&Wait>) {
        self.spells += 1;
        self.trying = false;
        self.spell = wait.map(|wait| Spell {
            serial: self.spells,
            since: Instant::now(),
            blocker: wait.blocker(),
            caller: wait.caller,
            timed: wait.is_timed(),
            interruptible: wait.is_interruptible(),
            want: wait.want,
        });
    }

    fn find(&self, resource: u64) -> Option<usize> {
        self.holds[..self.len]
            .iter()
            .rposition(|&(id, _)| id == resource)
    }

    /// Whether the thread is known to hold `resource` in this way.
    #[must_use]
    pub fn holds(&self, resource: u64, way: Way) -> bool {
        self.find(resource)
            .is_some_and(|at| self.holds[at].1[way] > 0)
    }

    fn count(&mut self, resource: u64, way: Way, change: i32) {
        let at = match self.find(resource) {
            Some(at) => at,
            None if change <= 0 => return,
            None => {
                if self.len == Self::MOST_RESOURCES {
                    self.forget(0);
                }
                self.holds[self.len] = (resource, [0; Self::WAYS]);
                self.len += 1;
                self.len - 1
            }
        };
        let counts = &mut self.holds[at].1;
        counts[way] = counts[way].saturating_add_signed(change);
        if *counts == [0; Self::WAYS] {
            self.forget(at);
        }
    }

    fn forget(&mut self, at: usize) {
        self.holds.copy_within(at + 1..self.len, at);
        self.len -= 1;
    }
}

/// Adds to the calling thread's holds of `resource`, or takes from them.
pub fn count_holds(resource: u64, way: Way, change: i32) {
    current::with(|me| {
        me.record()
            .trace
            .with(|trace| trace.count(resource, way, change))
    });
}

/// Every thread that has a record, oldest first.
#[must_use]
pub fn threads() -> Vec<Thread> {
    record::all_threads()
}

/// A copy of what `thread` has published.
#[must_use]
pub fn read(thread: &Thread) -> Trace {
    thread.record().trace.with(|trace| trace.clone())
}
