//! The queue of a [`ScheduledThreadPool`](crate::ScheduledThreadPool).
//!
//! It is an ordered map, so a cancelled task leaves in logarithmic time and gives its memory back.
//! One idle thread, the leader, sleeps until the first task is due, and the others sleep untimed.
//!
//! - L1. Whenever the first task is due before the leader's alarm, or there is no leader, one idle
//!   thread has been notified to take the lead.
//! - L2. Once the queue is closed and empty, every idle thread has been notified.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use condvar::Condvar;
use locks::{Mutex, MutexGuard};
use park::internal::shim::{AtomicBool, AtomicU64};
use park::{ThreadId, Wait, WaitError};

use super::panic::{PanicHook, discard};
use super::queue::{Origin, TaskQueue};
use super::status::PoolState;
use super::tally::Tally;
use super::task::Task;
use crate::queues::TakeError;

/// Nanoseconds from 292 years before the queue was made. Times stop there, and 292 years after.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Time(u64);

impl Time {
    /// When the queue was made.
    const EPOCH: Self = Self(1 << 63);

    pub(super) fn after(self, delay: Duration) -> Self {
        Self(self.0.saturating_add(nanos(delay)))
    }

    /// The first multiple of `period` after this time that is not before `now`.
    pub(super) fn next_beat(self, period: Duration, now: Self) -> Self {
        let beats = nanos(now.since(self)).div_ceil(nanos(period)).max(1);
        Self(self.0.saturating_add(beats.saturating_mul(nanos(period))))
    }

    fn before(self, lead: Duration) -> Self {
        Self(self.0.saturating_sub(nanos(lead)))
    }

    fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }
}

fn nanos(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    OneShot,
    Periodic,
}

/// Which queued tasks outlive a plain shutdown.
#[derive(Clone, Copy, Debug)]
pub(super) struct AfterShutdown {
    pub(super) delayed: bool,
    pub(super) periodic: bool,
}

/// A task's place in the queue.
pub(super) struct TimerKey {
    pub(super) timers: Weak<Timers>,
    kind: Kind,
    /// Breaks ties in order of submission.
    serial: u64,
    /// Written under the queue's lock.
    due: AtomicU64,
    /// Guarded by the queue's lock. Running a rejected series must not get it into the queue.
    accepted: AtomicBool,
}

impl TimerKey {
    pub(super) fn due(&self) -> Time {
        Time(self.due.load(Relaxed))
    }

    /// Where a panic goes that the task's handle never returns. Only a series has such a hook,
    /// because nobody expects it to end.
    pub(super) fn unheard_hook(&self) -> Option<PanicHook> {
        let timers = self.timers.upgrade()?;
        (self.kind == Kind::Periodic).then(|| timers.on_panic.clone())
    }

    /// Takes a cancelled task out of the queue, if it is there.
    pub(super) fn withdraw(&self) {
        if let Some(timers) = self.timers.upgrade() {
            let mut state = timers.state.lock();
            let entry = state.queue.remove(&(self.due(), self.serial));
            if state.is_spent() {
                timers.changed.notify_all(); // L2
            }
            drop(state);
            timers.tally.remove(entry.iter().len());
            discard(entry);
        }
    }
}

struct State {
    queue: BTreeMap<(Time, u64), (Task, Kind)>,
    /// The leader, and when it will wake.
    alarm: Option<(ThreadId, Time)>,
    stage: PoolState,
    after_shutdown: AfterShutdown,
}

impl State {
    fn is_spent(&self) -> bool {
        self.stage != PoolState::Running && self.queue.is_empty()
    }

    /// When the first task is due, if no leader will be awake by then.
    fn unattended(&self) -> Option<Time> {
        let (&(due, _), _) = self.queue.first_key_value()?;
        (self.alarm.is_none_or(|(_, alarm)| due < alarm)).then_some(due)
    }
}

pub(super) struct Timers {
    state: Mutex<State>,
    changed: Condvar,
    epoch: Instant,
    serials: AtomicU64,
    on_panic: PanicHook,
    tally: Tally,
}

impl Timers {
    pub(super) fn new(after_shutdown: AfterShutdown, on_panic: PanicHook) -> Arc<Self> {
        Arc::new(Self {
            state: Mutex::new(State {
                queue: BTreeMap::new(),
                alarm: None,
                stage: PoolState::Running,
                after_shutdown,
            }),
            changed: Condvar::new(),
            epoch: Instant::now(),
            serials: AtomicU64::new(0),
            on_panic,
            tally: Tally::default(),
        })
    }

    pub(super) fn time_of(&self, instant: Instant) -> Time {
        match instant.checked_duration_since(self.epoch) {
            Some(delay) => Time::EPOCH.after(delay),
            None => Time::EPOCH.before(self.epoch - instant),
        }
    }

    pub(super) fn now(&self) -> Time {
        self.time_of(Instant::now())
    }

    pub(super) fn key(self: &Arc<Self>, due: Time, kind: Kind) -> TimerKey {
        TimerKey {
            timers: Arc::downgrade(self),
            kind,
            serial: self.serials.fetch_add(1, Relaxed),
            due: AtomicU64::new(due.0),
            accepted: AtomicBool::new(false),
        }
    }

    /// Queues a new task, or hands it back after shutdown. One with no key is due now.
    pub(super) fn insert(&self, task: Task, at: Option<&TimerKey>) -> Result<(), Task> {
        let kind = at.map_or(Kind::OneShot, |key| key.kind);
        let key = match at {
            Some(key) => (key.due(), key.serial),
            None => (self.now(), self.serials.fetch_add(1, Relaxed)),
        };
        let mut state = self.state.lock();
        if state.stage != PoolState::Running {
            return Err(task);
        }
        if let Some(key) = at {
            key.accepted.store(true, Relaxed);
        }
        state.queue.insert(key, (task, kind));
        self.unlock(state);
        Ok(())
    }

    /// Queues the next run of a periodic task, or hands it back if its series is over.
    pub(super) fn repeat(&self, task: Task, key: &TimerKey, due: Time) -> Result<(), Task> {
        let mut state = self.state.lock();
        let welcome = match state.stage {
            PoolState::Running => true,
            PoolState::Shutdown => state.after_shutdown.periodic,
            _ => false,
        };
        // A cancellation that this misses takes the lock later, and finds the task.
        if !welcome || !key.accepted.load(Relaxed) || task.is_cancelled() {
            return Err(task);
        }
        self.tally.add(1);
        key.due.store(due.0, Relaxed);
        (state.queue).insert((due, key.serial), (task, Kind::Periodic));
        self.unlock(state);
        Ok(())
    }

    /// Restores L1 and L2.
    fn unlock(&self, state: MutexGuard<'_, State>) {
        if state.is_spent() {
            self.changed.notify_all();
        } else if state.unattended().is_some() {
            self.changed.notify_one();
        }
    }

    fn pop_due(&self, state: &mut State) -> Option<Task> {
        let first = state.queue.first_entry()?;
        (first.key().0 <= self.now()).then(|| first.remove().0)
    }

    fn sleep(&self, state: &mut MutexGuard<'_, State>, mut wait: Wait) -> Result<(), WaitError> {
        let me = park::current_id();
        if let Some(due) = state.unattended() {
            state.alarm = Some((me, due));
            let alarm = self.epoch.checked_add(due.since(Time::EPOCH));
            wait = alarm.map_or(wait, |alarm| wait.no_later_than(alarm));
        }
        let woken = self.changed.wait_with(state, wait);
        state.alarm.take_if(|(leader, _)| *leader == me);
        woken
    }
}

impl TaskQueue for Arc<Timers> {
    const KIND: &'static str = "ScheduledThreadPool";

    fn origin(&self) -> Origin {
        Origin::Private
    }

    fn tally(&self) -> &Tally {
        &self.tally
    }

    fn poll(&self) -> Option<Task> {
        let mut state = self.state.lock();
        let task = self.pop_due(&mut state)?;
        self.unlock(state);
        Some(task)
    }

    fn take(&self, wait: Wait) -> Result<Task, TakeError> {
        let wait = wait.started();
        let mut state = self.state.lock();
        let mut timed_out = false;
        let taken = loop {
            if let Some(task) = self.pop_due(&mut state) {
                break Ok(task);
            } else if state.is_spent() {
                break Err(TakeError::Closed);
            } else if timed_out {
                break Err(TakeError::TimedOut);
            }
            match self.sleep(&mut state, wait) {
                Ok(()) => {}
                Err(WaitError::Interrupted) => break Err(TakeError::Interrupted),
                // The leader's alarm is not the caller's timeout.
                Err(WaitError::TimedOut) => match wait.check() {
                    Err(WaitError::Interrupted) => break Err(TakeError::Interrupted),
                    checked => timed_out = checked.is_err(),
                },
            }
        };
        self.unlock(state);
        taken
    }

    fn count(&self) -> usize {
        self.state.lock().queue.len()
    }

    fn close(&self) {
        let mut state = self.state.lock();
        if state.stage == PoolState::Running {
            state.stage = PoolState::Shutdown;
        }
        let (now, keep) = (self.now(), state.after_shutdown);
        let unwanted = state
            .queue
            .extract_if(.., |&(due, _), (_, kind)| match kind {
                Kind::OneShot => !keep.delayed && due > now,
                Kind::Periodic => !keep.periodic,
            });
        let unwanted: Vec<_> = unwanted.collect();
        self.unlock(state);
        let count = unwanted.len();
        discard(unwanted);
        self.tally.remove(count);
    }

    fn cancel_timers(&self) {
        self.state.lock().after_shutdown = AfterShutdown {
            delayed: false,
            periodic: false,
        };
        self.close();
    }

    fn halt(&self) -> Vec<Task> {
        let mut state = self.state.lock();
        state.stage = PoolState::Stop;
        let queue = mem::take(&mut state.queue);
        self.unlock(state);
        self.tally.remove(queue.len());
        queue.into_values().map(|(task, _)| task).collect()
    }
}
