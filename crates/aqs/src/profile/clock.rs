//! Whether the profile is on, and its time: nanoseconds since it was first started.

#![forbid(unsafe_code)]

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

static ON: AtomicBool = AtomicBool::new(false);
static ORIGIN: OnceLock<Instant> = OnceLock::new();
/// When the profile was last started or reset. No time before that is recorded.
static EPOCH: AtomicU64 = AtomicU64::new(0);

pub(super) fn start() {
    ORIGIN.get_or_init(Instant::now);
    if !is_on() {
        reset();
        // A model must take the same steps in every run.
        ON.store(cfg!(not(aqs_loom)), Relaxed);
    }
}

pub(super) fn stop() {
    ON.store(false, Relaxed);
}

pub(super) fn reset() {
    EPOCH.store(now(), Relaxed);
}

#[inline]
pub(crate) fn is_on() -> bool {
    ON.load(Relaxed)
}

pub(super) fn epoch() -> u64 {
    EPOCH.load(Relaxed)
}

pub(super) fn now() -> u64 {
    (ORIGIN.get()).map_or(0, |origin| origin.elapsed().as_nanos() as u64)
}
