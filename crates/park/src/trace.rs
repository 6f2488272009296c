//! What each thread publishes about itself under the `diagnostics` feature.
//!
//! This layer only stores it. What a resource is, and which uses of one conflict, is for the layer
//! above to say.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::panic::Location;
use std::time::Instant;

use crate::blocker::Blocker;
use crate::spin_lock::SpinLock;

/// The waits of async tasks, which belong to no thread, by serial number.
pub(crate) static TASKS: SpinLock<BTreeMap<u64, WaitRecord>> = SpinLock::new(BTreeMap::new());

/// A kind of hold on a resource, below [`Trace::MODES`].
pub type Mode = usize;

/// What a wait is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// An id that no other resource ever has.
    pub resource: u64,
    /// How the thread means to use it.
    pub mode: Mode,
    /// A lower number is further ahead in the resource's queue.
    pub place: u64,
}

/// One wait, from its first sleep to its end.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "these are the terms of a `Wait`")]
pub struct WaitRecord {
    /// Differs between any two waits of a thread.
    pub serial: u64,
    pub since: Instant,
    pub blocker: Option<Blocker>,
    pub caller: &'static Location<'static>,
    pub timed: bool,
    pub interruptible: bool,
    pub request: Option<Request>,
}

/// A thread's wait and holds. It has a fixed size, because a lock may be guarding the allocator.
#[derive(Clone, Debug)]
pub struct Trace {
    /// The current wait.
    pub wait: Option<WaitRecord>,
    /// Whether the thread is making a try, so that the wait may be over already.
    pub trying: bool,
    /// Whether the thread has exited.
    pub ended: bool,
    waits: u64,
    holds: [(u64, [u32; Self::MODES]); Self::MOST_RESOURCES],
    len: usize,
}

impl Trace {
    /// How many kinds of hold there are.
    pub const MODES: usize = 4;
    /// Beyond this the oldest is forgotten, as the likeliest to have been leaked.
    const MOST_RESOURCES: usize = 64;

    pub(crate) const fn new() -> Self {
        Self {
            wait: None,
            trying: false,
            ended: false,
            waits: 0,
            holds: [(0, [0; Self::MODES]); Self::MOST_RESOURCES],
            len: 0,
        }
    }

    /// `describe` is given the wait's serial number.
    pub(crate) fn begin_wait(&mut self, describe: impl FnOnce(u64) -> WaitRecord) {
        self.waits += 1;
        self.trying = false;
        self.wait = Some(describe(self.waits));
    }

    pub(crate) fn end_wait(&mut self) {
        self.trying = false;
        self.wait = None;
    }

    fn find(&self, resource: u64) -> Option<usize> {
        self.holds[..self.len]
            .iter()
            .rposition(|&(id, _)| id == resource)
    }

    /// Whether the thread is known to hold `resource` in this mode.
    #[must_use]
    pub fn holds(&self, resource: u64, mode: Mode) -> bool {
        self.find(resource)
            .is_some_and(|at| self.holds[at].1[mode] > 0)
    }

    pub(crate) fn count(&mut self, resource: u64, mode: Mode, change: i32) {
        let at = match self.find(resource) {
            Some(at) => at,
            None if change <= 0 => return,
            None => {
                if self.len == Self::MOST_RESOURCES {
                    self.forget(0);
                }
                self.holds[self.len] = (resource, [0; Self::MODES]);
                self.len += 1;
                self.len - 1
            }
        };
        let counts = &mut self.holds[at].1;
        counts[mode] = counts[mode].saturating_add_signed(change);
        if *counts == [0; Self::MODES] {
            self.forget(at);
        }
    }

    fn forget(&mut self, at: usize) {
        self.holds.copy_within(at + 1..self.len, at);
        self.len -= 1;
    }
}
