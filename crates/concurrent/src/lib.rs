//! Channels, blocking queues, thread pools, semaphores, barriers, counters and collections.
//!
//! A call here that waits for a value, for room or for other threads is [interruptible](park): a
//! cancelled [token](park::CancelToken) or an interrupt makes it give up with an error. Most have
//! timed forms too. Cancelling a pool's task or a scope works in the same way. The initializing calls
//! of a [`OnceLock`] ignore both, as std's do.
//!
//! ```
//! use concurrent::{TakeError, ThreadPool, channel};
//!
//! let pool = ThreadPool::fixed(2);
//! let (jobs, inbox) = channel::bounded::<u32>(16);
//! let (results, answers) = channel::unbounded();
//! let worker = pool.submit(move || inbox.iter().try_for_each(|n| results.send(n * n)))?;
//!
//! jobs.send(7)?;
//! assert_eq!(answers.recv()?, 49);
//!
//! worker.cancel_and_interrupt(); // It was waiting for another job.
//! assert_eq!(answers.recv(), Err(TakeError::Closed)); // Its sender has gone with it.
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Pass values between threads and async tasks | A [`channel`] |
//! | Tell many receivers of the latest value, or of every value | [`watch`], [`broadcast`] |
//! | Make a value once, and wait for it | [`OnceLock`] |
//! | Share a queue that can be searched, or that delays its elements | A [`BlockingQueue`] |
//! | Run closures on reused threads | [`ThreadPool`], [`ScheduledThreadPool`] |
//! | Run closures that borrow, and cancel them together | [`ThreadPool::scope`], [`ThreadPool::try_scope`], [`ThreadPool::try_map`], [`ThreadPool::first_ok`] |
//! | Limit how many use something at once | [`Semaphore`], [`ClosableSemaphore`] |
//! | Wait for events, or for other threads | [`CountDownLatch`], [`CyclicBarrier`], [`Phaser`] |
//! | Share a queue or a list without waiting | [`ConcurrentLinkedQueue`], [`CopyOnWriteVec`] |
//! | Count from many threads | [`LongAdder`], [`LongAccumulator`] |
//!
//! A call whose name ends in `_async` returns a future, which works on any executor. Dropping the
//! future cancels its wait.
//!
//! A call that fails hands back the value that it was given, inside the error. If `?` refuses such an
//! error, see [`PutError::without_value`]. Every error converts into [`std::io::Error`], in which
//! [`is_interrupt`] recognises an interrupt.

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
    BarrierError, ClosableSemaphore, CountDownLatch, CyclicBarrier, OwnedPermit, Party, Permit,
    Phaser, Semaphore,
};

// Errors
mod conversions;
pub use conversions::is_interrupt;

// One value for many readers
mod fanout;
pub use fanout::{broadcast, watch};
mod once_lock;
pub use once_lock::OnceLock;

// Pools
mod pools;
pub use pools::{
    InvokeError, MapError, PoolConfigError, PoolState, PoolStats, RejectReason, Rejected,
    RejectionPolicy, ScheduledThreadPool, ScheduledThreadPoolBuilder, Scope, ScopeError,
    ScopedHandle, Task, TaskError, TaskHandle, TaskPanic, ThreadPool, ThreadPoolBuilder, TryScope,
};

pub use aqs::Waiters;
#[cfg(feature = "diagnostics")]
pub use aqs::diagnostics;
#[cfg(feature = "profile")]
pub use aqs::profile;
pub use park::{self, Interrupted, Wait, WaitError};
