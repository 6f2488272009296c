//! The threads and tasks that a token wakes.

#![forbid(unsafe_code)]

use std::task::{Context, Poll};

use crate::blocker::Blocker;
use crate::error::WaitError;
use crate::guarded::Guarded;
use crate::parker::Signal;
use crate::thread::current_for_waiting;
use crate::wait::Wait;
use crate::wake::{Sleeper, contain};

type Wake = Box<dyn FnOnce() + Send>;

pub(super) struct RawEvent(Guarded<Vec<(usize, Wake)>>);

pub(super) struct Listener<'a>(&'a RawEvent, Box<u8>);

impl RawEvent {
    pub(super) const fn new() -> Self {
        Self(Guarded::new(Vec::new()))
    }

    pub(super) fn notify_all(&self) {
        self.0
            .with(std::mem::take)
            .into_iter()
            .for_each(|(_, wake)| contain(wake));
    }

    pub(super) fn listener(&self) -> Listener<'_> {
        Listener(self, Box::new(0))
    }

    pub(super) fn watching<R>(&self, f: impl FnOnce() -> R) -> R {
        let (listener, me) = (self.listener(), current_for_waiting());
        listener.set(Some(Box::new(move || me.parker().raise(Signal::WAKE))));
        f()
    }

    pub(super) fn wait_with<R>(
        &self,
        wait: Wait,
        look: impl Fn() -> Option<R>,
    ) -> Result<R, WaitError> {
        let (wait, mut sleeper) = (wait.started(), Sleeper::new());
        self.watching(|| {
            loop {
                if let Some(found) = look() {
                    return Ok(found);
                }
                wait.check()?;
                sleeper.sleep(&wait);
            }
        })
    }
}

impl Listener<'_> {
    fn set(&self, wake: Option<Wake>) {
        let key = (&raw const *self.1).addr();
        let _old = self.0.0.with(|all| {
            let old = all
                .iter()
                .position(|entry| entry.0 == key)
                .map(|at| all.swap_remove(at));
            all.extend(wake.map(|wake| (key, wake)));
            old
        });
    }

    pub(super) fn on(self, _: Blocker) -> Self {
        self
    }

    pub(super) fn poll_with<R>(
        &mut self,
        cx: &Context<'_>,
        look: impl Fn() -> Option<R>,
    ) -> Poll<R> {
        let waker = cx.waker().clone();
        self.set(Some(Box::new(|| waker.wake())));
        look().map_or(Poll::Pending, Poll::Ready)
    }
}

impl Drop for Listener<'_> {
    fn drop(&mut self) {
        self.set(None);
    }
}
