//! Thread dumps and deadlock detection, under the `diagnostics` feature.
//!
//! ```
//! use std::time::Duration;
//!
//! let sleeper = aqs::park::spawn(|| aqs::park::sleep(Duration::MAX));
//! println!("{}", aqs::diagnostics::dump());
//! assert!(aqs::diagnostics::deadlocks().is_empty());
//! sleeper.thread().interrupt();
//! ```
//!
//! A thread is *known* once it has used any lock or wait of these crates. Owners are recorded for
//! the mutexes, the reentrant locks and the read-write locks, for up to 64 locks per thread at a
//! time, and for a lock of your own that makes [claims](crate::Claim). Semaphores, `StampedLock` and
//! the async locks have no owner, so waits on them are dumped but are never reported as a deadlock.
//!
//! The feature makes every lock 8 bytes larger and adds a few nanoseconds to an uncontended call.
//! Without it, none of this is compiled.

#![forbid(unsafe_code)]

mod cycles;
mod dump;

pub use cycles::{Deadlock, deadlocks};
pub use dump::{Dump, ThreadInfo, WaitInfo, dump};
