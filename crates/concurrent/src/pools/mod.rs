//! Thread pools, their tasks and the handles to those tasks.
//!
//! A module imports only from those above it in this table, or before it in its row.
//!
//! | Modules | Job |
//! |---|---|
//! | `unshared`, `panic`, `scoped`, `task` | A piece of work, and how that of a scope is kept, found and cancelled |
//! | `status`, `rejection`, `error` | What a pool reports |
//! | `tally`, `queue`, `timers`, `engine` | Where tasks wait, and the threads that take them |
//! | `promise`, `handle`, `series`, `submit` | A task's result, and submitting one task or a group |
//! | `thread_pool`, `scheduled`, `methods`, `builder`, `scope` | The public face |
//!
//! Tasks, hooks, policies, wakers and the destructors of tasks, results and panic payloads are the
//! caller's code. They may panic or call back into the pool, so none runs under a lock.

mod builder;
mod engine;
mod error;
mod handle;
mod methods;
mod panic;
mod promise;
mod queue;
mod rejection;
mod scheduled;
mod scope;
mod scoped;
mod series;
mod status;
mod submit;
mod tally;
mod task;
mod thread_pool;
mod timers;
mod unshared;

pub use builder::{ScheduledThreadPoolBuilder, ThreadPoolBuilder};
pub use error::{InvokeError, MapError, PoolConfigError, ScopeError, TaskError};
pub use handle::TaskHandle;
pub use panic::TaskPanic;
pub use rejection::{RejectReason, Rejected, RejectionPolicy};
pub use scheduled::ScheduledThreadPool;
pub use scope::{Scope, ScopedHandle, TryScope};
pub use status::{PoolState, PoolStats};
pub use task::Task;
pub use thread_pool::ThreadPool;
