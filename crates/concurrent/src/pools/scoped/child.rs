//! One closure of a scope, and then its result.
//!
//! One word holds the flags below and the count of references, so that a step of a child's life is
//! one atomic operation, and none once a single reference is left.
//!
//! - H1. The thread that sets `CLAIMED` has the slot to itself until it sets `FINISHED`.
//! - H2. After that, the result belongs to the thread that sets `TAKEN`.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use park::internal::shim::{AtomicUsize, UnsafeCell};

use crate::pools::panic::{TaskPanic, catch};

const CLAIMED: usize = 1;
const FINISHED: usize = 1 << 1;
const TAKEN: usize = 1 << 2;
/// The results. A finished child with none of them was cancelled.
const VALUE: usize = 1 << 3;
const PANICKED: usize = 1 << 4;
const LOST: usize = 1 << 5;
/// The child is in the table of results (C2).
const OWED: usize = 1 << 6;
/// The handle has been dropped.
const ABANDONED: usize = 1 << 7;
/// Someone is to be told when the child finishes.
const WATCHED: usize = 1 << 8;
/// The closure has failed, and will give no value.
const DOOMED: usize = 1 << 9;
/// A stub stands for the child.
const STUBBED: usize = 1 << 10;
/// It is in its scope's list, and not in a deque.
const LISTED: usize = 1 << 11;
const REFERENCE: usize = 1 << 12;

/// A panic, and how many of the scope's came before it.
pub(in crate::pools) struct Failure {
    pub(super) rank: u64,
    pub(super) panic: TaskPanic,
}

/// What a child needs of its scope. No method unwinds.
pub(in crate::pools) trait Parent: Sized + Sync {
    /// Cancels the scope on account of `panic`.
    fn fail(&self, panic: TaskPanic) -> Failure;

    /// Takes over a failure that no handle will return.
    fn keep(&self, failure: Failure);

    /// Enters a child in the table of results.
    fn owe(&self, child: Child<Self>);

    /// Takes a child out of that table.
    fn settle(&self, child: &Child<Self>);

    fn notify(&self);

    /// Calls `f`, whose panic is the scope's.
    #[inline]
    fn guard<R>(&self, f: impl FnOnce() -> R) -> Option<R> {
        catch(f).map_err(|panic| self.keep(self.fail(panic))).ok()
    }
}

/// How a child has ended.
pub(in crate::pools) enum Ending<T> {
    Value(T),
    Panicked(TaskPanic),
    Cancelled,
    /// The pool dropped it, and this is the first time that anyone hears so.
    Lost,
    AlreadyTaken,
}

/// What becomes of a closure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Run,
    Cancel,
    Lose,
}

/// Lets a closure say that it has failed, before it does what would make a joiner give up.
pub(in crate::pools) struct Doom<'a>(&'a AtomicUsize);

impl Doom<'_> {
    pub(in crate::pools) fn announce(self) {
        self.0.fetch_or(DOOMED, AcqRel);
    }
}

/// Every field is at offset zero.
#[repr(C)]
union Content<F, T> {
    closure: ManuallyDrop<F>,
    value: ManuallyDrop<T>,
    failure: ManuallyDrop<Box<Failure>>,
}

/// A [`Content`] of any types. The caller of each method must have it to itself (H1, H2).
trait Slot {
    /// Calls the closure, and returns `VALUE` if that gives one, with `OWED` if it has a destructor.
    unsafe fn call(&self, doom: Doom<'_>) -> usize;

    unsafe fn drop_closure(&self);

    unsafe fn drop_value(&self);

    fn place(&self) -> *mut ();
}

impl<F: FnOnce(Doom<'_>) -> Option<T>, T> Slot for UnsafeCell<Content<F, T>> {
    unsafe fn call(&self, doom: Doom<'_>) -> usize {
        // SAFETY: the caller's promise.
        let Some(value) = unsafe { self.place().cast::<F>().read() }(doom) else {
            return 0;
        };
        // SAFETY: as above.
        unsafe { self.place().cast::<T>().write(value) };
        VALUE | if mem::needs_drop::<T>() { OWED } else { 0 }
    }

    unsafe fn drop_closure(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.place().cast::<F>().drop_in_place() }
    }

    unsafe fn drop_value(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.place().cast::<T>().drop_in_place() }
    }

    fn place(&self) -> *mut () {
        self.with_mut(|content| content.cast())
    }
}

struct Cell<P, S: ?Sized> {
    state: AtomicUsize,
    parent: NonNull<P>,
    slot: S,
}

/// A counted reference to a child.
pub(in crate::pools) struct Child<P>(NonNull<Cell<P, dyn Slot>>);

// SAFETY: the closure and its value are `Send`, and one thread at a time has them (H1, H2).
unsafe impl<P: Sync> Send for Child<P> {}
// SAFETY: as above.
unsafe impl<P: Sync> Sync for Child<P> {}

impl<P> Child<P> {
    #[inline]
    fn cell(&self) -> &Cell<P, dyn Slot> {
        // SAFETY: this reference is counted.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn state(&self) -> usize {
        self.cell().state.load(Acquire)
    }

    /// The scope, which may have ended.
    #[inline]
    pub(super) fn parent(&self) -> NonNull<P> {
        self.cell().parent
    }

    pub(super) fn address(&self) -> usize {
        self.0.addr().get()
    }

    #[inline]
    pub(in crate::pools) fn is_claimed(&self) -> bool {
        self.state() & CLAIMED != 0
    }

    #[inline]
    pub(in crate::pools) fn is_finished(&self) -> bool {
        self.state() & FINISHED != 0
    }

    #[inline]
    pub(super) fn is_stubbed(&self) -> bool {
        self.state() & STUBBED != 0
    }

    #[inline]
    pub(super) fn is_listed(&self) -> bool {
        self.state() & LISTED != 0
    }

    /// Lets the stub be dropped with no harm to the child.
    pub(in crate::pools) fn part_from_stub(&self) {
        self.cell().state.fetch_and(!STUBBED, Relaxed);
    }

    /// Asks for the scope to be notified when the child finishes.
    pub(in crate::pools) fn watch(&self) {
        self.cell().state.fetch_or(WATCHED, AcqRel);
    }

    #[inline]
    pub(super) fn claim(&self) -> Option<Claimed<P>> {
        let claim = |state| (state & CLAIMED == 0).then_some(state + CLAIMED + REFERENCE);
        (self.cell().state.try_update(AcqRel, Acquire, claim)).ok()?;
        Some(Claimed(Self(self.0)))
    }

    #[inline]
    pub(super) fn into_claimed(self) -> Option<Claimed<P>> {
        let state = self.state();
        if state < 2 * REFERENCE {
            self.cell().state.store(state | CLAIMED, Relaxed);
            return (state & CLAIMED == 0).then(|| Claimed(self));
        }
        (self.cell().state.fetch_or(CLAIMED, AcqRel) & CLAIMED == 0).then(|| Claimed(self))
    }

    /// Adds `flag`, which is not set yet, and gives this reference up, unless the state is
    /// `needed`. Returns the state from before.
    #[inline]
    fn release_with(self, flag: usize, needed: impl Fn(usize) -> bool) -> Result<usize, Self> {
        let mut state = self.state();
        loop {
            if needed(state) {
                return Err(self);
            } else if state < 2 * REFERENCE {
                // SAFETY: this is the last reference. A slot has no destructor.
                drop(unsafe { Box::from_raw(ManuallyDrop::new(self).0.as_ptr()) });
                return Ok(state);
            }
            let (word, new) = (&self.cell().state, state + flag - REFERENCE);
            match word.compare_exchange_weak(state, new, AcqRel, Acquire) {
                Ok(_) => {
                    mem::forget(self);
                    return Ok(state);
                }
                Err(now) => state = now,
            }
        }
    }
}

impl<P: Parent> Child<P> {
    /// A child with a reference for its handle and `N` more. Two are for a list and a stub, and
    /// one is for a deque.
    ///
    /// # Safety
    ///
    /// The scope `parent` must end before `'scope` does, and keep C1 to C3.
    #[inline]
    pub(in crate::pools) unsafe fn new<'scope, const N: usize, F, T>(
        closure: F,
        parent: &'scope P,
    ) -> (Handle<'scope, P, T>, [Self; N])
    where
        F: FnOnce(Doom<'_>) -> Option<T> + Send + 'scope,
        T: Send + 'scope,
    {
        let closure = ManuallyDrop::new(closure);
        let cell: Box<Cell<P, dyn Slot + 'scope>> = Box::new(Cell {
            state: AtomicUsize::new(
                (N + 1) * REFERENCE + if N == 2 { LISTED | STUBBED } else { 0 },
            ),
            parent: parent.into(),
            slot: UnsafeCell::new(Content::<F, T> { closure }),
        });
        let cell = NonNull::from(Box::leak(cell));
        // SAFETY: only the lifetime changes, and the slot is empty before that ends (C1, C2).
        let cell = unsafe {
            mem::transmute::<NonNull<Cell<P, dyn Slot + 'scope>>, NonNull<Cell<P, dyn Slot>>>(cell)
        };
        let handle = Handle {
            child: ManuallyDrop::new(Self(cell)),
            parent,
            value: PhantomData,
        };
        (handle, [(); N].map(|()| Self(cell)))
    }

    /// Drops the result of a finished child that is in the table, unless someone has taken it.
    pub(super) fn dispose(&self, parent: &P) {
        let state = self.cell().state.fetch_or(TAKEN, AcqRel);
        assert!(state & FINISHED != 0 && ptr::eq(self.parent().as_ptr(), parent));
        if state & TAKEN == 0 {
            parent.settle(self);
            // SAFETY: H2.
            unsafe { self.drop_result(state, parent) };
        }
    }

    /// # Safety
    ///
    /// The caller must have the slot to itself, and `result` must say what is in it.
    unsafe fn drop_result(&self, result: usize, parent: &P) {
        let slot = &self.cell().slot;
        if result & PANICKED != 0 {
            // SAFETY: the caller's promise.
            parent.keep(*unsafe { slot.place().cast::<Box<Failure>>().read() });
        } else if result & VALUE != 0 {
            // SAFETY: as above.
            parent.guard(|| unsafe { slot.drop_value() });
        }
    }
}

impl<P> Clone for Child<P> {
    fn clone(&self) -> Self {
        self.cell().state.fetch_add(REFERENCE, Relaxed);
        Self(self.0)
    }
}

impl<P> Drop for Child<P> {
    #[inline]
    fn drop(&mut self) {
        let _never_needed = Self(self.0).release_with(0, |_| false);
    }
}

/// A child whose closure is the holder's to run or drop (H1).
pub(super) struct Claimed<P>(Child<P>);

impl<P: Parent> Claimed<P> {
    /// Takes the child from claimed to finished. `parent` must be its own.
    #[inline]
    pub(super) fn finish(self, fate: Fate, parent: &P) {
        let Self(child) = self;
        let Cell { state, slot, .. } = child.cell();
        let mut result = if fate == Fate::Run {
            // SAFETY: H1, and the closure is still there.
            catch(|| unsafe { slot.call(Doom(state)) }).unwrap_or_else(|panic| {
                // A joiner under the scope's token waits on for the panic, once it sees this.
                Doom(state).announce();
                let failure = Box::new(parent.fail(panic));
                // SAFETY: H1.
                unsafe { slot.place().cast::<Box<Failure>>().write(failure) };
                PANICKED | OWED
            })
        } else {
            // SAFETY: H1, and the closure is still there.
            parent.guard(|| unsafe { slot.drop_closure() });
            if fate == Fate::Lose { LOST } else { 0 }
        };
        if result & OWED != 0 && child.state() & ABANDONED != 0 {
            // SAFETY: H1.
            unsafe { child.drop_result(mem::take(&mut result), parent) };
        } else if result & OWED != 0 {
            parent.owe(child.clone());
        }
        let is_unwanted = |state| result & OWED != 0 && state & ABANDONED != 0;
        match child.release_with(FINISHED | result, is_unwanted) {
            Ok(state) if state & WATCHED == 0 => return,
            Ok(_) => {}
            Err(child) => {
                child.cell().state.fetch_or(FINISHED | result, AcqRel);
                child.dispose(parent);
            }
        }
        parent.notify();
    }
}

/// The reference that knows the type of the value.
pub(in crate::pools) struct Handle<'scope, P: Parent, T> {
    child: ManuallyDrop<Child<P>>,
    parent: &'scope P,
    value: PhantomData<fn(T) -> T>,
}

impl<P: Parent, T> Handle<'_, P, T> {
    #[inline]
    pub(in crate::pools) fn child(&self) -> &Child<P> {
        &self.child
    }

    pub(in crate::pools) fn is_doomed(&self) -> bool {
        self.child.state() & DOOMED != 0
    }

    /// Moves the result out of a finished child.
    pub(in crate::pools) fn take(&self) -> Ending<T> {
        assert!(self.child.is_finished());
        let Cell { state, slot, .. } = self.child.cell();
        let state = state.fetch_or(TAKEN, AcqRel);
        if state & (OWED | TAKEN) == OWED {
            self.parent.settle(&self.child);
        }
        match state & (VALUE | PANICKED | LOST | TAKEN) {
            // SAFETY: H2, and `new` gave the handle and the slot the same `T`.
            VALUE => Ending::Value(unsafe { slot.place().cast::<T>().read() }),
            PANICKED => {
                // SAFETY: H2.
                Ending::Panicked(unsafe { slot.place().cast::<Box<Failure>>().read() }.panic)
            }
            LOST => Ending::Lost,
            _ if state & (VALUE | PANICKED) == 0 => Ending::Cancelled,
            _ => Ending::AlreadyTaken,
        }
    }
}

impl<P: Parent, T> Drop for Handle<'_, P, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let child = unsafe { ManuallyDrop::take(&mut self.child) };
        let is_owed = |state| state & (OWED | TAKEN) == OWED;
        if let Err(child) = child.release_with(ABANDONED, is_owed) {
            child.dispose(self.parent);
        }
    }
}
