//! The wait queue: one word that holds the newest node's address and its flags.
//!
//! ```text
//!   first                             last linked            tail
//!   ┌───┐ ◀─prev── ┌───┐ ◀─prev────── ┌───┐ ◀─prev────────── ┌───┐ ◀── word
//!   │ A │ ──next─▶ │ B │ ──next─────▶ │ C │                  │ D │
//!   └───┘          └───┘              └─┬─┘                  └───┘
//!     ▲────────────────summary──────────┘
//! ```
//!
//! The shape is that of a CLH queue with explicit links. Nodes belong to their waiters:
//!
//! - Q1. A node joins at the back with one compare-and-swap, having set its own `prev`. That needs
//!   no lock.
//! - Q2. From then on its links are used only under `LOCKED`.
//! - Q3. A node leaves only under `LOCKED`, or as the only node while nobody holds `LOCKED`; and it
//!   leaves before it is freed. So the holder of `LOCKED` can use every queued node.
//! - Q4. `prev` is always right. The nearest node to the tail that has a summary is the *last
//!   linked*: its summary is right, and so is `next` in every node before it. Whoever takes the lock
//!   links the nodes that have joined since, so each node is walked over once.
//! - Q5. Between a read of the word and a compare-and-swap, the tail can leave and a new node take
//!   its address. So the word and `prev` count only as addresses, and regain provenance when used.
//! - Q6. A thread is queued, or holds `LOCKED`, only [inside](Queue::repairing) a call that has a
//!   forked child empty the queue. There the other threads are gone, and so is any holder.
//!
//! The *next* waiter is the oldest that is not in the [run](super::wakes).
//!
//! | Flag             | Meaning                                  | May it be wrong?                 |
//! |------------------|------------------------------------------|----------------------------------|
//! | `LOCKED`         | someone is using the links               | no                               |
//! | `ARMED`          | a release must nudge the first waiter    | wrongly set, never wrongly clear |
//! | `GATE`, two bits | who must let the first waiter go first   | either, until it next tries      |
//! | `NEXT_EXCLUSIVE` | the next waiter's mode is exclusive      | either, until the next unlock    |
//! | `NEXT_SHARES`    | a release might add it to the run        | either, until the next unlock    |
//! | `SWEEP`          | the holder of `LOCKED` has work left it  | no                               |
//! | `CONTENDED`      | a node has joined at some time           | no                               |
//!
//! The last two are one bit, which is `CONTENDED` while the queue is empty.

use std::panic::UnwindSafe;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use super::node::{Kind, Links, Node};
use crate::fork;
use crate::repair::Repair;
use crate::shim::{AtomicPtr, fence};

pub(super) const LOCKED: usize = 1;
pub(super) const ARMED: usize = 2;
pub(super) const GATE: usize = Gate::Reserved as usize;
pub(super) const NEXT_EXCLUSIVE: usize = 8;
pub(super) const NEXT_SHARES: usize = 16;
pub(super) const SWEEP: usize = 64;
const CONTENDED: usize = SWEEP;
const FLAGS: usize = align_of::<Node>() - 1;
const _: () = assert!(SWEEP < FLAGS);

/// Who must let the first waiter go first. The gate opens when that waiter leaves.
#[derive(Clone, Copy, Debug)]
pub enum Gate {
    /// Newcomers, because it has been passed over. They may open the gate again if it does not run.
    Starving = 4,
    /// Newcomers, because a releaser asked.
    Favored = 32,
    /// Everyone, even an untimed try.
    Reserved = 4 | 32,
}

/// One reading of the queue's word.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot(pub(super) *mut Node);

impl Snapshot {
    #[inline]
    pub(super) fn has(self, flags: usize) -> bool {
        self.0.addr() & flags != 0
    }

    #[inline]
    pub(super) fn tail(self) -> *const Node {
        ptr::with_exposed_provenance(self.0.addr() & !FLAGS)
    }

    #[inline]
    pub(super) fn edit(self, clear: usize, set: usize) -> Self {
        Self(self.0.map_addr(|addr| addr & !clear | set))
    }

    /// With another tail. An empty queue has no waiter to describe.
    #[inline]
    pub(super) fn with_tail(self, tail: *const Node) -> Self {
        let flags = match (self.is_empty(), tail.is_null()) {
            (_, true) => self.0.addr() & LOCKED | CONTENDED,
            (true, false) => self.0.addr() & LOCKED,
            (false, false) => self.0.addr() & FLAGS,
        };
        Self(tail.cast_mut()).edit(0, flags)
    }

    /// Whether nobody waits.
    #[inline]
    #[must_use]
    pub fn is_empty(self) -> bool {
        !self.has(!FLAGS)
    }

    /// Whether anyone must let the first waiter go first.
    #[inline]
    #[must_use]
    pub fn is_gate_closed(self) -> bool {
        self.has(GATE)
    }

    /// Whether the gate is closed just so far.
    #[inline]
    #[must_use]
    pub fn has_gate(self, gate: Gate) -> bool {
        self.0.addr() & GATE == gate as usize
    }

    /// Whether the first waiter is awake or has been woken, so that others wait for it to run.
    #[inline]
    #[must_use]
    pub fn is_first_due(self) -> bool {
        !self.has(ARMED)
    }

    /// Whether the oldest waiter outside the run waits in exclusive mode.
    #[inline]
    #[must_use]
    pub fn is_next_exclusive(self) -> bool {
        self.has(NEXT_EXCLUSIVE)
    }

    /// Whether the oldest waiter outside the run could join it, given the room.
    #[inline]
    #[must_use]
    pub fn is_next_a_sharer(self) -> bool {
        self.has(NEXT_SHARES)
    }

    /// Whether a release must [wake](Queue::wake) anyone.
    #[inline]
    #[must_use]
    pub fn awaits_release(self) -> bool {
        self.has(ARMED | NEXT_SHARES)
    }

    /// Whether anyone has ever queued.
    #[must_use]
    pub fn has_contended(self) -> bool {
        self.has(!FLAGS | CONTENDED)
    }
}

/// The flags of a queue whose next waiter is of this kind.
#[inline]
pub(super) fn describe_next(kind: Kind) -> usize {
    match kind {
        Kind::Exclusive => NEXT_EXCLUSIVE,
        Kind::Sharer => NEXT_SHARES,
        _ => 0,
    }
}

/// Waiting threads and tasks, oldest first.
#[derive(Debug, Default)]
pub struct Queue {
    pub(super) word: AtomicPtr<Node>,
}

// Every node leaves before its frame unwinds (Q3).
impl UnwindSafe for Queue {}

impl Repair for Queue {
    unsafe fn repair(&self) {
        let flags = usize::from(self.peek().has_contended()) * CONTENDED;
        self.word.store(ptr::without_provenance_mut(flags), Relaxed);
    }
}

impl Queue {
    /// A queue with nobody in it.
    #[must_use]
    pub const fn new() -> Self {
        let word = AtomicPtr::new(ptr::null_mut());
        Self { word }
    }

    /// Runs `f`, in which the calling thread may join this queue or lock it (Q6).
    #[inline]
    pub fn repairing<R>(&self, f: impl FnOnce() -> R) -> R {
        fork::repairing(self, f)
    }

    /// Reads the word, with no ordering.
    #[inline]
    pub fn peek(&self) -> Snapshot {
        Snapshot(self.word.load(Relaxed))
    }

    /// Like [`peek`](Self::peek), where an old value would cost only a retry or a detour. Loom then
    /// gives the newest, since trying every old one multiplies a model's executions.
    #[inline]
    pub fn guess(&self) -> Snapshot {
        if cfg!(aqs_loom) {
            let never = ptr::without_provenance_mut(usize::MAX);
            let (Ok(word) | Err(word)) = self.word.compare_exchange(never, never, Relaxed, Relaxed);
            return Snapshot(word);
        }
        self.peek()
    }

    /// Reads the word, for a caller that has made a change and must not miss a waiter.
    #[inline]
    pub fn read(&self) -> Snapshot {
        Snapshot(self.word.load(SeqCst))
    }

    #[inline]
    pub(super) fn replace(&self, old: Snapshot, new: Snapshot) -> Result<(), Snapshot> {
        let result = self.word.compare_exchange(old.0, new.0, AcqRel, Acquire);
        result.map(drop).map_err(Snapshot)
    }

    /// Changes the word to what `f` makes of it and returns the old word, unless `f` declines.
    #[inline]
    pub(super) fn update(
        &self,
        mut f: impl FnMut(Snapshot) -> Option<Snapshot>,
    ) -> Option<Snapshot> {
        let mut word = self.guess();
        loop {
            match self.replace(word, f(word)?) {
                Ok(()) => return Some(word),
                Err(now) => word = now,
            }
        }
    }

    /// Adds `node` at the back (Q1) and returns the old word, unless `accept` refuses that word.
    ///
    /// # Safety
    ///
    /// `node` must be in no queue, and must leave this one before it moves or is dropped.
    #[inline]
    pub(super) unsafe fn push_if(
        &self,
        node: &Node,
        accept: impl Fn(Snapshot) -> bool,
    ) -> Option<Snapshot> {
        node.take_number();
        ptr::from_ref(node).expose_provenance(); // Q5
        let next = describe_next(node.want.kind);
        self.update(|word| {
            let links = Links {
                prev: word.tail(),
                ..Links::NONE
            };
            // SAFETY: the node is in no queue, so nobody else uses its links.
            node.links.with_mut(|place| unsafe { *place = links });
            // Behind others it may be the next waiter, which a release must not overlook.
            let flags = next
                & if word.is_empty() {
                    FLAGS
                } else if word.has(NEXT_EXCLUSIVE) {
                    0
                } else {
                    NEXT_SHARES
                };
            accept(word).then(|| word.with_tail(node).edit(0, flags))
        })
    }

    /// Asks the next release to nudge the first waiter, who is the caller.
    #[inline]
    pub fn arm(&self) {
        self.word.fetch_or(ARMED, AcqRel);
        // Pairs with the fence or read-modify-write before a release's `read`.
        fence(SeqCst);
    }

    /// Closes the gate at least as far as `gate`, if there is a first waiter.
    pub fn close_gate(&self, gate: Gate) {
        let is_wider = |word: Snapshot| word.0.addr() & GATE < gate as usize;
        self.update(|word| {
            (!word.is_empty() && is_wider(word)).then(|| word.edit(GATE, gate as usize))
        });
    }

    /// Opens the gate if a starving waiter closed it.
    pub fn expire_gate(&self) {
        self.update(|word| word.has_gate(Gate::Starving).then(|| word.edit(GATE, 0)));
    }
}
