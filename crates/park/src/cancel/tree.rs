//! The tree of tokens, and how a cancellation spreads down it.
//!
//! A node keeps its parents alive. Most nodes have one. A thread that runs under two unrelated tokens
//! is under a node that has both.
//!
//! A new node is *loose*: its parent does not know of it, and it learns of a cancellation by asking
//! its parent. So making and dropping one takes no lock. A node that must be told, because it has a
//! sleeper or a hook, is *anchored*: it stands in its parents' lists until it is dropped.
//!
//! - N1. The parents of an anchored node are anchored. So is every root, every node with two parents,
//!   and every node whose depth is a multiple of [`STRIDE`], which bounds each walk up the tree.
//! - N2. A node's cause is set once. Before a parent can be seen to be cancelled, the cause of each
//!   anchored descendant is set.
//! - N3. For that, a cancellation that has anchored descendants holds `MARKING`, and marks each node
//!   `UNSETTLED` until it has marked them all. Whoever reads that mark waits for the lock.
//! - N4. Whoever joins a node's lists or its event reads the node's cause afterwards. So either the
//!   canceller finds it there, or it finds the cause.

use std::marker::PhantomPinned;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::{Arc, Weak};

use crate::chain::{Chain, Link};
use crate::guarded::{Guarded, MARKING};
use crate::shim::AtomicU32;
use crate::slot;
use crate::spin_lock::SpinLock;
use crate::timer::{self, Alarm, Timer};
use crate::waiting::RawEvent;
use crate::wake::contain;

/// Why a [`CancelToken`](crate::CancelToken) was cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CancelCause {
    /// Someone cancelled the token or an ancestor.
    Requested,
    /// The deadline of the token or of an ancestor passed.
    TimedOut,
}

const REQUESTED: u32 = 1;
const TIMED_OUT: u32 = 2;
const CAUSE: u32 = REQUESTED | TIMED_OUT;
const UNSETTLED: u32 = 4;
const ANCHORED: u32 = 8;

const STRIDE: usize = 16;

static SPREADING: Guarded<(), MARKING> = Guarded::new(());

pub(super) type Hook = Box<dyn FnOnce() + Send>;

pub(super) struct Node {
    state: AtomicU32,
    /// The longest way to a root.
    depth: usize,
    edges: [Edge; 2],
    pub(super) dependents: Guarded<Dependents>,
    /// The threads and tasks that wait for the node, or sleep under it.
    pub(super) cancelled: RawEvent,
    /// The node that the same cancellation marked next. Only that cancellation uses it.
    marked_next: SpinLock<Option<Arc<Node>>>,
}

struct Edge {
    parent: Option<Arc<Node>>,
    /// The child's place among the parent's children.
    link: Link<Weak<Node>>,
    /// Other threads use the link until `drop` has taken it out, so its `&mut` is not exclusive.
    _shared: PhantomPinned,
}

pub(super) struct Dependents {
    children: Chain<Weak<Node>>,
    pub(super) hooks: Chain<Hook>,
    deadline: Option<Timer>,
}

impl Dependents {
    /// Takes children out until one takes the mark `bits` and is not being dropped. It holds no other,
    /// since letting go of that might free it (G2 in `guarded.rs`).
    fn mark_a_child(&mut self, bits: u32) -> Option<Arc<Node>> {
        std::iter::from_fn(|| self.children.pop()).find_map(|child| {
            // SAFETY: the child was in the list, so its `drop` has yet to get the lock that we hold.
            let state = unsafe { &(*child.as_ptr()).state };
            set_cause(state, bits).ok().and_then(|_| child.upgrade())
        })
    }
}

/// Sets the cause, or fails with the state that has one already (N2).
fn set_cause(state: &AtomicU32, bits: u32) -> Result<u32, u32> {
    let first = |state| (state & CAUSE == 0).then_some(state | bits);
    state.try_update(AcqRel, Acquire, first)
}

impl Node {
    #[inline]
    pub(super) fn new(parents: [Option<&Arc<Self>>; 2]) -> Arc<Self> {
        let depths = parents.map(|parent| parent.map_or(0, |parent| parent.depth + 1));
        let depth = depths[0].max(depths[1]);
        let node = Arc::new(Self {
            state: AtomicU32::new(if depth == 0 { ANCHORED } else { 0 }),
            depth,
            edges: parents.map(|parent| Edge {
                parent: parent.cloned(),
                link: Link::new(),
                _shared: PhantomPinned,
            }),
            dependents: Guarded::new(Dependents {
                children: Chain::new(),
                hooks: Chain::new(),
                deadline: None,
            }),
            cancelled: RawEvent::new(),
            marked_next: SpinLock::new(None),
        });
        if depth > 0 && (depth.is_multiple_of(STRIDE) || parents[1].is_some()) {
            node.anchor(); // N1
        }
        node
    }

    fn parents(&self) -> impl Iterator<Item = &Arc<Self>> {
        self.edges.iter().filter_map(|edge| edge.parent.as_ref())
    }

    /// Whether `other` is this node or a near ancestor. False proves nothing.
    pub(super) fn is_known_to_follow(self: &Arc<Self>, other: &Arc<Self>) -> bool {
        let line = std::iter::successors(Some(self), |node| node.parents().next());
        line.take(STRIDE).any(|node| Arc::ptr_eq(node, other))
    }

    #[inline]
    pub(super) fn cause(&self) -> Option<CancelCause> {
        match self.cause_bits() {
            0 => {
                timer::revive_timer();
                None
            }
            REQUESTED => Some(CancelCause::Requested),
            _ => Some(CancelCause::TimedOut),
        }
    }

    fn cause_bits(&self) -> u32 {
        let mut state = self.state.load(Acquire);
        if state == 0 {
            match self
                .parents()
                .next()
                .map_or(0, |parent| parent.cause_bits())
            {
                0 => return 0,
                inherited => state = self.set(inherited).err().unwrap_or(inherited),
            }
        }
        if state & UNSETTLED != 0 {
            SPREADING.with(|()| ()); // N3
        }
        state & CAUSE
    }

    fn set(&self, bits: u32) -> Result<u32, u32> {
        set_cause(&self.state, bits)
    }

    /// Makes sure that a cancellation of any ancestor reaches this node's dependents.
    pub(super) fn anchor(self: &Arc<Self>) {
        if self.state.load(Acquire) & ANCHORED != 0 {
            return;
        }
        for Edge { parent, link, .. } in &self.edges {
            let Some(parent) = parent else { continue };
            parent.anchor();
            let me = Arc::downgrade(self);
            // SAFETY: the link serves only this parent, and `drop` takes it out.
            (parent.dependents).with(|of| unsafe { of.children.push(link, me) });
            // N4. A canceller that missed this node has left nobody to tell: it has no dependents yet.
            if let inherited @ 1.. = parent.cause_bits() {
                let _ = self.set(inherited);
            }
        }
        self.state.fetch_or(ANCHORED, Release);
    }

    /// Keeps the earlier of `timer` and the present deadline.
    pub(super) fn keep_deadline(&self, timer: Timer) {
        let _later = self.dependents.with(|of| match &of.deadline {
            Some(present) if !timer.is_before(present) => Some(timer),
            _ => of.deadline.replace(timer),
        });
    }

    /// Cancels the node and its descendants. If they have hooks, `host` is given the job of running
    /// them.
    pub(super) fn cancel(self: &Arc<Self>, cause: CancelCause, host: fn(&dyn Fn())) {
        if self.cause_bits() != 0 {
            return;
        }
        let bits = match cause {
            CancelCause::Requested => REQUESTED,
            CancelCause::TimedOut => TIMED_OUT,
        };
        let as_leaf = |of: &mut Dependents| of.children.is_empty().then(|| self.set(bits).is_ok());
        let family;
        let cancelled = match self.dependents.with(as_leaf) {
            Some(true) => std::slice::from_ref(self),
            Some(false) => return,
            None => {
                let first = SPREADING.with(|()| self.spread(bits | UNSETTLED));
                let take_next = |node: &Arc<Self>| node.marked_next.with(Option::take);
                family = Vec::from_iter(std::iter::successors(first, take_next));
                &family
            }
        };
        let mut has_hooks = false;
        for node in cancelled {
            node.cancelled.notify_all();
            let _deadline = node.dependents.with(|of| {
                has_hooks |= !of.hooks.is_empty();
                of.deadline.take()
            });
        }
        if has_hooks {
            host(&|| cancelled.iter().for_each(|node| node.run_hooks()));
        }
    }

    /// Sets the cause of this node and of each anchored descendant that has none (N3). Returns the
    /// first of those nodes, which `marked_next` strings together so that nothing is allocated.
    fn spread(self: &Arc<Self>, bits: u32) -> Option<Arc<Self>> {
        self.set(bits).ok()?;
        let next = |node: &Arc<Self>| node.marked_next.with(|next| next.clone());
        let (mut parent, mut last) = (Some(Arc::clone(self)), Arc::clone(self));
        while let Some(node) = &parent {
            match node.dependents.with(|of| of.mark_a_child(bits)) {
                Some(child) => {
                    (last.marked_next).with(|next| *next = Some(Arc::clone(&child)));
                    last = child;
                }
                None => parent = next(node),
            }
        }
        for node in std::iter::successors(Some(Arc::clone(self)), next) {
            node.state.fetch_and(!UNSETTLED, Release);
        }
        Some(Arc::clone(self))
    }

    fn run_hooks(&self) {
        while let Some(hook) = self.dependents.with(|of| of.hooks.pop()) {
            run_hook(hook);
        }
    }
}

/// A hook is clean-up, so the tokens of whichever thread runs it do not apply.
pub(super) fn run_hook(hook: impl FnOnce()) {
    slot::with(|me| me.tokens.swapped(&me.parker, None, || contain(hook)));
}

#[cfg(feature = "diagnostics")]
impl crate::tokens::Shown for Node {
    fn is_cancelled(&self) -> bool {
        self.cause().is_some()
    }
}

impl Alarm for Node {
    fn ring(self: Arc<Self>) {
        self.cancel(CancelCause::TimedOut, |hooks| timer::away_from_post(hooks));
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.depth > 0 && self.state.load(Acquire) & ANCHORED != 0 {
            for Edge { parent, link, .. } in &self.edges {
                let Some(parent) = parent else { continue };
                // SAFETY: the link serves only this parent.
                (parent.dependents).with(|of| unsafe { of.children.remove(link) });
            }
        }
        if self.depth > STRIDE {
            let parents = self.edges.iter_mut().filter_map(|edge| edge.parent.take());
            release_without_recursion(parents);
        }
    }
}

/// Drops `nodes`. Before it frees one it takes a hold on that node's parents, so that the node's own
/// `drop` frees nothing more.
fn release_without_recursion(nodes: impl Iterator<Item = Arc<Node>>) {
    let is_last = |node: &Arc<Node>| Arc::strong_count(node) == 1;
    let mut doomed = Vec::from_iter(nodes.filter(is_last));
    while let Some(node) = doomed.pop() {
        let parents = node.edges.each_ref().map(|edge| edge.parent.clone());
        drop(node);
        doomed.extend(parents.into_iter().flatten().filter(is_last));
    }
}
