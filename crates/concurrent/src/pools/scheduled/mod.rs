//! [`ScheduledThreadPool`]: an engine on a queue of timers.
//!
//! `series` is a periodic task. `pool` has the type and the way that a task gets into it. `builder`
//! and `methods` are its public face.

#![forbid(unsafe_code)]

mod builder;
mod methods;
mod pool;
mod series;

pub use builder::ScheduledThreadPoolBuilder;
pub use pool::ScheduledThreadPool;
