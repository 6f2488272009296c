//! Ways for threads to wait for each other, each a shared-mode policy on the synchronizer.

#![forbid(unsafe_code)]

mod barrier;
mod latch;
mod permit;
mod phaser;
mod round;
mod semaphore;

pub use barrier::{BarrierError, CyclicBarrier};
pub use latch::CountDownLatch;
pub use permit::{OwnedPermit, Permit};
pub use phaser::{Party, Phaser};
pub use semaphore::Semaphore;
