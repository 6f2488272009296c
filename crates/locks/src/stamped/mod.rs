//! The lock with optimistic reads.

#![forbid(unsafe_code)]

mod convert;
mod forms;
mod guards;
mod lock;
mod policy;

pub use convert::Stamped;
pub use guards::{Stamp, StampedReadGuard, StampedWriteGuard};
pub use lock::StampedLock;
