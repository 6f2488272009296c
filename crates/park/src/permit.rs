//! Parking, sleeping and the interrupt flag, as the waiting thread sees them.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use crate::blocker::Blocker;
use crate::error::Interrupted;
use crate::parker::Signal;
use crate::slot;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// Sleeps until [`Thread::unpark`](crate::Thread::unpark) gives the calling thread its permit, and
/// uses the permit up.
///
/// It returns at once while the interrupt flag is set, and leaves the flag set. Likewise under a
/// cancelled [token](crate::CancelToken). It may also return without cause, so call it in a loop that
/// checks what you are waiting for.
///
/// ```
/// park::current().unpark();
/// park::park(); // The early permit was kept.
/// ```
#[doc(alias = "LockSupport")]
#[track_caller]
pub fn park() {
    park_with(Wait::forever());
}

/// Like [`park`], for at most `timeout`. With a zero timeout it returns at once, and does not use
/// up a stored permit.
#[doc(alias = "parkNanos")]
#[track_caller]
pub fn park_for(timeout: Duration) {
    if !timeout.is_zero() {
        park_with(Wait::timeout(timeout));
    }
}

/// Like [`park`], until `deadline` at the latest.
#[track_caller]
pub fn park_until(deadline: Instant) {
    park_with(Wait::deadline(deadline));
}

/// Like [`park`], showing `blocker` through [`Thread::blocker`](crate::Thread::blocker) meanwhile.
#[track_caller]
pub fn park_on(blocker: Blocker) {
    park_with(Wait::forever().on(blocker));
}

/// Like [`park_for`], showing `blocker` meanwhile.
#[track_caller]
pub fn park_on_for(blocker: Blocker, timeout: Duration) {
    if !timeout.is_zero() {
        park_with(Wait::timeout(timeout).on(blocker));
    }
}

/// Like [`park_until`], showing `blocker` meanwhile.
#[track_caller]
pub fn park_on_until(blocker: Blocker, deadline: Instant) {
    park_with(Wait::deadline(deadline).on(blocker));
}

fn park_with(wait: Wait) {
    Sleeper::new().sleep_for(Signal::PERMIT, &wait.interruptibly().started());
}

/// Reads and clears the calling thread's interrupt flag. Under a cancelled
/// [token](crate::CancelToken) it is true each time.
///
/// ```
/// park::current().interrupt();
/// assert!(park::interrupted());
/// assert!(!park::interrupted());
/// ```
#[inline]
pub fn interrupted() -> bool {
    slot::with(|me| me.take_interrupt())
}

/// Sleeps for at least `duration`, unless the thread is interrupted. An `unpark` does not end the
/// sleep, and its permit is kept for the next [`park`].
///
/// # Errors
///
/// Fails, and clears the interrupt flag, if the flag is set before or during the sleep.
#[track_caller]
pub fn sleep(duration: Duration) -> Result<(), Interrupted> {
    sleep_with(Wait::timeout(duration))
}

/// Like [`sleep`], until `deadline`.
///
/// # Errors
///
/// Fails, and clears the interrupt flag, if the flag is set before or during the sleep.
#[track_caller]
pub fn sleep_until(deadline: Instant) -> Result<(), Interrupted> {
    sleep_with(Wait::deadline(deadline))
}

fn sleep_with(wait: Wait) -> Result<(), Interrupted> {
    let wait = wait.interruptibly().started();
    Sleeper::new().sleep_for(Signal::NONE, &wait);
    wait.check_interrupt()
}
