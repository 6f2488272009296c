//! Models of the semaphore, the latch, the barrier, the phaser, `watch`, `broadcast` and
//! `OnceLock`. A lost wake-up shows as a deadlock.

#![cfg(aqs_loom)]

mod barrier;
mod broadcast;
mod closable;
mod latch;
mod once_lock;
mod phaser;
mod rounds;
mod semaphore;
mod tasks;
mod watch;

use std::time::Duration;

use spawn::spawn;
use support::spawn;

/// A timeout that only `model::expire` ends.
const TIMEOUT: Duration = Duration::from_secs(1);
