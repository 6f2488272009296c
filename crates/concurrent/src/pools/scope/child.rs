//! One closure of a scope, and then its result.

#![forbid(unsafe_code)]

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use locks::Mutex;
use park::Thread;
use park::internal::current_for_waiting;
use park::internal::shim::AtomicU8;

use super::group::{Child, Failure, Group, Stage};
use crate::pools::error::TaskError;
use crate::pools::panic::catch;
use crate::pools::running;

/// A child, as its handle sees it.
pub(super) trait Joinable<T>: Child {
    /// Moves the result out of a finished child.
    fn take(&self) -> Result<T, TaskError>;
}

enum Content<'scope, F, T> {
    /// The group comes with the closure, so only the thread that has the one can use the other.
    Closure(F, &'scope Group),
    Running(Thread),
    Value(T),
    Panicked(Failure),
    Cancelled,
    Empty,
}

impl<F, T> Content<'_, F, T> {
    fn needs_disposal(&self) -> bool {
        match self {
            Self::Value(_) => mem::needs_drop::<T>(),
            Self::Panicked(_) => true,
            _ => false,
        }
    }

    fn dispose(self, group: &Group) {
        match self {
            Self::Panicked(failure) => group.keep(failure),
            value => _ = group.guard(|| drop(value)),
        }
    }
}

struct Slot<'scope, F, T> {
    content: Content<'scope, F, T>,
    interrupted: bool,
    watched: bool,
    abandoned: bool,
}

pub(super) struct ScopedTask<'scope, F, T> {
    /// A [`Stage`]. Written under the lock.
    stage: AtomicU8,
    slot: Mutex<Slot<'scope, F, T>>,
}

#[derive(PartialEq)]
enum Fate {
    Run,
    Drop,
}

impl<'scope, F: FnOnce() -> T + Send, T: Send> ScopedTask<'scope, F, T> {
    pub(super) fn new(f: F, group: &'scope Group) -> Self {
        Self {
            stage: AtomicU8::new(Stage::Unstarted as u8),
            slot: Mutex::new(Slot {
                content: Content::Closure(f, group),
                interrupted: false,
                watched: false,
                abandoned: false,
            }),
        }
    }

    fn advance(&self, stage: Stage) {
        self.stage.store(stage as u8, Release);
    }

    /// Takes the child from unstarted to finished, and says whether it was interrupted.
    ///
    /// This is one function because an argument that borrows from the scope would have to stay
    /// valid until its call returned, and the scope may end as soon as the stage is stored.
    fn consume(&self, fate: Fate) -> bool {
        let mut slot = self.slot.lock();
        if self.stage() != Stage::Unstarted {
            return false;
        }
        let Content::Closure(f, group) = mem::replace(&mut slot.content, Content::Empty) else {
            unreachable!("an unstarted child has its closure");
        };
        self.advance(Stage::Started);
        // Destructors also run as part of this task, so that an owner that runs it cannot take its
        // interrupt for the owner's own. A panic cancels the scope, which runs some.
        let was_interrupted = || self.slot.lock().interrupted;
        let mut result = if fate == Fate::Run && !group.is_cancelled() {
            slot.content = Content::Running(current_for_waiting());
            drop(slot);
            running::task(&was_interrupted, || match catch(f) {
                Ok(value) => Content::Value(value),
                Err(panic) => Content::Panicked(group.fail(panic)),
            })
        } else {
            drop(slot);
            group.guard(|| drop(f));
            Content::Cancelled
        };
        let mut slot = self.slot.lock();
        if slot.abandoned && result.needs_disposal() {
            drop(slot);
            let unwanted = mem::replace(&mut result, Content::Empty);
            running::task(&was_interrupted, || unwanted.dispose(group));
            slot = self.slot.lock();
        }
        let stage = match result.needs_disposal() {
            true => Stage::Finished,
            false => Stage::Spent,
        };
        slot.content = result;
        let event = slot.watched.then(|| Arc::clone(&group.event)); // C2
        let interrupted = slot.interrupted;
        self.advance(stage);
        drop(slot);
        if let Some(event) = event {
            event.notify();
        }
        interrupted
    }
}

impl<F: FnOnce() -> T + Send, T: Send> Child for ScopedTask<'_, F, T> {
    #[inline]
    fn stage(&self) -> Stage {
        use Stage::{Finished, Spent, Started, Unstarted};
        [Unstarted, Started, Finished, Spent][usize::from(self.stage.load(Acquire))]
    }

    fn run(&self) -> bool {
        self.consume(Fate::Run)
    }

    fn revoke(&self) {
        if self.stage() == Stage::Unstarted {
            self.consume(Fate::Drop);
        }
    }

    /// The lock keeps the interrupt from landing after the run.
    fn interrupt(&self) {
        let mut slot = self.slot.lock();
        if let Content::Running(thread) = &slot.content {
            thread.interrupt();
            slot.interrupted = true;
        }
    }

    fn watch(&self) {
        self.slot.lock().watched = true;
    }

    fn abandon(&self, group: &Group) {
        if self.stage() == Stage::Spent {
            return;
        }
        let mut slot = self.slot.lock();
        slot.abandoned = true;
        if self.stage() == Stage::Finished {
            let result = mem::replace(&mut slot.content, Content::Empty);
            self.advance(Stage::Spent);
            drop(slot);
            result.dispose(group);
        }
    }
}

impl<F: FnOnce() -> T + Send, T: Send> Joinable<T> for ScopedTask<'_, F, T> {
    fn take(&self) -> Result<T, TaskError> {
        let mut slot = self.slot.lock();
        assert!(self.is_finished());
        self.advance(Stage::Spent);
        if let Content::Cancelled = slot.content {
            return Err(TaskError::Cancelled);
        }
        match mem::replace(&mut slot.content, Content::Empty) {
            Content::Value(value) => Ok(value),
            Content::Panicked(failure) => Err(TaskError::Panicked(failure.panic)),
            _ => Err(TaskError::AlreadyTaken),
        }
    }
}
