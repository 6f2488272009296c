//! The timer thread, which serves the deadlines of tokens and async sleeps.
//!
//! The thread that minds the wheel is the *keeper*. It starts when there is an entry and no keeper,
//! and ends when the wheel has been empty for [`LINGER`]. Before it runs code that may be slow it
//! gives up its post, and starts another thread if there are entries. Whichever of the two then finds
//! the post taken ends.
//!
//! - T1. While the wheel has entries, there is a keeper or a thread on its way to become one.
//! - T2. The keeper sleeps past no entry's time: whoever adds an earlier entry wakes it.

use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::task::Waker;
use std::time::{Duration, Instant};

use super::wheel::{Entry, Wheel};
use crate::blocker::Blocker;
use crate::guarded::{Guarded, TIMER};
use crate::parker::Signal;
use crate::registry;
use crate::thread::{Thread, current, current_for_waiting};
use crate::wait::Wait;
use crate::wake::{Sleeper, contain};

/// A tick is 2 to this power nanoseconds: 16 us, well under the slack that a system gives a sleep.
const TICK: u32 = 14;
/// Some thousand times what it costs to start the thread again.
const LINGER: Duration = Duration::from_millis(100);

static STATE: Guarded<State, TIMER> = Guarded::new(State {
    wheel: Wheel::new(),
    origin: None,
    staff: Staff::NONE,
});
/// The fork generation to which the staff belongs. It changes only under the lock.
static STAFFED_IN: AtomicUsize = AtomicUsize::new(0);

/// What a [`Timer`] calls.
pub trait Alarm: Send + Sync {
    /// Called once, on the timer thread, with no lock held. Every other deadline waits meanwhile.
    fn ring(self: Arc<Self>);
}

pub(super) enum Action {
    Wake(Waker),
    Ring(Weak<dyn Alarm>),
}

struct State {
    wheel: Wheel<Action>,
    /// The instant of tick zero.
    origin: Option<Instant>,
    staff: Staff,
}

struct Staff {
    keeper: Option<Keeper>,
    /// Threads that are known to have been started, less those that have arrived.
    coming: isize,
    /// Threads that have given up the post to run slow code, and will come back.
    away: usize,
}

impl Staff {
    const NONE: Self = Self {
        keeper: None,
        coming: 0,
        away: 0,
    };
}

struct Keeper {
    thread: Thread,
    /// The tick by which it will look at the wheel again.
    wakes_at: u64,
    /// Whether it last saw the wheel empty, and will end if that is still so when it wakes.
    lingers: bool,
}

enum Step {
    Do(Action),
    Sleep(Wait),
    End,
}

impl State {
    /// The tick in which `instant` lies.
    fn tick(&mut self, instant: Instant) -> u64 {
        let since =
            instant.saturating_duration_since(*self.origin.get_or_insert_with(Instant::now));
        u64::try_from(since.as_nanos() >> TICK).unwrap_or(u64::MAX)
    }

    fn wait_until(&self, tick: u64) -> Wait {
        let since = Duration::from_nanos_u128(u128::from(tick) << TICK);
        let deadline = self.origin.and_then(|origin| origin.checked_add(since));
        deadline.map_or(Wait::forever(), Wait::deadline)
    }

    /// Whether a thread must be started (T1).
    fn is_unattended(&mut self) -> bool {
        let generation = registry::generation();
        if STAFFED_IN.load(Relaxed) != generation {
            STAFFED_IN.store(generation, Relaxed);
            self.staff = Staff::NONE;
        }
        self.staff.keeper.is_none() && self.staff.coming <= 0 && !self.wheel.is_empty()
    }

    /// The keeper, if it must be woken to look at the wheel by `tick`.
    fn keeper_to_wake(&mut self, tick: u64) -> Option<Thread> {
        let keeper = self
            .staff
            .keeper
            .as_mut()
            .filter(|keeper| tick < keeper.wakes_at)?;
        keeper.wakes_at = 0;
        Some(keeper.thread.clone())
    }

    fn step(&mut self, me: &Thread, now: Instant) -> Step {
        let tick = self.tick(now);
        let linger_end = self.tick(now + LINGER);
        let keeper = self.staff.keeper.get_or_insert_with(|| Keeper {
            thread: me.clone(),
            wakes_at: 0,
            lingers: false,
        });
        if keeper.thread != *me {
            return Step::End;
        }
        if let Some(action) = self.wheel.pop_due(tick) {
            (keeper.wakes_at, keeper.lingers) = (0, false);
            return Step::Do(action);
        }
        match self.wheel.next_time() {
            Some(next) => (keeper.wakes_at, keeper.lingers) = (next, false),
            None if keeper.lingers && (1..=tick).contains(&keeper.wakes_at) => {
                self.staff.keeper = None;
                return Step::End;
            }
            None => (keeper.wakes_at, keeper.lingers) = (linger_end, true),
        }
        let wakes_at = keeper.wakes_at;
        Step::Sleep(self.wait_until(wakes_at))
    }
}

fn wake(keeper: Option<Thread>) {
    if let Some(keeper) = keeper {
        keeper.parker().raise(Signal::WAKE);
    }
}

fn keep() {
    let me = current();
    STATE.with(|state| state.staff.coming -= 1);
    loop {
        let now = Instant::now();
        match STATE.with(|state| state.step(&me, now)) {
            Step::Do(Action::Wake(waker)) => contain(|| waker.wake()),
            Step::Do(Action::Ring(alarm)) => contain(|| alarm.upgrade().map_or((), Alarm::ring)),
            Step::Sleep(wait) => Sleeper::new().sleep(&wait.on(Blocker::new("timer", &STATE))),
            Step::End => return,
        }
    }
}

/// Starts a thread. It counts as coming only once it exists, so nobody relies on a start that fails.
#[cold]
fn start_thread() -> io::Result<()> {
    match std::thread::Builder::new()
        .name("aqs-timer".into())
        .spawn(keep)
    {
        Ok(_) => STATE.with(|state| state.staff.coming += 1),
        Err(_) if STATE.with(|state| state.staff.away > 0 || !state.is_unattended()) => {}
        Err(error) => {
            let message = format!("the timer thread cannot start: {error}");
            return Err(io::Error::new(error.kind(), message));
        }
    }
    Ok(())
}

/// Runs code that may be slow, inside [`Alarm::ring`], while another thread minds the wheel.
pub(crate) fn away_from_post(slow: impl FnOnce()) {
    let me = current_for_waiting();
    let is_unattended = STATE.with(|state| {
        state.staff.keeper.take_if(|keeper| keeper.thread == me);
        state.staff.away += 1;
        state.is_unattended()
    });
    if is_unattended {
        // Without another thread, the entries wait for this one.
        let _ = start_thread();
    }
    contain(slow);
    // A fork in `slow` has reset the count.
    STATE.with(|state| state.staff.away = state.staff.away.saturating_sub(1));
}

/// Starts the timer thread again in a forked child that has inherited entries. Elsewhere this is two
/// loads.
#[inline]
pub fn revive_timer() {
    #[cold]
    fn revive() {
        if STATE.with(State::is_unattended) && start_thread().is_err() {
            // The next caller tries again.
            STATE.with(|state| {
                if state.is_unattended() {
                    STAFFED_IN.store(usize::MAX, Relaxed);
                }
            });
        }
    }

    if STAFFED_IN.load(Relaxed) != registry::generation() {
        revive();
    }
}

/// An entry in the timer's wheel. Dropping it takes it out, but does not wait for an alarm that is
/// ringing.
pub struct Timer {
    /// Never shared. Unlike a `Box`, an `Arc` lets the wheel point into it while it moves.
    entry: Arc<Entry<Action>>,
    when: u64,
}

impl Timer {
    /// Has `alarm` ring at `deadline` or soon after, if it still exists. Under loom it never rings.
    ///
    /// # Errors
    ///
    /// Fails if the timer thread is not running and cannot start.
    pub fn start(deadline: Instant, alarm: Weak<dyn Alarm>) -> io::Result<Self> {
        Self::with_action(deadline, Action::Ring(alarm))
    }

    pub(super) fn with_action(deadline: Instant, action: Action) -> io::Result<Self> {
        let entry = Arc::new(Entry::new());
        if cfg!(aqs_loom) {
            return Ok(Self { entry, when: 0 });
        }
        crate::slot::hook_process();
        let (when, is_unattended, keeper) = STATE.with(|state| {
            // The next tick, so as never to be early.
            let when = state.tick(deadline).saturating_add(1);
            // SAFETY: the entry is new, and `drop` takes it out.
            let when = unsafe { state.wheel.insert(&entry, when, action) };
            (when, state.is_unattended(), state.keeper_to_wake(when))
        });
        let timer = Self { entry, when };
        wake(keeper); // T2
        if is_unattended {
            start_thread()?;
        }
        Ok(timer)
    }

    /// Changes what the timer will do, and returns false if it has done that already.
    pub(super) fn replace(&self, action: Action) -> bool {
        // Whichever action is left over is dropped outside the lock.
        let (is_pending, _left_over) = STATE.with(|state| {
            // SAFETY: `when` is the entry's time, and `drop` takes the entry out.
            unsafe {
                let Some(old) = state.wheel.remove(&self.entry, self.when) else {
                    return (false, action);
                };
                state.wheel.insert(&self.entry, self.when, action);
                (true, old)
            }
        });
        is_pending || cfg!(aqs_loom)
    }

    pub(crate) fn is_before(&self, other: &Self) -> bool {
        self.when < other.when
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        if cfg!(aqs_loom) {
            return;
        }
        let (_action, keeper) = STATE.with(|state| {
            // SAFETY: `when` is the entry's time.
            let action = unsafe { state.wheel.remove(&self.entry, self.when) };
            // The keeper must not stay for as long as it meant to sleep.
            let is_idle = state.wheel.is_empty()
                && (state.staff.keeper.as_ref()).is_some_and(|keeper| !keeper.lingers);
            (
                action,
                if is_idle {
                    state.keeper_to_wake(0)
                } else {
                    None
                },
            )
        });
        wake(keeper);
    }
}

impl std::fmt::Debug for Timer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Timer").finish_non_exhaustive()
    }
}
