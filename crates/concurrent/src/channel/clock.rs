//! The queue under a timer's channel, which holds no values but makes one when its time has come.
//!
//! A look reads the clock, so a value is there from its very instant, and a timer that nobody waits
//! for costs no thread anything. Only a look that leaves a waiter behind asks the timer thread to ring.
//!
//! - K1. While anyone waits and a value is to come, an alarm is set for its time or an earlier one.
//! - K2. A ring wakes every waiter, so each looks again and sees to K1.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use aqs::Event;
use locks::Mutex;
use park::Wait;
use park::internal::{Alarm, Timer, revive_timer};

use crate::queues::{Call, Look, Miss};

pub(super) struct Clock<T> {
    dial: Arc<Dial>,
    /// Remembers that `T` is `Instant`. A clock that never has a value has none.
    value: Option<fn(Instant) -> T>,
}

struct Dial {
    state: Mutex<State>,
    period: Option<Duration>,
    event: Event,
}

struct State {
    /// When the next value comes, if one does.
    due: Option<Instant>,
    closed: bool,
    alarm: Option<Timer>,
}

impl Alarm for Dial {
    fn ring(self: Arc<Self>) {
        let _rung = self.state.lock().alarm.take();
        self.event.notify_all(); // K2
    }
}

impl State {
    fn has_value(&self) -> bool {
        self.due.is_some_and(|due| due <= Instant::now())
    }
}

impl Clock<Instant> {
    pub(super) fn new(due: Option<Instant>, period: Option<Duration>) -> Self {
        Self::over(due, period, Some(|instant| instant))
    }
}

impl<T> Clock<T> {
    pub(super) fn stopped() -> Self {
        Self::over(None, None, None)
    }

    fn over(
        due: Option<Instant>,
        period: Option<Duration>,
        value: Option<fn(Instant) -> T>,
    ) -> Self {
        let state = Mutex::new(State {
            due,
            closed: false,
            alarm: None,
        });
        let event = Event::new();
        let dial = Arc::new(Dial {
            state,
            period,
            event,
        });
        Self { dial, value }
    }

    pub(super) fn event(&self) -> &Event {
        &self.dial.event
    }

    pub(super) fn len(&self) -> usize {
        self.dial.state.lock().has_value().into()
    }

    pub(super) fn capacity(&self) -> usize {
        self.value.is_some().into()
    }

    pub(super) fn is_closed(&self) -> bool {
        self.dial.state.lock().closed
    }

    pub(super) fn seems_ready(&self) -> bool {
        (self.dial.state.try_lock()).is_none_or(|state| state.closed || state.has_value())
    }

    /// A value that has come stays, and no other comes.
    pub(super) fn close(&self) {
        let mut state = self.dial.state.lock();
        if !state.has_value() {
            state.due = None;
        }
        (state.closed, state.alarm) = (true, None);
        drop(state);
        self.dial.event.notify_all();
    }

    /// Makes a take, or a probe for one, if that needs no wait.
    pub(super) fn look(&self, call: &mut Call<'_, T>, look: Look<'_>) -> Result<(), Miss> {
        let mut state = look.enter(&self.dial.state)?;
        let unready = if state.closed {
            Miss::Closed
        } else {
            Miss::Blocked
        };
        let (due, value) = state.due.zip(self.value).ok_or(unready)?;
        let now = Instant::now();
        if now < due {
            if !self.dial.event.waiters().is_empty() {
                self.set_alarm(&mut state, due);
            }
            return Err(unready);
        }
        match call {
            Call::Take(slot) => **slot = Some(value(due)),
            Call::TakeMany(out, _) => out.push(value(due)),
            _ => return Ok(()),
        }
        // A reader that is a whole period late starts a new beat, and so sees no burst.
        state.due = (self.dial.period.filter(|_| !state.closed)).and_then(|period| {
            let on_beat = due.checked_add(period).filter(|&next| now < next);
            on_beat.or_else(|| now.checked_add(period))
        });
        Ok(())
    }

    /// K1
    fn set_alarm(&self, state: &mut State, due: Instant) {
        revive_timer();
        if state.alarm.is_none() {
            let dial: Weak<Dial> = Arc::downgrade(&self.dial);
            state.alarm = Some(Timer::start(due, dial).unwrap_or_else(|error| panic!("{error}")));
        }
    }

    /// Makes a take on the terms of `wait`.
    pub(super) fn block(&self, call: &mut Call<'_, T>, wait: Wait) -> Result<(), Miss> {
        let wait = wait.started();
        let look = || {
            Some(self.look(call, Look::new(&wait))).filter(|outcome| *outcome != Err(Miss::Blocked))
        };
        (self.dial.event.wait_with(wait, look)).map_err(Miss::GaveUp)?
    }
}
