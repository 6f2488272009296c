//! A periodic task.

#![forbid(unsafe_code)]

use std::convert::Infallible;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use super::panic::catch;
use super::promise::Runner;
use super::task::{Job, Task};
use super::unshared::Unshared;

/// What a period is counted from.
#[derive(Clone, Copy)]
pub(super) enum Since {
    DueTime,
    /// The latest of the original due times that has passed.
    LastBeat,
    EndOfRun,
}

/// A periodic task. It queues itself again after each run, so its runs cannot overlap.
pub(super) struct Series<F, T> {
    pub(super) f: Unshared<F>,
    pub(super) runner: Runner<T>,
    pub(super) period: Duration,
    pub(super) since: Since,
}

/// Only the box is a job, so that one allocation serves every run.
impl<F, T> Job for Box<Series<F, T>>
where
    F: FnMut() -> ControlFlow<T> + Send + 'static,
    T: Send + 'static,
{
    fn run(mut self) {
        if !self.runner.begin() {
            return;
        }
        match catch(self.f.get_mut()) {
            Ok(Continue(())) => {}
            Ok(Break(value)) => return self.runner.finish(Ok(value)),
            Err(panic) => return self.runner.finish(Err(panic)),
        }
        let promise = Arc::clone(self.runner.promise());
        if self.runner.suspend()
            && let Some(key) = &promise.key
            && let Some(timers) = key.timers.upgrade()
        {
            let due = match self.since {
                Since::DueTime => key.due().after(self.period),
                Since::LastBeat => key.due().next_beat(self.period, timers.now()),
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

/// The body of a series that never ends by itself.
pub(super) fn endless(mut f: impl FnMut()) -> impl FnMut() -> ControlFlow<Infallible> {
    move || {
        f();
        Continue(())
    }
}

/// The body of a series that ends at its first error or break.
pub(super) fn fallible<T, E>(
    mut f: impl FnMut() -> Result<ControlFlow<T>, E>,
) -> impl FnMut() -> ControlFlow<Result<T, E>> {
    move || f().map_or_else(|error| Break(Err(error)), |flow| flow.map_break(Ok))
}
