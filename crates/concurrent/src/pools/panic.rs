//! Catching the panics of the caller's code.

#![forbid(unsafe_code)]

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

pub(super) use park::internal::contain;

use super::unshared::Unshared;

type Payload = Box<dyn Any + Send>;

/// A panic that a pool caught. Unlike a bare payload, it is `Sync` and an error.
///
/// ```
/// use concurrent::{TaskError, ThreadPool};
///
/// let pool = ThreadPool::fixed(1);
/// let handle = pool.submit(|| panic!("out of cheese"))?;
/// let Err::<(), _>(TaskError::Panicked(panic)) = handle.join() else { unreachable!() };
/// assert_eq!(panic.message(), Some("out of cheese"));
/// # Ok::<(), concurrent::Rejected>(())
/// ```
pub struct TaskPanic(Box<(Option<String>, Unshared<Payload>)>);

impl TaskPanic {
    #[cold]
    fn new(payload: Payload) -> Self {
        let literal = payload.downcast_ref::<&str>().map(|&text| text.to_owned());
        let message = literal.or_else(|| payload.downcast_ref().cloned());
        Self(Box::new((message, Unshared::new(payload))))
    }

    /// The message, if the payload is a string, as that of `panic!` is.
    #[must_use]
    pub fn message(&self) -> Option<&str> {
        self.0.0.as_deref()
    }

    /// The payload, to downcast or to pass to [`std::panic::resume_unwind`].
    #[must_use]
    pub fn into_payload(self) -> Box<dyn Any + Send> {
        self.0.1.into_inner()
    }
}

impl fmt::Debug for TaskPanic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TaskPanic").field(&self.message()).finish()
    }
}

impl fmt::Display for TaskPanic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the task panicked")?;
        self.message().map_or(Ok(()), |text| write!(f, ": {text}"))
    }
}

impl std::error::Error for TaskPanic {}

/// Where a pool sends the panics that no handle captures.
#[derive(Clone, Default)]
pub(super) struct PanicHook(Option<Arc<dyn Fn(TaskPanic) + Send + Sync>>);

impl PanicHook {
    pub(super) fn new(hook: impl Fn(TaskPanic) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(hook)))
    }

    #[cold]
    pub(super) fn report(&self, panic: TaskPanic) {
        contain(|| match &self.0 {
            Some(hook) => hook(panic),
            None => drop(panic),
        });
    }
}

#[inline]
pub(super) fn catch<R>(f: impl FnOnce() -> R) -> Result<R, TaskPanic> {
    catch_unwind(AssertUnwindSafe(f)).map_err(TaskPanic::new)
}

/// Drops `items` one by one, since a second panic while a collection unwinds would abort.
pub(super) fn discard<T>(items: impl IntoIterator<Item = T>) {
    items.into_iter().for_each(|item| contain(|| drop(item)));
}
