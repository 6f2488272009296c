//! A periodic task.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use crate::pools::panic::catch;
use crate::pools::promise::Runner;
use crate::pools::task::{Job, Task};
use crate::pools::unshared::Unshared;

/// What a period is counted from.
#[derive(Clone, Copy)]
pub(super) enum Since {
    DueTime,
    EndOfRun,
}

/// A periodic task. It queues itself again after each run, so its runs cannot overlap.
pub(super) struct Series<F> {
    pub(super) f: Unshared<F>,
    pub(super) runner: Runner<Infallible>,
    pub(super) period: Duration,
    pub(super) since: Since,
}

/// Only the box is a job, so that one allocation serves every run.
impl<F: FnMut() + Send + 'static> Job for Box<Series<F>> {
    fn run(mut self) {
        if !self.runner.begin() {
            return;
        }
        if let Err(panic) = catch(self.f.get_mut()) {
            return self.runner.finish(Err(panic));
        }
        let promise = Arc::clone(self.runner.promise());
        if self.runner.suspend()
            && let Some(key) = &promise.key
            && let Some(timers) = key.timers.upgrade()
        {
            let due = match self.since {
                Since::DueTime => key.due().after(self.period),
                Since::EndOfRun => timers.now().after(self.period),
            };
            // Dropping a task that is handed back cancels the series.
            drop(timers.repeat(Task::from_job(self), key, due));
        }
    }

    fn is_cancelled(&self) -> bool {
        self.runner.promise().is_cancelled()
    }
}
