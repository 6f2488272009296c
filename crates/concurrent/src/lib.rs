//! Semaphores, barriers, blocking queues, counters, collections and thread pools.
//!
//! Every call here that can block is interruptible and returns a `Result`.

// Atomics

// Blocking queues
mod queues;
pub use queues::{
    ArrayBlockingQueue, BlockingQueue, LinkedBlockingQueue, PutError, SynchronousQueue, TakeError,
    Takes,
};

// Collections

// Coordination

// Pools

pub use park::{self, Interrupted, WaitError};
