//! The life of a pool, as those outside it drive it: growth, resizing and shutdown.
//!
//! Every change is made under the roster's lock and then [published](Engine::publish) in a few
//! atomics, so a steady flow of tasks never takes that lock. Shutdown closes the source. That one
//! step orders it against every submitter, and each thread leaves when it finds the source closed
//! and empty.

#![forbid(unsafe_code)]

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;
use locks::Mutex;
use park::{Blocker, Wait, WaitError};

use super::exit::Exit;
use super::gate::{Gate, Pass};
use super::panic::{contain, discard};
use super::roster::{Finale, Limits, Member, Roster};
use super::worker::{Hooks, Orders, Worker};
use super::{PoolConfigError, PoolState, PoolStats, RejectReason, Task};
use crate::TakeError;

/// Where a pool's threads get their tasks.
pub(super) trait Source: Send + Sync + 'static {
    /// The pool's name as a blocker.
    const KIND: &'static str;

    fn poll(&self) -> Option<Task>;

    /// Fails with `Closed` only when no task is left.
    fn take(&self, wait: Wait) -> Result<Task, TakeError>;

    fn count(&self) -> usize;

    /// Refuses new tasks.
    fn close(&self);

    /// Refuses new tasks and gives up the queued ones.
    fn halt(&self) -> Vec<Task>;
}

/// What both builders collect.
pub(super) struct Config {
    pub(super) limits: Limits,
    pub(super) name: String,
    pub(super) hooks: Hooks,
    pub(super) on_termination: Option<Box<dyn FnOnce() + Send>>,
}

pub(super) struct Engine<S> {
    pub(super) source: S,
    pub(super) hooks: Hooks,
    pub(super) orders: Orders,
    pub(super) exit: Arc<Exit>,
    /// Only submitters write to this line, while every thread reads the fields above.
    pub(super) gate: CachePadded<Gate>,
    pub(super) roster: CachePadded<Mutex<Roster>>,
}

impl<S: Source> Engine<S> {
    pub(super) fn new(source: S, config: Config) -> Result<Arc<Self>, PoolConfigError> {
        config.limits.validate()?;
        let printable = !config.name.contains('\0');
        PoolConfigError::unless(printable, "thread_name", "not contain a NUL")?;
        let exit = Arc::<Exit>::default();
        let finale = Finale {
            hook: config.on_termination,
            hold: exit.hold(),
        };
        let roster = Roster::new(config.limits, config.name, finale);
        let engine = Arc::new(Self {
            source,
            hooks: config.hooks,
            orders: Orders::default(),
            exit,
            gate: Gate::new().into(),
            roster: Mutex::new(roster).into(),
        });
        engine.publish(&engine.roster.lock());
        Ok(engine)
    }

    pub(super) fn blocker(&self) -> Blocker {
        Blocker::new(S::KIND, self)
    }

    /// Copies out what submitters and threads read without the lock.
    pub(super) fn publish(&self, roster: &Roster) {
        self.orders.follow(roster);
        if roster.is_short() || !roster.is_running() {
            self.gate.divert(); // G1
        } else {
            self.gate.open();
        }
    }

    /// Starts a thread, which takes `first` along if it does start.
    fn start(self: &Arc<Self>, roster: &mut Roster, first: &mut Option<Task>) -> io::Result<()> {
        let (number, builder) = roster.next_thread();
        let worker = Arc::new(Worker::new(number, first.is_some()));
        let (engine, own, hold) = (Arc::clone(self), Arc::clone(&worker), self.exit.hold());
        // The thread may be the one to drop the engine, and so the hooks.
        let body = move || hold.employ(|| contain(move || engine.work(&own)));
        let handle = park::spawn_with(builder, body).inspect_err(|_| roster.failed_starts += 1)?;
        roster.add(Member {
            worker,
            handle,
            first: first.take(),
        });
        self.publish(roster);
        Ok(())
    }

    /// Serves a submitter that the gate has diverted. After `Ok`, either a new thread has taken
    /// `task`, or the pool keeps a thread for as long as the pass lasts.
    #[cold]
    pub(super) fn staff(
        self: &Arc<Self>,
        _: &Pass<'_>,
        task: &mut Option<Task>,
    ) -> Result<(), RejectReason> {
        let mut roster = self.roster.lock();
        if !roster.is_running() {
            return Err(RejectReason::Shutdown);
        }
        if roster.is_short()
            && let Err(error) = self.start(&mut roster, task)
            && roster.size() == 0
        {
            return Err(RejectReason::ThreadStart(error));
        }
        Ok(())
    }

    /// Starts a thread for a task that the queue has no room for.
    pub(super) fn grow(self: &Arc<Self>, task: &mut Option<Task>) -> Result<(), RejectReason> {
        let mut roster = self.roster.lock();
        if !roster.is_running() {
            return Err(RejectReason::Shutdown);
        }
        if roster.size() >= roster.limits.max_size {
            return Err(RejectReason::Saturated);
        }
        (self.start(&mut roster, task)).map_err(RejectReason::ThreadStart)
    }

    /// Starts up to `most` of the missing core threads, and says how many.
    pub(super) fn prestart(self: &Arc<Self>, most: usize) -> io::Result<usize> {
        for started in 0..most {
            let mut roster = self.roster.lock();
            if !roster.is_running() || roster.size() >= roster.limits.core_size {
                return Ok(started);
            }
            self.start(&mut roster, &mut None)?;
        }
        Ok(most)
    }

    pub(super) fn limits(&self) -> Limits {
        self.roster.lock().limits
    }

    pub(super) fn configure(
        self: &Arc<Self>,
        change: impl FnOnce(&mut Limits),
    ) -> Result<(), PoolConfigError> {
        let mut roster = self.roster.lock();
        let (old, mut new) = (roster.limits, roster.limits);
        change(&mut new);
        new.validate()?;
        let idle_limit = roster.idle_limit();
        roster.set_limits(new);
        self.publish(&roster);
        // Being roused restarts a thread's keep-alive, so it takes a reason.
        if roster.idle_limit() != idle_limit || new.core_size < old.core_size {
            for member in roster.members.values() {
                member.worker.rouse(member.handle.thread());
            }
        }
        drop(roster);
        if new.core_size > old.core_size {
            // The statistics show a failure, and the present threads still serve the queue.
            let _ = self.prestart(self.source.count());
        }
        Ok(())
    }

    pub(super) fn stats(&self) -> PoolStats {
        let queued = self.source.count();
        self.roster.lock().stats(queued)
    }

    pub(super) fn state(&self) -> PoolState {
        let state = self.roster.lock().state;
        if state != PoolState::Running && self.exit.has_ended() {
            return PoolState::Terminated;
        }
        state
    }

    pub(super) fn shutdown(self: &Arc<Self>) {
        let mut roster = self.roster.lock();
        // Closing may cancel tasks, whose handles must say so before the pool has terminated.
        let _hold = roster.is_running().then(|| self.exit.hold());
        if roster.is_running() {
            roster.state = PoolState::Shutdown;
            self.publish(&roster);
            // Only a queue that was filled behind the pool's back has tasks and no thread. If none
            // starts, termination drops them.
            if roster.size() == 0 && self.source.count() > 0 {
                let _ = self.start(&mut roster, &mut None);
            }
        }
        drop(roster);
        self.exit.as_own_thread(|| self.source.close());
        self.terminate_if_over();
    }

    pub(super) fn shutdown_now(&self) -> Vec<Task> {
        let mut roster = self.roster.lock();
        roster.state = PoolState::Stop;
        self.publish(&roster);
        drop(roster);
        // Emptying the queue comes first, or an interrupted thread would go on to another task.
        let unrun = self.source.halt();
        // The interrupts publish this: see `Engine::run`.
        self.orders.stop.store(true, Relaxed);
        for member in self.roster.lock().members.values() {
            member.handle.thread().interrupt();
        }
        self.terminate_if_over();
        unrun
    }

    pub(super) fn terminate_if_over(&self) {
        let finale = self.roster.lock().take_finale();
        if let Some(Finale { hook, hold }) = finale {
            self.exit.as_own_thread(|| {
                contain(|| discard(self.source.halt()));
                if let Some(hook) = hook {
                    self.call(hook);
                }
            });
            drop(hold);
        }
    }

    #[track_caller]
    pub(super) fn await_termination(&self, wait: Wait) -> Result<(), WaitError> {
        let wait = wait.started();
        assert!(
            wait.is_timed() || !self.exit.is_own_thread(),
            "a pool's own thread would wait for ever for it to terminate"
        );
        self.exit.wait(wait.on(self.blocker()))
    }

    /// What dropping a pool does.
    pub(super) fn dismiss(self: &Arc<Self>) {
        self.shutdown();
        if self.exit.is_own_thread() {
            return;
        }
        let wait = Wait::forever();
        if self.await_termination(wait.interruptibly()).is_err() {
            discard(self.shutdown_now());
            let _never_fails = self.await_termination(wait);
            park::internal::current_for_waiting().interrupt();
        }
    }
}
