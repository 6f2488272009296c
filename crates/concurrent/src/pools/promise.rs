//! What a task and its handle share.
//!
//! The state word holds four flags, and above them the id of the thread that is running the task.
//!
//! | Change | Made by | Allowed |
//! |---|---|---|
//! | Id set | The task, before each run | Until settled |
//! | Id cleared | A periodic task, after each run | Until settled |
//! | `AWAITED` set | A poll, once its waker is in the slot | Until settled |
//! | `FINISHED` set | The task, once its result is in the slot | Until settled, and settles |
//! | `CANCELLED` set | The handle, or the task's destructor | Until settled, and settles |
//! | `INTERRUPTED` set | The handle, when it cancels with an interrupt | With `CANCELLED` |
//!
//! - P1. A settled word never changes, so the first outcome is final.
//! - P2. A canceller holds the slot's lock from before it settles until it has interrupted the
//!   runner, and a runner that finds itself cancelled takes that lock before it returns. So the
//!   interrupt has landed by the time that a pool's thread clears its flag for the next task.

#![forbid(unsafe_code)]

use std::num::NonZeroU64;
use std::sync::Arc;
use std::task::Waker;

use aqs::{Context, Fairness, Policy, Shared, Synchronizer};
use locks::Mutex;
use park::find_thread;
use park::{Wait, WaitError};

use super::error::TaskError;
use super::panic::{PanicHook, TaskPanic, catch, contain};
use super::running;
use super::timers::TimerKey;

const FINISHED: u64 = 1;
const CANCELLED: u64 = 2;
const AWAITED: u64 = 4;
const INTERRUPTED: u64 = 8;
const SETTLED: u64 = FINISHED | CANCELLED;
const ID_SHIFT: u32 = 4;

/// Opens for everyone when the word settles.
struct Outcome;

impl Policy for Outcome {
    type State = u64;

    const KIND: &'static str = "TaskHandle";

    fn fairness(&self) -> Fairness {
        Fairness::Fair
    }

    fn try_acquire_shared(&self, cx: &Context<'_, u64>, _: u64) -> Shared {
        match cx.get() & SETTLED {
            0 => Shared::Failed,
            _ => Shared::Acquired { more: true },
        }
    }

    #[inline]
    fn try_release_shared(&self, cx: &Context<'_, u64>, outcome: u64) -> bool {
        change_unsettled(cx, |word| word | outcome)
    }
}

#[inline]
fn change_unsettled(cx: &Context<'_, u64>, f: impl Fn(u64) -> u64) -> bool {
    cx.update(|word| (word & SETTLED == 0).then(|| f(word)))
        .is_ok()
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
    waker: Option<Waker>,
}

pub(super) struct Promise<T> {
    sync: Synchronizer<Outcome>,
    slot: Mutex<Slot<T>>,
    /// Where a scheduled task is queued.
    pub(super) key: Option<TimerKey>,
}

impl<T> Promise<T> {
    pub(super) fn is_settled(&self) -> bool {
        self.sync.state() & SETTLED != 0
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.sync.state() & CANCELLED != 0
    }

    fn change(&self, f: impl Fn(u64) -> u64) -> bool {
        self.sync.with_state(|cx| change_unsettled(cx, f))
    }

    pub(super) fn cancel(&self, if_running: IfRunning) -> bool {
        if self.is_settled() {
            return false;
        }
        let mut slot = self.slot.lock(); // P2
        let outcome = match if_running {
            IfRunning::Leave => CANCELLED,
            IfRunning::Interrupt => CANCELLED | INTERRUPTED,
        };
        if !self.sync.release_shared(outcome) {
            return false;
        }
        if if_running == IfRunning::Interrupt
            && let Some(id) = NonZeroU64::new(self.sync.state() >> ID_SHIFT)
            && let Some(runner) = find_thread(id)
        {
            runner.interrupt();
        }
        let waker = slot.waker.take();
        drop(slot);
        // Before the waker runs, because it may drop the pool and so wait for the queue to empty.
        if let Some(key) = &self.key {
            key.withdraw();
        }
        wake(waker);
        true
    }

    /// Waits until the word settles. If it has, an interrupt goes unnoticed.
    pub(super) fn wait(&self, wait: Wait) -> Result<(), WaitError> {
        if self.is_settled() {
            return Ok(());
        }
        let wait = wait.started();
        wait.check()?;
        // Queueing writes to the line that the runner needs, so a short task is only watched.
        if wait.watch(|| self.is_settled()) {
            return Ok(());
        }
        self.sync.acquire_shared_with(0, wait)
    }

    /// Arranges for `waker` to be woken, and returns true, unless the word has settled.
    pub(super) fn subscribe(&self, waker: &Waker) -> bool {
        if self.is_settled() {
            return false;
        }
        let mut spare = Some(waker.clone());
        let mut slot = self.slot.lock();
        let pending = self.change(|word| word | AWAITED);
        if pending {
            std::mem::swap(&mut slot.waker, &mut spare);
        }
        drop(slot);
        pending
    }

    /// Lets go of the waker, which may keep a whole async task alive.
    pub(super) fn unsubscribe(&self) {
        if self.sync.state() & (AWAITED | SETTLED) == AWAITED {
            let waker = self.slot.lock().waker.take();
            drop(waker);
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

fn wake(waker: Option<Waker>) {
    if let Some(waker) = waker {
        contain(|| waker.wake());
    }
}

/// The task's side of a promise. There is only one, and dropping it settles the promise.
pub(super) struct Runner<T>(Arc<Promise<T>>);

impl<T> Runner<T> {
    pub(super) fn new(key: Option<TimerKey>) -> Self {
        Self(Arc::new(Promise {
            sync: Synchronizer::new(Outcome, 0),
            slot: Mutex::new(Slot {
                result: None,
                waker: None,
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
        self.0.change(|word| word | id << ID_SHIFT)
    }

    /// Calls the task's closure, after [`begin`](Self::begin).
    pub(super) fn call<R>(&self, f: impl FnOnce() -> R) -> Result<R, TaskPanic> {
        let was_interrupted = || {
            let _interrupt_has_landed = self.0.slot.lock(); // P2
            self.0.sync.state() & INTERRUPTED != 0
        };
        running::task(&was_interrupted, || catch(f))
    }

    /// Ends a run that has no result, and says whether there may be another.
    pub(super) fn suspend(&self) -> bool {
        let live = self.0.change(|word| word & AWAITED);
        if !live {
            drop(self.0.slot.lock()); // P2
        }
        live
    }

    pub(super) fn finish(&self, result: Result<T, TaskPanic>) {
        let Promise { sync, slot, key } = &*self.0;
        let result = result.map_err(|panic| Failure::new(panic, key.as_ref()));
        slot.lock().result = Some(result);
        if !sync.release_shared(FINISHED) {
            let unwanted = slot.lock().result.take(); // P2
            dispose(unwanted);
        } else if sync.state() & AWAITED != 0 {
            let waker = slot.lock().waker.take();
            wake(waker);
        }
    }
}

impl<T> Drop for Runner<T> {
    fn drop(&mut self) {
        self.0.cancel(IfRunning::Leave);
    }
}
