//! One interruptible condition variable for mutexes, reentrant locks, read-write locks and your
//! own synchronizers.
//!
//! ```
//! use condvar::Condvar;
//! use condvar::locks::Mutex;
//!
//! static JOBS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
//! static ARRIVED: Condvar = Condvar::new();
//!
//! std::thread::spawn(|| {
//!     JOBS.lock().push(7);
//!     ARRIVED.notify_one();
//! });
//!
//! let mut jobs = JOBS.lock();
//! ARRIVED.wait_while(&mut jobs, |jobs| jobs.is_empty());
//! assert_eq!(jobs.pop(), Some(7));
//! ```
//!
//! A [`Condvar`] takes the guard of a `Mutex`, a `FairMutex` or a `ReentrantLock`, and the write
//! guard of a `RwLock`, a `FairRwLock`, a `RecursiveRwLock` or a `ReentrantRwLock`. Implement
//! [`WaitGuard`] to add a lock of your own.
//!
//! An *interrupt* is a request that a thread stop waiting, made by [`park::Thread::interrupt`]. The
//! waits with `interruptibly` in their names fail on one, and under a cancelled
//! [token](park::CancelToken). The plain and timed waits go on.

#![forbid(unsafe_code)]

mod condvar;
mod guard;

#[cfg(feature = "diagnostics")]
pub use aqs::diagnostics;
#[cfg(feature = "profile")]
pub use aqs::profile;
pub use aqs::{self, ConditionQueue, Waiters};
pub use condvar::{Condvar, WaitTimeoutResult};
pub use guard::{DataGuard, WaitGuard};
pub use locks;
pub use park::{self, Interrupted, Wait, WaitError};
