//! What the children of one scope share, and the holds that keep the scope open.
//!
//! One word counts the holds and records the cancellation. So a cancellation that finds no hold has
//! come after all the work, and is ignored. One that finds a hold adds its own in the same step.

use std::any::Any;
use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::mem::{self, ManuallyDrop};
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use aqs::Event;
use locks::{Mutex, MutexGuard};
use park::CancelToken;
use park::internal::shim::{AtomicU64, AtomicUsize};

use super::child::{self, Failure};

pub(in crate::pools) type Child = child::Child<Group>;

/// Why a scope is cancelled.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::pools) enum Cause {
    /// A call of `cancel`, the scope's own token, a panic or the pool.
    Requested = 1,
    /// An error, which the one who cancels keeps.
    Failed,
    TimedOut,
    /// An interrupt of the owner.
    Interrupted,
    /// A token that the owner is running under.
    Inherited,
}

/// The first [`Cause`]. Above it is a bit for each that has come.
const FIRST: u64 = 7;
/// The unstarted children have been taken back, or someone is doing so.
const TAKEN_BACK: u64 = 1 << 9;
/// The owner is waiting for the holds to run out.
const AWAITED: u64 = 1 << 10;
/// [`Results`] has been used.
const RESULTS: u64 = 1 << 11;
const HOLD: u64 = 1 << 12;

impl Cause {
    const fn bit(self) -> u64 {
        8 << self as u64
    }
}

/// How a cancellation reaches the running tasks.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::pools) enum Reach {
    /// Each gets one interrupt.
    Interrupt,
    /// They and the body run under the scope's token.
    Token,
}

#[derive(Default)]
pub(in crate::pools) struct Tokens {
    /// Stands for those that the owner is running under.
    pub(in crate::pools) inherited: Option<CancelToken>,
    /// A child of that one, which has the deadline. A scope that needs neither has none.
    pub(in crate::pools) own: Option<CancelToken>,
}

/// What a cancellation needs of the scope's pool.
pub(in crate::pools) trait Host: Any + Sync {
    /// Interrupts the running children of `group`. Adds to `next` the scopes that this cancels.
    fn interrupt(&self, group: &Group, next: &mut Vec<Hold>);

    /// Takes the children of `group` out of the deques.
    fn withdraw(&self, group: &Group) -> Vec<(Child, Hold)>;
}

/// The listed children that may be unclaimed, oldest first.
#[derive(Default)]
pub(super) struct List {
    pub(super) children: VecDeque<Child>,
    /// How many the last sweep left.
    pub(super) survivors: usize,
}

/// What only panics, losses and results with destructors touch.
#[derive(Default)]
pub(super) struct Results {
    /// By address (C2).
    pub(super) owed: BTreeMap<usize, Child>,
    pub(super) panics: u64,
    /// The earliest that no handle can return any more.
    pub(super) unheard: Option<Failure>,
    /// How many children the pool has dropped that no join has reported, and why it dropped the last.
    pub(super) lost: (usize, String),
}

/// The order keeps `list`, which each spawn from outside writes, off the lines that each start reads.
#[repr(C)]
pub(in crate::pools) struct Group {
    state: AtomicU64,
    pub(in crate::pools) tokens: Tokens,
    pub(in crate::pools) reach: Reach,
    /// The scope in whose body or task this one was opened.
    outer: Option<NonNull<Group>>,
    host: NonNull<dyn Host>,
    /// What [`Arc::as_ptr`] gives.
    this: AtomicPtr<Group>,
    /// Notified at a cancellation, when a watched child finishes, and when the last hold goes.
    pub(in crate::pools) event: Event,
    /// How many workers are asleep on `event` who would run a descendant.
    pub(super) helpers: AtomicUsize,
    pub(super) results: Mutex<Results>,
    pub(super) list: Mutex<List>,
    /// The length of the list.
    pub(super) listed: AtomicUsize,
}

// SAFETY: the pointers lead to `Sync` types, and only a `Hold` follows them.
unsafe impl Send for Group {}
// SAFETY: as above.
unsafe impl Sync for Group {}

impl Group {
    /// A group, and the holds of its body.
    ///
    /// # Safety
    ///
    /// The group, `host` and a hold on `outer` must last for as long as this group has a hold.
    #[inline]
    pub(in crate::pools) unsafe fn new(
        host: &impl Host,
        outer: Option<&Self>,
        tokens: Tokens,
        reach: Reach,
    ) -> (Arc<Self>, Credit) {
        let group = Arc::new(Self {
            state: AtomicU64::new((1 + Credit::BATCH) * HOLD),
            tokens,
            reach,
            outer: outer.map(NonNull::from),
            host: NonNull::from(host as &dyn Host),
            this: AtomicPtr::default(),
            event: Event::new(),
            helpers: AtomicUsize::new(0),
            results: Mutex::default(),
            list: Mutex::default(),
            listed: AtomicUsize::new(0),
        });
        group.this.store(Arc::as_ptr(&group).cast_mut(), Relaxed);
        let credit = Credit::from(Hold(NonNull::from(&*group)));
        credit.spare.set(Credit::BATCH);
        (group, credit)
    }

    #[inline]
    pub(in crate::pools) fn has_host(&self, host: &impl Host) -> bool {
        ptr::addr_eq(self.host.as_ptr(), host)
    }

    /// The first cause of cancellation.
    #[inline]
    pub(in crate::pools) fn cause(&self) -> Option<Cause> {
        use Cause::{Failed, Inherited, Interrupted, Requested, TimedOut};
        let index = (self.state.load(Acquire) & FIRST).checked_sub(1)?;
        Some([Requested, Failed, TimedOut, Interrupted, Inherited][index as usize])
    }

    /// Whether `cause` has come, first or not.
    #[inline]
    pub(in crate::pools) fn has_met(&self, cause: Cause) -> bool {
        self.state.load(Acquire) & cause.bit() != 0
    }

    /// This is also true while the token's hook has yet to run.
    #[inline]
    pub(in crate::pools) fn is_cancelled(&self) -> bool {
        self.state.load(Acquire) & FIRST != 0
            || (self.tokens.own.as_ref()).is_some_and(CancelToken::is_cancelled)
    }

    /// Records `cause`, unless the work is done. The first gets a hold, and must
    /// [spread](Hold::spread) the cancellation.
    pub(in crate::pools) fn mark(&self, cause: Cause) -> Option<Hold> {
        let marked = self
            .state
            .try_update(AcqRel, Acquire, |state| match state & FIRST {
                _ if state < HOLD || state & cause.bit() != 0 => None,
                0 => Some((state | cause as u64 | cause.bit()) + HOLD),
                _ => Some(state | cause.bit()),
            });
        (marked.ok()? & FIRST == 0).then(|| Hold(self.into()))
    }

    /// Whether the scope is cancelled, and nobody has taken its unstarted children back.
    #[inline]
    pub(in crate::pools) fn needs_taking_back(&self) -> bool {
        let state = self.state.load(Acquire);
        state & FIRST != 0 && state & TAKEN_BACK == 0
    }

    pub(super) fn begin_taking_back(&self) -> bool {
        self.state.fetch_or(TAKEN_BACK, AcqRel) & TAKEN_BACK == 0
    }

    #[inline]
    pub(super) fn has_results(&self) -> bool {
        self.state.load(Acquire) & RESULTS != 0
    }

    /// For adding to the results.
    pub(super) fn lock_results(&self) -> MutexGuard<'_, Results> {
        if !self.has_results() {
            self.state.fetch_or(RESULTS, AcqRel);
        }
        self.results.lock()
    }

    /// Whether no hold is left.
    #[inline]
    pub(in crate::pools) fn is_done(&self) -> bool {
        self.state.load(Acquire) < HOLD
    }

    /// Asks for the event to be notified when the last hold goes.
    pub(in crate::pools) fn watch(&self) {
        self.state.fetch_or(AWAITED, AcqRel);
    }

    /// Another hold, if there is one already.
    pub(in crate::pools) fn try_hold(&self) -> Option<Hold> {
        let add = |state| (state >= HOLD).then_some(state + HOLD);
        let added = self.state.try_update(AcqRel, Acquire, add);
        added.is_ok().then(|| Hold(self.into()))
    }

    /// # Safety
    ///
    /// The scope must be open, and its owner must be going to wait for this hold.
    #[inline]
    pub(in crate::pools) unsafe fn hold(&self) -> Hold {
        self.state.fetch_add(HOLD, AcqRel);
        Hold(self.into())
    }
}

/// Keeps a scope from ending (C1).
pub(in crate::pools) struct Hold(NonNull<Group>);

// SAFETY: it acts as a `&Group`.
unsafe impl Send for Hold {}
// SAFETY: as above.
unsafe impl Sync for Hold {}

impl Hold {
    /// # Safety
    ///
    /// The caller must own one of the holds that the word of `group` counts.
    #[inline]
    pub(super) unsafe fn from_raw(group: NonNull<Group>) -> Self {
        Self(group)
    }

    #[inline]
    pub(in crate::pools) fn is_on(&self, group: &Group) -> bool {
        ptr::eq(self.0.as_ptr(), group)
    }

    pub(super) fn host(&self) -> &dyn Host {
        // SAFETY: the promise of `Group::new`.
        unsafe { self.host.as_ref() }
    }

    /// This scope, the one that it was opened in, and so on.
    #[inline]
    pub(super) fn lineage(&self) -> impl Iterator<Item = &Group> {
        // SAFETY: by the promise of `Group::new`, each has a hold.
        let outer = |group: &&Group| group.outer.map(|outer| unsafe { outer.as_ref() });
        std::iter::successors(Some(&**self), outer)
    }

    /// Whether this scope is `ancestor`, or was opened inside it.
    #[inline]
    pub(super) fn descends_from(&self, ancestor: &Group) -> bool {
        self.lineage().any(|group| ptr::eq(group, ancestor))
    }

    /// Gives up this hold and `more` that the caller owns.
    #[inline]
    fn release(&mut self, more: u64) {
        let (mut state, mut kept) = (self.state.load(Relaxed), None);
        loop {
            let new = state - (1 + more) * HOLD;
            if new < HOLD && new & AWAITED != 0 && kept.is_none() {
                let this = self.this.load(Relaxed);
                // SAFETY: the hold keeps the `Arc` alive. The copy does so once the hold has gone.
                kept = Some(Arc::clone(&ManuallyDrop::new(unsafe {
                    Arc::from_raw(this)
                })));
            }
            match self
                .state
                .compare_exchange_weak(state, new, AcqRel, Relaxed)
            {
                Ok(_) => break,
                Err(now) => state = now,
            }
        }
        if let Some(group) = kept {
            group.event.notify_all();
        }
    }
}

impl Deref for Hold {
    type Target = Group;

    #[inline]
    fn deref(&self) -> &Group {
        // SAFETY: the promise of `Group::new`.
        unsafe { self.0.as_ref() }
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        self.release(0);
    }
}

/// One thread's store of holds on a scope. Its spawns take from the store and its finished children
/// add to it, so threads that work for one scope seldom write to the scope's word.
pub(in crate::pools) struct Credit {
    hold: ManuallyDrop<Hold>,
    spare: Cell<u64>,
}

impl Credit {
    const BATCH: u64 = 256;

    #[inline]
    pub(in crate::pools) fn take(&self) -> Hold {
        if self.spare.get() == 0 {
            self.state.fetch_add(Self::BATCH * HOLD, Relaxed);
            self.spare.set(Self::BATCH);
        }
        self.spare.update(|spare| spare - 1);
        Hold(self.0)
    }

    #[inline]
    pub(super) fn put(&self, hold: Hold) {
        assert!(hold.is_on(self));
        mem::forget(hold);
        self.spare.update(|spare| spare + 1);
    }
}

impl From<Hold> for Credit {
    #[inline]
    fn from(hold: Hold) -> Self {
        Self {
            hold: ManuallyDrop::new(hold),
            spare: Cell::new(0),
        }
    }
}

impl Deref for Credit {
    type Target = Hold;

    #[inline]
    fn deref(&self) -> &Hold {
        &self.hold
    }
}

impl Drop for Credit {
    #[inline]
    fn drop(&mut self) {
        self.hold.release(self.spare.get());
    }
}
