//! Finding deadlocks without stopping any thread.
//!
//! Threads are looked at one by one, so a single pass could join facts that were never true
//! together. Hence a second pass, and a thread counts as *stuck* only if both found it in the same
//! wait. All the stuck threads were then waiting at once, at the moment between the passes, and a
//! waiting thread's holds cannot change.

use std::collections::VecDeque;
use std::fmt;

use park::Thread;
use park::internal::Relax;
use park::internal::trace::{self, Request};

use super::dump::{Sighting, ThreadInfo};
use crate::claim::Access;

/// Finds the threads that wait for each other's locks in a circle.
///
/// Every deadlocked thread appears in at least one cycle. A thread that merely waits for a
/// deadlocked one does not, nor does a cycle that a timeout, a pending interrupt or a cancelled
/// token will end.
#[doc(alias = "findDeadlockedThreads")]
#[must_use]
pub fn deadlocks() -> Vec<Deadlock> {
    let all = Sighting::of_all();
    let stuck: Vec<Stuck<'_>> = all.iter().filter_map(Stuck::confirm).collect();
    let holders = pairs(stuck.len(), |waiter, other| {
        stuck[waiter].is_shut_out_by(stuck[other].seen)
    });
    // One that is ahead matters only if it leads to a further holder. On a mutex none does.
    let ahead = pairs(stuck.len(), |waiter, other| {
        let is_further = |holder| holders[waiter].binary_search(holder).is_err();
        stuck[waiter].is_queued_behind(&stuck[other]) && holders[other].iter().any(is_further)
    });
    let mut reported = vec![false; stuck.len()];
    let mut deadlocks = Vec::new();
    // Every waiter also waits for those queued ahead of it, but to say so drags bystanders into the
    // cycles. So it is said first of those whom no holder shuts out, and then of those left over.
    for left_over in [false, true] {
        let mut edges = holders.clone();
        for (waiter, own) in edges.iter_mut().enumerate() {
            if own.is_empty() || (left_over && !reported[waiter]) {
                own.extend(&ahead[waiter]);
            }
        }
        for start in 0..stuck.len() {
            if !reported[start]
                && let Some(cycle) = shortest_cycle(&edges, start)
            {
                cycle.iter().for_each(|&member| reported[member] = true);
                let describe = |member: usize| stuck[member].seen.describe(&all);
                deadlocks.push(Deadlock(cycle.into_iter().map(describe).collect()));
            }
        }
    }
    deadlocks
}

struct Stuck<'a> {
    seen: &'a Sighting,
    request: Request,
}

impl<'a> Stuck<'a> {
    fn confirm(seen: &'a Sighting) -> Option<Self> {
        let wait = seen.trace.wait.filter(|wait| !wait.timed)?;
        let request = wait.request?;
        // The flag is read first, because a thread withdraws its wait before it clears the flag.
        if wait.interruptible
            && (seen.thread.is_interrupted() || trace::is_under_cancelled_token(&seen.thread))
        {
            return None;
        }
        let mut relax = Relax::new();
        loop {
            match trace::read(&seen.thread).0 {
                now if now.wait != Some(wait) => return None,
                // It may have acquired already. A hook must not block, so a try is short.
                now if now.trying => relax.pause(),
                _ => return Some(Self { seen, request }),
            }
        }
    }

    fn is_shut_out_by(&self, holder: &Sighting) -> bool {
        use Access::{Read, Upgradable, Upgrade, Write};
        let conflicts: &[Access] = match self.request.mode {
            mode if mode == Read as usize => &[Write],
            mode if mode == Upgradable as usize => &[Upgradable, Write],
            mode if mode == Upgrade as usize => &[Read],
            _ => &[Read, Upgradable, Write],
        };
        let holds = |&access| holder.held.contains(self.request.resource, access as usize);
        conflicts.iter().any(holds)
    }

    fn is_queued_behind(&self, other: &Self) -> bool {
        self.request.resource == other.request.resource && other.request.place < self.request.place
    }
}

/// For each of `count` threads, those that `keep` pairs it with, in rising order.
fn pairs(count: usize, keep: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let others = |waiter| (0..count).filter(|&other| keep(waiter, other)).collect();
    (0..count).map(others).collect()
}

/// A breadth-first search from `start` back to itself.
fn shortest_cycle(edges: &[Vec<usize>], start: usize) -> Option<Vec<usize>> {
    let mut came_from = vec![None; edges.len()];
    let mut frontier = VecDeque::from([start]);
    while let Some(at) = frontier.pop_front() {
        for &next in &edges[at] {
            if next == start {
                let mut cycle: Vec<_> =
                    std::iter::successors(Some(at), |&i| came_from[i]).collect();
                cycle.reverse();
                return Some(cycle);
            }
            if came_from[next].is_none() {
                came_from[next] = Some(at);
                frontier.push_back(next);
            }
        }
    }
    None
}

/// A circle of threads of which none can go on. It displays as a report of several lines.
#[derive(Clone, Debug)]
pub struct Deadlock(Vec<ThreadInfo>);

impl Deadlock {
    /// The threads. Each waits for the next, and the last for the first: for a lock that the other
    /// holds, or behind it in a lock's queue.
    #[must_use]
    pub fn threads(&self) -> &[ThreadInfo] {
        &self.0
    }

    /// Breaks the cycle by interrupting the thread that joined it last among those whose wait is
    /// interruptible. Returns that thread, or `None` if there is none.
    pub fn interrupt_one(&self) -> Option<&Thread> {
        let waits = self
            .0
            .iter()
            .filter_map(|info| Some((info.thread(), info.wait()?)));
        let (victim, _) = waits
            .filter(|(_, wait)| wait.is_interruptible())
            .min_by_key(|(_, wait)| wait.duration())?;
        victim.interrupt();
        Some(victim)
    }
}

impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.len() {
            1 => writeln!(f, "deadlock: a thread waits for itself")?,
            n => writeln!(
                f,
                "deadlock: {n} threads each wait for the next, and the last for the first"
            )?,
        }
        self.0.iter().try_for_each(|info| writeln!(f, "  {info}"))
    }
}
