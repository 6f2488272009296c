//! Put a thread to sleep, wake it, or tell it to stop waiting.
//!
//! An *interruptible* call, such as [`sleep`], is one that can be told to stop, and then fails with
//! [`Interrupted`]. The crates built on this one have such calls on their channels, queues, semaphores
//! and locks. The module `io`, under the feature of that name, has them on sockets and pipes. Nothing
//! kills a thread, or ends a blocking call of std's.
//!
//! Once a [`CancelToken`] is cancelled, every interruptible call that runs under it fails, each time.
//! Tokens form a tree, and can have deadlines.
//!
//! ```
//! use std::time::Duration;
//!
//! let token = park::CancelToken::new();
//! token.cancel_after(Duration::from_millis(1));
//! assert_eq!(token.run(|| park::sleep(Duration::MAX)), Err(park::Interrupted));
//! ```
//!
//! An *interrupt* is the lower level. Every thread, however it was spawned, has an *interrupt flag*,
//! which [`Thread::interrupt`] sets. The first interruptible call that sees the flag clears it and
//! fails. Whatever these crates say fails on an interrupt also fails under a cancelled token.
//!
//! ```
//! use std::time::Duration;
//!
//! let sleeper = park::spawn(|| park::sleep(Duration::from_secs(3600)));
//! sleeper.thread().interrupt();
//! assert_eq!(sleeper.join().unwrap(), Err(park::Interrupted));
//! ```
//!
//! [`block_on`] runs a future on the calling thread, and so makes any async wait interruptible.
//!
//! Each thread also has one *permit*, a stored wake-up. [`park`] sleeps until the permit is there
//! and uses it up, and [`Thread::unpark`] supplies it. This works as [`std::thread::park`] does,
//! but the two do not share their wake-ups.
//!
//! Waiting works in thread-local destructors and never calls the global allocator, except on Unix
//! systems without a futex, such as macOS, where std allocates for a thread's first sleep.
//!
//! A thread's exit runs code of this crate, so a shared library that contains it keeps itself
//! loaded: `dlclose` succeeds, but leaves the library in memory.

// Imports run one way. The data are `id`, `name`, `blocker`, `parker`, `trace`, `repair` and
// `record`. The operations on records are `registry` and `slot`. The public face is `thread`, `wait`,
// `wake`, `fork`, `permit`, `block_on`, `waiting` and `spawn`. On that stand `timer`, then `cancel`,
// and `io`; a record knows a token only through the trait in `tokens`. Below them all, `sys` talks to
// the system and `shim` to loom.

mod block_on;
mod blocker;
mod cancel;
mod chain;
#[cfg(feature = "diagnostics")]
mod diagnostics;
#[cfg(all(feature = "io", any(unix, windows)))]
mod doorbell;
mod error;
mod fork;
mod guarded;
#[cfg(feature = "diagnostics")]
mod holds;
mod id;
mod idle;
mod interrupt;
#[cfg(all(feature = "io", any(unix, windows)))]
pub mod io;
mod line;
mod name;
mod parker;
mod permit;
mod published;
mod record;
mod registry;
mod repair;
mod seat;
mod shim;
mod slot;
mod spawn;
mod spin;
mod spin_lock;
mod sys;
mod thread;
mod timer;
mod tokens;
#[cfg(feature = "diagnostics")]
mod trace;
mod wait;
mod waiting;
mod wake;

pub use block_on::{block_on, block_on_for, block_on_until};
pub use blocker::Blocker;
pub use cancel::{CancelCause, CancelGuard, CancelHook, CancelToken, shielded};
pub use error::{Interrupted, WaitError};
pub use id::ThreadId;
pub use permit::{
    interrupted, park, park_for, park_on, park_on_for, park_on_until, park_until, sleep,
    sleep_until,
};
pub use slot::current_id;
pub use spawn::{JoinError, JoinHandle, spawn, spawn_with};
pub use thread::{Thread, current, find_thread};
pub use timer::{Sleep, sleep_async, sleep_until_async};
pub use wait::Wait;

/// What the higher crates of this project need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::block_on::block_on_with;
    pub use crate::cancel::{current_token, time_out, try_cancel_at, under};
    pub use crate::idle::Idle;
    pub use crate::interrupt::{
        raise_interrupt_flag, restore_interrupt, set_interrupt_hook, take_interrupt_flag,
    };
    pub use crate::record::InterruptHook;
    pub use crate::slot::thread_mark;
    pub use crate::spin::{Relax, Spin};
    pub use crate::sys::affinity::Affinity;
    pub use crate::thread::current_for_waiting;
    pub use crate::timer::{Alarm, Timer, revive_timer};
    pub use crate::waiting::{RawEvent, RawListener};
    pub use crate::wake::{Sleeper, Wakeup, contain};

    /// Rows of a table, each leased to one living thread at a time.
    pub mod seat {
        pub use crate::seat::{Row, rows_ever_leased};
        pub use crate::slot::{lease_row, own_row};
    }

    /// The list in which threads and tasks wait.
    pub mod waiting {
        pub use crate::waiting::*;
    }

    /// Waiting for a partner.
    pub mod line {
        pub use crate::line::{Line, Order, Standing, Waiter};
    }

    /// Staying usable in a forked child.
    pub mod fork {
        pub use crate::fork::{generation, repairing};
        pub use crate::repair::Repair;
    }

    /// What each thread publishes for diagnosis.
    #[cfg(feature = "diagnostics")]
    pub mod trace {
        pub use crate::diagnostics::*;
        pub use crate::holds::{Held, MODES, Mode};
        pub use crate::trace::*;
    }

    /// What the contention profile needs.
    #[cfg(feature = "profile")]
    pub mod profile {
        pub use crate::idle::IdleObserver;
        pub use crate::spin_lock::SpinLock;
        pub use crate::sys::process::{at_exit, may_trust_environment};
    }

    /// Atomics and cells that loom sees under `--cfg aqs_loom`.
    pub mod shim {
        pub use crate::shim::*;

        /// Running a loom model, and the events that a model can cause.
        #[cfg(aqs_loom)]
        pub mod model {
            pub use crate::shim::model::*;
            pub use crate::wake::expire;
        }
    }
}
