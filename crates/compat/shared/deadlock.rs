//! Deadlock detection, under the `deadlock_detection` feature.

#![forbid(unsafe_code)]

use std::collections::BTreeSet;
use std::fmt;

use locks::Mutex;
use locks::diagnostics::{self, Deadlock, ThreadInfo};
use locks::park::ThreadId;

/// Finds the circles of threads that wait for each other's locks, leaving out those that the
/// previous call found. It stops no thread, and ignores a wait that has a timeout.
#[must_use]
pub fn check_deadlock() -> Vec<Vec<DeadlockedThread>> {
    static REPORTED: Mutex<BTreeSet<ThreadId>> = Mutex::new(BTreeSet::new());

    let mut reported = REPORTED.lock();
    let mut cycles: Vec<_> = diagnostics::deadlocks().iter().map(members).collect();
    let stuck = cycles.iter().flatten().map(DeadlockedThread::thread_id);
    let known = std::mem::replace(&mut *reported, stuck.collect());
    let is_new = |thread: &DeadlockedThread| !known.contains(&thread.thread_id());
    cycles.retain(|cycle| cycle.iter().any(is_new));
    cycles
}

fn members(deadlock: &Deadlock) -> Vec<DeadlockedThread> {
    let member = |info: &ThreadInfo| DeadlockedThread(Backtrace(info.clone()));
    deadlock.threads().iter().map(member).collect()
}

/// One thread of a circle that [`check_deadlock`] found.
#[derive(Debug)]
pub struct DeadlockedThread(Backtrace);

impl DeadlockedThread {
    /// The id that aqs gives the thread, which is unrelated to std's.
    #[must_use]
    pub fn thread_id(&self) -> ThreadId {
        self.0.0.thread().id()
    }

    /// Where the thread is stuck.
    #[must_use]
    pub fn backtrace(&self) -> &Backtrace {
        &self.0
    }
}

/// Takes the place of a stack trace. `{:?}` prints one line: the thread's name, the lock that it
/// waits for, the line of source that asked for it, and the lock's holders.
#[derive(Clone)]
pub struct Backtrace(ThreadInfo);

impl fmt::Debug for Backtrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}
