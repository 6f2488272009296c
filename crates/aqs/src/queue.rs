//! The wait queue: one word that holds the newest node's address and its flags.
//!
//! ```text
//!   first                             last linked            tail
//!   ┌───┐ ◀─prev── ┌───┐ ◀─prev────── ┌───┐ ◀─prev────────── ┌───┐ ◀── word
//!   │ A │ ──next─▶ │ B │ ──next─────▶ │ C │                  │ D │
//!   └───┘          └───┘              └─┬─┘                  └───┘
//!     ▲─────────────────first───────────┘
//! ```
//!
//! The shape is that of a CLH queue with explicit links. Nodes belong to their waiters:
//!
//! - Q1. A node joins with one compare-and-swap, having set its own `prev`. That needs no lock.
//! - Q2. From then on its links are used only under `LOCKED`.
//! - Q3. A node leaves only under `LOCKED`, or as the only node while nobody holds `LOCKED`; and it
//!   leaves before it is freed. So the holder of `LOCKED` can use every queued node.
//! - Q4. `prev` is always right. The nearest node to the tail whose `first` is not null is the
//!   *last linked*: its `first` is right, and so is `next` in every node before it. Whoever takes
//!   the lock links the nodes that have joined since, so each node is walked over once.
//! - Q5. Between a read of the word and a compare-and-swap, the tail can leave and a new node take
//!   its address. So the word and `prev` count only as addresses, and regain provenance when used.
//! - Q6. A thread is queued, or holds `LOCKED`, only [inside](Queue::repairing) a call that has a
//!   forked child empty the queue. There the other threads' nodes are gone, and so is any holder.
//!
//! | Flag              | Meaning                                  | May it be wrong?                  |
//! |-------------------|------------------------------------------|-----------------------------------|
//! | `LOCKED`          | someone is using the links               | no                                |
//! | `ARMED`           | a release must nudge the first waiter    | wrongly set, never wrongly clear  |
//! | `GATE`, two bits  | who must let the first waiter go first   | either, until it next tries       |
//! | `FIRST_EXCLUSIVE` | the first waiter's mode                  | either, while `LOCKED`            |
//! | `CONTENDED`       | a node has joined at some time           | no                                |

use std::panic::UnwindSafe;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use park::internal::fork::{self, Repair};
use park::internal::shim::{AtomicPtr, fence, reload};
use park::internal::{Relax, Wakeup};

use crate::node::{Links, Mode, Node, Status};

const LOCKED: usize = 1;
const ARMED: usize = 2;
const GATE: usize = Gate::Reserved as usize;
const FIRST_EXCLUSIVE: usize = 8;
const CONTENDED: usize = 16;
const FLAGS: usize = align_of::<Node>() - 1;
const _: () = assert!(CONTENDED | GATE < FLAGS);

/// Who must let the first waiter go first. The gate opens when that waiter leaves.
#[derive(Clone, Copy)]
pub(crate) enum Gate {
    /// Newcomers, because it has been passed over. They may open the gate again if it does not run.
    Starving = 4,
    /// Newcomers, because a releaser asked.
    Favored = 32,
    /// Everyone, even an untimed try.
    Reserved = 4 | 32,
}

/// One reading of the queue's word.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot(*mut Node);

impl Snapshot {
    #[inline]
    fn has(self, flag: usize) -> bool {
        self.0.addr() & flag != 0
    }

    fn tail(self) -> *const Node {
        ptr::with_exposed_provenance(self.0.addr() & !FLAGS)
    }

    fn edit(self, clear: usize, set: usize) -> Self {
        Self(self.0.map_addr(|addr| addr & !clear | set))
    }

    /// With another tail. An empty queue has no first waiter to describe.
    fn with_tail(self, tail: *const Node) -> Self {
        let kept = if tail.is_null() {
            LOCKED | CONTENDED
        } else {
            FLAGS
        };
        Self(tail.cast_mut()).edit(0, self.0.addr() & kept)
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        !self.has(!FLAGS)
    }

    #[inline]
    pub(crate) fn is_gate_closed(self) -> bool {
        self.has(GATE)
    }

    #[inline]
    pub(crate) fn has_gate(self, gate: Gate) -> bool {
        self.0.addr() & GATE == gate as usize
    }

    /// Whether the first waiter is awake or has been woken, so that others wait for it to run.
    pub(crate) fn is_first_due(self) -> bool {
        !self.has(ARMED)
    }

    /// Whether the gate is closed for a starving waiter that has yet to run.
    #[inline]
    pub(crate) fn awaits_starving_waiter(self) -> bool {
        self.has_gate(Gate::Starving) && self.is_first_due()
    }

    #[inline]
    pub(crate) fn is_first_exclusive(self) -> bool {
        self.has(FIRST_EXCLUSIVE)
    }

    pub(crate) fn has_contended(self) -> bool {
        self.has(CONTENDED)
    }
}

fn mode_flag(node: &Node) -> usize {
    match node.mode {
        Mode::Exclusive => FIRST_EXCLUSIVE,
        Mode::Shared => 0,
    }
}

/// Where a node is in its queue.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    First,
    Behind,
}

/// What a node that leaves the front owes the next one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Successor {
    /// It might acquire now.
    Wake,
    /// It cannot acquire before a release.
    LetSleep,
}

pub(crate) struct Queue {
    word: AtomicPtr<Node>,
}

// Every node leaves before its frame unwinds (Q3).
impl UnwindSafe for Queue {}

impl Repair for Queue {
    unsafe fn repair(&self) {
        self.word.fetch_and(CONTENDED, Relaxed);
    }
}

impl Queue {
    pub(crate) const fn new() -> Self {
        let word = AtomicPtr::new(ptr::null_mut());
        Self { word }
    }

    /// Runs `f`, in which the calling thread may join this queue or lock it (Q6).
    #[inline]
    pub(crate) fn repairing<R>(&self, f: impl FnOnce() -> R) -> R {
        fork::repairing(self, f)
    }

    #[inline]
    pub(crate) fn peek(&self) -> Snapshot {
        Snapshot(self.word.load(Relaxed))
    }

    fn replace(&self, old: Snapshot, new: Snapshot) -> Result<(), Snapshot> {
        let result = self.word.compare_exchange(old.0, new.0, AcqRel, Relaxed);
        result.map(drop).map_err(Snapshot)
    }

    /// Changes the word to what `f` makes of it and returns the old word, unless `f` declines.
    fn update(&self, mut f: impl FnMut(Snapshot) -> Option<Snapshot>) -> Option<Snapshot> {
        let mut word = self.peek();
        loop {
            match self.replace(word, f(word)?) {
                Ok(()) => return Some(word),
                Err(now) => word = now,
            }
        }
    }

    /// Adds `node` at the tail (Q1).
    ///
    /// # Safety
    ///
    /// `node` must be in no queue, and must leave this one before it moves or is dropped.
    pub(crate) unsafe fn push(&self, node: &Node) -> Place {
        node.take_number();
        ptr::from_ref(node).expose_provenance(); // Q5
        let mut place = Place::First;
        self.update(|word| {
            let prev = word.tail();
            // SAFETY: the node is in no queue, so nobody else uses its links.
            node.links.with_mut(|links| unsafe {
                *links = Links {
                    prev,
                    ..Links::NONE
                }
            });
            let flags;
            (place, flags) = match prev.is_null() {
                true => (Place::First, CONTENDED | mode_flag(node)),
                false => (Place::Behind, 0),
            };
            Some(word.with_tail(node).edit(0, flags))
        });
        place
    }

    /// Takes `node` out, as a cancellation unless it has `acquired`. If it was first, the next node
    /// becomes first. That one is woken, unless `acquired` lets it sleep and `node` holds no nudge
    /// that it has not acted on.
    ///
    /// # Safety
    ///
    /// `node` must be in this queue, and `place` must not be `First` unless it is first.
    pub(crate) unsafe fn leave(&self, node: &Node, place: Place, acquired: Option<Successor>) {
        let successor = acquired.unwrap_or_else(|| {
            node.cancel();
            Successor::Wake // H5
        });
        if place == Place::First {
            let alone = |word: Snapshot| ptr::eq(word.tail(), node) && !word.has(LOCKED);
            let emptied = self.update(|word| alone(word).then(|| word.with_tail(ptr::null())));
            if emptied.is_some() {
                return;
            }
        }
        let mut locked = self.lock();
        let was_first = ptr::eq(locked.first, node);
        // SAFETY: the caller's promise.
        unsafe { locked.remove(node) };
        let mut wakeup = Wakeup::default();
        if was_first && let Some(next) = locked.first() {
            let mut set = mode_flag(next);
            if successor == Successor::Wake || node.status() == Status::Propagate {
                wakeup = locked.nudge_first();
            } else if !next.change(Status::Initial, Status::Propagate) {
                // It sleeps on, so it cannot ask for the next release itself (H3).
                set |= ARMED;
            }
            locked.on_unlock(GATE | FIRST_EXCLUSIVE, set);
        }
        drop(locked);
        wakeup.deliver();
    }

    /// Asks the next release to nudge the first waiter, who is the caller.
    pub(crate) fn arm(&self) {
        self.word.fetch_or(ARMED, AcqRel);
        // Pairs with the fence or read-modify-write before `is_armed` (H1).
        fence(SeqCst);
    }

    #[inline]
    pub(crate) fn is_armed(&self) -> bool {
        Snapshot(self.word.load(SeqCst)).has(ARMED)
    }

    /// Nudges the first waiter if it has asked, and withdraws the request so that later releases
    /// skip this until it has tried and asked again (H2).
    #[cold]
    pub(crate) fn nudge_first(&self) {
        let wakeup = self.repairing(|| {
            let locked = self.lock_if(|word| word.has(ARMED), ARMED)?;
            Some(locked.nudge_first())
        });
        wakeup.unwrap_or_default().deliver();
    }

    /// Closes the gate at least as far as `gate`, if there is a first waiter.
    pub(crate) fn close_gate(&self, gate: Gate) {
        let is_wider = |word: Snapshot| word.0.addr() & GATE < gate as usize;
        self.update(|word| {
            (!word.is_empty() && is_wider(word)).then(|| word.edit(GATE, gate as usize))
        });
    }

    /// Opens the gate if a starving waiter closed it.
    pub(crate) fn expire_gate(&self) {
        self.update(|word| word.has_gate(Gate::Starving).then(|| word.edit(GATE, 0)));
    }

    pub(crate) fn lock(&self) -> Locked<'_> {
        self.lock_if(|_| true, 0)
            .expect("the lock is wanted whatever the word")
    }

    /// Takes the lock, clearing `clear` in the same step, unless `wanted` stops being true first.
    fn lock_if(&self, wanted: impl Fn(Snapshot) -> bool, clear: usize) -> Option<Locked<'_>> {
        let mut relax = Relax::new();
        let mut word = self.peek();
        while wanted(word) {
            if word.has(LOCKED) {
                word = Snapshot(reload(&self.word, word.0, || relax.pause()));
            } else if let Err(now) = self.replace(word, word.edit(clear, LOCKED)) {
                word = now;
            } else {
                let mut locked = Locked {
                    queue: self,
                    first: ptr::null(),
                    last: ptr::null(),
                    clear: LOCKED,
                    set: 0,
                };
                locked.link(word.tail());
                return Some(locked);
            }
        }
        None
    }
}

/// The lock on a queue's links. Nothing blocks or allocates while it is held.
pub(crate) struct Locked<'a> {
    queue: &'a Queue,
    first: *const Node,
    /// The last linked node.
    last: *const Node,
    clear: usize,
    set: usize,
}

impl Locked<'_> {
    /// # Safety
    ///
    /// `node` must be in this queue.
    unsafe fn links(&self, node: *const Node) -> Links {
        // SAFETY: Q2 and Q3.
        let links = unsafe { (*node).links.with(|links| *links) };
        let prev = ptr::with_exposed_provenance(links.prev.addr()); // Q5
        Links { prev, ..links }
    }

    /// Does nothing if `node` is null.
    ///
    /// # Safety
    ///
    /// `node` must be null or in this queue.
    unsafe fn edit(&mut self, node: *const Node, f: impl FnOnce(&mut Links)) {
        if !node.is_null() {
            // SAFETY: Q2 and Q3.
            unsafe { (*node).links.with_mut(|links| f(&mut *links)) }
        }
    }

    /// Makes `tail`, read from the word with `Acquire` under this lock, the last linked node (Q4).
    fn link(&mut self, tail: *const Node) {
        let (mut node, mut first) = (tail, ptr::null::<Node>());
        while first.is_null() && !node.is_null() {
            // SAFETY: `tail` is queued, and so is the `prev` of a queued node.
            let links = unsafe { self.links(node) };
            if !links.first.is_null() {
                first = links.first;
            } else if links.prev.is_null() {
                first = node;
            } else {
                // SAFETY: as above.
                unsafe { self.edit(links.prev, |prev| prev.next = node) };
                node = links.prev;
            }
        }
        self.set_ends(first, tail);
    }

    fn set_ends(&mut self, first: *const Node, last: *const Node) {
        (self.first, self.last) = (first, last);
        // SAFETY: callers pass a `last` that is queued or null.
        unsafe { self.edit(last, |last| last.first = first) };
    }

    pub(crate) fn first(&self) -> Option<&Node> {
        // SAFETY: Q3, and removing a node takes `&mut self`.
        unsafe { self.first.as_ref() }
    }

    fn nudge_first(&self) -> Wakeup {
        // SAFETY: this is the lock of the node's queue.
        (self.first()).map_or_else(Wakeup::default, |first| unsafe { first.nudge() })
    }

    /// The nodes that had joined when the lock was taken, oldest first.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        std::iter::successors(self.first(), |&node| {
            // SAFETY: `node` is queued, and so is its `next` unless it is the last linked (Q4).
            (!ptr::eq(node, self.last)).then(|| unsafe { &*self.links(node).next })
        })
    }

    /// Unlinks `node`, in constant time.
    ///
    /// # Safety
    ///
    /// `node` must have joined this queue before the lock was taken, and not have left.
    pub(crate) unsafe fn remove(&mut self, node: *const Node) {
        // SAFETY: the caller's promise.
        let prev = unsafe { self.links(node) }.prev;
        let survivor = |first, next| if prev.is_null() { next } else { first };
        if node == self.last {
            let step_back = |word: Snapshot| (word.tail() == node).then(|| word.with_tail(prev));
            if self.queue.update(step_back).is_some() {
                return self.set_ends(survivor(self.first, ptr::null()), prev);
            }
            self.link(Snapshot(self.queue.word.load(Acquire)).tail());
        }
        // SAFETY: `node` is before the last linked node, so both its links are right (Q4).
        unsafe {
            let next = self.links(node).next;
            self.edit(next, |links| links.prev = prev);
            self.edit(prev, |links| links.next = next);
            self.set_ends(survivor(self.first, next), self.last);
        }
    }

    /// Has the unlock ask for the next release on behalf of a first waiter that sleeps.
    pub(crate) fn arm_on_unlock(&mut self) {
        self.on_unlock(0, ARMED);
    }

    /// Has the unlock clear and then set these flags as well.
    fn on_unlock(&mut self, clear: usize, set: usize) {
        self.clear |= clear;
        self.set |= set;
    }
}

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        if self.set == 0 {
            self.queue.word.fetch_and(!self.clear, AcqRel);
        } else {
            self.queue
                .update(|word| Some(word.edit(self.clear, self.set)));
        }
    }
}
