//! [`ThreadPool`]: an engine on a blocking queue.
//!
//! `pool` has the type and the way that a task gets into it. `builder` and `methods` are its public
//! face.

#![forbid(unsafe_code)]

mod builder;
mod methods;
mod pool;

pub use builder::ThreadPoolBuilder;
pub(super) use pool::Refusal;
pub use pool::ThreadPool;
