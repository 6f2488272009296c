//! Semaphores, barriers, blocking queues, counters, collections and thread pools.
//!
//! Every call here that can block is interruptible and returns a `Result`.

// Atomics
mod atomics;
pub use atomics::{AtomicStampedRef, LongAccumulator, LongAdder, ThreadLocalRandom, Uniform};

// Blocking queues
mod queues;
pub use queues::{
    ArrayBlockingQueue, BlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue,
    PutError, Rest, SynchronousQueue, TakeError, Takes,
};

pub mod channel;

// Collections
mod collections;
pub use collections::{
    ConcurrentLinkedQueue, CopyOnWriteVec, IndexError, LinkedQueueIntoIter, LinkedQueueIter,
    Snapshot, SnapshotIter,
};

// Coordination
mod coordination;
pub use coordination::{
    BarrierError, CountDownLatch, CyclicBarrier, OwnedPermit, Party, Permit, Phaser, Semaphore,
};

// Errors
mod conversions;

// Pools
mod pools;
pub use pools::{
    InvokeError, MapError, PoolConfigError, PoolState, PoolStats, RejectReason, Rejected,
    RejectionPolicy, ScheduledThreadPool, ScheduledThreadPoolBuilder, Scope, ScopedHandle, Task,
    TaskError, TaskHandle, TaskPanic, ThreadPool, ThreadPoolBuilder,
};

pub use aqs::Waiters;
#[cfg(feature = "diagnostics")]
pub use aqs::diagnostics;
pub use park::{self, Interrupted, Wait, WaitError};
