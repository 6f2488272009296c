//! The one list in which threads and async tasks wait for a synchronizer or an event.
//!
//! Each waiter has a *node* in a *queue*. There are two ways to use a queue:
//!
//! - In a synchronizer's, a waiter that is woken stays where it is, tries, and then leaves by itself.
//!   The `aqs` crate decides when.
//! - In an [event](RawEvent)'s, whoever wakes a waiter *dismisses* it: takes it out of the queue.
//!
//! Imports run one way: `node`, `home`, `queue`, `locked`, `wakes`, `ticket`, and then `event`.

mod event;
mod home;
mod locked;
mod node;
mod queue;
mod ticket;
mod wakes;

pub use event::{RawEvent, RawListener};
pub use locked::Locked;
#[cfg(feature = "diagnostics")]
pub use node::next_number;
pub use node::{Kind, Node, Status, Want};
pub use queue::{Gate, Queue, Snapshot};
pub use ticket::{Label, TaskNode, Ticket};
pub use wakes::Successor;
