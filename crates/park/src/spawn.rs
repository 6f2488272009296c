//! Threads that can be interrupted from birth and awaited with a timeout.

#![forbid(unsafe_code)]

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, OnceLock};
use std::thread::Builder;
use std::time::{Duration, Instant};
use std::{fmt, io};

use crate::blocker::Blocker;
use crate::error::{Interrupted, WaitError};
use crate::id::ThreadId;
use crate::registry::RecordRef;
use crate::thread::Thread;
use crate::wait::Wait;
use crate::waiting::RawEvent;
use crate::{shim, slot, sys};

/// Starts a thread, as [`std::thread::spawn`] does, with a handle that can interrupt it and join it
/// with a timeout.
///
/// ```
/// use park::WaitError;
/// use std::time::Duration;
///
/// let worker = park::spawn(|| park::sleep(Duration::MAX));
/// assert_eq!(worker.wait_for(Duration::from_millis(1)), Err(WaitError::TimedOut));
/// worker.thread().interrupt();
/// assert!(worker.join().unwrap().is_err());
/// ```
///
/// # Panics
///
/// Panics if the system cannot start a thread. [`spawn_with`] returns the error instead.
pub fn spawn<T, F>(f: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    spawn_with(Builder::new(), f).expect("the system cannot start a thread")
}

/// Like [`spawn`], with the name and stack size set in `builder`.
///
/// # Errors
///
/// Fails if the system cannot start a thread.
pub fn spawn_with<T, F>(builder: Builder, f: F) -> io::Result<JoinHandle<T>>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let shared = Arc::new(Shared {
        record: OnceLock::new(),
        is_finished: AtomicBool::new(false),
        finished: RawEvent::new(),
    });
    let (id, finish) = (ThreadId::next(), Finish(Arc::clone(&shared)));
    let inner = shim::spawn(builder, move || {
        let finish = finish;
        let record = finish.0.record.get_or_init(|| slot::with(RecordRef::clone));
        slot::install(record.clone());
        record.learn_name(|| Some(std::thread::current()));
        f()
    })?;
    // If the closure has not set the record, the thread is running and still has its native id.
    let record = || slot::spawned_record(sys::native_id(&inner), id);
    let thread = Thread(shared.record.get_or_init(record).clone());
    #[cfg(not(aqs_loom))]
    thread.record().learn_name(|| Some(inner.thread().clone()));
    Ok(JoinHandle {
        inner,
        thread,
        shared,
    })
}

/// What a thread shares with its handle.
struct Shared {
    /// Set by whichever of the thread and its spawner comes first.
    record: OnceLock<RecordRef>,
    is_finished: AtomicBool,
    finished: RawEvent,
}

struct Finish(Arc<Shared>);

impl Drop for Finish {
    fn drop(&mut self) {
        self.0.is_finished.store(true, Release);
        self.0.finished.notify_all();
    }
}

/// The right to wait for a thread and collect its result. Dropping it detaches the thread.
pub struct JoinHandle<T> {
    inner: shim::JoinHandle<T>,
    thread: Thread,
    shared: Arc<Shared>,
}

impl<T> JoinHandle<T> {
    /// The thread, to unpark or interrupt.
    #[must_use]
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    /// Whether the thread's closure has returned or panicked.
    #[must_use]
    pub fn is_finished(&self) -> bool {
        self.shared.is_finished.load(Acquire)
    }

    /// Waits for the thread to end, and returns its result. An interrupt of the caller does not end
    /// this wait.
    ///
    /// # Errors
    ///
    /// Returns the payload if the thread panicked.
    #[track_caller]
    pub fn join(self) -> std::thread::Result<T> {
        // This wait shows a blocker, which the system's join would not. Loom cannot see it, and a
        // thread that joins itself is left for std to refuse.
        if cfg!(not(aqs_loom)) && self.thread.id() != slot::current_id() {
            let _ = self.wait_with(Wait::forever());
        }
        self.inner.join()
    }

    /// Like [`join`](Self::join), but gives up after `timeout` or on an interrupt.
    ///
    /// The timeout covers the thread's closure. Once that has ended, the call also waits for the
    /// thread's thread-local destructors, however long they take.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let worker = park::spawn(|| park::sleep(Duration::MAX));
    /// let outcome = worker.join_for(Duration::from_millis(1)).unwrap_or_else(|late| {
    ///     let worker = late.into_handle();
    ///     worker.thread().interrupt();
    ///     worker.join()
    /// });
    /// assert_eq!(outcome.unwrap(), Err(park::Interrupted));
    /// ```
    ///
    /// # Errors
    ///
    /// Fails, and hands the handle back, on an interrupt or at the timeout. The inner result is
    /// that of `join`, and is returned for a finished thread even if the interrupt flag is set.
    #[track_caller]
    pub fn join_for(self, timeout: Duration) -> Result<std::thread::Result<T>, JoinError<T>> {
        self.join_with(Wait::timeout(timeout))
    }

    /// Like [`join_for`](Self::join_for), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails, and hands the handle back, on an interrupt or at the deadline.
    #[track_caller]
    pub fn join_until(self, deadline: Instant) -> Result<std::thread::Result<T>, JoinError<T>> {
        self.join_with(Wait::deadline(deadline))
    }

    fn join_with(self, wait: Wait) -> Result<std::thread::Result<T>, JoinError<T>> {
        match self.wait_with(wait.interruptibly()) {
            Ok(()) => Ok(self.inner.join()),
            Err(reason) => Err(JoinError {
                handle: self,
                reason,
            }),
        }
    }

    /// Waits until the thread [is finished](Self::is_finished), after which [`join`](Self::join)
    /// waits only for its thread-local destructors.
    ///
    /// # Errors
    ///
    /// Fails if the caller is interrupted while the thread runs. The handle stays usable.
    #[track_caller]
    pub fn wait(&self) -> Result<(), Interrupted> {
        self.wait_with(Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout. The handle stays usable.
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<(), WaitError> {
        self.wait_with(Wait::timeout(timeout).interruptibly())
    }

    /// Like [`wait`](Self::wait), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline. The handle stays usable.
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<(), WaitError> {
        self.wait_with(Wait::deadline(deadline).interruptibly())
    }

    fn wait_with(&self, wait: Wait) -> Result<(), WaitError> {
        let wait = wait.on(Blocker::new("JoinHandle", self));
        (self.shared.finished).wait_with(wait, || self.is_finished().then_some(()))
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle")
            .field("thread", &self.thread)
            .finish_non_exhaustive()
    }
}

/// A timed join that gave up, with the handle that it was given. See [`JoinHandle::join_for`].
///
/// Dropping it detaches the thread, as dropping the handle would.
#[derive(thiserror::Error)]
#[error("the join gave up: {reason}")]
pub struct JoinError<T> {
    handle: JoinHandle<T>,
    reason: WaitError,
}

impl<T> JoinError<T> {
    /// Why the join gave up.
    #[must_use]
    pub fn reason(&self) -> WaitError {
        self.reason
    }

    /// The handle, with which to interrupt the thread or join it again.
    #[must_use]
    pub fn into_handle(self) -> JoinHandle<T> {
        self.handle
    }
}

impl<T> fmt::Debug for JoinError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinError")
            .field("handle", &self.handle)
            .field("reason", &self.reason)
            .finish()
    }
}

/// Detaches the thread and keeps the reason.
impl<T> From<JoinError<T>> for WaitError {
    fn from(error: JoinError<T>) -> Self {
        error.reason
    }
}

/// Detaches the thread. The `io::Error` is that of the [reason](JoinError::reason).
impl<T> From<JoinError<T>> for io::Error {
    fn from(error: JoinError<T>) -> Self {
        error.reason.into()
    }
}
