//! Thread pools, their tasks and the handles to those tasks.
//!
//! Both pools are an [`engine`] that feeds threads from a source of tasks: a blocking queue for
//! [`ThreadPool`], and [`timers`] for [`ScheduledThreadPool`].
//!
//! Tasks, hooks, policies, wakers and the destructors of tasks, results and panic payloads are the
//! caller's code. They may panic or call back into the pool, so none runs under a lock.

mod builder;
mod common;
mod engine;
mod error;
mod exit;
mod gate;
mod handle;
mod invoke;
mod panic;
mod pool;
mod promise;
mod rejection;
mod roster;
mod scheduled;
mod status;
mod task;
mod timers;
mod worker;

pub use builder::{ScheduledThreadPoolBuilder, ThreadPoolBuilder};
pub use error::{InvokeError, PoolConfigError, TaskError};
pub use handle::TaskHandle;
pub use panic::TaskPanic;
pub use pool::ThreadPool;
pub use rejection::{RejectReason, Rejected, RejectionPolicy};
pub use scheduled::ScheduledThreadPool;
pub use status::{PoolState, PoolStats};
pub use task::Task;
