//! A line of waiters, each with a slot that a partner reads or writes before it lets the waiter go.
//!
//! It stands on a plain chain rather than on a `waiting` queue, so that a waiter and a small slot are
//! one cache line. A hand-off then moves only those and the line, and is nearly twice as fast.
//!
//! - L1. While a waiter is in the chain, its slot and its wake-up belong to the holder of the lock.
//! - L2. Whoever takes a waiter out then sets `done`, after which it may vanish. A waiter that finds
//!   itself out waits for that.
//! - L3. A waiter leaves its wake-up under the lock before it sleeps. So a partner either finds that,
//!   or has taken the waiter out first.
//! - L4. A forked child empties any line that another thread was using, and begins a new epoch. A task
//!   of an earlier epoch is out, with its slot as it was.
//! - L5. A waker is the caller's code, so it is never cloned, woken or dropped under the lock.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::task::{Poll, Waker};
use std::{fmt, mem};

use crate::chain::{Chain, Link};
use crate::error::WaitError;
use crate::idle::Idle;
use crate::repair::Repair;
use crate::spin::{Relax, Spin};
use crate::thread::current_for_waiting;
use crate::wait::Wait;
use crate::wake::{Sleeper, Wakeup, contain};
use crate::{fork, shim};

/// Which waiter a partner tries first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// The one that has waited longest.
    OldestFirst,
    /// The one that came last.
    NewestFirst,
}

/// A slot that can stand in a [`Line`].
#[repr(C, align(64))]
pub struct Waiter<T> {
    link: Link<NonNull<Self>>,
    done: shim::AtomicBool,
    /// Whether there is a wake-up, which lies in another cache line.
    sleeps: bool,
    slot: T,
    wakeup: Wakeup,
}

impl<T> Waiter<T> {
    /// A waiter that is in no line.
    #[inline]
    pub fn new(slot: T) -> Self {
        Self {
            link: Link::new(),
            done: shim::AtomicBool::new(false),
            sleeps: false,
            slot,
            wakeup: Wakeup::default(),
        }
    }
}

impl<T> Deref for Waiter<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.slot
    }
}

impl<T> DerefMut for Waiter<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.slot
    }
}

/// Threads and tasks that wait for a partner, each with a slot of type `T`.
///
/// Its lock is hidden from loom, so the closures that run under it must not touch the shim. The lock's
/// flag shares a word with the other small fields, so that two of these and a mutex fit a cache line.
pub struct Line<T> {
    chain: UnsafeCell<Chain<NonNull<Waiter<T>>>>,
    locked: AtomicBool,
    is_occupied: AtomicBool,
    epoch: AtomicU32,
    /// Shows loom that two uses of the line conflict, so that it tries them in both orders.
    #[cfg(aqs_loom)]
    uses: shim::AtomicU32,
}

// SAFETY: slots go in and come out, and no thread shares one with another (L1).
unsafe impl<T: Send> Send for Line<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Line<T> {}
// Every thread leaves before its frame unwinds.
impl<T> std::panic::UnwindSafe for Line<T> {}
impl<T> std::panic::RefUnwindSafe for Line<T> {}

impl<T> Repair for Line<T> {
    unsafe fn repair(&self) {
        // SAFETY: the caller is the only thread, and is in no call on this line.
        unsafe { self.chain.get().write(Chain::new()) };
        self.locked.store(false, Relaxed);
        self.is_occupied.store(false, Relaxed);
        self.epoch.fetch_add(1, Relaxed); // L4
    }
}

impl<T> Default for Line<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Line<T> {
    /// A line with nobody in it.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            chain: UnsafeCell::new(Chain::new()),
            locked: AtomicBool::new(false),
            is_occupied: AtomicBool::new(false),
            epoch: AtomicU32::new(0),
            #[cfg(aqs_loom)]
            uses: shim::AtomicU32::new(0),
        }
    }

    /// Whether nobody waits. This is one load, with no ordering.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        #[cfg(aqs_loom)]
        self.uses.fetch_add(1, Relaxed);
        !self.is_occupied.load(Relaxed)
    }

    /// Runs `f` under the lock. The caller must be repairing the line.
    #[inline]
    fn locked<R>(&self, f: impl FnOnce(&mut Chain<NonNull<Waiter<T>>>) -> R) -> R {
        #[cfg(aqs_loom)]
        self.uses.fetch_add(1, Relaxed);
        let _unlock = crate::spin_lock::hold(&self.locked);
        // SAFETY: this thread holds the lock.
        let chain = unsafe { &mut *self.chain.get() };
        let outcome = f(chain);
        self.is_occupied.store(!chain.is_empty(), Relaxed);
        outcome
    }

    /// Offers the waiters' slots to `accept`, under the line's lock, until that gives something.
    #[inline]
    pub fn find<R>(&self, order: Order, mut accept: impl FnMut(&mut T) -> Option<R>) -> Option<R> {
        // SAFETY: L1.
        let mut accept =
            |waiter: NonNull<Waiter<T>>| accept(unsafe { &mut (*waiter.as_ptr()).slot });
        if self.is_empty() {
            return None;
        }
        fork::repairing(self, || {
            self.locked(|chain| {
                chain
                    .values(order == Order::NewestFirst)
                    .find_map(&mut accept)
            })
        })
    }

    /// Like [`find`](Self::find), and lets go the waiter that is accepted. That one sleeps on until the
    /// wake-up is delivered.
    #[inline]
    pub fn serve(&self, order: Order, mut accept: impl FnMut(&mut T) -> bool) -> Option<Wakeup> {
        if self.is_empty() {
            return None;
        }
        // SAFETY: the waiter is in the chain (L1), and then this thread's until it is done (L2).
        fork::repairing(self, || unsafe {
            let waiter = self.locked(|chain| {
                let is_accepted =
                    |waiter: &NonNull<Waiter<T>>| accept(&mut (*waiter.as_ptr()).slot);
                let waiter = chain
                    .values(order == Order::NewestFirst)
                    .find(is_accepted)?;
                chain.remove(&(*waiter.as_ptr()).link)
            })?;
            let waiter = waiter.as_ptr();
            let wakeup = (*waiter).sleeps.then(|| mem::take(&mut (*waiter).wakeup));
            (*waiter).done.store(true, Release);
            Some(wakeup.unwrap_or_default())
        })
    }

    /// Requires that `waiter` is in no line, and stays where it is until the stay has ended.
    #[inline]
    unsafe fn enter(&self, waiter: NonNull<Waiter<T>>) -> Stay<'_, T> {
        let epoch = self.epoch.load(Relaxed);
        // SAFETY: required of the caller.
        self.locked(|chain| unsafe { chain.push(&(*waiter.as_ptr()).link, waiter) });
        Stay {
            line: self,
            waiter,
            epoch,
        }
    }

    /// Stands in line until a partner lets the thread go. `joined` runs once it is there.
    ///
    /// # Errors
    ///
    /// Fails if `wait`, which must have been started, ends first, and the slot then says that the
    /// thread `may_leave`. An interrupt that loses the race with a partner stays in the flag.
    #[inline]
    pub fn wait(
        &self,
        waiter: &mut Waiter<T>,
        wait: &Wait,
        joined: impl FnOnce(),
        may_leave: fn(&T) -> bool,
    ) -> Result<(), WaitError> {
        let _idle = Idle::begin(wait.blocker());
        waiter.done.store(false, Relaxed);
        waiter.sleeps = false;
        fork::repairing(self, || {
            // SAFETY: the borrow outlasts the stay.
            let stay = unsafe { self.enter(waiter.into()) };
            joined();
            match Spin::watch().until(|| stay.is_done()) {
                true => Ok(()),
                false => stay.sleep(*wait, may_leave),
            }
        })
    }

    /// Puts a task in line with `slot`.
    pub fn join(&self, slot: T) -> Standing<'_, T> {
        let waiter = NonNull::from(Box::leak(Box::new(Waiter::new(slot))));
        // SAFETY: the box is freed only once the stay has ended.
        let stay = fork::repairing(self, || unsafe { self.enter(waiter) });
        Standing(mem::ManuallyDrop::new(stay))
    }
}

/// A waiter's time in a line. Dropping it leaves.
struct Stay<'a, T> {
    line: &'a Line<T>,
    waiter: NonNull<Waiter<T>>,
    epoch: u32,
}

impl<T> Stay<'_, T> {
    #[inline]
    fn done(&self) -> &shim::AtomicBool {
        // SAFETY: the waiter outlives the stay.
        unsafe { &(*self.waiter.as_ptr()).done }
    }

    #[inline]
    fn is_done(&self) -> bool {
        self.done().load(Acquire)
    }

    /// Runs `f` under the lock if the waiter is in the chain. If not, waits until it is done (L2).
    fn if_standing<R>(
        &self,
        f: impl FnOnce(&mut Chain<NonNull<Waiter<T>>>, *mut Waiter<T>) -> R,
    ) -> Option<R> {
        if self.epoch != self.line.epoch.load(Relaxed) {
            self.done().store(true, Relaxed); // L4
        }
        if self.is_done() {
            return None;
        }
        let waiter = self.waiter.as_ptr();
        let outcome = fork::repairing(self.line, || {
            // SAFETY: a link is used only under the lock.
            (self.line)
                .locked(|chain| unsafe { (*waiter).link.is_chained() }.then(|| f(chain, waiter)))
        });
        let mut relax = Relax::new();
        while outcome.is_none() && !self.is_done() {
            relax.pause();
        }
        outcome
    }

    /// Leaves `wakeup` for a partner, and returns true, unless the waiter is done (L3).
    fn ask_for(&self, mut wakeup: Wakeup) -> bool {
        // SAFETY: L1.
        let asked = self.if_standing(|_, waiter| unsafe {
            (*waiter).sleeps = true;
            mem::swap(&mut (*waiter).wakeup, &mut wakeup);
        });
        contain(|| drop(wakeup)); // L5
        asked.is_some()
    }

    /// Leaves the line and returns true, unless a partner got there first or the slot forbids it.
    #[cold]
    fn leave(&self, may_leave: fn(&T) -> bool) -> bool {
        // SAFETY: the waiter is in this chain (L1).
        let left = self.if_standing(|chain, waiter| unsafe {
            may_leave(&(*waiter).slot) && chain.remove(&(*waiter).link).is_some()
        });
        if left == Some(true) {
            self.done().store(true, Relaxed);
        }
        left == Some(true)
    }

    #[cold]
    fn sleep(&self, mut wait: Wait, may_leave: fn(&T) -> bool) -> Result<(), WaitError> {
        self.ask_for(Wakeup::post(&current_for_waiting()));
        let mut sleeper = Sleeper::new();
        while !self.is_done() {
            if !wait.is_over() {
                sleeper.sleep(&wait);
            } else if self.leave(may_leave) {
                return Err(wait.check().err().unwrap_or(WaitError::TimedOut));
            } else {
                wait = wait.unconditionally();
            }
        }
        Ok(())
    }
}

impl<T> Drop for Stay<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_done() {
            self.leave(|_| true);
        }
    }
}

/// A task's time in a [`Line`]. Dropping it leaves the line, and drops the slot. If it is leaked, so is
/// its waiter, which points back at nothing.
pub struct Standing<'a, T>(mem::ManuallyDrop<Stay<'a, T>>);

// SAFETY: it owns its slot, but for L1.
unsafe impl<T: Send> Send for Standing<'_, T> {}
// SAFETY: a shared reference to it gives access to nothing.
unsafe impl<T: Send> Sync for Standing<'_, T> {}

impl<T> Standing<'_, T> {
    /// Gives the slot once the task is out of the line: it was let go, or a fork emptied the line.
    pub fn poll(&mut self, waker: &Waker) -> Poll<&mut T> {
        match !self.0.is_done() && self.0.ask_for(Wakeup::task(waker.clone())) {
            true => Poll::Pending,
            false => Poll::Ready(self.leave()),
        }
    }

    /// Leaves the line if the task is still in it, and gives the slot.
    pub fn leave(&mut self) -> &mut T {
        self.0.leave(|_| true);
        // SAFETY: the waiter is done, so the slot is this task's again (L2).
        unsafe { &mut (*self.0.waiter.as_ptr()).slot }
    }
}

impl<T> Drop for Standing<'_, T> {
    fn drop(&mut self) {
        self.leave();
        // SAFETY: the waiter came from a box, and nobody else can reach it.
        let mut waiter = unsafe { Box::from_raw(self.0.waiter.as_ptr()) };
        contain(|| drop(mem::take(&mut waiter.wakeup)));
    }
}

macro_rules! opaque_debug {
    ($($name:ident<$($life:lifetime,)? T>),*) => {$(
        impl<T> fmt::Debug for $name<$($life,)? T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}
opaque_debug!(Waiter<T>, Line<T>, Standing<'_, T>);
