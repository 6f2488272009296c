//! The read-write lock that its holders can take again.

mod forms;
mod guards;
mod ledger;
mod lock;
mod policy;

pub use guards::{ReentrantRwLockReadGuard, ReentrantRwLockWriteGuard};
pub use lock::ReentrantRwLock;
