//! A pool's settings and hooks.

use std::time::Duration;

use crate::pools::error::PoolConfigError;
use crate::pools::panic::{PanicHook, TaskPanic, catch};

/// The settings that can change while a pool runs.
#[derive(Clone, Copy, Debug)]
pub(in crate::pools) struct Limits {
    pub(in crate::pools) core_size: usize,
    pub(in crate::pools) max_size: usize,
    pub(in crate::pools) keep_alive: Duration,
    pub(in crate::pools) core_timeout: bool,
    pub(in crate::pools) stack_size: Option<usize>,
}

impl Limits {
    pub(in crate::pools) fn validate(&self) -> Result<(), PoolConfigError> {
        PoolConfigError::unless(self.max_size > 0, "max_size", "be positive")?;
        let ordered = self.max_size >= self.core_size;
        PoolConfigError::unless(ordered, "max_size", "be at least `core_size`")?;
        let lasts = !(self.core_timeout && self.keep_alive.is_zero());
        PoolConfigError::unless(lasts, "keep_alive", "be positive under `core_timeout`")
    }

    /// With fewer threads than this, a new task starts another.
    pub(in crate::pools) fn wanted(&self) -> usize {
        self.core_size.max(1)
    }
}

type Hook = dyn Fn() + Send + Sync;
type AfterTask = dyn Fn(Option<&TaskPanic>) + Send + Sync;

#[derive(Default)]
pub(in crate::pools) struct Hooks {
    pub(in crate::pools) on_thread_start: Option<Box<Hook>>,
    pub(in crate::pools) on_thread_stop: Option<Box<Hook>>,
    pub(in crate::pools) before_task: Option<Box<Hook>>,
    pub(in crate::pools) after_task: Option<Box<AfterTask>>,
    pub(in crate::pools) on_panic: PanicHook,
}

impl Hooks {
    /// Whether nothing is to be called around each task.
    #[inline]
    pub(in crate::pools) fn skip_tasks(&self) -> bool {
        self.before_task.is_none() && self.after_task.is_none()
    }

    /// Calls one of the hooks, and reports its panic.
    pub(in crate::pools) fn call(&self, hook: impl FnOnce()) {
        if let Err(panic) = catch(hook) {
            self.on_panic.report(panic);
        }
    }
}

/// What both builders collect.
pub(in crate::pools) struct Config {
    pub(in crate::pools) limits: Limits,
    pub(in crate::pools) name: String,
    pub(in crate::pools) hooks: Hooks,
    pub(in crate::pools) on_termination: Option<Box<dyn FnOnce() + Send>>,
}

impl Config {
    /// The sizes are placeholders, which `build` fills in.
    pub(in crate::pools) fn named(name: &str) -> Self {
        Self {
            limits: Limits {
                core_size: 0,
                max_size: usize::MAX,
                keep_alive: Duration::from_secs(60),
                core_timeout: false,
                stack_size: None,
            },
            name: name.to_owned(),
            hooks: Hooks::default(),
            on_termination: None,
        }
    }
}
