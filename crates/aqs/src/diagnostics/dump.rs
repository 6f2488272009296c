//! What every known thread is doing.

use std::fmt;
use std::panic::Location;
use std::time::Duration;

use park::internal::trace::{self, Held, MODES, Trace, WaitRecord};
use park::{Blocker, Thread};

/// A thread and what it had published when it was looked at.
pub(super) struct Sighting {
    pub(super) thread: Thread,
    pub(super) trace: Trace,
    pub(super) held: Held,
}

impl Sighting {
    pub(super) fn of_all() -> Vec<Self> {
        let look = |thread| {
            let (trace, held) = trace::read(&thread);
            Self {
                thread,
                trace,
                held,
            }
        };
        trace::threads().into_iter().map(look).collect()
    }

    pub(super) fn describe(&self, all: &[Self]) -> ThreadInfo {
        let describe = |wait: WaitRecord| {
            let owns = |other: &&Self| {
                let holds = |resource| (0..MODES).any(|mode| other.held.contains(resource, mode));
                wait.request.is_some_and(|request| holds(request.resource))
            };
            WaitInfo {
                wait,
                duration: wait.since.elapsed(),
                owners: all
                    .iter()
                    .filter(owns)
                    .map(|owner| owner.thread.clone())
                    .collect(),
            }
        };
        ThreadInfo {
            thread: self.thread.clone(),
            wait: self.trace.wait.map(describe),
            is_under_cancelled_token: trace::is_under_cancelled_token(&self.thread),
        }
    }
}

/// Looks at every known thread that has not ended, one after another, without stopping any. It
/// also lists the async tasks that are queued.
#[doc(alias = "dumpAllThreads")]
#[doc(alias = "jstack")]
#[must_use]
pub fn dump() -> Dump {
    let all = Sighting::of_all();
    let living = all.iter().filter(|seen| !seen.trace.ended);
    let unowned = |wait: WaitRecord| WaitInfo {
        wait,
        duration: wait.since.elapsed(),
        owners: Vec::new(),
    };
    Dump {
        threads: living.map(|seen| seen.describe(&all)).collect(),
        tasks: trace::tasks().into_iter().map(unowned).collect(),
    }
}

/// The result of [`dump`]. It displays as one line for each thread, and for each waiting task.
#[derive(Clone, Debug)]
pub struct Dump {
    threads: Vec<ThreadInfo>,
    tasks: Vec<WaitInfo>,
}

impl Dump {
    /// The threads, oldest first.
    #[must_use]
    pub fn threads(&self) -> &[ThreadInfo] {
        &self.threads
    }

    /// The waits of async tasks, oldest first. A task is never part of a reported deadlock.
    #[must_use]
    pub fn tasks(&self) -> &[WaitInfo] {
        &self.tasks
    }
}

impl fmt::Display for Dump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.threads.iter()).try_for_each(|info| writeln!(f, "{info}"))?;
        (self.tasks.iter()).try_for_each(|wait| writeln!(f, "async task: {}", Waiting(wait)))
    }
}

/// What one thread was doing.
#[derive(Clone, Debug)]
pub struct ThreadInfo {
    thread: Thread,
    wait: Option<WaitInfo>,
    is_under_cancelled_token: bool,
}

impl ThreadInfo {
    /// The thread, to name or interrupt.
    #[must_use]
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    /// Its wait, or `None` if it was running or blocked on something outside these crates.
    #[must_use]
    pub fn wait(&self) -> Option<&WaitInfo> {
        self.wait.as_ref()
    }

    /// Whether it was running under a [token](park::CancelToken) that had been cancelled. A thread
    /// that stays so is in a call that cannot be interrupted, or ignores the errors.
    #[must_use]
    pub fn is_under_cancelled_token(&self) -> bool {
        self.is_under_cancelled_token
    }
}

/// Displays as `"name" #id`.
struct Label<'a>(&'a Thread);

impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.name() {
            Some(name) => write!(f, "{name:?} #{}", self.0.id()),
            None => write!(f, "thread #{}", self.0.id()),
        }
    }
}

impl fmt::Display for ThreadInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", Label(&self.thread))?;
        match &self.wait {
            Some(wait) => Waiting(wait).fmt(f)?,
            None => f.write_str("running")?,
        }
        if self.is_under_cancelled_token {
            f.write_str("; under a cancelled token")?;
        }
        Ok(())
    }
}

/// Displays as the rest of a waiter's line.
struct Waiting<'a>(&'a WaitInfo);

impl fmt::Display for Waiting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wait = self.0;
        f.write_str("waiting")?;
        if wait.is_interruptible() {
            f.write_str(" interruptibly")?;
        }
        if wait.is_timed() {
            f.write_str(" with a timeout")?;
        }
        if let Some(blocker) = wait.blocker() {
            write!(f, " on {blocker}")?;
        }
        write!(f, " for {:.1?}, from {}", wait.duration, wait.location())?;
        for (i, owner) in wait.owners.iter().enumerate() {
            let lead = if i == 0 { "; held by" } else { "," };
            write!(f, "{lead} {}", Label(owner))?;
        }
        Ok(())
    }
}

/// The wait of one thread or async task.
#[derive(Clone, Debug)]
pub struct WaitInfo {
    wait: WaitRecord,
    duration: Duration,
    owners: Vec<Thread>,
}

impl WaitInfo {
    /// The kind and address of the object waited for. A sleep and a plain park have none.
    #[must_use]
    pub fn blocker(&self) -> Option<Blocker> {
        self.wait.blocker
    }

    /// How long the thread had waited.
    #[must_use]
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// Where in the caller's source the wait began.
    #[must_use]
    pub fn location(&self) -> &'static Location<'static> {
        self.wait.caller
    }

    /// The threads that held the object: its one owner, or its readers.
    #[must_use]
    pub fn owners(&self) -> &[Thread] {
        &self.owners
    }

    /// Whether an interrupt would end the wait.
    #[must_use]
    pub fn is_interruptible(&self) -> bool {
        self.wait.interruptible
    }

    /// Whether the wait has a deadline.
    #[must_use]
    pub fn is_timed(&self) -> bool {
        self.wait.timed
    }
}
