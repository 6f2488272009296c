//! Where threads and tasks wait at one side of a queue: for an element, or for a place.
//!
//! A wake-up carries nothing. The woken caller looks again, and a running caller may have got there
//! first. A waiter that has been passed over [`PASSES`] times makes a *claim* on as much as it needs,
//! which is what bounds barging.
//!
//! - L1. Whoever adds `k` elements or places notifies `k` waiters, and every claimant.
//! - L2. A caller with no claim leaves as many elements or places as are claimed. So a claimant that
//!   does not run holds back its own share, and no more.
//! - L3. The end of a claim notifies as many waiters as it held back.
//! - L4. A waiter that cannot look, because an inner lock is busy, notifies another.
//! - L5. A caller that needs several places waits among the claimants from the start, so that it
//!   never uses up the notification of one who could do with fewer.

#![forbid(unsafe_code)]

use std::mem::{self, ManuallyDrop};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use aqs::{Event, Listener};
use park::internal::fork;
use park::internal::shim::{AtomicU64, AtomicUsize};
use park::{Blocker, Wait, WaitError};

use super::look::{Look, Miss};

/// How often a waiter finds that others have been served before it makes a claim.
const PASSES: u8 = 3;

/// The bits of the claims' word that hold their sum. Those above say in which process they were made.
const SUM: u64 = (1 << 48) - 1;
/// A limit that keeps the sum from overflowing.
const LARGEST_CLAIM: usize = 1 << 16;

/// The calling process, as the claims' word has it. A forked child has lost the claimants.
fn process() -> u64 {
    (fork::generation() as u64).wrapping_mul(SUM + 1)
}

fn sum_of(claims: u64) -> u64 {
    match claims & !SUM == process() {
        true => claims & SUM,
        false => 0,
    }
}

pub(crate) struct Lobby {
    waiters: Event,
    claimants: Event,
    /// Zero if there are none.
    claims: AtomicU64,
    /// Whether the other side was running on another CPU when a task last had to wait here. It is only
    /// a hint, so loom need not see it.
    is_lively: AtomicBool,
}

impl Lobby {
    pub(super) const fn new() -> Self {
        Self {
            waiters: Event::new(),
            claimants: Event::new(),
            claims: AtomicU64::new(0),
            is_lively: AtomicBool::new(false),
        }
    }

    /// The event that announces each element or place, and a close.
    pub(crate) fn event(&self) -> &Event {
        &self.waiters
    }

    /// L1, for a change that was made under a lock which every registered look takes.
    #[inline]
    pub(super) fn notify_after_lock(&self, count: usize) {
        self.claimants.notify_relaxed(usize::MAX);
        self.waiters.notify_relaxed(count);
    }

    /// L1, for any change.
    pub(super) fn notify(&self, count: usize) {
        self.notify_claimants();
        self.waiters.notify(count);
    }

    pub(super) fn notify_claimants(&self) {
        self.claimants.notify_all();
    }

    /// Whether there are no claims, and nothing `else_in_the_way`, in one test.
    #[inline]
    pub(super) fn is_clear(&self, else_in_the_way: bool) -> bool {
        self.claims.load(Relaxed) | u64::from(else_in_the_way) == 0
    }

    #[inline]
    pub(super) fn is_lively(&self) -> bool {
        self.is_lively.load(Relaxed) && cfg!(not(aqs_loom))
    }

    #[inline]
    pub(super) fn set_lively(&self, is_lively: bool) {
        self.is_lively.store(is_lively, Relaxed);
    }

    /// How many elements or places `look` must leave (L2).
    #[inline]
    pub(super) fn kept_from(&self, look: Look<'_>) -> usize {
        match self.claims.load(Relaxed) {
            0 => 0,
            _ if look.is_barging => 0,
            claims => usize::try_from(sum_of(claims)).unwrap_or(usize::MAX),
        }
    }

    fn change_claims(&self, change: impl Fn(u64) -> u64) {
        let _ = self.claims.try_update(Relaxed, Relaxed, |claims| {
            Some(match change(sum_of(claims)) {
                0 => 0,
                sum => process() | sum.min(SUM),
            })
        });
    }

    /// The turn of a caller that needs `least` elements or places. `served` changes whenever a call
    /// at this side succeeds.
    #[inline]
    pub(super) fn turn<'a>(&'a self, served: &'a AtomicUsize, least: usize) -> Turn<'a> {
        Turn {
            lobby: self,
            served,
            least,
            seen: None,
            passes: 0,
            claimed_in: None,
        }
    }
}

/// How one waiting call stands. Dropping it ends its claim.
pub(crate) struct Turn<'a> {
    lobby: &'a Lobby,
    served: &'a AtomicUsize,
    least: usize,
    /// What `served` was at the last look.
    seen: Option<usize>,
    passes: u8,
    /// The process in which it made its claim, if it has.
    claimed_in: Option<u64>,
}

/// Why a waiter leaves the event that it has been waiting on.
enum Exit<R> {
    Ended(Result<R, Miss>),
    Claimed,
}

/// The terms of the next look that an event asks for. It registers the caller only after the first.
#[inline]
fn next<'a>(terms: &mut Look<'a>) -> Look<'a> {
    mem::replace(terms, terms.registered())
}

impl<'a> Turn<'a> {
    #[inline]
    fn event(&self) -> &'a Event {
        match self.claimed_in.is_some() || self.least > 1 {
            true => &self.lobby.claimants, // L5
            false => &self.lobby.waiters,
        }
    }

    fn share(&self) -> usize {
        self.least.min(LARGEST_CLAIM)
    }

    /// Makes one look. `None` means that the caller goes on waiting where it is.
    #[inline]
    fn step<R>(
        &mut self,
        mut terms: Look<'_>,
        look: &mut impl FnMut(Look<'_>) -> Result<R, Miss>,
    ) -> Option<Exit<R>> {
        terms.is_barging = self.claimed_in.is_some();
        match look(terms) {
            Err(Miss::Blocked) if self.claimed_in.is_some() => None,
            Err(Miss::Blocked) => self.count_pass().then_some(Exit::Claimed),
            Err(Miss::GaveUp(cause)) => {
                self.lobby.notify(1); // L4
                Some(Exit::Ended(Err(Miss::GaveUp(cause))))
            }
            outcome => Some(Exit::Ended(outcome)),
        }
    }

    /// Notes whether others were served since the last look, and says whether that led to a claim.
    #[inline]
    fn count_pass(&mut self) -> bool {
        let served = self.served.load(Relaxed);
        self.passes += u8::from(self.seen.replace(served).is_some_and(|seen| seen != served));
        if self.passes == PASSES {
            self.lobby.change_claims(|sum| sum + self.share() as u64);
            self.claimed_in = Some(process());
        }
        self.passes == PASSES
    }

    /// Blocks until `look` is no longer blocked, or until `wait`, which has started, is over.
    pub(super) fn block<R>(
        &mut self,
        wait: &Wait,
        mut look: impl FnMut(Look<'_>) -> Result<R, Miss>,
    ) -> Result<R, Miss> {
        loop {
            let mut terms = Look::new(wait);
            let event = self.event();
            let step = || match next(&mut terms) {
                // The first look can only save a wait, and it multiplies a model's executions.
                first if cfg!(aqs_loom) && !first.is_registered => None,
                terms => self.step(terms, &mut look),
            };
            match event.wait_with(*wait, step) {
                Ok(Exit::Ended(outcome)) => return outcome,
                Ok(Exit::Claimed) => {}
                // The claimant has had its chance.
                Err(WaitError::TimedOut) if !self.lobby.is_clear(false) => {
                    return look(terms.barging()).map_err(Miss::out_of_time);
                }
                Err(cause) => return Err(Miss::GaveUp(cause)),
            }
        }
    }
}

impl Drop for Turn<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.claimed_in.is_some_and(|then| then == process()) {
            let share = self.share();
            (self.lobby).change_claims(|sum| sum.saturating_sub(share as u64));
            self.lobby.notify(share); // L3
        }
    }
}

/// The wait of a task, from one poll to the next.
pub(crate) struct Visit<'a> {
    listener: Listener<'a>,
    /// None for a task that makes no claim.
    turn: Option<Turn<'a>>,
}

/// An optional visit whose drop costs one test if there is none, as there mostly is.
#[derive(Default)]
pub(crate) struct Pause<'a>(pub(crate) ManuallyDrop<Option<Visit<'a>>>);

impl Drop for Pause<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn end(visit: &mut Option<Visit<'_>>) {
            *visit = None;
        }

        if self.0.is_some() {
            end(&mut self.0);
        }
    }
}

impl<'a> Visit<'a> {
    #[inline]
    pub(crate) fn new(turn: Turn<'a>, name: Blocker) -> Self {
        Self {
            listener: turn.event().listener().on(name),
            turn: Some(turn),
        }
    }

    /// The wait of a task that never makes a claim.
    #[inline]
    pub(crate) fn without_turn(listener: Listener<'a>) -> Self {
        Self {
            listener,
            turn: None,
        }
    }

    /// Polls until `look` is no longer blocked. The only failure is [`Miss::Closed`].
    #[inline]
    pub(crate) fn poll(
        &mut self,
        cx: &mut Context<'_>,
        name: Blocker,
        mut look: impl FnMut(Look<'_>) -> Result<(), Miss>,
    ) -> Poll<Result<(), Miss>> {
        loop {
            let mut terms = Look::POLL;
            let step = || match &mut self.turn {
                Some(turn) => turn.step(next(&mut terms), &mut look),
                None => match look(next(&mut terms)) {
                    Err(Miss::Blocked) => None,
                    outcome => Some(Exit::Ended(outcome)),
                },
            };
            match ready!(self.listener.poll_with(cx, step)) {
                // The holder of an inner lock is not running, and the executor may have other work.
                Exit::Ended(Err(Miss::GaveUp(_))) => {
                    cx.waker().wake_by_ref();
                    return Poll::Pending;
                }
                Exit::Ended(outcome) => return Poll::Ready(outcome),
                Exit::Claimed => {
                    if let Some(turn) = &self.turn {
                        self.listener = turn.event().listener().on(name);
                    }
                }
            }
        }
    }
}
