//! What a task and its handle share.
//!
//! The state word holds three flags, and above them the id of the thread that is running the task.
//!
//! | Change | Made by | Allowed |
//! |---|---|---|
//! | Id set | The task, before each run | Until settled |
//! | Id cleared | A periodic task, after each run | Until settled |
//! | `AWAITED` set | A thread that is about to sleep, or a poll under the slot's lock | Until settled |
//! | `FINISHED` set | The task, once its result is in the slot | Until settled, and settles |
//! | `CANCELLED` set | The handle, or the task's destructor | Until settled, and settles |
//!
//! - P1. A settled word never changes, so the first outcome is final.
//! - P2. A canceller holds the slot's lock from before it settles until it has interrupted the
//!   runner, and a runner that finds itself cancelled takes that lock before it returns. So the
//!   interrupt has landed by the time that a pool's thread clears its flag for the next task.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::task::Waker;
use std::{mem, ptr};

use aqs::Event;
use locks::Mutex;
use park::internal::shim::AtomicU64;
use park::{Blocker, Wait, WaitError, find_thread};

use super::error::TaskError;
use super::panic::{PanicHook, TaskPanic, contain, discard};
use super::scoped::stint;
use super::timers::TimerKey;

const FINISHED: u64 = 1;
const CANCELLED: u64 = 2;
const AWAITED: u64 = 4;
const SETTLED: u64 = FINISHED | CANCELLED;
const ID_SHIFT: u32 = 3;

/// How a handle is polled.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Awaited {
    /// By its only user, whose latest waker is the one that matters.
    Owned,
    /// Through a reference, of which there may be any number.
    Shared,
}

/// The wakers of those who await a handle. A reference to a handle is a future with no room for a
/// listener, so they are kept here.
#[derive(Default)]
struct Wakers {
    first: Option<Waker>,
    /// By the two addresses that [`Waker::will_wake`] compares.
    #[expect(
        clippy::box_collection,
        reason = "every task has room for this, and few use it"
    )]
    others: Option<Box<BTreeMap<(usize, usize), Waker>>>,
}

impl Wakers {
    /// Returns those that are no longer needed, to be dropped with no lock held.
    fn add(&mut self, waker: Waker, how: Awaited) -> Self {
        let others = self.others.take_if(|_| how == Awaited::Owned);
        let first = match &self.first {
            Some(first) if how == Awaited::Shared && !first.will_wake(&waker) => {
                let key = (waker.data().addr(), ptr::from_ref(waker.vtable()).addr());
                self.others.get_or_insert_default().insert(key, waker)
            }
            _ => self.first.replace(waker),
        };
        Self { first, others }
    }

    fn into_iter(self) -> impl Iterator<Item = Waker> {
        let others = self.others.into_iter().flat_map(|map| map.into_values());
        self.first.into_iter().chain(others)
    }
}

/// What a cancellation does to a task that is running.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfRunning {
    Leave,
    Interrupt,
}

/// A panic, and the hook that gets it if the handle never returns it. The handle may outlive the
/// pool, so the hook is kept here.
struct Failure {
    panic: TaskPanic,
    unheard: Option<PanicHook>,
}

impl Failure {
    #[cold]
    fn new(panic: TaskPanic, key: Option<&TimerKey>) -> Box<Self> {
        let unheard = key.and_then(TimerKey::unheard_hook);
        Box::new(Self { panic, unheard })
    }
}

struct Slot<T> {
    result: Option<Result<T, Box<Failure>>>,
    wakers: Wakers,
}

pub(super) struct Promise<T> {
    state: AtomicU64,
    settled: Event,
    slot: Mutex<Slot<T>>,
    /// Where a scheduled task is queued.
    pub(super) key: Option<TimerKey>,
}

impl<T> Promise<T> {
    pub(super) fn is_settled(&self) -> bool {
        self.state.load(Acquire) & SETTLED != 0
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.state.load(Acquire) & CANCELLED != 0
    }

    /// Changes the word unless it has settled (P1), and returns what it was.
    #[inline]
    fn change(&self, f: impl Fn(u64) -> u64) -> Option<u64> {
        let change = |word| (word & SETTLED == 0).then(|| f(word));
        self.state.try_update(AcqRel, Acquire, change).ok()
    }

    /// Wakes every waiter, given the word from just before it settled.
    #[inline]
    fn announce(&self, word: u64) {
        if word & AWAITED != 0 {
            self.settled.notify_all();
            let wakers = mem::take(&mut self.slot.lock().wakers);
            (wakers.into_iter()).for_each(|waker| contain(|| waker.wake()));
        }
    }

    pub(super) fn cancel(&self, if_running: IfRunning) -> bool {
        if self.is_settled() {
            return false;
        }
        let slot = self.slot.lock(); // P2
        let Some(word) = self.change(|word| word | CANCELLED) else {
            return false;
        };
        if if_running == IfRunning::Interrupt
            && let Some(runner) = NonZeroU64::new(word >> ID_SHIFT).and_then(find_thread)
        {
            stint::interrupt([&runner], slot);
        } else {
            drop(slot);
        }
        // Before a waker runs, because it may drop the pool and so wait for the queue to empty.
        if let Some(key) = &self.key {
            key.withdraw();
        }
        self.announce(word);
        true
    }

    /// Waits until the word settles. If it has, an interrupt goes unnoticed.
    pub(super) fn wait(&self, wait: Wait) -> Result<(), WaitError> {
        if self.is_settled() {
            return Ok(());
        }
        let wait = wait.started().on(Blocker::new("TaskHandle", self));
        wait.check_interrupt()?;
        // Queueing writes to the line that the runner needs, so a short task is only watched.
        if wait.watch(|| self.is_settled()) || self.change(|word| word | AWAITED).is_none() {
            return Ok(());
        }
        (self.settled).wait_with(wait, || self.is_settled().then_some(()))
    }

    /// Arranges for `waker` to be woken, and returns true, unless the word has settled.
    pub(super) fn subscribe(&self, waker: &Waker, how: Awaited) -> bool {
        if self.is_settled() {
            return false;
        }
        let waker = waker.clone();
        let mut slot = self.slot.lock();
        if self.change(|word| word | AWAITED).is_none() {
            return false;
        }
        let spare = slot.wakers.add(waker, how);
        drop(slot);
        discard(spare.into_iter());
        true
    }

    /// Lets go of the wakers, each of which may keep a whole async task alive.
    pub(super) fn unsubscribe(&self) {
        if self.state.load(Acquire) & (AWAITED | SETTLED) == AWAITED {
            let wakers = mem::take(&mut self.slot.lock().wakers);
            discard(wakers.into_iter());
        }
    }

    /// Moves the outcome out of a settled promise.
    pub(super) fn take(&self) -> Result<T, TaskError> {
        if self.is_cancelled() {
            return Err(TaskError::Cancelled);
        }
        let result = self.slot.lock().result.take();
        result
            .ok_or(TaskError::AlreadyTaken)?
            .map_err(|failure| TaskError::Panicked(failure.panic))
    }
}

impl<T> Drop for Promise<T> {
    #[inline]
    fn drop(&mut self) {
        dispose(self.slot.get_mut().result.take());
    }
}

/// Drops a result that nobody will take.
#[inline]
fn dispose<T>(result: Option<Result<T, Box<Failure>>>) {
    if let Some(Err(failure)) = result
        && let Some(hook) = failure.unheard
    {
        hook.report(failure.panic);
    }
}

/// The task's side of a promise. There is only one, and dropping it settles the promise.
pub(super) struct Runner<T>(Arc<Promise<T>>);

impl<T> Runner<T> {
    pub(super) fn new(key: Option<TimerKey>) -> Self {
        Self(Arc::new(Promise {
            state: AtomicU64::new(0),
            settled: Event::new(),
            slot: Mutex::new(Slot {
                result: None,
                wakers: Wakers::default(),
            }),
            key,
        }))
    }

    pub(super) fn promise(&self) -> &Arc<Promise<T>> {
        &self.0
    }

    /// Makes the calling thread the runner, unless the task is cancelled.
    pub(super) fn begin(&self) -> bool {
        let id = park::current_id().as_u64().get();
        self.0.change(|word| word | id << ID_SHIFT).is_some()
    }

    /// Ends a run that has no result, and says whether there may be another.
    pub(super) fn suspend(&self) -> bool {
        let live = self.0.change(|word| word & AWAITED).is_some();
        if !live {
            drop(self.0.slot.lock()); // P2
        }
        live
    }

    pub(super) fn finish(&self, result: Result<T, TaskPanic>) {
        let Promise { slot, key, .. } = &*self.0;
        let result = result.map_err(|panic| Failure::new(panic, key.as_ref()));
        slot.lock().result = Some(result);
        if let Some(word) = self.0.change(|word| word | FINISHED) {
            self.0.announce(word);
        } else {
            let unwanted = slot.lock().result.take(); // P2
            dispose(unwanted);
        }
    }
}

impl<T> Drop for Runner<T> {
    fn drop(&mut self) {
        self.0.cancel(IfRunning::Leave);
    }
}
