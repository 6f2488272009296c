//! Models of the semaphore, the latch and the barrier. A lost wake-up shows as a deadlock.

#![cfg(aqs_loom)]

mod barrier;
mod latch;
mod semaphore;
mod spawn;

use std::time::Duration;

use spawn::spawn;

/// A timeout that only `model::expire` ends.
const TIMEOUT: Duration = Duration::from_secs(1);
