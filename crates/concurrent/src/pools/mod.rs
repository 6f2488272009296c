//! Thread pools, their tasks and the handles to those tasks.
//!
//! A module imports only from those above it in this table, or before it in its row.
//!
//! | Modules | Job |
//! |---|---|
//! | `unshared`, `panic`, `task` | A piece of work, and catching its panic |
//! | `status`, `rejection`, `error` | What a pool reports |
//! | `event`, `tally`, `queue`, `timers` | Where tasks wait for a thread |
//! | `running`, `promise`, `handle` | A task's run, and its result |
//! | `executor`, `invoke` | Submitting one task, or a group |
//! | `engine` | The threads, their number, and a pool's life cycle |
//! | `thread_pool`, `scheduled` | The two public pools: an engine on each kind of queue |
//! | `scope` | Tasks that borrow, and are cancelled together |
//!
//! Tasks, hooks, policies, wakers and the destructors of tasks, results and panic payloads are the
//! caller's code. They may panic or call back into the pool, so none runs under a lock.

mod engine;
mod error;
mod event;
mod executor;
mod handle;
mod invoke;
mod panic;
mod promise;
mod queue;
mod rejection;
mod running;
mod scheduled;
mod scope;
mod status;
mod tally;
mod task;
mod thread_pool;
mod timers;
mod unshared;

pub use error::{InvokeError, MapError, PoolConfigError, TaskError};
pub use handle::TaskHandle;
pub use panic::TaskPanic;
pub use rejection::{RejectReason, Rejected, RejectionPolicy};
pub use scheduled::{ScheduledThreadPool, ScheduledThreadPoolBuilder};
pub use scope::{Scope, ScopedHandle};
pub use status::{PoolState, PoolStats};
pub use task::Task;
pub use thread_pool::{ThreadPool, ThreadPoolBuilder};
