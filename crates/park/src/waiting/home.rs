//! Memory for nodes that may outlive their wait.
//!
//! A future can be leaked, and a waiter may [abandon](super::locked) its node. So a task's node is on
//! the heap, and a thread's is in its record, unless that place is taken. Neither points back at the
//! queue.

use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use super::node::{Node, Want};
use crate::record::NodeRoom;
use crate::thread::current_for_waiting;
use crate::wake::contain;

/// A node is aligned in this by hand, since `malloc` is several times slower at that.
type Allocation = MaybeUninit<[u8; size_of::<Node>() + align_of::<Node>() - 1]>;

const _: () = assert!(size_of::<Node>() <= size_of::<NodeRoom>());
const _: () = assert!(align_of::<Node>() <= align_of::<NodeRoom>());

/// A node for an async task.
#[inline]
pub(super) fn on_heap(want: Want) -> NonNull<Node> {
    let origin: *mut Allocation = Box::into_raw(Box::new(MaybeUninit::uninit()));
    let align = |start: usize| start.next_multiple_of(align_of::<Node>());
    let place = origin.map_addr(align).cast::<Node>();
    // SAFETY: the place is aligned, and within the new allocation.
    unsafe {
        place.write(Node::new(None, want, origin.cast()));
        NonNull::new_unchecked(place)
    }
}

/// A node for the calling thread, unless an outer wait has the place or an earlier one abandoned it.
#[inline]
pub(super) fn in_record(want: Want) -> Option<NonNull<Node>> {
    let thread = current_for_waiting();
    let place = thread.record().take_node_room()?.cast::<Node>();
    // SAFETY: the room fits a node and is ours. The node's handle keeps the record alive.
    unsafe { place.write(Node::new(Some(thread), want, ptr::null_mut())) };
    Some(place)
}

/// # Safety
///
/// `node` must come from this module, be in no queue, and not be used again. No queue's lock may be
/// held (N2).
#[inline]
pub(super) unsafe fn free(node: NonNull<Node>) {
    // SAFETY: the caller's promise.
    let node = unsafe { node.read() };
    if let Some(thread) = node.thread() {
        return thread.record().free_node_room();
    }
    // SAFETY: `on_heap` made it from such a box.
    drop(unsafe { Box::from_raw(node.origin.cast::<Allocation>()) });
    // SAFETY: the node is in no queue (N1).
    if let Some(waker) = unsafe { node.replace_waker(None) } {
        contain(|| drop(waker));
    }
}
