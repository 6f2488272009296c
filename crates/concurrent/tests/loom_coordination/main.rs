//! Models of the semaphore, the latch, the barrier and the phaser. A lost wake-up shows as a
//! deadlock.

#![cfg(aqs_loom)]

mod barrier;
mod latch;
mod phaser;
mod semaphore;

use std::time::Duration;

use spawn::spawn;
use support::spawn;

/// A timeout that only `model::expire` ends.
const TIMEOUT: Duration = Duration::from_secs(1);
