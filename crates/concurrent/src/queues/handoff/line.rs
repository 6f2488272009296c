//! A line of waiting threads and tasks, each with a slot that a partner fills or empties.
//!
//! - L1. A waiter lives in its thread's stack frame or its task's box, and is in the line exactly
//!   until it is `done`. Meanwhile its fields belong to the holder of the lock around the line.
//! - L2. Setting `done` is the last that a partner does with a waiter, which may then vanish.
//! - L3. A waiter names its thread or its waker under the lock before it sleeps. So a partner
//!   either finds that and wakes it, or has set `done` before the waiter's last look.
//! - L4. A forked child empties any line that another thread was in, whose frame it may reuse. A task
//!   that was in that line becomes done when it next looks, with its slot untouched.
//! - L5. A waker is the caller's code, so it is never cloned, woken or dropped under the lock.

use std::mem;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Poll, Waker};

use locks::{Mutex, MutexGuard};
use park::internal::fork::{self, Repair};
use park::internal::shim::{AtomicBool, UnsafeCell};
use park::internal::{Sleeper, Spin, Wakeup, contain, current_for_waiting};
use park::{Thread, Wait, WaitError};

type Link<T> = Option<NonNull<Waiter<T>>>;

/// Aligned so that a small one is a single cache line, which it shares with nothing.
#[repr(align(64))]
struct Waiter<T> {
    fields: UnsafeCell<Fields<T>>,
    done: AtomicBool,
}

struct Fields<T> {
    slot: Option<T>,
    sleeper: Option<Whom>,
    ahead: Link<T>,
    behind: Link<T>,
}

/// Whom to wake.
enum Whom {
    Thread(Thread),
    Task(Waker),
}

impl<T> Waiter<T> {
    /// A function of its own, so that a debug build's copies of the element are gone before the wait.
    #[inline]
    fn new(slot: &mut Option<T>) -> Self {
        let (slot, sleeper, ahead, behind) = (slot.take(), None, None, None);
        Self {
            fields: UnsafeCell::new(Fields {
                slot,
                sleeper,
                ahead,
                behind,
            }),
            done: AtomicBool::new(false),
        }
    }
}

/// Where a newcomer joins the line.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    OldestFirst,
    NewestFirst,
}

/// The line, and whatever else its lock guards.
///
/// Waiters rely on finding their line under the lock where they joined it, so code that has one of
/// these must never move or replace it.
pub(super) struct Line<T, S> {
    first: Link<T>,
    last: Link<T>,
    pub(super) state: S,
}

// SAFETY: the holder of the lock moves elements in and out of the waiters (L1).
unsafe impl<T: Send, S: Send> Send for Line<T, S> {}

/// A served waiter that may be asleep. Dropping this wakes it, which is best done after unlocking,
/// and must be if it may be a task (L5).
pub(super) struct Served(Option<Whom>);

impl Drop for Served {
    #[inline]
    fn drop(&mut self) {
        match self.0.take() {
            Some(Whom::Thread(thread)) => Wakeup::post(&thread).deliver(),
            Some(Whom::Task(waker)) => Wakeup::task(waker).deliver(),
            None => {}
        }
    }
}

impl<T, S> Line<T, S> {
    pub(super) const fn new(state: S) -> Self {
        let (first, last) = (None, None);
        Self { first, last, state }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    fn contains(&mut self, waiter: NonNull<Waiter<T>>) -> bool {
        // SAFETY: the first waiter is in the line, and so is the one behind any that is.
        let behind = |line: &mut Self, ahead| unsafe { line.edit(ahead, |fields| fields.behind) };
        std::iter::successors(self.first, |&ahead| behind(self, ahead)).any(|other| other == waiter)
    }

    /// Lets the first waiter go, after lending its slot to `exchange`, which must not panic.
    #[inline]
    pub(super) fn serve(&mut self, exchange: impl FnOnce(&mut Option<T>)) -> Option<Served> {
        let waiter = self.first?;
        // SAFETY: the waiter is in the line (L1), and is not used after `done` is set (L2).
        unsafe {
            self.unlink(waiter);
            let sleeper = self.edit(waiter, |fields| {
                exchange(&mut fields.slot);
                fields.sleeper.take()
            });
            (*waiter.as_ptr()).done.store(true, Release);
            Some(Served(sleeper))
        }
    }

    /// Requires that `waiter` is in this line, or has just been unlinked and is not yet done.
    #[inline]
    unsafe fn edit<R>(
        &mut self,
        waiter: NonNull<Waiter<T>>,
        f: impl FnOnce(&mut Fields<T>) -> R,
    ) -> R {
        // SAFETY: L1.
        unsafe { waiter.as_ref().fields.with_mut(|fields| f(&mut *fields)) }
    }

    /// Makes `ahead` and `behind` neighbours. Requires that each is in this line, or is its end.
    #[inline]
    unsafe fn join(&mut self, ahead: Link<T>, behind: Link<T>) {
        // SAFETY: required of the caller.
        unsafe {
            match ahead {
                Some(waiter) => self.edit(waiter, |fields| fields.behind = behind),
                None => self.first = behind,
            }
            match behind {
                Some(waiter) => self.edit(waiter, |fields| fields.ahead = ahead),
                None => self.last = ahead,
            }
        }
    }

    /// Requires that `waiter` is new, and stays where it is until it is done.
    #[inline]
    unsafe fn link(&mut self, waiter: NonNull<Waiter<T>>, order: Order) {
        let (ahead, behind) = match order {
            Order::OldestFirst => (self.last, None),
            Order::NewestFirst => (None, self.first),
        };
        // SAFETY: the neighbours are in the line, and from now on so is the waiter.
        unsafe {
            self.join(ahead, Some(waiter));
            self.join(Some(waiter), behind);
        }
    }

    /// Requires that `waiter` is in this line.
    #[inline]
    unsafe fn unlink(&mut self, waiter: NonNull<Waiter<T>>) {
        // SAFETY: so are its neighbours.
        unsafe {
            let (ahead, behind) = self.edit(waiter, |fields| (fields.ahead, fields.behind));
            self.join(ahead, behind);
        }
    }

    /// Joins the line and unlocks it, until served or `wait` is over. What is in `slot` is on offer
    /// meanwhile, and what a partner has left there comes back in it. `joined` runs after the unlock.
    #[inline]
    pub(super) fn wait(
        mut line: MutexGuard<'_, Self>,
        order: Order,
        slot: &mut Option<T>,
        wait: Wait,
        joined: impl FnOnce(),
    ) -> Result<(), WaitError> {
        let waiter = Waiter::new(slot);
        // SAFETY: the stay takes the waiter out again, even on unwinding, before the waiter goes.
        unsafe { line.link(NonNull::from(&waiter), order) };
        let stay = Stay {
            lock: MutexGuard::mutex(&line),
            waiter: &waiter,
        };
        // Until it is unlocked, a child cannot use the line anyway.
        let outcome = fork::repairing(&Abandoned(stay.lock), || {
            drop(line);
            joined();
            let outcome = stay.wait(wait);
            drop(stay);
            outcome
        });
        // SAFETY: the waiter is out of the line, so its fields are this thread's again.
        (waiter.fields).with_mut(|fields| mem::swap(slot, unsafe { &mut (*fields).slot }));
        outcome
    }
}

/// A line as a forked child finds it (L4).
struct Abandoned<'a, T, S>(&'a Mutex<Line<T, S>>);

impl<T, S> Repair for Abandoned<'_, T, S> {
    unsafe fn repair(&self) {
        // SAFETY: the caller is the only thread, and is in no call on this queue.
        let line = unsafe { &mut *self.0.data_ptr() };
        (line.first, line.last) = (None, None);
    }
}

/// A waiter's time in the line.
struct Stay<'a, T, S> {
    lock: &'a Mutex<Line<T, S>>,
    waiter: &'a Waiter<T>,
}

impl<T, S> Stay<'_, T, S> {
    #[inline]
    fn is_done(&self) -> bool {
        self.waiter.done.load(Acquire)
    }

    #[inline]
    fn wait(&self, wait: Wait) -> Result<(), WaitError> {
        match Spin::watch().until(|| self.is_done()) {
            true => Ok(()),
            false => self.sleep(wait),
        }
    }

    /// Says whom to wake (L3).
    fn name(&self, whom: Whom) {
        let mut whom = Some(whom);
        let mut line = self.lock.lock();
        if !self.is_done() {
            // SAFETY: it is not done, so it is in the line (L1).
            unsafe {
                line.edit(self.waiter.into(), |fields| {
                    mem::swap(&mut fields.sleeper, &mut whom)
                })
            };
        }
        drop(line);
        contain(|| drop(whom)); // L5
    }

    #[cold]
    fn sleep(&self, wait: Wait) -> Result<(), WaitError> {
        self.name(Whom::Thread(current_for_waiting()));
        let mut sleeper = Sleeper::new();
        while !self.is_done() {
            // An interrupt that loses the race with a partner stays in the flag.
            if wait.is_over() && self.leave() {
                return Err(wait.check().err().unwrap_or(WaitError::TimedOut));
            }
            sleeper.sleep(&wait);
        }
        Ok(())
    }

    /// Leaves the line, unless a partner got there first.
    #[cold]
    fn leave(&self) -> bool {
        let mut line = self.lock.lock();
        let waiting = !self.is_done();
        if waiting {
            // SAFETY: it is in the line (L1), and `done` keeps it from being unlinked again.
            unsafe { line.unlink(self.waiter.into()) };
            self.waiter.done.store(true, Release);
        }
        waiting
    }
}

impl<T, S> Drop for Stay<'_, T, S> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_done() {
            self.leave();
        }
    }
}

/// A task's time in the line. If it is leaked, so is its waiter, which points back at nothing.
pub(super) struct BoxedStay<'a, T, S> {
    lock: &'a Mutex<Line<T, S>>,
    waiter: NonNull<Waiter<T>>,
    /// The process in which the waiter was last known to be in the line, or done.
    generation: usize,
}

// SAFETY: it shares the lock, and moves an element in and out of its waiter (L1).
unsafe impl<T: Send, S: Send> Send for BoxedStay<'_, T, S> {}
// SAFETY: a shared reference to it gives access to nothing.
unsafe impl<T: Send, S: Send> Sync for BoxedStay<'_, T, S> {}

impl<'a, T, S> BoxedStay<'a, T, S> {
    /// Joins the line with what is in `slot`, and unlocks it.
    pub(super) fn new(
        mut line: MutexGuard<'a, Line<T, S>>,
        order: Order,
        slot: &mut Option<T>,
    ) -> Self {
        let generation = fork::generation();
        let waiter = NonNull::from(Box::leak(Box::new(Waiter::new(slot))));
        // SAFETY: the box is freed only by `drop`, once the waiter is done.
        unsafe { line.link(waiter, order) };
        let lock = MutexGuard::mutex(&line);
        Self {
            lock,
            waiter,
            generation,
        }
    }

    fn stay(&mut self) -> Stay<'_, T, S> {
        // SAFETY: the box lives as long as `self`.
        let (lock, waiter) = (self.lock, unsafe { self.waiter.as_ref() });
        let has_forked = mem::replace(&mut self.generation, fork::generation()) != self.generation;
        if has_forked && !lock.lock().contains(self.waiter) {
            waiter.done.store(true, Release); // L4
        }
        Stay { lock, waiter }
    }

    /// Leaves the line, and gives what is in the waiter's slot.
    pub(super) fn withdraw(&mut self) -> Option<T> {
        drop(self.stay());
        match self.poll(Waker::noop()) {
            Poll::Ready(slot) => slot,
            Poll::Pending => None,
        }
    }

    /// Once the waiter is done, gives what is in its slot.
    pub(super) fn poll(&mut self, waker: &Waker) -> Poll<Option<T>> {
        let stay = mem::ManuallyDrop::new(self.stay());
        if !stay.is_done() {
            stay.name(Whom::Task(waker.clone()));
        }
        match stay.is_done() {
            // SAFETY: the waiter is out of the line, so its fields are this task's again.
            true => Poll::Ready(
                (stay.waiter.fields).with_mut(|fields| unsafe { (*fields).slot.take() }),
            ),
            false => Poll::Pending,
        }
    }
}

impl<T, S> Drop for BoxedStay<'_, T, S> {
    fn drop(&mut self) {
        drop(self.stay());
        // SAFETY: the waiter came from a box, and is done (L2).
        let waiter = unsafe { Box::from_raw(self.waiter.as_ptr()) };
        // SAFETY: so its fields are this task's again.
        let whom = (waiter.fields).with_mut(|fields| unsafe { (*fields).sleeper.take() });
        contain(|| drop(whom));
    }
}
