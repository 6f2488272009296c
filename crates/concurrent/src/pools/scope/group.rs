//! The children of one scope.

#![forbid(unsafe_code)]

use std::mem;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crossbeam_utils::CachePadded;
use locks::Mutex;
use park::internal::shim::AtomicBool;

use crate::pools::event::Event;
use crate::pools::panic::{TaskPanic, catch, discard};

/// How far a child has got. It only moves forward.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Stage {
    Unstarted,
    /// Some thread is running the closure, or dropping it.
    Started,
    /// It holds a result that must be taken or dropped before the scope ends.
    Finished,
    Spent,
}

/// A task of a scope, whatever its types. No method unwinds.
pub(super) trait Child: Send + Sync {
    fn stage(&self) -> Stage;

    /// Runs the closure if it is still there, and says whether a cancellation interrupted it.
    fn run(&self) -> bool;

    /// Drops the closure if it is still there.
    fn revoke(&self);

    /// Interrupts the closure if it is running.
    fn interrupt(&self);

    /// Asks for the group's event to be notified when the child finishes.
    fn watch(&self);

    /// Gives up the result, now or when there is one.
    fn abandon(&self, group: &Group);

    fn is_finished(&self) -> bool {
        self.stage() >= Stage::Finished
    }
}

/// A panic, and how many of the scope's came before it.
pub(super) struct Failure {
    rank: u64,
    pub(super) panic: TaskPanic,
}

/// Workers never touch this. Spent children stay until a spawn sweeps them out, which also frees
/// them on the kind of thread that allocates them.
#[derive(Default)]
struct List {
    /// Oldest first.
    children: Vec<Arc<dyn Child>>,
    /// Those that the last wait has seen to be finished.
    finished: Vec<Arc<dyn Child>>,
    /// No child before this index is unstarted.
    started: usize,
    /// The last wait has yet to see the children before this index finish.
    awaited: usize,
    /// How many were left by the last sweep.
    survivors: usize,
}

impl List {
    /// Below this length a sweep is not worth its while.
    const SHORT: usize = 64;

    fn len(&self) -> usize {
        self.children.len() + self.finished.len()
    }

    fn sweep_if_doubled(&mut self) {
        if self.len() >= Self::SHORT.max(2 * self.survivors) {
            let (mut index, awaited) = (0, self.awaited);
            self.children.retain(|child| {
                let spent = child.stage() == Stage::Spent;
                self.awaited -= usize::from(spent && index < awaited);
                index += 1;
                !spent
            });
            self.finished.retain(|child| child.stage() != Stage::Spent);
            (self.started, self.survivors) = (0, self.len());
        }
    }
}

#[derive(Default)]
pub(super) struct Group {
    cancelled: AtomicBool,
    pub(super) event: Arc<Event>,
    failures: AtomicU64,
    /// The earliest that no handle can return any more.
    unheard: Mutex<Option<Failure>>,
    /// Each spawn writes to this, while each start reads `cancelled`.
    list: CachePadded<Mutex<List>>,
}

impl Group {
    #[inline]
    pub(super) fn is_cancelled(&self) -> bool {
        self.cancelled.load(Acquire)
    }

    pub(super) fn add(&self, child: Arc<dyn Child>) {
        let mut list = self.list.lock();
        list.sweep_if_doubled();
        list.children.push(child);
    }

    /// A child reads the flag under its own lock as it starts, and `interrupt` takes that lock. So
    /// it either never runs or is interrupted. This also notifies the event.
    pub(super) fn cancel(&self) {
        if !self.cancelled.swap(true, AcqRel) {
            let children = self.list.lock().children.clone();
            // Interrupts come first, since a closure's destructor may wait for a running task.
            children.iter().for_each(|child| child.interrupt());
            children.iter().for_each(|child| child.revoke());
            self.event.notify();
        }
    }

    /// Cancels the scope on account of `panic`.
    #[cold]
    pub(super) fn fail(&self, panic: TaskPanic) -> Failure {
        let rank = self.failures.fetch_add(1, Relaxed);
        self.cancel();
        Failure { rank, panic }
    }

    /// Takes over a failure that no handle will return.
    #[cold]
    pub(super) fn keep(&self, failure: Failure) {
        let mut unheard = self.unheard.lock();
        let later = match &*unheard {
            Some(first) if first.rank < failure.rank => Some(failure),
            _ => unheard.replace(failure),
        };
        drop(unheard);
        discard(later);
    }

    /// Calls `f`, whose panic is the scope's.
    #[inline]
    pub(super) fn guard<R>(&self, f: impl FnOnce() -> R) -> Option<R> {
        catch(f).map_err(|panic| self.keep(self.fail(panic))).ok()
    }

    pub(super) fn take_panic(&self) -> Option<TaskPanic> {
        self.unheard.lock().take().map(|failure| failure.panic)
    }

    pub(super) fn oldest_unstarted(&self) -> Option<Arc<dyn Child>> {
        let mut list = self.list.lock();
        loop {
            let child = list.children.get(list.started)?;
            if child.stage() == Stage::Unstarted {
                return Some(Arc::clone(child));
            }
            list.started += 1;
        }
    }

    /// An unfinished child, if there is one, chosen so that the last wait sleeps seldom.
    ///
    /// The wait goes in passes, each over the children that there were when it began. A pass starts
    /// with the newest, which is likely to finish last. It ignores later ones, or a task that keeps
    /// spawning would wake the owner with each.
    pub(super) fn next_to_await(&self) -> Option<Arc<dyn Child>> {
        let list = &mut *self.list.lock();
        let awaited = &list.children[..list.awaited];
        list.awaited = match awaited.iter().rposition(|child| !child.is_finished()) {
            Some(newest) => newest + 1,
            None => {
                let finished = list.children.extract_if(.., |child| child.is_finished());
                (list.finished).extend(finished.filter(|child| child.stage() != Stage::Spent));
                list.started = 0;
                list.children.len()
            }
        };
        list.children[..list.awaited].last().cloned()
    }

    /// Drops the results that leaked handles have left, once no child is unfinished. Says whether
    /// there were any, in which case their destructors may have spawned more children.
    pub(super) fn drop_results(&self) -> bool {
        let finished = mem::take(&mut self.list.lock().finished);
        finished.iter().for_each(|child| child.abandon(self));
        !finished.is_empty()
    }
}
