//! Ways for threads to wait for each other. The semaphore and the latch are shared-mode policies on
//! the synchronizer. The barrier and the phaser count under a lock, and wait on an event.

#![forbid(unsafe_code)]

mod barrier;
mod breaks;
mod closable;
mod generation;
mod latch;
mod permit;
mod phaser;
mod semaphore;

pub use barrier::{BarrierError, CyclicBarrier};
pub use closable::ClosableSemaphore;
pub use latch::CountDownLatch;
pub use permit::{OwnedPermit, Permit};
pub use phaser::{Party, Phaser};
pub use semaphore::Semaphore;
