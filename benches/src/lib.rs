//! Measures our types against their peers, on the same workload code in one run.
//!
//! # Writing a suite
//!
//! A suite is a bench target, `suites/<name>/main.rs`, that declares [`Row`]s. A row has our case
//! and its peers, each a function from a [`Trial`] to a [`Sample`]. Write the workload once,
//! generic over the type under test, and assert its outcome so that lost work cannot pass for speed.
//!
//! ```no_run
//! use aqs_benches::{Sample, Suite, Trial, Work};
//! use parking_lot::lock_api::{Mutex, RawMutex};
//!
//! fn counter<R: RawMutex + Sync>(trial: &Trial, threads: usize) -> Sample {
//!     let lock = trial.place(Mutex::<R, u64>::new(0));
//!     trial.threads(threads, |worker| {
//!         let mut work = Work::nanos(100);
//!         worker.repeat(|| {
//!             *lock.lock() += 1;
//!             work.run();
//!         });
//!     })
//! }
//!
//! # use parking_lot::{RawFairMutex as Theirs, RawMutex as Ours};
//! let mut suite = Suite::new("example");
//! for threads in [2, 8] {
//!     suite
//!         .row(format!("Mutex, {threads} threads"))
//!         .floor(0.9)
//!         .aim(1.05)
//!         .ours(move |trial| counter::<Ours>(trial, threads))
//!         .peer("theirs", move |trial| counter::<Theirs>(trial, threads));
//! }
//! suite.run();
//! ```
//!
//! | To measure | Use |
//! |---|---|
//! | Threads that loop until time is up | [`Trial::threads`] and [`Worker::repeat`] |
//! | Producers and consumers | [`Worker::support`], then close; [`Worker::repeat_while`] |
//! | Threads that must agree on a count, as at a barrier | [`Trial::batch`] and [`Trial::count`] |
//! | A fixed job driven by one thread, as on a pool | [`Trial::once`] |
//! | A time or a size, where lower is better | [`Sample::time`], [`Sample::bytes`] |
//! | How long a writer waits, beside a throughput | [`Waits`] and [`Sample::with_write_waits`] |
//! | The time to let many sleepers through | [`Trial::release`] |
//! | How evenly threads are served | [`Sample::by_unevenness`] |
//! | A limit that is no peer, such as taking no lock | [`Row::also`] |
//! | Two cases of our own | [`Row::case`] and [`Row::peer`] |
//! | A row that is only reported | no [`Row::floor`] |
//! | One CPU for all threads, or one each | [`Row::one_cpu`], [`Row::pinned`] |
//! | A machine with no CPU to spare | [`Row::beside_busy_threads`] |
//! | A workload shaped like a program | [`Row::program`] |
//!
//! # Running
//!
//! `cargo xtask bench [FILTER] [--quick]` runs every suite and prints one table. For tuning, build
//! one with `cargo bench -p aqs-benches --bench mutex --no-run` and run the binary it names:
//!
//! | Argument | Effect |
//! |---|---|
//! | `FILTER...` | Only rows whose `suite/name` contains a filter or matches it as a regex |
//! | `--quick` | 5 rounds and about 1.5 s a row, instead of 11 rounds and 3 s under criterion |
//! | `--judged` | Only rows that have a floor or count in the mean |
//! | `--only CASE` | One case alone and no ratio, for a profiler; ours is `aqs` |
//! | `--list` | The names of the rows |
//! | `--out DIR` | Where `<suite>.json` goes, instead of `target/bench` |
//!
//! # Method
//!
//! A round runs each case once, starting with a different one each time, so that drift in the
//! machine falls on all alike. Our ratio to a peer is the median of the rounds' ratios, and the
//! row's ratio is the lowest of those: the one to the best peer. Above 1, we are ahead, whatever
//! the unit. Criterion takes each round as a sample of our case and reports its change since the
//! last full run.

mod options;
mod os;
mod place;
mod report;
mod rounds;
mod row;
mod sample;
mod suite;
mod trial;
mod waits;
mod work;
mod worker;

pub use place::Placed;
pub use row::Row;
pub use sample::Sample;
pub use suite::Suite;
pub use trial::Trial;
pub use waits::{Stopwatch, Waits};
pub use work::{Rng, Work};
pub use worker::Worker;
