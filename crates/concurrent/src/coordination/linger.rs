//! Staying runnable for a moment before queueing at a gate that opens for everyone, where queued
//! threads would have to wake one another in turn.

use park::Wait;
use park::internal::Watch;

use crate::yields::Yields;

/// Returns once `is_open`, or when it is time to queue. `wait` must have been started.
pub(super) fn linger(wait: &Wait, is_open: impl Fn() -> bool) {
    let is_done = || is_open() || wait.is_over();
    if cfg!(aqs_loom) || is_done() {
        return;
    }
    let (mut watch, mut yields) = (Watch::brief(), Yields::new());
    while watch.pause() {
        if is_open() {
            return;
        }
    }
    while !is_done() && yields.pause() {}
}
