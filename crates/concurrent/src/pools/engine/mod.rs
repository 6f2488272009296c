//! What both pools share: the threads, their number, and the life cycle.
//!
//! A *worker* is a thread of a pool. Every change to the workers or their settings is made under
//! one lock and then [published](Engine::publish) in a few atomics, so a steady flow of tasks never
//! takes that lock.
//!
//! | Modules, each importing only earlier ones | Job |
//! |---|---|
//! | `config` | Settings and hooks |
//! | `keep_alive`, `submitters`, `termination`, `worker`, `worker_set` | The parts of the state |
//! | `state` | [`Engine`], which holds those parts |
//! | `search` | How a worker finds a task, and sleeps when there is none |
//! | `work` | A worker's thread, from start to end |
//! | `sizing`, `idleness`, `shutdown` | What callers ask of the workers |

#![forbid(unsafe_code)]

mod config;
mod idleness;
mod keep_alive;
mod search;
mod shutdown;
mod sizing;
mod state;
mod submitters;
mod termination;
mod work;
mod worker;
mod worker_set;

pub(super) use config::Config;
pub(super) use state::Engine;
pub(super) use submitters::Submission;
