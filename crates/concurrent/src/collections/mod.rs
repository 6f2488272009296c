//! Collections whose readers never wait.

mod block;
mod chain;
mod copy_on_write;
mod kept;
mod linked_queue;
mod snapshot;

pub use copy_on_write::{CopyOnWriteVec, IndexError};
pub use linked_queue::{ConcurrentLinkedQueue, LinkedQueueIntoIter, LinkedQueueIter};
pub use snapshot::{Snapshot, SnapshotIter};
