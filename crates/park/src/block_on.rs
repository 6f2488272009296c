//! Running a future on the calling thread.
//!
//! A waker is a counted reference to the thread's record, so nothing is allocated. It raises a count
//! that the thread compares with what it read before the poll. A mere signal would not do, since a
//! wait inside the poll could take it.

use std::pin::pin;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};
use std::time::{Duration, Instant};

use crate::blocker::Blocker;
use crate::error::{Interrupted, WaitError};
use crate::parker::Signal;
use crate::registry::RecordRef;
use crate::slot;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// Runs `future` on the calling thread, which sleeps whenever the future is pending.
///
/// This is no runtime: a future that needs one for its timers or sockets still does. The thread's
/// permit is left alone.
///
/// ```
/// assert_eq!(park::block_on(async { 6 * 7 }), Ok(42));
///
/// let stuck = park::spawn(|| park::block_on(std::future::pending::<()>()));
/// stuck.thread().interrupt();
/// assert_eq!(stuck.join().unwrap(), Err(park::Interrupted));
/// ```
///
/// # Errors
///
/// Fails, and drops the future, if the interrupt flag is set on entry or while the future is pending.
#[track_caller]
pub fn block_on<F: IntoFuture>(future: F) -> Result<F::Output, Interrupted> {
    block_on_with(future, Wait::forever().interruptibly()).map_err(|_| Interrupted)
}

/// Like [`block_on`], for at most `timeout`. Even a zero timeout polls the future once.
///
/// # Errors
///
/// Fails, and drops the future, on an interrupt or at the timeout.
#[track_caller]
pub fn block_on_for<F: IntoFuture>(future: F, timeout: Duration) -> Result<F::Output, WaitError> {
    block_on_with(future, Wait::timeout(timeout).interruptibly())
}

/// Like [`block_on`], until `deadline` at the latest. Even a past deadline polls the future once.
///
/// # Errors
///
/// Fails, and drops the future, on an interrupt or at the deadline.
#[track_caller]
pub fn block_on_until<F: IntoFuture>(future: F, deadline: Instant) -> Result<F::Output, WaitError> {
    block_on_with(future, Wait::deadline(deadline).interruptibly())
}

/// Like [`block_on`], on the terms of `wait`.
///
/// # Errors
///
/// Fails, and drops the future, if `wait` ends first.
pub fn block_on_with<F: IntoFuture>(future: F, wait: Wait) -> Result<F::Output, WaitError> {
    wait.check_interrupt()?;
    let mut future = pin!(future.into_future());
    let wait = wait.started().on(Blocker::new("async task", &*future));
    let me = slot::with(RecordRef::clone);
    // SAFETY: the functions of the table keep a waker's contract, on any thread.
    let waker = unsafe { Waker::from_raw(raw_waker(me.clone())) };
    loop {
        let wakes = me.task_wakes.load(Acquire);
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Ok(output);
        }
        wait.check()?;
        let is_woken = || me.task_wakes.load(Acquire) != wakes;
        if !wait.watch(is_woken) {
            let mut sleeper = Sleeper::new();
            while !is_woken() {
                wait.check()?;
                sleeper.sleep(&wait);
            }
        }
    }
}

fn raw_waker(record: RecordRef) -> RawWaker {
    // SAFETY, for each function: `raw` is the count that `into_raw` gave away below.
    static TABLE: RawWakerVTable = RawWakerVTable::new(
        // SAFETY: see above.
        |raw| unsafe { lend(raw, |record| raw_waker(record.clone())) },
        // SAFETY: see above.
        |raw| unsafe { RecordRef::from_raw(raw) }.iter().for_each(wake),
        // SAFETY: see above.
        |raw| unsafe { lend(raw, wake) },
        // SAFETY: see above.
        |raw| drop(unsafe { RecordRef::from_raw(raw) }),
    );
    RawWaker::new(record.into_raw(), &TABLE)
}

/// # Safety
///
/// `raw` must stand for a count that lasts for this call.
unsafe fn lend<R>(raw: *const (), f: impl FnOnce(&RecordRef) -> R) -> R {
    // SAFETY: the caller's promise, and the count is not given up.
    let record = unsafe { RecordRef::from_raw(raw) }.expect("a waker has a record");
    f(&std::mem::ManuallyDrop::new(record))
}

fn wake(record: &RecordRef) {
    record.task_wakes.fetch_add(1, Release);
    record.parker.raise(Signal::WAKE);
}
