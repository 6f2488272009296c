//! Finds out which lock is slow and who holds it, under the `profile` feature.
//!
//! ```
//! aqs::profile::start();
//! // Run the workload here.
//! aqs::profile::stop();
//! let profile = aqs::profile::snapshot();
//! println!("{profile}");
//! profile.write_folded(std::io::sink())?;
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! The profile adds up time by call stack, in three parts:
//!
//! | Part | The time | The stack |
//! |---|---|---|
//! | `waiting` | That callers waited for a lock, a semaphore or any other [`Synchronizer`](crate::Synchronizer) | The waiter's |
//! | `holding` | The same, for all who were queued during one hold | That of the release which ended the hold |
//! | `idle` | That callers waited for something to happen: on a channel, a condition, a latch or any [`Event`](crate::Event) | The waiter's |
//!
//! `holding` names the code to fix. It is less than `waiting`, since no holder is blamed for a
//! wait of microseconds that ends without queueing, for the time that a waiter takes to wake, or for a
//! hold that outlasts all its waiters. Idle time is not contention, and counts toward neither.
//!
//! # With no change to the program
//!
//! Setting `AQS_PROFILE=FILE` starts the profile before `main`, and writes it when the program
//! exits: for pprof if the name ends in `.pb` or `.pb.gz`, as folded stacks if it ends in `.folded`,
//! and otherwise as the table. A file that cannot be written costs one message on stderr.
//!
//! `%p` in the name stands for the process id. Use it if the program starts others that have the
//! feature. A forked child begins with a copy of its parent's figures, and writes them only if the
//! name has `%p`. Nothing is written if the program aborts or is killed, or on Windows if it calls
//! [`exit`](std::process::exit). A set-user-id program ignores the variable.
//!
//! # Cost and limits
//!
//! A call that need not wait runs no code of the profile, and no lock grows. Recording never
//! allocates, so it is safe for a lock that guards the allocator.
//!
//! - A wait is recorded when it ends, if the profile was on at its start and still is.
//! - A thread that a condition has notified counts as idle until it is first in line for the lock.
//!   The idle time of a stream is not recorded.
//! - Each part takes a stack for every one of its first thousand waits. After that it takes about
//!   100 a second, chosen in proportion to their length, and its figures are estimates.
//! - There is room for 2,048 stacks of 64 frames, in 1 MB. A report says what did not fit.
//! - Names come from the program's symbols. Lines, and functions that were inlined, need debug
//!   information: `debug = "line-tables-only"` is enough. A function whose very last act is to
//!   release may have left the stack by then, and its caller is shown instead.

// Imports run one way. Recording is `clock`, `part`, `locked`, `sampler`, `table`, `ledger`, `symbols`
// and `record`. Reporting is `report`, and then `text` and `pprof`. `environment` uses both.

mod clock;
mod environment;
mod ledger;
mod locked;
mod part;
mod pprof;
pub(crate) mod record;
mod report;
mod sampler;
mod symbols;
mod table;
mod text;

pub use report::Profile;

/// Starts recording, or goes on with it. What has been recorded stays.
pub fn start() {
    record::start();
}

/// Stops recording. What has been recorded stays.
pub fn stop() {
    clock::stop();
}

/// Forgets what has been recorded. Waits that are under way count from now.
pub fn reset() {
    clock::reset();
    sampler::reset();
    table::reset();
}

/// Copies what has been recorded, and looks up the names in its stacks. Recording goes on.
///
/// The first call reads the program's symbols, which can take a second in a large one.
#[must_use]
pub fn snapshot() -> Profile {
    Profile::new(table::read())
}
