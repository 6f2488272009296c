//! What each thread publishes about itself under the `diagnostics` feature.
//!
//! This layer only stores it. What a resource is, and which uses of one conflict, is for the layer
//! above to say.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::panic::Location;
use std::time::Instant;

use crate::blocker::Blocker;
use crate::holds::Mode;
use crate::published::Published;

/// The waits of async tasks, which belong to no thread, by serial number.
pub(crate) static TASKS: Published<BTreeMap<u64, WaitRecord>> = Published::new(BTreeMap::new());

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

/// A thread's wait.
#[derive(Clone, Debug)]
pub struct Trace {
    /// The current wait.
    pub wait: Option<WaitRecord>,
    /// Whether the thread is making a try, so that the wait may be over already.
    pub trying: bool,
    /// Whether the thread has exited.
    pub ended: bool,
    waits: u64,
}

impl Trace {
    pub(crate) const fn new() -> Self {
        Self {
            wait: None,
            trying: false,
            ended: false,
            waits: 0,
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
}
